// The key to the map. It lists only what this run has.

import { byId, html, refill, svg } from "./dom.js";
import { channelColour, drawFault } from "./map_links.js";
import { drawGlyph } from "./map_nodes.js";
import { isImpairing, leavesFibreCut } from "./moments.js";
import { joinsDomains } from "./network.js";
import { explained } from "./terms.js";
import { titleOf } from "./text.js";

/** @type {(text: string, ...sample: SVGElement[]) => HTMLElement} */
const legendEntry = (text, ...sample) => html("span", {},
  svg("svg", { viewBox: "-14 -12 28 24", width: 21, height: 18 }, ...sample),
  html("span", {}, ...explained(text)));

/** @type {(name: string, part: string) => SVGElement} */
const sampleLink = (name, part) => svg("g", { class: `link ${name}`, style: "--known: 1" },
  svg("path", { class: part, d: "M-11 0h22", pathLength: part === "known" && 1 }));

/** @type {(channel: number, y: number, name?: string) => SVGElement} */
const sampleLight = (channel, y, name = "") =>
  svg("path", { class: `light ${name}`, stroke: channelColour(channel), d: `M-11 ${y}h22` });

/** @param {Run} run */
export function showLegend({ network: { nodes, links }, events, calls }) {
  const happened = (/** @type {string} */ name) => events.some(({ event }) => event === name);
  const cuts = events.filter(({ event }) => event === "link-cut");
  const states = calls.flatMap((call) => call.states);
  refill(byId("legend"), [
    ...["p", "t", "gateway", "external"].map((role) =>
      nodes.some((node) => node.role === role) && legendEntry(titleOf(role), drawGlyph(role, 8))),
    happened("ponni-leader") &&
      legendEntry("leader", svg("g", { class: "leader" }, drawGlyph("t", 8))),
    legendEntry("undiscovered", sampleLink("", "dark")),
    legendEntry("fibre", sampleLink("", "known")),
    links.some(joinsDomains) && legendEntry("E-NNI", sampleLink("e-nni", "known")),
    links.some((link) => !link.channels.length) &&
      legendEntry("packet link", sampleLink("packet", "known")),
    calls.length > 0 && legendEntry("calls, by λ", sampleLight(1, -3), sampleLight(2, 3)),
    states.some(({ standby }) => standby.length) &&
      legendEntry("standby", sampleLight(1, 0, "standby")),
    states.some(({ state, deleting }) => state === "down" && !deleting) &&
      legendEntry("call down", sampleLight(1, 0, "down")),
    calls.length > 0 && legendEntry("coming or going", sampleLight(1, 0, "going")),
    calls.length > 0 && legendEntry("unused", sampleLight(1, 0, "spare")),
    cuts.some(leavesFibreCut) && legendEntry("fibre cut", drawFault("cut")),
    !cuts.every(leavesFibreCut) && legendEntry("IPCC cut", drawFault("control-cut")),
    events.some(isImpairing) && legendEntry("impaired", drawFault("impaired")),
    (happened("node-kill") || happened("crash")) &&
      legendEntry("dead", svg("g", { class: "dead" }, drawGlyph("t", 8))),
  ]);
}
