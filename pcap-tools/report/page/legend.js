// The key to the map. It lists only what this run has.

import { byId, html, refill, svg } from "./dom.js";
import { channelColour, drawFault } from "./map_links.js";
import { drawGlyph } from "./map_nodes.js";
import { joinsDomains } from "./network.js";
import { titleOf } from "./text.js";

/** @type {(text: string, ...sample: SVGElement[]) => HTMLElement} */
const legendEntry = (text, ...sample) => html("span", {},
  svg("svg", { viewBox: "-13 -10 26 20", width: 26, height: 20 }, ...sample), text);

/** @type {(name: string, part: string) => SVGElement} */
const sampleLink = (name, part) => svg("g", { class: `link ${name}`, style: "--known: 1" },
  svg("path", { class: part, d: "M-11 0h22", pathLength: part === "known" && 1 }));

/** @type {(channel: number, y: number, name?: string) => SVGElement} */
const sampleLight = (channel, y, name = "") =>
  svg("path", { class: `light ${name}`, stroke: channelColour(channel), d: `M-11 ${y}h22` });

/** @param {Run} run */
export function showLegend({ network: { nodes, links }, events, calls }) {
  const happened = (/** @type {string} */ name) => events.some(({ event }) => event === name);
  const faults = new Set(events.filter(({ event }) => event === "link-cut").map((e) => e.state));
  refill(byId("legend"), [
    ...["p", "t", "gateway", "external"].map((role) =>
      nodes.some((node) => node.role === role) && legendEntry(titleOf(role), drawGlyph(role, 7))),
    happened("ponni-leader") &&
      legendEntry("leader", svg("g", { class: "leader" }, drawGlyph("t", 7))),
    legendEntry("undiscovered", sampleLink("", "dark")),
    legendEntry("fibre", sampleLink("", "known")),
    links.some(joinsDomains) && legendEntry("E-NNI", sampleLink("e-nni", "known")),
    links.some((link) => !link.channels.length) &&
      legendEntry("packet link", sampleLink("packet", "known")),
    calls.length > 0 && legendEntry("calls, by channel", sampleLight(1, -3), sampleLight(2, 3)),
    calls.some((call) => call.protectionHops.length) &&
      legendEntry("protection route", sampleLight(1, 0, "standby")),
    (faults.has("cut") || faults.has("data-cut")) && legendEntry("cut", drawFault("cut")),
    faults.has("control-cut") && legendEntry("IPCC cut", drawFault("control-cut")),
    happened("link-set") && legendEntry("impaired", drawFault("up")),
    happened("node-kill") && legendEntry("killed", svg("g", { class: "dead" }, drawGlyph("t", 7))),
  ]);
}
