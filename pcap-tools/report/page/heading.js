// The top of the page: the lab, its figures, the verdict and any warnings.

import { byId, html, refill } from "./dom.js";
import { duration } from "./text.js";

/** @type {(state: string, text: string) => void} */
export function showVerdict(state, text) {
  byId("verdict").className = state;
  byId("verdict").textContent = text;
}

/** @type {(value: number | string, noun: string) => HTMLElement} */
const figure = (value, noun) => html("div", {},
  html("dt", {}, typeof value === "number" && value !== 1 ? `${noun}s` : noun),
  html("dd", {}, value.toLocaleString("en")));

/** @param {Run} run */
export function showHeading(run) {
  const { network, results, events, omissions } = run;
  const converged = events.find(({ event }) => event === "converged");
  const isVirtual = events.some((event) => event.event === "lab-start" && event.virtual);
  const omitted = [omissions.left_out, omissions.calls_cut].flatMap(Object.values);
  document.title = `${run.name} · asonlab`;
  byId("name").textContent = run.name;
  byId("description").textContent = network.description;
  refill(byId("figures"), [
    figure(network.domains.length, "domain"),
    figure(network.nodes.length, "node"),
    figure(network.links.length, "link"),
    figure(run.calls.length, "call"),
    figure(omitted.reduce((sum, count) => sum + count, run.messages.length), "message"),
    converged && figure(duration(1000 * (converged.time - events[0].time)), "to converge"),
    isVirtual && figure("virtual", "clock"),
  ]);
  refill(byId("warnings"), run.warnings.map((warning) => html("li", {}, warning)));
  if (run.live) showVerdict("live", "Live");
  else if (!results) showVerdict("", "No scenario was run");
  else if (results.failed)
    showVerdict("failed", `${results.failed} of ${results.tests.length} failed`);
  else showVerdict("passed", `${results.passed} of ${results.tests.length} passed`);
}
