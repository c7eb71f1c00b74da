// The page's data, which is JSON lines, as a run with its calls.

import { separateLandmarks } from "./axis.js";
import { readNetwork } from "./network.js";
import { counted } from "./text.js";

/** @type {(events: LabEvent[]) => Call[]} */
function findCalls(events) {
  /** @type {Call[]} */
  const calls = [];
  /** @type {Map<string, Call>} */
  const latest = new Map();
  let test = -1;
  for (const event of events) {
    const call = latest.get(event.call);
    if (event.event === "test") {
      test++;
    } else if (event.event === "call-requested") {
      const { call: name, source, destination, logged, unasked } = event;
      calls.push({
        name, index: calls.length, source, destination, test, requested: logged, unasked,
        settled: Infinity, hops: [], protectionHops: [], sessions: [], messages: [],
      });
      latest.set(name, calls[calls.length - 1]);
    } else if (call && (event.event === "call-up" || event.event === "call-failed")) {
      call.settled = event.time;
      call.setupMs = event.error ? undefined : event.setup_ms;
      call.error = event.error;
      call.hops = event.hops || [];
      call.protectionHops = event.protection_hops || [];
      call.sessions = event.sessions || [];
    }
  }
  return calls;
}

/**
 * A call whose name was taken has the origin of its messages after that name.
 * @type {(message: Message) => string}
 */
const qualifiedName = ({ call = "", origin = "" }) =>
  `${call.slice(0, 63 - origin.length)}.${origin}`;

/**
 * The launcher hears of a call that the user's own program places only after its first Path.
 * @type {(call: Call, messages: Message[]) => number}
 */
function beginning(call, messages) {
  const path = call.unasked && messages.filter((message) =>
    message.source === call.source && message.time <= call.requested && message.call &&
    (message.call === call.name || qualifiedName(message) === call.name)).pop();
  return path ? path.time : call.requested;
}

/**
 * A name may be used again, so a message belongs to the last call that had it by then.
 * @type {(calls: Call[], messages: Message[]) => void}
 */
function shareOutMessages(calls, messages) {
  /** @type {Map<string | undefined, Call>} */
  const latest = new Map();
  for (const call of calls) call.requested = beginning(call, messages);
  const ordered = [...calls].sort((a, b) => a.requested - b.requested);
  let next = 0;
  for (const message of messages) {
    for (; next < ordered.length && ordered[next].requested <= message.time; next++)
      latest.set(ordered[next].name, ordered[next]);
    const call = latest.get(qualifiedName(message)) || latest.get(message.call);
    if (call) call.messages.push(message);
  }
}

/** @type {(line: string) => any} */
function parseLine(line) {
  try {
    return JSON.parse(line) || {};
  } catch (error) {
    return {};
  }
}

/**
 * @param {string} text
 * @param {Network} [network] if it is known already
 */
export function readRun(text, network) {
  const [head, ...lines] = text.trim().split("\n").filter((line) => line.trim()).map(parseLine);
  /** @type {Run} */
  const run = {
    name: "asonlab", live: head.live, network: network || readNetwork(head.network), events: [],
    messages: [], calls: [], omissions: { left_out: {}, calls_cut: {} }, warnings: [],
  };
  /** @type {Kind[]} */
  const kinds = [];
  let damaged = 0;
  for (const line of lines) {
    if (typeof line.event === "string" && typeof line.time === "number") run.events.push(line);
    else if (line.frame) run.messages.push(Object.assign(line, { kind: kinds[line.kind] }));
    else if (line.protocol) kinds.push(line);
    else if (line.results) run.results = line.results;
    else if (line.warning) run.warnings.push(line.warning);
    else if (line.left_out) run.omissions = line;
    else damaged++;
  }
  if (damaged) run.warnings.push(`events.jsonl is damaged: ${counted(damaged, "line")} left out.`);

  run.events.sort((a, b) => a.time - b.time);
  separateLandmarks(run.events);
  run.messages.sort((a, b) => a.frame - b.frame);
  run.calls = findCalls(run.events);
  shareOutMessages(run.calls, run.messages);
  const start = run.events.find((event) => event.event === "lab-start");
  run.name = run.results ? run.results.lab : start ? start.lab : run.name;
  return run;
}
