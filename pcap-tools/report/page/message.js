// One message: what it is for, where it is specified, its fields, and what a node made of it.

import { html } from "./dom.js";
import { badge, fieldGroups, fieldRows } from "./fields.js";
import { mappingsBetween, passagesOf } from "./mapping.js";
import { narrate } from "./narration.js";
import { explained } from "./terms.js";
import { titleOf } from "./text.js";

const FATES = {
  dropped: "This message was lost on purpose, by link drop.",
  lost: "This message never arrived. ",
  held: "This message was kept back by link hold. It arrives only after link release.",
};

/** @type {(network: Network, name: string) => boolean} */
function isGateway(network, name) {
  const node = network.nodeNamed.get(name);
  return node !== undefined && node.role === "gateway";
}

/** @type {(network: Network, incoming: Message, outgoing: Message) => HTMLElement[]} */
function sideBySide(network, incoming, outgoing) {
  const mappings = mappingsBetween(incoming, outgoing);
  const sides = [
    { rows: fieldRows(incoming), marks: mappings.map((mapping) => mapping.from) },
    { rows: fieldRows(outgoing), marks: mappings.map((mapping) => mapping.to) },
  ];
  return [
    html("ul", { class: "mappings" },
      ...mappings.map(({ text }, i) => html("li", {}, badge(i), ...explained(text)))),
    html("table", { class: "fields pair" },
      html("thead", {}, html("tr", {}, html("th"),
        html("th", {}, `In, from ${incoming.source}`),
        html("th", {}, `Out, to ${outgoing.destination}`))),
      ...fieldGroups(sides, network)),
  ];
}

/**
 * A call's first message that a gateway translates; or else its very first.
 * @type {(network: Network, call: Call) => Message | undefined}
 */
export function tellingMessage(network, call) {
  const translated = (/** @type {Message} */ message) => isGateway(network, message.destination) &&
    passagesOf(message, call).some(({ incoming, outgoing }) => incoming === message &&
      mappingsBetween(incoming, outgoing).some(({ from, to }) => from && from !== to));
  return call.messages.slice(0, 200).find(translated) || call.messages[0];
}

/** @type {(network: Network, message: Message) => Tab[]} */
export function messageTabs(network, message) {
  const alone = () => [html("table", { class: "fields" },
    html("colgroup", {}, html("col"), html("col")),
    ...fieldGroups([{ rows: fieldRows(message), marks: [] }], network))];
  const passages = message.about ? passagesOf(message, message.about) : [];
  return [
    { name: "fields", title: "Fields", version: message.id, draw: alone },
    ...passages.map(({ node, incoming, outgoing }) => ({
      name: `through-${node}`, title: `Through ${node}`, version: `${incoming.id} ${outgoing.id}`,
      preferred: isGateway(network, node), draw: () => sideBySide(network, incoming, outgoing),
    })),
  ];
}

/** @type {(message: Message) => (HTMLElement | undefined | "")[]} */
export const messageHeading = ({ kind, source, destination, frame, problem, fate, lostTo }) => [
  html("div", { class: "top" },
    html("h2", {}, ...explained(`${titleOf(kind.protocol)} ${kind.name}`)),
    html("p", {}, `${source} → ${destination} · frame ${frame}`)),
  html("p", { class: "purpose" }, ...explained(kind.purpose || ""), " ",
    html("cite", {}, ...explained(kind.section || ""))),
  problem && html("p", { class: "note" }, `This message is faulty: ${problem}.`),
  fate && html("p", { class: "note" }, FATES[fate], lostTo && narrate(lostTo)),
];
