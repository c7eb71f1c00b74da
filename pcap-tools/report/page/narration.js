// An event as a sentence.

import { duration } from "./text.js";

const CUT_PARTS = new Map([["data-cut", "The fibre of "], ["control-cut", "The IPCC of "]]);

/** @type {Map<string, (event: LabEvent) => string>} */
const SENTENCES = new Map(Object.entries({
  "lab-start": ({ virtual }) =>
    `The lab starts${virtual ? ", on a virtual clock" : ""}. No node knows its neighbours yet.`,
  "lab-stop": () => "The lab stops.",
  converged: () => "The lab has converged.",
  test: (e) => `Test: ${e.text}`,
  step: (e) => `$ ${e.text}`,
  "control-channel": (e) => `${e.node}: the control channel to ${e.neighbor} is ${e.state}.`,
  "data-link": (e) => (e.state === "up"
    ? `${e.node} finds that its port ${e.port} leads to port ${e.remote_port} of ${e.neighbor}.`
    : `${e.node}: port ${e.port} is ${e.state}.`),
  "te-link": (e) => `${e.node}: the TE link to ${e.neighbor} is ${e.state}.`,
  "ospf-neighbor": (e) => `${e.node}: OSPF neighbour ${e.neighbor} is ${e.state}.`,
  "ponni-neighbor": (e) => `${e.node}: PONNI neighbour ${e.neighbor} is ${e.state}.`,
  "ponni-leader": (e) =>
    `${e.node} ${e.leading ? "leads" : "no longer leads"} ${e.subnetwork || "the domain"}.`,
  "bgp-session": (e) => `${e.node}: the BGP session with AS ${e.as} is ${e.state}.`,
  "call-requested": (e) => `${e.source} asks for call ${e.call} to ${e.destination}.`,
  "call-held": (e) => `${e.node} takes up call ${e.call}.`,
  "call-released": (e) => `${e.node} lets go of call ${e.call}.`,
  "call-up": (e) => `Call ${e.call} is up, after ${duration(e.setup_ms || 0)}.`,
  "call-failed": (e) => `Call ${e.call} is refused${e.error ? `: ${e.error.reason}` : ""}.`,
  "call-deleted": (e) => `Call ${e.call} is gone from every node.` +
    (e.forced && e.forced.length ? ` The launcher had to tell ${e.forced.join(", ")}.` : ""),
  "call-rerouted": (e) => `Call ${e.call} has moved to a new route, which was made first.`,
  "error-hidden": (e) => `${e.node} tells the next domain only "${e.shown}".` +
    (e.error ? ` The truth, from ${e.error.node}: ${e.error.reason}.` : ""),
  "call-lost": (e) => `Call ${e.call} is lost: no node that remembers it is left.`,
  "cross-connect": (e) => `${e.node} ${e.state === "up" ? "connects" : "disconnects"} port ` +
    `${e.in_port} ${e.state === "up" ? "to" : "from"} port ${e.out_port}.`,
  "link-cut": (e) => `${CUT_PARTS.get(e.state) || "Link "}${e.link} is cut.`,
  "link-mend": (e) => `Link ${e.link} is mended.`,
  "link-set": (e) => `Link ${e.link} has its metric or its impairments set anew.`,
  "link-drop": (e) => `The link from ${e.from} to ${e.to} is set to lose: ${e.messages}.`,
  "link-hold": (e) => `The link from ${e.from} to ${e.to} is set to hold: ${e.messages}.`,
  "link-release": (e) => `The link from ${e.from} to ${e.to} lets ${e.released} held ` +
    `${e.released === 1 ? "message" : "messages"} go.`,
  "message-dropped": (e) => `A ${e.message} is lost on the link from ${e.from} to ${e.to}.`,
  "message-held": (e) => `A ${e.message} is held on the link from ${e.from} to ${e.to}.`,
  "message-rejected": (e) => `${e.node} does not take a message from ${e.from}: ${e.reason}.`,
  "node-kill": (e) => `${e.node} is killed. Its cross-connects stay.`,
  "node-start": (e) => `${e.node} starts again.`,
  fault: (e) => `${e.node} finds that its fibre to ${e.neighbor} is cut.`,
  "fault-cleared": (e) => `${e.node} finds that its fibre to ${e.neighbor} is whole again.`,
}));

/**
 * Any other event is given in its own words.
 * @param {LabEvent} event
 */
export function narrate(event) {
  const sentence = SENTENCES.get(event.event);
  if (sentence) return sentence(event);
  const details = Object.entries(event)
    .filter(([key, value]) => !["event", "time", "node"].includes(key) && typeof value !== "object")
    .map(([key, value]) => `${key.replace(/_/g, " ")} ${value}`);
  const what = [event.event.replace(/-/g, " "), ...details].join(", ");
  return `${event.node ? `${event.node}: ` : ""}${what}.`;
}
