// One message: what it is for, where it is specified, its fields, and what a node made of it.

import { byId, html, refill } from "./dom.js";
import { badge, fieldGroups, fieldRows } from "./fields.js";
import { mappingsBetween, passagesOf } from "./mapping.js";
import { titleOf } from "./text.js";

/** @typedef {{title: string, preferred?: boolean, draw: () => HTMLElement[]}} Tab */

const FATES = {
  dropped: "This message was lost on purpose, by link drop.",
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
      ...mappings.map(({ text }, i) => html("li", {}, badge(i), text))),
    html("table", { class: "fields pair" },
      html("thead", {}, html("tr", {}, html("th"),
        html("th", {}, `In, from ${incoming.source}`),
        html("th", {}, `Out, to ${outgoing.destination}`))),
      ...fieldGroups(sides, network)),
  ];
}

/** @type {(run: Run, message: Message) => Tab[]} */
function tabsFor({ network, calls }, message) {
  const call = calls.find((each) => each.name === message.call && each.messages.includes(message));
  const alone = () => [html("table", { class: "fields" },
    html("colgroup", {}, html("col"), html("col")),
    ...fieldGroups([{ rows: fieldRows(message), marks: [] }], network))];
  return [
    { title: "Fields", draw: alone },
    ...(call ? passagesOf(message, call) : []).map(({ node, incoming, outgoing }) => ({
      title: `Through ${node}`,
      preferred: isGateway(network, node),
      draw: () => sideBySide(network, incoming, outgoing),
    })),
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

/** @type {(run: Run, message?: Message) => void} */
export function showMessage(run, message) {
  if (!message) {
    refill(byId("message"), [html("p", { class: "hint" }, "Click a message to see inside it.")]);
    return;
  }
  const { kind } = message, tabs = tabsFor(run, message), body = html("div", { class: "body" });
  const choose = (/** @type {Tab} */ chosen) => {
    buttons.forEach((button, i) => button.setAttribute("aria-pressed", String(tabs[i] === chosen)));
    refill(body, chosen.draw());
  };
  const buttons = tabs.map((tab) => html("button", { click: () => choose(tab) }, tab.title));
  choose(tabs.find((tab) => tab.preferred) || tabs[0]);
  refill(byId("message"), [
    html("div", { class: "top" },
      html("h2", {}, `${titleOf(kind.protocol)} ${kind.name}`),
      html("p", {}, `${message.source} → ${message.destination} · frame ${message.frame}`)),
    html("p", { class: "purpose" }, kind.purpose, " ", html("cite", {}, kind.section)),
    message.problem && html("p", { class: "note" }, `This message is faulty: ${message.problem}.`),
    message.fate && html("p", { class: "note" }, FATES[message.fate]),
    tabs.length > 1 && html("div", { class: "tabs" }, ...buttons),
    body,
  ]);
}
