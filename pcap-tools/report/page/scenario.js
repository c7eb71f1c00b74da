// The list beside the map: each test with its steps, and the calls to pick from.

import { byId, classes, html, refill } from "./dom.js";
import { duration } from "./text.js";

/** @type {(call: Call, actions: Actions) => HTMLElement} */
function callButton(call, actions) {
  const outcome = call.setupMs ? duration(call.setupMs) : call.error ? "refused" : "…";
  return html("button", {
    class: classes("call", call.error && "refused"),
    "data-call": call.name,
    "data-index": call.index,
    title: `${call.source} → ${call.destination}`,
    click: () => actions.pick({ call }),
  }, html("b", {}, call.name), html("span", {}, outcome));
}

/** @type {(step: Test["steps"][0]) => HTMLElement} */
const stepItem = (step) => html("li", { class: !step.passed && "failed" },
  html("code", {}, step.command), step.error && html("p", {}, step.error));

/** @type {(test: Test, calls: HTMLElement[]) => HTMLElement} */
function testItem(test, calls) {
  const steps = test.steps || [];
  return html("div", { class: classes("test", test.passed ? "passed" : "failed") },
    html("details", { open: !test.passed && "" },
      html("summary", {}, html("i", {}, test.passed ? "✓" : "✗"), test.title),
      html("ol", {}, ...steps.map(stepItem)),
      !steps.length && test.error && html("p", {}, test.error)),
    html("div", { class: "calls" }, ...calls));
}

/** @type {(run: Run, actions: Actions) => void} */
export function showScenario({ results, calls }, actions) {
  const tests = results ? results.tests : [];
  const buttons = (/** @type {Call[]} */ some) => some.map((call) => callButton(call, actions));
  const others = calls.filter((call) => !tests[call.test]);
  refill(byId("scenario"), [
    tests.length > 0 && html("h2", {}, "Scenario"),
    ...tests.map((test, i) => testItem(test, buttons(calls.filter((call) => call.test === i)))),
    (others.length > 0 || !tests.length) && html("h2", {}, "Calls"),
    html("div", { class: "calls" }, ...buttons(others)),
    !tests.length && !calls.length && html("p", { class: "hint" }, "None so far."),
  ]);
}

/** @param {Call | undefined} call */
export function markCall(call) {
  for (const button of byId("scenario").querySelectorAll("button")) {
    const picked = call !== undefined && button.dataset.index === String(call.index);
    button.setAttribute("aria-pressed", String(picked));
  }
}
