// The state of the lab at a moment, from the events up to it. The calls' states are in calls.js.

import { stateAt } from "./calls.js";
import { isImpairing, isMessage, leavesFibreCut } from "./moments.js";
import { linksOfHop } from "./network.js";

const NEIGHBOR_PROTOCOLS = new Map([
  ["control-channel", "LMP"], ["ospf-neighbor", "OSPF"], ["ponni-neighbor", "PONNI"],
  ["bgp-session", "BGP"], ["te-link", "TE link"], ["forwarding-adjacency", "forwarding adjacency"],
]);

/**
 * @template K, V
 * @param {Map<K, V>} map
 * @param {K} key
 * @param {() => V} make
 */
function entryOf(map, key, make) {
  const value = map.get(key) || make();
  map.set(key, value);
  return value;
}

export class Replay {
  /** @param {Run} run */
  constructor(run) {
    this.run = run;
    /** The last moment that has been applied. */
    this.at = -1;
    /** The ports that LMP has verified, for each link. */
    this.verified = run.network.links.map(() => new Set());
    /** @type {Map<string, LabEvent>} by link name, while it is cut */
    this.cuts = new Map();
    /** @type {Map<string, LabEvent>} by link name, while a `link set` leaves it impaired */
    this.impairments = new Map();
    /** @type {Map<string, LabEvent>} by link name: the last `link set` */
    this.settings = new Map();
    /** @type {Map<string, LabEvent>} by node name */
    this.dead = new Map();
    /** @type {Map<string, Set<string>>} the subnetworks that a node leads */
    this.leading = new Map();
    /** @type {Map<LabNode, Map<string, LabEvent>>} each node's cross-connects, by their ports */
    this.connections = new Map();
    /** @type {Map<LabNode, Map<string, Neighbor>>} */
    this.neighbors = new Map();
  }

  /** @type {Moment | undefined} */
  get moment() {
    return this.run.moments[this.at];
  }

  /**
   * This replay moved on to that moment; or a new one, to go back.
   * @param {number} at
   */
  to(at) {
    const { moments } = this.run, replay = at < this.at ? new Replay(this.run) : this;
    while (replay.at < Math.min(at, moments.length - 1)) {
      const moment = moments[++replay.at];
      if (!isMessage(moment)) replay.apply(moment);
    }
    return replay;
  }

  /** @param {LabEvent} event */
  apply(event) {
    const node = this.run.network.nodeNamed.get(event.node);
    if (/^link-(cut|mend|set)$/.test(event.event)) return this.changeLink(event);
    if (!node) return;
    switch (event.event) {
      case "data-link":
        return this.verify(node, event);
      case "cross-connect":
        return this.connect(node, event);
      case "ponni-leader":
        return this.elect(node, event);
      case "crash":
      case "node-kill":
        this.leading.delete(node.name);
        this.neighbors.delete(node);
        return void this.dead.set(node.name, event);
      case "node-start":
        return void this.dead.delete(node.name);
      default:
        return this.meet(node, event);
    }
  }

  /** @param {LabEvent} event */
  changeLink(event) {
    const { link, state, impairments = {} } = event;
    if (event.event === "link-set") {
      this.settings.set(link, event);
      if (isImpairing(event)) this.impairments.set(link, event);
      else if (!Object.keys(impairments).length) this.impairments.delete(link);
    } else if (state === "up") {
      this.cuts.delete(link);
    } else {
      this.cuts.set(link, event);
    }
  }

  /** @type {(node: LabNode, event: LabEvent) => void} */
  verify(node, event) {
    const dataLink = node.ports.get(event.port);
    if (!dataLink) return;
    const ports = this.verified[dataLink.link.index];
    if (event.state === "up") ports.add(`${node.name} ${event.port}`);
    else ports.delete(`${node.name} ${event.port}`);
  }

  /** @type {(node: LabNode, event: LabEvent) => void} */
  connect(node, event) {
    const own = entryOf(this.connections, node, () => new Map());
    const key = `${event.in_port} ${event.out_port}`;
    if (event.state === "up") own.set(key, event);
    else own.delete(key);
  }

  /** @type {(node: LabNode, event: LabEvent) => void} */
  elect(node, event) {
    const subnetworks = entryOf(this.leading, node.name, () => new Set());
    if (event.leading) subnetworks.add(event.subnetwork);
    else subnetworks.delete(event.subnetwork);
    if (!subnetworks.size) this.leading.delete(node.name);
  }

  /** @type {(node: LabNode, event: LabEvent) => void} */
  meet(node, { event, neighbor, state, interface: port, te_link: teLink, role }) {
    const protocol = NEIGHBOR_PROTOCOLS.get(event);
    if (!protocol) return;
    const own = entryOf(this.neighbors, node, () => new Map());
    const key = `${protocol} ${port || teLink || `${neighbor} ${role}`}`, known = own.get(key);
    const name = neighbor || (known && known.name);
    if (name) own.set(key, { name, protocol, state });
  }

  /**
   * How much of a link is discovered, from 0 to 1.
   * @param {Link} link
   */
  discovered(link) {
    if (!link.channels.length || link.isManual) return 1;
    return this.verified[link.index].size / (2 * link.channels.length);
  }

  /** @param {Link} link */
  isFibreCut(link) {
    const cut = this.cuts.get(link.name);
    return cut !== undefined && leavesFibreCut(cut);
  }

  /**
   * The channels that some switch has connected, each as a lane that carries nothing.
   * @returns {Map<Link, Lane[]>}
   */
  connectedLanes() {
    /** @type {Map<Link, Lane[]>} */
    const byLink = new Map();
    for (const [node, own] of this.connections) {
      for (const { in_port: inPort, out_port: outPort, about: call } of own.values()) {
        for (const dataLink of [node.ports.get(inPort), node.ports.get(outPort)]) {
          const lanes = dataLink && entryOf(byLink, dataLink.link, () => []);
          if (dataLink && lanes && !lanes.some(({ channel }) => channel === dataLink.channel))
            lanes.push({ ...dataLink, call, role: "spare", isConnected: true });
        }
      }
    }
    return byLink;
  }

  /**
   * What is on each link, by rising channel: the hops of the calls, and whatever else is connected.
   * @returns {Map<Link, Lane[]>}
   */
  lanes() {
    const byLink = this.connectedLanes();
    /** @type {(call: Call, state: CallState, hop: Hop, role: Lane["role"]) => void} */
    const place = (call, state, hop, role) => {
      const links = linksOfHop(this.run.network, hop), { channel } = hop;
      // Only the cross-connects say which of several parallel links a hop takes.
      const connected = links.flatMap((link) => byLink.get(link) || []).find((lane) =>
        lane.call === call && lane.role === "spare" && (lane.channel === channel || !channel));
      const link = links.find((each) => !this.isFibreCut(each)) || links[0];
      if (connected) Object.assign(connected, { role, state, hop });
      else if (link)
        entryOf(byLink, link, () => []).push({ link, channel, call, role, state, hop });
    };
    for (const call of this.run.calls) {
      const state = stateAt(call, this.at);
      if (!state) continue;
      for (const hop of state.hops) place(call, state, hop, "working");
      for (const hop of state.standby) place(call, state, hop, "standby");
    }
    for (const lanes of byLink.values()) lanes.sort((a, b) => a.channel - b.channel);
    return byLink;
  }
}
