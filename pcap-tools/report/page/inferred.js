// A run that an earlier release made has no `call-changed` events. Its cross-connects and its cuts
// tell where each call's traffic went, so they are made up from those.

import { leavesFibreCut } from "./moments.js";
import { farEnd } from "./network.js";

const GRACE_S = 0.002;

class Plant {
  /** @param {Network} network */
  constructor(network) {
    this.network = network;
    /** @type {Map<string, Map<string, LabEvent>>} the cross-connects, by call and by their ports */
    this.connections = new Map();
    /** @type {Set<string>} */
    this.cut = new Set();
  }

  /** @param {LabEvent} event */
  apply(event) {
    if (/^link-(cut|mend)$/.test(event.event)) {
      if (leavesFibreCut(event)) this.cut.add(event.link);
      else this.cut.delete(event.link);
    }
    if (event.event !== "cross-connect") return;
    const key = `${event.node} ${event.in_port} ${event.out_port}`;
    for (const own of this.connections.values()) own.delete(key);
    if (event.state === "up") {
      const own = this.connections.get(event.call) || new Map();
      this.connections.set(event.call, own.set(key, event));
    }
  }

  /**
   * Goes back from the destination, since a receiver takes its frames from one place only.
   * @param {LabEvent} up the call's `call-up`
   */
  trace(up) {
    const own = [...(this.connections.get(up.call) || new Map()).values()];
    /** @type {Hop[]} */
    const hops = [];
    let node = this.network.nodeNamed.get(up.destination), port = 0, error;
    while (node && node.name !== up.source && hops.length <= own.length) {
      const { name, ports } = node, wanted = port;
      const feed = own.find((each) => each.node === name &&
        (wanted ? each.out_port === wanted : !ports.has(each.out_port)));
      const dataLink = feed && ports.get(feed.in_port);
      if (!dataLink) return { hops: [], error: { node: name, reason: "its route is broken" } };
      const { link, channel } = dataLink;
      node = farEnd(link, node);
      hops.unshift({ from: node.name, to: name, channel });
      if (this.cut.has(link.name))
        error = { node: node.name, reason: `the fibre between ${node.name} and ${name} is cut` };
      port = ([...node.ports].find(([, far]) => far.link === link && far.channel === channel) ||
        [0])[0];
    }
    return { hops, error };
  }
}

/** @type {(plant: Plant, up: LabEvent) => object} what a `call-changed` would have */
function describeCall(plant, up) {
  const { hops, error } = plant.trace(up);
  const isUsed = (/** @type {Hop} */ hop) =>
    hops.some(({ from, to }) => from === hop.from && to === hop.to);
  const pair = up.protection_hops ? [...up.hops, ...up.protection_hops] : [];
  return {
    state: error ? "down" : "up", error: error || null, hops,
    protection_hops: hops.length ? pair.filter((hop) => !isUsed(hop)) : [],
  };
}

/** @type {(events: LabEvent[], network: Network) => LabEvent[]} */
export function withInferredChanges(events, network) {
  const plant = new Plant(network);
  /** @type {Map<string, {up: LabEvent, told: string}>} */
  const followed = new Map();
  let isStirred = false;
  return events.flatMap((event, i) => {
    plant.apply(event);
    const { call, time } = event, next = events[i + 1];
    const change = (/** @type {string} */ name, /** @type {object} */ fields) =>
      ({ event: "call-changed", id: `${event.id}.${name}`, at: 0, time, call: name, ...fields });
    if (event.event === "call-up")
      followed.set(call, { up: event, told: JSON.stringify(describeCall(plant, event)) });
    const deleted = event.event === "step" && /^call del (\S+)/.exec(event.text);
    if (deleted && followed.delete(deleted[1]))
      return [event, change(deleted[1], { state: "down", deleting: true })];
    if (event.event === "call-deleted") followed.delete(call);
    isStirred = isStirred || /^(cross-connect|link-)/.test(event.event);
    // One switch's changes come as several events, between which the route is in pieces.
    if (!isStirred || (next && next.event === "cross-connect" && next.time - time < GRACE_S))
      return [event];
    isStirred = false;
    return [event, ...[...followed].flatMap(([name, each]) => {
      const fields = describeCall(plant, each.up), told = each.told;
      each.told = JSON.stringify(fields);
      return each.told === told ? [] : [change(name, fields)];
    })];
  });
}
