// The top of the page: the lab, its figures, the verdict and any warnings.

import { byId, html, refill } from "./dom.js";
import { explained } from "./terms.js";
import { duration } from "./text.js";

/** @type {(run: Run, name: string) => boolean} */
const hasEvent = ({ events }, name) => events.some(({ event }) => event === name);

/** @type {(run: Run, isRunning: boolean) => [string, string]} a class name and a text */
function verdictOf(run, isRunning) {
  const { tests, results, planned } = run;
  const failed = tests.filter(({ outcome }) => outcome === "failed").length;
  if (results || hasEvent(run, "verdict")) {
    return failed ? ["failed", `${failed} of ${tests.length} failed`]
      : ["passed", `${tests.length} of ${tests.length} passed`];
  }
  if (!tests.length) return ["", run.live ? "" : "No scenario was run"];
  const place = `test ${tests.length} of ${Math.max(planned, tests.length)}`;
  const text = `${isRunning ? "Running" : "Unfinished, in"} ${place}`;
  return failed ? ["failed", `${text}; ${failed} failed`] : [isRunning ? "" : "wary", text];
}

/** @type {(id: string, state: string, text: string) => void} */
function showBadge(id, state, text) {
  const element = byId(id);
  element.className = state;
  element.hidden = !text;
  if (element.textContent !== text) element.textContent = text;
}

/** @type {(run: Run, connection: Connection) => void} */
export function showConnection(run, connection) {
  const cure = `asonlab view --port ${location.port}`;
  const ending = hasEvent(run, "lab-stop") ? "The lab has stopped" : "The lab has been ended";
  if (connection === "live") showBadge("connection", "live", "Live");
  else if (connection === "ended") showBadge("connection", "", ending);
  else showBadge("connection", "wary", `No contact. To go on: ${cure}`);
  showBadge("verdict", ...verdictOf(run, connection !== "ended"));
}

/** @param {string[]} [missing] */
export function showMissing(missing = []) {
  const hint = missing.some((it) => it.startsWith("frame=")) ? " Keep-alives are left out." : "";
  const text = missing.length ? `This page has nothing for ${missing.join(" or ")}.${hint}` : "";
  showBadge("missing", "note", text);
}

/** @type {(value: number | string, noun: string) => HTMLElement} */
const figure = (value, noun) => html("div", {},
  html("dt", {}, typeof value === "number" && value !== 1 ? `${noun}s` : noun),
  html("dd", {}, value.toLocaleString("en")));

/** @param {Run} run */
export function showHeading(run) {
  const { network, events, omissions } = run;
  const converged = events.find(({ event }) => event === "converged");
  const omitted = [omissions.left_out, omissions.calls_cut].flatMap(Object.values);
  document.title = `${run.name} · asonlab`;
  byId("name").textContent = run.name;
  byId("description").title = network.description;
  refill(byId("description"), explained(network.description));
  refill(byId("figures"), [
    figure(network.domains.length, "domain"),
    figure(network.nodes.length, "node"),
    figure(network.links.length, "link"),
    figure(run.calls.length, "call"),
    figure(omitted.reduce((sum, count) => sum + count, run.messages.length), "message"),
    converged && figure(duration(1000 * (converged.time - events[0].time)), "to converge"),
    run.isVirtual && figure("virtual", "clock"),
  ]);
  refill(byId("warnings"), run.warnings.map((warning) => html("li", {}, warning)));
  if (run.live) showConnection(run, "live");
  else showBadge("verdict", ...verdictOf(run, false));
}
