// What a node knew at the slider's moment: its neighbours, its TE database and its cross-connects.

import { html } from "./dom.js";
import { clockText, microseconds } from "./moments.js";
import { farEnd } from "./network.js";
import { explained } from "./terms.js";
import { channelName } from "./text.js";

/** @typedef {import("./replay.js").Replay} Replay */
/** @typedef {{caption?: string, heads: string[], rows: string[][], none: string}} Table */
/** @typedef {{time: number, words: string[]}} DatabaseChange the time is in microseconds */

/** @type {(table: Table) => HTMLElement[]} */
function drawTable({ caption, heads, rows, none }) {
  if (!rows.length) return none ? [html("p", { class: "hint" }, ...explained(none))] : [];
  return [html("table", { class: "knowledge" },
    caption && html("caption", {}, ...explained(caption)),
    html("thead", {}, html("tr", {}, ...heads.map((head) => html("th", {}, ...explained(head))))),
    html("tbody", {},
      ...rows.map((row) => html("tr", {}, ...row.map((cell) => html("td", {}, cell))))))];
}

/** @type {(text: string) => Table[]} */
const nothingBut = (text) => [{ heads: [], rows: [], none: text }];

/** @type {(rows: string[][]) => string[][]} */
const sortedRows = (rows) =>
  rows.sort((a, b) => a.join(" ").localeCompare(b.join(" "), "en", { numeric: true }));

/** @type {(replay: Replay, node: LabNode) => Table[]} */
function neighborTables({ neighbors }, node) {
  const known = [...(neighbors.get(node) || new Map()).values()];
  const protocols = [...new Set(known.map(({ protocol }) => protocol))];
  const rows = [...new Set(known.map(({ name }) => name))].map((name) => [name,
    ...protocols.map((protocol) => known
      .filter((it) => it.name === name && it.protocol === protocol)
      .map(({ state }) => state).join(", ") || "–")]);
  const heads = ["neighbour", ...protocols];
  return [{ heads, rows: sortedRows(rows), none: "It knows none yet." }];
}

/** @type {(replay: Replay, node: LabNode) => Table[]} */
function connectionTables({ connections }, node) {
  const side = (/** @type {number} */ port) => {
    const dataLink = node.ports.get(port);
    return dataLink
      ? `${farEnd(dataLink.link, node).name}, ${channelName(dataLink.link, dataLink.channel)}`
      : "its own interface";
  };
  const rows = [...(connections.get(node) || new Map()).values()].map((event) => [
    event.call || "–", String(event.in_port), side(event.in_port), String(event.out_port),
    side(event.out_port),
  ]);
  return [{
    heads: ["call", "in port", "from", "out port", "to"], rows: sortedRows(rows),
    none: "Its switch has no cross-connect, so nothing passes through it.",
  }];
}

/** @type {WeakMap<Run, Map<LabNode, DatabaseChange[]>>} */
const DATABASE_CHANGES = new WeakMap();

/** @type {(run: Run, node: LabNode) => DatabaseChange[]} */
function databaseChanges(run, node) {
  const byNode = DATABASE_CHANGES.get(run) || new Map();
  DATABASE_CHANGES.set(run, byNode);
  if (!byNode.has(node)) {
    byNode.set(node, run.history.batches.filter((batch) => batch.node === node.name)
      .flatMap(({ time, since_us: since, changes }) => changes.split(";").map((change) => {
        const [offset, ...words] = change.split(" ");
        return { time: microseconds(time) - since + Number(offset), words };
      })));
  }
  return byNode.get(node);
}

/**
 * The entries, each as the words of its last change. A restart begins with none.
 * @type {(replay: Replay, node: LabNode) => string[][]}
 */
function databaseAt({ run, moment, at }, node) {
  const now = at === run.moments.length - 1 || !moment ? Infinity : microseconds(moment.time);
  const death = run.events.filter((each) =>
    each.at <= at && /^(node-kill|crash)$/.test(each.event) && each.node === node.name).pop();
  const since = death ? microseconds(death.time) : 0;
  const entries = new Map();
  for (const { time, words } of databaseChanges(run, node)) {
    if (time < since || time > now) continue;
    const keySize = words[0] === "member" ? 2 : 3, key = words.slice(0, keySize).join(" ");
    if (words.length > keySize) entries.set(key, words);
    else entries.delete(key);
  }
  return [...entries.values()];
}

/** @type {(replay: Replay, node: LabNode) => Table[]} */
function databaseTables(replay, node) {
  const { run, moment } = replay, { extent, batches } = run.history;
  if (extent === "none") {
    return nothingBut("This run has no history of the TE databases. It is not kept for a very " +
      "large lab or with the tap setting none, nor was it by earlier releases.");
  }
  const last = batches[batches.length - 1];
  if (extent === "cut" && last && moment && moment.time > last.time)
    return nothingBut(`The TE databases fit this page up to ${clockText(run, last.time)}.`);

  const entries = databaseAt(replay, node);
  const ofKind = (/** @type {string} */ kind) => entries.filter((words) => words[0] === kind);
  const named = (/** @type {string} */ address) => run.network.owners.get(address) || address;
  const router = (/** @type {string} */ address) => {
    if (run.network.owners.has(address)) return named(address);
    const inside = ofKind("member").filter((words) => words[2] === address);
    const subnetworks = new Set(inside.map(([, member]) =>
      (run.network.nodeNamed.get(named(member)) || { subnetwork: member }).subnetwork));
    return `logical node ${[...subnetworks].sort().join(" + ") || address}`;
  };
  return [{
    caption: "TE links", heads: ["from", "to", "metric", "free channels", "SRLG"],
    rows: sortedRows(ofKind("link").map(([, from, , to, metric, free, ...risks]) => [
      router(from), router(to), metric,
      free === "-" ? "none" : free.replace(/,/g, ", ").replace(/-/g, "–"), risks.join(", ") || "–",
    ])),
    none: "It knows of no TE link inside its domain.",
  }, {
    caption: "End points that a call can reach", heads: ["end point", "through", "in"],
    rows: sortedRows(ofKind("endpoint").map(([, address, through, as]) =>
      [named(address), router(through), as === "0" ? "this domain" : `AS ${as}`])),
    none: "",
  }];
}

/** @type {(replay: Replay, node: LabNode) => Tab[]} */
export function knowledgeTabs(replay, node) {
  /** @type {(name: string, title: string, tables: typeof neighborTables) => Tab} */
  const tab = (name, title, tables) => ({
    name, title, version: `${node.name} ${replay.at} ${replay.run.history.batches.length}`,
    draw: () => {
      if (node.isForeign)
        return drawTable(nothingBut(`${node.name} runs another program, which tells nothing.`)[0]);
      const isGone = replay.dead.has(node.name) && tables !== connectionTables;
      return (isGone ? nothingBut(`${node.name} is dead, and knows nothing. Its switch goes on.`)
        : tables(replay, node)).flatMap(drawTable);
    },
  });
  return [
    tab("neighbors", "Neighbours", neighborTables),
    tab("ted", "TE database", databaseTables),
    tab("cross-connects", "Cross-connects", connectionTables),
  ];
}
