// Each call's life, from the events that say what `call show` would have given.

import { lastBy } from "./moments.js";

const STATE_EVENT = /^call-(requested|changed|up|failed|rerouted|deleted)$/;

/** @type {CallState} */
const BLANK = {
  at: -1, state: "setting-up", deleting: false, hops: [], standby: [], returnHops: [], sessions: [],
};

/**
 * Undefined before the call is asked for.
 * @type {(call: Call, at: number) => CallState | undefined}
 */
export const stateAt = (call, at) => call.states[lastBy(call.states, at)];

/** @type {(hops: Hop[]) => string[]} */
export const nodesOn = (hops) => hops.flatMap((hop, i) => (i ? [hop.to] : [hop.from, hop.to]));

/** @type {(hop: Hop) => string} */
const hopKey = ({ from, to, channel }) => `${from} ${to} ${channel}`;

/** @type {(a: Hop[], b: Hop[]) => boolean} */
const sameHops = (a, b) => a.map(hopKey).join() === b.map(hopKey).join();

/** A `call-changed` has only what differs, and null for what has gone. The others have it all. */
function stateAfter(/** @type {CallState} */ before, /** @type {LabEvent} */ event) {
  if (event.event === "call-deleted") return { ...BLANK, at: event.at, state: "deleted" };
  const base = event.event === "call-changed" ? before : BLANK;
  /** @type {(key: string, old: any, none: any) => any} */
  const given = (key, old, none) => (key in event ? event[key] || none : old);
  // A gateway that has just restarted may not know yet whom its port leads to.
  const route = (/** @type {string} */ key, /** @type {Hop[]} */ old) =>
    given(key, old, []).filter((/** @type {Hop} */ hop) => hop.to);
  return {
    at: event.at,
    state: event.event === "call-requested" ? "setting-up" : given("state", base.state, base.state),
    deleting: given("deleting", base.deleting, false),
    error: given("error", base.error, undefined),
    hops: route("hops", base.hops),
    standby: route("protection_hops", base.standby),
    returnHops: route("return_hops", base.returnHops),
    sessions: given("sessions", base.sessions, []),
  };
}

/**
 * What a reader would call this step, if it is worth a stop.
 * @param {CallState} sound the last state in which the call was up from end to end
 * @param {CallState} before
 * @param {CallState} after
 * @param {boolean} isWhole
 * @returns {Change | undefined}
 */
function nameChange(sound, before, after, isWhole) {
  if (after.deleting) return before.deleting ? undefined : "going";
  if (after.state !== "up") return before.state === "up" ? "down" : undefined;
  const isSame = sameHops(sound.hops, after.hops);
  if (before.state !== "up" && (isSame || !isWhole)) return "back";
  if (!isWhole || (isSame && sameHops(sound.returnHops, after.returnHops))) return undefined;
  const held = new Set([...sound.hops, ...sound.standby].map(hopKey));
  if (after.hops.every((hop) => held.has(hopKey(hop)))) return "switched";
  return before.state === "up" ? "moved" : "restored";
}

/** @type {(call: Call, event: LabEvent) => void} */
function advance(call, event) {
  const before = call.states[call.states.length - 1] || BLANK, after = stateAfter(before, event);
  const isWhole = nodesOn(after.hops).pop() === call.destination;
  if (event.event === "call-changed" && call.sound)
    event.change = nameChange(call.sound, before, after, isWhole);
  Object.assign(event, { earlier: call.sound, later: after });
  if (after.state === "up" && isWhole) call.sound = after;
  if (event.event === "call-up") call.setupMs = event.setup_ms;
  if (event.event === "call-up" || event.event === "call-failed") call.settled = event.at;
  call.states.push(after);
}

/**
 * Each event that names a call gets it as its `about`.
 * @type {(events: LabEvent[]) => Call[]}
 */
export function findCalls(events) {
  /** @type {Call[]} */
  const calls = [];
  /** @type {Map<string, Call>} */
  const latest = new Map();
  let test = -1;
  for (const event of events) {
    if (event.event === "test") test++;
    if (event.event === "call-requested") {
      const { call: name, source, destination, time, unasked } = event, namesake = latest.get(name);
      calls.push({
        name, index: calls.length, use: namesake ? namesake.use + 1 : 1, source, destination, test,
        requested: time, unasked, settled: Infinity, states: [], messages: [], moments: [],
      });
      latest.set(name, calls[calls.length - 1]);
    }
    event.about = latest.get(event.call);
    if (event.about && STATE_EVENT.test(event.event)) advance(event.about, event);
  }
  return calls;
}

/** @type {(state: CallState | undefined) => string} */
export function stateWords(state) {
  if (!state) return "not yet";
  if (state.deleting) return "being deleted";
  return state.state === "failed" ? "refused" : state.state.replace("-", " ");
}

/** @type {(state: CallState | undefined) => string} a class name */
export const stateStyle = (state) => (!state ? "unborn" : state.deleting ? "going" : state.state);
