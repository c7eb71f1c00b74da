// What the page shows, as the part of its address after "#":
//
//   call=NAME, and use=N for a later call of that name; or node=NAME; or link=NAME
//   frame=N     the chosen message        step=T.S   or the chosen step
//   tab=NAME    what the details show     at=MOMENT  "end", a frame, or "e" and an event's number

import { tellingMessage } from "./message.js";
import { findLink } from "./network.js";
import { endOfStep, stepsOf, subjectOfStep } from "./outline.js";
import { homeOf } from "./shares.js";

/** A browser refuses to change the address as often as a slider moves. */
const REWRITE_AFTER_MS = 150;

/** @type {(run: Run, view: View) => string} */
export function addressOf({ moments }, { subject: { call, node, link }, at, message, step, tab }) {
  const parts = {
    call: call && call.name, use: call && call.use > 1 && call.use, node: node && node.name,
    link: link && link.name, frame: message && message.id, step: step && step.id, tab,
    at: message && message.at === at ? "" : moments[at] ? moments[at].id : "end",
  };
  return "#" + Object.entries(parts)
    .flatMap(([key, value]) => (value ? [`${key}=${encodeURIComponent(value)}`] : [])).join("&");
}

/**
 * A call is shown as it was when it came up, unless a live page is following the present.
 * @type {(run: Run, call: Call, isFollowing: boolean) => View}
 */
export const viewOfCall = (run, call, isFollowing) => ({
  subject: { call }, at: isFollowing ? Infinity : call.settled,
  message: tellingMessage(run.network, call),
});

/** @type {(run: Run, step: Step, otherwise: Subject) => View} */
export const viewOfStep = (run, step, otherwise) =>
  ({ subject: subjectOfStep(run, step) || otherwise, at: endOfStep(run, step), step });

/**
 * The first failure; or else the call that crosses the most domain models, and then hops. A live
 * page follows the present, and the latest call.
 * @type {(run: Run) => View}
 */
function openingView(run) {
  const { calls, network, live } = run, failed = stepsOf(run).find((step) => step.failed);
  const size = (/** @type {Call} */ { sound }) => (sound ? sound.hops.length + 1000 * new Set(
    sound.hops.flatMap((hop) => network.nodeNamed.get(hop.to) || [])
      .map((node) => node.domain.model)).size : 0);
  const nothing = { link: network.links[0] };
  if (failed) return { ...viewOfStep(run, failed, nothing), ...(live && { at: Infinity }) };
  if (!calls.length) return { subject: nothing, at: Infinity };
  if (live) return viewOfCall(run, calls[calls.length - 1], true);
  const largest = calls.reduce((best, call) => (size(call) > size(best) ? call : best));
  return viewOfCall(run, largest, false);
}

/** @type {(run: Run, address: string) => View} */
export function viewAt(run, address) {
  const { calls, network } = run, names = new URLSearchParams(address.slice(1));
  const call = calls.find(({ name, use }) =>
    name === names.get("call") && use === Number(names.get("use") || 1));
  const node = network.nodeNamed.get(names.get("node") || "");
  const link = findLink(network, names.get("link") || "");
  const message = run.messages.find(({ id }) => id === names.get("frame"));
  const step = stepsOf(run).find(({ id }) => id === names.get("step"));
  const subject = call ? { call } : node ? { node } : link && { link };

  /** @type {View} */
  let view = subject ? { subject, at: Infinity } : openingView(run);
  if (message) view = { subject: subject || homeOf(network, message), at: message.at, message };
  else if (step) view = { ...viewOfStep(run, step, view.subject), ...(subject && { subject }) };
  else if (call && !names.has("at")) view = viewOfCall(run, call, run.live);
  const moment = run.moments.find(({ id }) => id === names.get("at"));
  if (moment || names.get("at") === "end") view.at = moment ? moment.at : Infinity;
  const missing = Object.entries({ call, node, link, frame: message, step })
    .flatMap(([key, found]) => (names.get(key) && !found ? [`${key}=${names.get(key)}`] : []));
  return { ...view, tab: names.get("tab") || undefined, missing };
}

/** A pick is a new entry in the browser's history. A move of the slider rewrites the last one. */
export class AddressBar {
  constructor() {
    this.waiting = "";
    this.timer = 0;
  }

  /** Whether the user has picked nothing yet. */
  get isBlank() {
    return !location.hash && !this.waiting;
  }

  /** @param {string} address */
  push(address) {
    this.flush();
    if (address !== location.hash) history.pushState(null, "", address);
  }

  /** @param {string} address */
  rewrite(address) {
    this.drop();
    this.waiting = address;
    this.timer = setTimeout(() => this.flush(), REWRITE_AFTER_MS);
  }

  flush() {
    if (this.waiting) history.replaceState(null, "", this.waiting);
    this.drop();
  }

  drop() {
    clearTimeout(this.timer);
    this.waiting = "";
  }
}
