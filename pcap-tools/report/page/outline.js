// The scenario's tests and steps. The events say how far it has come, also while it runs or if it
// was interrupted. The results, where there are any, have the last word.

import { findLink } from "./network.js";

/** @type {(events: LabEvent[], marksFailures: boolean) => Test[]} */
function testsInEvents(events, marksFailures) {
  /** @type {Test[]} */
  const tests = [];
  for (const event of events) {
    const test = tests[tests.length - 1], step = test && test.steps[test.steps.length - 1];
    if (test && test.outcome === "unfinished" && /^(test|verdict)$/.test(event.event))
      test.outcome = marksFailures ? "passed" : "unknown";
    if (event.event === "test") {
      tests.push({ title: event.text, outcome: "unfinished", began: event, steps: [] });
    } else if (test && event.event === "step") {
      test.steps.push({ id: "", command: event.text, failed: false, began: event });
    } else if (step && event.event === "step-failed") {
      Object.assign(step, { failed: true, error: event.error, output: event.output, ended: event });
      test.outcome = "failed";
    }
  }
  return tests;
}

/** @type {(result: Results["tests"][0], seen: Test | undefined) => Test} */
function withResult({ title, passed, error, steps = [] }, seen) {
  /** @type {Step[]} */
  const merged = steps.map((step, i) => {
    const own = seen && seen.steps[i];
    return {
      ...own, id: "", command: step.command, failed: !step.passed, error: step.error,
      output: step.output || (own && own.output),
    };
  });
  // Such as a lab that did not converge: the test is its own only step.
  if (!merged.length && error) merged.push({ id: "", command: "", failed: true, error });
  return { ...seen, title, outcome: passed ? "passed" : "failed", steps: merged };
}

/** @type {(events: LabEvent[], results: Results | undefined, marksFailures: boolean) => Test[]} */
export function outlineScenario(events, results, marksFailures) {
  const seen = testsInEvents(events, marksFailures);
  const tests = results ? results.tests.map((result, i) => withResult(result, seen[i])) : seen;
  tests.forEach((test, i) => test.steps.forEach((step, k) => (step.id = `${i + 1}.${k + 1}`)));
  return tests;
}

/** @type {(run: Run) => Step[]} */
export const stepsOf = ({ tests }) => tests.flatMap((test) => test.steps);

/**
 * The moment that shows what a step did: its last, before the next one begins.
 * @type {(run: Run, step: Step) => number}
 */
export function endOfStep({ events }, { began, ended }) {
  if (ended || !began) return ended ? ended.at : Infinity;
  const next = events.find(({ event, at }) =>
    at > began.at && /^(step|test|verdict|lab-stop)$/.test(event));
  return next ? next.at - 1 : Infinity;
}

/**
 * The link that a step has acted on; or the call or the node that it names; or its test's last
 * call. A failure without a command names nodes in its error.
 * @type {(run: Run, step: Step) => Subject | undefined}
 */
export function subjectOfStep(run, step) {
  const { network, calls, events } = run, { began, command, error = "" } = step;
  const words = (command || error).split(/[\s,:]+/), end = endOfStep(run, step);
  const named = words.slice(/^(call|expect|link|node)$/.test(words[0]) ? 2 : command ? 1 : 0);
  const earlier = calls.filter((call) => call.states[0].at <= end);
  const nodes = named.flatMap((word) => network.nodeNamed.get(word) || []);
  const act = began && events.find((it) => it.at > began.at && it.at <= end && it.link);
  const link = (words[0] === "link" || !command) && nodes.length > 1 && (act
    ? findLink(network, act.link)
    : nodes[0].links.find(({ ends }) => ends.includes(nodes[1]) && nodes[1] !== nodes[0]));
  if (link) return { link };
  const call = earlier.filter(({ name }) => named.includes(name)).pop() ||
    (!nodes.length && earlier.filter(({ test }) => test + 1 === parseInt(step.id)).pop());
  return call ? { call } : nodes.length ? { node: nodes[0] } : undefined;
}
