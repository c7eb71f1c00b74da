// A sequence diagram: a column for each node, and a rung for each message.

import { classes, svg } from "./dom.js";
import { drawGlyph } from "./map_nodes.js";
import { duration, shortened, textWidth, titleOf } from "./text.js";

const GUTTER = 64, RUNG_HEIGHT = 27, COLUMN_MAX = 260;
const COLUMN_FONT = "600 12px", RUNG_FONT = "600 11.5px", GIST_FONT = "11px";

/** @typedef {{xs: Map<string, number>, pitch: number, width: number}} Columns */

/** The nodes of `first` lead, and the others follow as they appear. */
function columnsFor(/** @type {string[]} */ first, /** @type {Message[]} */ messages,
  /** @type {number} */ room) {
  const names = [...new Set([...first, ...messages.flatMap((m) => [m.source, m.destination])])];
  const widest = Math.max(64, ...names.map((name) => textWidth(name, COLUMN_FONT) + 6));
  const pitch = Math.min(COLUMN_MAX, Math.max(widest, (room - GUTTER) / (names.length || 1)));
  const xs = new Map(names.map((name, i) => [name, GUTTER + (i + 0.5) * pitch]));
  return { xs, pitch, width: Math.max(room, GUTTER + names.length * pitch) };
}

/** @type {(columns: Columns, sessions: Call["sessions"], network: Network) => SVGElement} */
function drawColumnHeads({ xs, pitch, width }, sessions, network) {
  const heads = [...xs].flatMap(([name, x]) => {
    const node = network.nodeNamed.get(name);
    return [
      svg("g", { transform: `translate(${x} 13)` }, node && drawGlyph(node.role, 7)),
      svg("text", { class: "column", x, y: 37 }, shortened(name, COLUMN_FONT, pitch - 4)),
    ];
  });
  const spans = sessions.map(({ kind, from, to }) => {
    const [left, right] = [xs.get(from) || 0, xs.get(to) || 0].sort((a, b) => a - b);
    const box = { x: left + 2, y: 45, width: Math.max(0, right - left - 4), height: 16, rx: 8 };
    return svg("g", { class: `session ${kind}` },
      svg("rect", box), svg("text", { x: (left + right) / 2, y: 57 }, titleOf(kind)));
  });
  const height = sessions.length ? 66 : 45;
  return svg("svg", { class: "heads", width, height }, ...heads, ...spans);
}

/** The name goes on the arrow, and the gist to whichever side has more room. */
function rungTexts(/** @type {Message} */ message, /** @type {number} */ left,
  /** @type {number} */ right, /** @type {number} */ width, /** @type {string} */ unsaid) {
  const middle = (left + right) / 2;
  const room = 2 * Math.min(middle - GUTTER, width - middle);
  const title = message.fate ? `${message.kind.name} (${message.fate})` : message.kind.name;
  const name = shortened(title, RUNG_FONT, room);
  const reach = Math.max(right - middle, textWidth(name, RUNG_FONT) / 2) + 9;
  const after = width - middle - reach - 4, before = middle - reach - GUTTER;
  const words = message.summary.split(", ").filter((part) => part !== unsaid).join(", ");
  const gist = shortened(words, GIST_FONT, Math.max(after, before));
  return [
    svg("text", { class: "name", x: middle, y: 14 }, name),
    svg("text", after >= before
      ? { class: "gist", x: middle + reach, y: 22 }
      : { class: "gist before", x: middle - reach, y: 22 }, gist),
  ];
}

/** @type {(message: Message) => string} */
function rungStyle({ kind, summary, problem }) {
  if (problem || /Err|Nack|Failure|NOTIFICATION|Notify/.test(kind.name)) return "bad";
  if (/Tear|Release|Disconnect/.test(kind.name) || /, deleting/.test(summary)) return "ending";
  return /Resv|Reservation|Confirm|Ack|Connected|Report/.test(kind.name) ? "answer" : "";
}

/** A dropped message ends in a cross, short of its addressee. */
function drawArrow(/** @type {number} */ from, /** @type {number} */ to,
  /** @type {Message} */ { fate }) {
  const back = to > from ? -7 : 7, end = fate === "dropped" ? to + 2 * back : to;
  const head = fate === "dropped" ? `M${end - 4} 15l8 8m0 -8l-8 8` : `M${to} 19l${back} -3v6z`;
  return [svg("path", { class: "shaft", d: `M${from} 19H${end}` }), svg("path", { d: head })];
}

/**
 * @param {Message[]} messages
 * @param {{first: string[], sessions: Call["sessions"], network: Network, room: number,
 *   unsaid: string, open: (message: Message) => void}} options
 *   `unsaid` is a part of the summaries that goes without saying
 */
export function drawLadder(messages, { first, sessions, network, room, unsaid, open }) {
  const columns = columnsFor(first, messages, room);
  const { xs, width } = columns, height = messages.length * RUNG_HEIGHT + 8;
  const rungs = messages.map((message, row) => {
    const from = xs.get(message.source) || 0, to = xs.get(message.destination) || 0;
    return svg("g", {
      class: classes("rung", rungStyle(message), message.fate), "data-frame": message.frame,
      tabindex: 0, role: "button", transform: `translate(0 ${row * RUNG_HEIGHT})`,
      focus: () => open(message), click: () => open(message),
    },
    svg("rect", { width, height: RUNG_HEIGHT }),
    svg("text", { class: "time", x: GUTTER - 6, y: 22 },
      duration(1000 * (message.time - messages[0].time))),
    ...drawArrow(from, to, message),
    ...rungTexts(message, Math.min(from, to), Math.max(from, to), width, unsaid));
  });
  const rails = [...xs.values()].map((x) => `M${x} 0v${height}`).join("");
  return {
    rungs,
    parts: [
      drawColumnHeads(columns, sessions, network),
      svg("svg", { width, height }, svg("path", { class: "rails", d: rails }), ...rungs),
    ],
  };
}
