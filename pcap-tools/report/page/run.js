// The page's data, which is JSON lines, as a run: its moments, its calls and its scenario.

import { findCalls } from "./calls.js";
import { followFaults } from "./faults.js";
import { withInferredChanges } from "./inferred.js";
import { orderMoments } from "./moments.js";
import { readNetwork } from "./network.js";
import { outlineScenario } from "./outline.js";
import { shareOutMoments } from "./shares.js";
import { counted } from "./text.js";

/** @type {(line: string) => any} */
function parseLine(line) {
  try {
    return JSON.parse(line) || {};
  } catch (error) {
    return {};
  }
}

/** A frame may complete several messages, which are then 12, 12.1, 12.2 and so on. */
function identifyMessages(/** @type {Message[]} */ messages) {
  messages.sort((a, b) => a.frame - b.frame);
  let part = 0;
  messages.forEach((message, i) => {
    part = i > 0 && messages[i - 1].frame === message.frame ? part + 1 : 0;
    message.id = part ? `${message.frame}.${part}` : String(message.frame);
  });
}

/** @type {(run: Run, lines: any[]) => void} */
function sortLines(run, lines) {
  /** @type {Kind[]} */
  const kinds = [];
  let damaged = 0;
  for (const line of lines) {
    if (typeof line.event === "string" && typeof line.time === "number")
      run.events.push(Object.assign(line, { id: `e${run.events.length + 1}` }));
    else if (line.frame) run.messages.push(Object.assign(line, { kind: kinds[line.kind] }));
    else if (line.protocol) kinds.push(line);
    else if (typeof line.changes === "string") run.history.batches.push(line);
    else if (line.history) run.history.extent = line.history;
    else if (line.results) run.results = line.results;
    else if (line.warning) run.warnings.push(line.warning);
    else if (line.left_out) run.omissions = line;
    else damaged++;
  }
  if (damaged)
    run.warnings.push(`The run's events are damaged: ${counted(damaged, "line")} left out.`);
}

/**
 * @param {string} text
 * @param {Run} [earlier] of a live page. If the lab is the same, the two share one network.
 */
export function readRun(text, earlier) {
  const [heading, ...lines] = text.split("\n").filter((line) => line.trim());
  const head = parseLine(heading);
  /** @type {Run} */
  const run = {
    name: "asonlab", heading, live: head.live, isVirtual: false,
    network: earlier && earlier.heading === heading ? earlier.network : readNetwork(head.network),
    events: [], messages: [], moments: [], calls: [], tests: [], planned: 0,
    history: { batches: [], extent: "none" }, omissions: { left_out: {}, calls_cut: {} },
    warnings: [],
  };
  sortLines(run, lines.map(parseLine));
  identifyMessages(run.messages);
  run.events.sort((a, b) => a.time - b.time);

  const start = run.events.find(({ event }) => event === "lab-start");
  const isFollowed = Boolean(start && start.follows_calls);
  run.name = run.results ? run.results.lab : start ? start.lab : run.name;
  run.isVirtual = Boolean(start && start.virtual);
  if (!isFollowed) run.events = withInferredChanges(run.events, run.network);
  run.moments = orderMoments(run.events, run.messages);
  run.calls = findCalls(run.events);
  run.tests = outlineScenario(run.events, run.results, isFollowed);
  run.planned = (head.network.scenario || [])
    .filter((/** @type {string} */ step) => /^\s*test\s/.test(step)).length;
  followFaults(run);
  shareOutMoments(run);
  return run;
}
