// The drawing of a sequence diagram: a column for each node, and a row for each message or event.

import { classes, html, svg } from "./dom.js";
import { clamp } from "./geometry.js";
import { drawGlyph } from "./map_nodes.js";
import { isLost, toneOf } from "./moments.js";
import { narrate } from "./narration.js";
import { farEnd } from "./network.js";
import { GLOSSARY, explained } from "./terms.js";
import { shortened, textWidth, titleOf } from "./text.js";

/** messages.css has these too. */
export const GUTTER = 70, ROW_HEIGHT = 25;
const COLUMN_MIN = 52, COLUMN_MAX = 260;
const COLUMN_FONT = "600 12px", RUNG_FONT = "600 11.5px", GIST_FONT = "11px";

/** @typedef {{name: string, lines: string[], x: number, width: number}} Column */
/** @typedef {{all: Column[], xs: Map<string, number>, width: number}} Columns beside the gutter */

/**
 * A node that the first route does not have goes after the one that leads to it, so that another
 * route lies between its own ends, and nothing beyond the destination.
 * @type {(call: Call) => string[]}
 */
export function nodesAlong({ source, destination, states, messages }) {
  const names = [source, destination], sound = states.filter(({ state }) => state === "up");
  const hops = [
    ...[...sound, ...states].flatMap((state) => [...state.hops, ...state.standby]),
    ...messages.map((message) => ({ from: message.source, to: message.destination })),
  ];
  for (const { from, to } of hops) {
    for (const [known, other] of [[from, to], [to, from]]) {
      const at = names.indexOf(known);
      if (at >= 0 && !names.includes(other))
        names.splice(known === destination || (known === to && at > 0) ? at : at + 1, 0, other);
    }
  }
  return names;
}

/** @type {(node: LabNode) => LabNode[]} with the node in the middle, so that arrows are short */
export function amongNeighbors(node) {
  const others = [...new Set(node.links.map((link) => farEnd(link, node)))];
  others.splice(Math.floor(others.length / 2), 0, node);
  return others;
}

/** @type {(lines: string[]) => number} */
const widthOfLines = (lines) => Math.max(...lines.map((line) => textWidth(line, COLUMN_FONT))) + 9;

/** @type {(name: string) => string[]} as the narrowest two lines, if it has a place to break */
const inTwoLines = (name) => [...name.matchAll(/[-_.](?=..)/g)]
  .map(({ index = 0 }) => [name.slice(0, index + 1), name.slice(index + 1)])
  .reduce((best, lines) => (widthOfLines(lines) < widthOfLines(best) ? lines : best), [name]);

/** The nodes of `first` lead, and the others follow as they appear. */
export function columnsFor(/** @type {string[]} */ first, /** @type {Message[]} */ messages,
  /** @type {number} */ frameWidth) {
  const names = [...new Set([...first, ...messages.flatMap((m) => [m.source, m.destination])])];
  const room = frameWidth - GUTTER;
  const least = (/** @type {string[]} */ lines) =>
    clamp(widthOfLines(lines), COLUMN_MIN, COLUMN_MAX);
  const total = (/** @type {string[][]} */ heads) => heads.reduce((sum, it) => sum + least(it), 0);
  const whole = names.map((name) => [name]);
  const heads = total(whole) <= room ? whole
    : names.map((name) => (widthOfLines([name]) > COLUMN_MIN ? inTwoLines(name) : [name]));
  const slack = Math.max(0, room - total(heads)) / names.length;
  let right = 0;
  const all = names.map((name, i) => {
    const width = Math.min(COLUMN_MAX, least(heads[i]) + slack);
    right += width;
    return { name, lines: heads[i], x: right - width / 2, width };
  });
  const xs = new Map(all.map(({ name, x }) => [name, x]));
  return { all, xs, width: Math.max(room, Math.floor(right)) };
}

/** @type {(term: string) => SVGElement} */
const tooltip = (term) => svg("title", {}, GLOSSARY.get(term) || term);

/** @type {(columns: Columns, network: Network, sessions?: Session[]) => SVGElement} */
export function drawColumnHeads({ all, xs, width }, network, sessions) {
  const bottom = all.some(({ lines }) => lines.length > 1) ? 48 : 36;
  const heads = all.flatMap(({ name, lines, x, width: own }) => {
    const node = network.nodeNamed.get(name);
    return [
      svg("g", { transform: `translate(${x} 10)` }, node && drawGlyph(node.role, 6)),
      svg("text", { class: "column" }, ...lines.map((line, i) =>
        svg("tspan", { x, y: 30 + 13 * i }, shortened(line, COLUMN_FONT, own - 4)))),
    ];
  });
  const spans = (sessions || []).filter(({ to }) => xs.has(to)).map(({ kind, from, to }) => {
    const [left, right] = [xs.get(from) || 0, xs.get(to) || 0].sort((a, b) => a - b);
    const box = { x: left + 2, y: bottom, width: Math.max(0, right - left - 4), height: 15, rx: 7 };
    return svg("g", { class: `session ${kind}` }, tooltip(titleOf(kind)),
      svg("rect", box), svg("text", { x: (left + right) / 2, y: bottom + 11.5 }, titleOf(kind)));
  });
  return svg("svg", { width, height: bottom + (sessions ? 18 : 0) }, ...heads, ...spans);
}

/** The name goes on the arrow, and the gist to whichever side has more room. */
function rungTexts(/** @type {Message} */ message, /** @type {number} */ left,
  /** @type {number} */ right, /** @type {number} */ width, /** @type {string} */ unsaid) {
  const middle = (left + right) / 2;
  const title = message.fate ? `${message.kind.name} (${message.fate})` : message.kind.name;
  const name = shortened(title, RUNG_FONT, 2 * Math.min(middle, width - middle));
  const reach = Math.max(right - middle, textWidth(name, RUNG_FONT) / 2) + 9;
  const after = width - middle - reach - 4, before = middle - reach;
  const words = message.summary.split(", ").filter((part) => part !== unsaid).join(", ");
  const gist = shortened(words, GIST_FONT, Math.max(after, before));
  return [
    svg("text", { class: "name", x: middle, y: 13 }, name),
    svg("text", after >= before
      ? { class: "gist", x: middle + reach, y: 20 }
      : { class: "gist before", x: middle - reach, y: 20 }, gist),
  ];
}

/** @type {(message: Message) => string} */
function rungStyle({ kind, summary, problem }) {
  if (problem || /Err|Nack|Failure|NOTIFICATION|Notify/.test(kind.name)) return "bad";
  if (kind.name === "ChannelStatus") return /fail/i.test(summary) ? "bad" : "answer";
  if (/Tear|Release|Disconnect/.test(kind.name) || /, deleting/.test(summary)) return "ending";
  return /Resv|Reservation|Confirm|Ack|Connected|Report/.test(kind.name) ? "answer" : "";
}

/** A lost message ends in a cross, short of its addressee. */
function drawArrow(/** @type {number} */ from, /** @type {number} */ to,
  /** @type {Message} */ message) {
  const back = to > from ? -7 : 7, end = isLost(message) ? to + 2 * back : to;
  const head = isLost(message) ? `M${end - 4} 14l8 8m0 -8l-8 8` : `M${to} 18l${back} -3v6z`;
  return [svg("path", { class: "shaft", d: `M${from} 18H${end}` }), svg("path", { d: head })];
}

/**
 * `unsaid` is a part of the summary that goes without saying.
 * @type {(message: Message, columns: Columns, unsaid: string) => HTMLElement}
 */
export function drawRung(message, { xs, width }, unsaid) {
  const from = xs.get(message.source) || 0, to = xs.get(message.destination) || 0;
  const rails = [...xs.values()].map((x) => `M${x} 0v${ROW_HEIGHT}`).join("");
  return html("div", {
    class: classes("row rung", rungStyle(message), message.fate), "data-frame": message.frame,
    title: [narrate(message), message.kind.purpose].filter(Boolean).join("\n"),
  }, svg("svg", { width, height: ROW_HEIGHT }, svg("path", { class: "rails", d: rails }),
    ...drawArrow(from, to, message),
    ...rungTexts(message, Math.min(from, to), Math.max(from, to), width, unsaid)));
}

/** @type {(event: LabEvent, frameWidth: number) => HTMLElement} */
export const drawEventRow = (event, frameWidth) =>
  html("div", { class: classes("row event", toneOf(event)), title: narrate(event) },
    html("p", { style: `max-width: ${frameWidth - GUTTER}px` }, ...explained(narrate(event))));
