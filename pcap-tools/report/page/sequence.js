// The messages of the picked call, node or link: a heading, filters and their ladder.

import { byId, html, refill } from "./dom.js";
import { drawLadder } from "./ladder.js";
import { counted, duration, titleOf } from "./text.js";

const RUNGS_AT_A_TIME = 250;

/**
 * The filter that a message falls under.
 * @type {(message: Message) => string}
 */
const filterOf = ({ kind }) =>
  (kind.protocol === "rsvp" && kind.name === "Ack" ? "RSVP Ack" : titleOf(kind.protocol));

/** @type {(run: Run, subject: Subject) => Message[]} */
export function messagesOf(run, { call, node, link }) {
  if (call) return call.messages;
  if (node)
    return run.messages.filter((m) => m.source === node.name || m.destination === node.name);
  return link ? run.messages.filter((m) => m.link.split(" ")[0] === link.name) : [];
}

/** @type {(subject: Subject) => string[]} a title, and a line about it */
function describeSubject({ call, node, link }) {
  if (node) return [node.name, `${titleOf(node.role)} in ${node.domain.name}, ${node.address}`];
  if (link) {
    const { length } = link.channels;
    return [link.name, length ? `a fibre of ${counted(length, "channel")}` : "a packet link"];
  }
  if (!call) return ["Messages", "Pick a call, or a node or a link on the map."];
  const outcome = call.error
    ? `refused by ${call.error.node}: ${call.error.reason}`
    : call.setupMs ? `${counted(call.hops.length, "hop")}, up in ${duration(call.setupMs)}` : "…";
  return [`Call ${call.name}`, `${call.source} → ${call.destination} · ${outcome}`];
}

/** @type {(run: Run, subject: Subject) => string} */
function omissionNote({ omissions }, { call, node, link }) {
  const counts = call
    ? Object.entries(omissions.calls_cut).filter(([name]) => name === call.name)
    : Object.entries(omissions.left_out);
  const option = call
    ? `--call ${call.name}`
    : node ? `--node ${node.name}` : link && `--link ${link.name}`;
  if (!counts.length || !option) return "";
  const what = counts.map(([name, count]) =>
    counted(count, call ? "message" : `${titleOf(name)} message`));
  return `This page has no room for ${what.join(", ")} from the middle of the run. ` +
    `For all of them: asonlab trace DIR ${option}`;
}

/**
 * The working route, with each node of a protection route after the one that leads to it.
 * @param {Call} call
 */
function nodesAlong({ hops, protectionHops }) {
  const names = [...new Set(hops.flatMap((hop) => [hop.from, hop.to]))];
  for (const { from, to } of protectionHops)
    if (!names.includes(to)) names.splice(names.indexOf(from) + 1, 0, to);
  return names;
}

export class Sequence {
  /** @param {Actions} actions */
  constructor(actions) {
    this.actions = actions;
    this.hidden = new Set(["RSVP Ack"]);
    this.limit = RUNGS_AT_A_TIME;
    /** @type {Map<Message, SVGElement>} */
    this.rungs = new Map();
    /** @type {Message | undefined} */
    this.marked = undefined;
    this.redraw = () => {};
    byId("ladder").addEventListener("keydown", (event) => this.step(event));
    addEventListener("resize", () => this.redraw());
  }

  /**
   * The arrow keys go from rung to rung.
   * @param {KeyboardEvent} event
   */
  step(event) {
    const rungs = [...this.rungs.values()];
    const move = Number(event.key === "ArrowDown") - Number(event.key === "ArrowUp");
    const next = move && rungs[rungs.findIndex((rung) => rung === event.target) + move];
    if (!next) return;
    event.preventDefault();
    next.focus();
  }

  /** @param {string} name */
  filterBox(name) {
    const change = () => {
      if (!this.hidden.delete(name)) this.hidden.add(name);
      this.redraw();
    };
    const box = html("input", { type: "checkbox", checked: !this.hidden.has(name) && "", change });
    return html("label", {}, box, name);
  }

  /** For a new subject. */
  rewind() {
    this.limit = RUNGS_AT_A_TIME;
    byId("ladder").scrollTo(0, 0);
  }

  /** @type {(run: Run, subject: Subject) => void} */
  show(run, subject) {
    this.redraw = () => this.show(run, subject);
    const all = messagesOf(run, subject), [title, about] = describeSubject(subject);
    const filters = [...new Set(all.map(filterOf))], note = omissionNote(run, subject);
    refill(byId("subject"), [
      html("h2", {}, title),
      html("p", {}, about),
      html("div", { class: "filters" }, ...filters.map((name) => this.filterBox(name))),
      note && html("p", { class: "note" }, note),
    ]);
    this.showLadder(run.network, subject, all.filter((m) => !this.hidden.has(filterOf(m))));
  }

  /** @type {(network: Network, subject: Subject, messages: Message[]) => void} */
  showLadder(network, { call, link }, messages) {
    const frame = byId("ladder"), { scrollLeft, scrollTop } = frame;
    const shown = messages.slice(0, this.limit), rest = messages.length - shown.length;
    const first = call ? nodesAlong(call) : link ? link.ends.map((end) => end.name) : [];
    const { rungs, parts } = drawLadder(shown, {
      first, sessions: call ? call.sessions : [], network, room: frame.clientWidth,
      unsaid: call ? `call ${call.name}` : "", open: (message) => this.actions.open(message),
    });
    const more = () => {
      this.limit *= 2;
      this.redraw();
    };
    refill(frame, shown.length
      ? [...parts, rest > 0 && html("button", { click: more }, `Show more (${rest} to go)`)]
      : [html("p", { class: "hint" }, "No messages.")]);
    frame.scrollTo(scrollLeft, scrollTop);
    this.rungs = new Map(shown.map((message, i) => [message, rungs[i]]));
    this.mark(this.marked);
  }

  /** Scrolls the ladder, and not the page, as far as the marked rung needs. */
  reveal() {
    const frame = byId("ladder"), rung = this.marked && this.rungs.get(this.marked);
    if (!rung) return;
    const hidden = rung.getBoundingClientRect().bottom - frame.getBoundingClientRect().bottom;
    if (hidden > 0) frame.scrollTop += hidden + frame.clientHeight / 2;
  }

  /** @param {Message | undefined} marked */
  mark(marked) {
    this.marked = marked;
    for (const [message, rung] of this.rungs) rung.classList.toggle("picked", message === marked);
  }
}
