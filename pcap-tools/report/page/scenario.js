// The scenario's tests and steps, and a chip for each call with its state at the slider's moment.

import { stateAt, stateStyle, stateWords } from "./calls.js";
import { byId, classes, html, refill, reveal, setClass } from "./dom.js";

const MARKS = { passed: "✓", failed: "✗", unfinished: "…", unknown: "?" };

export class Scenario {
  /** @param {Actions} actions */
  constructor(actions) {
    this.actions = actions;
    /** @type {Map<number, boolean>} the tests that the user has opened or closed */
    this.opened = new Map();
    /** @type {Map<Call, HTMLElement>} */
    this.chips = new Map();
    /** @type {Map<Step, HTMLElement>} */
    this.steps = new Map();
    /** @type {Map<Test, HTMLElement>} */
    this.tests = new Map();
  }

  /** @param {Call} call */
  chip(call) {
    const button = html("button", {
      "data-call": call.name, "data-index": call.index, "data-key": `call ${call.index}`,
      title: `${call.source} → ${call.destination}`, click: () => this.actions.pick({ call }),
    }, html("b", { "data-use": call.use > 1 && call.use }, call.name), html("span"));
    this.chips.set(call, button);
    return button;
  }

  /** @param {Step} step */
  stepItem(step) {
    const button = html("button", {
      "data-step": step.id, "data-key": `step ${step.id}`, click: () => this.actions.openStep(step),
    }, html("code", {}, step.command || "what went wrong"));
    this.steps.set(step, button);
    return html("li", { class: step.failed && "failed" }, button,
      step.error && html("p", {}, step.error));
  }

  /** @type {(test: Test, i: number, calls: Call[]) => HTMLElement} */
  testItem(test, i, calls) {
    const isOpen = this.opened.has(i) ? this.opened.get(i) : test.outcome === "failed";
    const details = html("details", { open: isOpen && "" },
      html("summary", {
        "data-key": `test ${i}`, click: () => this.opened.set(i, !details.hasAttribute("open")),
      }, html("i", { title: test.outcome }, MARKS[test.outcome]), test.title),
      html("ol", {}, ...test.steps.map((step) => this.stepItem(step))));
    const item = html("div", { class: classes("test", test.outcome) }, details,
      html("div", { class: "calls" }, ...calls.map((call) => this.chip(call))));
    this.tests.set(test, item);
    return item;
  }

  /** @param {Run} run */
  load({ tests, calls }) {
    const others = calls.filter((call) => !tests[call.test]);
    for (const map of [this.chips, this.steps, this.tests]) map.clear();
    refill(byId("scenario"), [
      ...tests.map((test, i) => this.testItem(test, i, calls.filter((call) => call.test === i))),
      (others.length > 0 || !tests.length) && html("h2", {}, "Calls"),
      html("div", { class: "calls" }, ...others.map((call) => this.chip(call))),
      !tests.length && !calls.length && html("p", { class: "hint" }, "None so far."),
    ]);
  }

  /** @type {(at: number, picked: Call | undefined) => void} */
  showChips(at, picked) {
    for (const [call, button] of this.chips) {
      const state = stateAt(call, at), words = stateWords(state), label = button.children[1];
      setClass(button, classes("call", stateStyle(state)));
      if (label.textContent !== words) label.textContent = words;
      button.setAttribute("aria-pressed", String(call === picked));
    }
  }

  /** @type {(replay: import("./replay.js").Replay, view: View, cause: Cause) => void} */
  show({ at }, { subject: { call }, step }, cause) {
    /** @type {<T extends Test | Step>(things: Map<T, HTMLElement>) => T | undefined} */
    const latest = (things) =>
      [...things.keys()].filter(({ began }) => began && began.at <= at).pop();
    const testNow = latest(this.tests), stepNow = latest(this.steps);
    this.showChips(at, call);
    for (const [test, item] of this.tests) item.classList.toggle("now", test === testNow);
    for (const [each, button] of this.steps) {
      button.classList.toggle("now", each === stepNow);
      button.setAttribute("aria-pressed", String(each === step));
    }
    if (cause === "update") return;
    const chosen = cause === "pick" && (step ? this.steps.get(step) : call && this.chips.get(call));
    const details = chosen && chosen.closest("details");
    if (details) details.open = true;
    const current = stepNow && this.steps.get(stepNow);
    const isListed = current && current.closest("[open]");
    const wanted = chosen || (isListed ? current : testNow && this.tests.get(testNow));
    if (wanted) reveal(byId("scenario"), wanted.closest("li") || wanted);
  }
}
