// The state of the lab at any moment, from its events alone.

export class Replay {
  /** @param {Run} run */
  constructor(run) {
    this.run = run;
    this.applied = 0;
    /** The ports that LMP has verified, for each link. */
    this.verified = run.network.links.map(() => new Set());
    /**
     * The last cut, mend or impairment, by link name.
     * @type {Map<string, LabEvent>}
     */
    this.faults = new Map();
    /** @type {Set<string>} */
    this.dead = new Set();
    /**
     * The subnetworks that a node leads.
     * @type {Map<string, Set<string>>}
     */
    this.leading = new Map();
    /**
     * The data links that each cross-connect joins.
     * @type {Map<string, Light[]>}
     */
    this.connections = new Map();
  }

  /** @param {LabEvent} event */
  apply(event) {
    const node = this.run.network.nodeNamed.get(event.node);
    if (event.event.startsWith("link-")) this.faults.set(event.link, event);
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
        return void this.dead.add(node.name);
      case "node-start":
        return void this.dead.delete(node.name);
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
    const key = `${node.name} ${event.in_port} ${event.out_port}`;
    const lights = [event.in_port, event.out_port].flatMap((port) => {
      const dataLink = node.ports.get(port);
      return dataLink ? [{ ...dataLink, call: event.call || "" }] : [];
    });
    if (event.state === "up") this.connections.set(key, lights);
    else this.connections.delete(key);
  }

  /** @type {(node: LabNode, event: LabEvent) => void} */
  elect(node, event) {
    const subnetworks = this.leading.get(node.name) || new Set();
    if (event.leading) subnetworks.add(event.subnetwork);
    else subnetworks.delete(event.subnetwork);
    if (subnetworks.size) this.leading.set(node.name, subnetworks);
    else this.leading.delete(node.name);
  }

  /**
   * This replay moved on to that time; or a new one, to go back.
   * @param {number} time
   */
  at(time) {
    const { events } = this.run;
    const past = this.applied > 0 && events[this.applied - 1].time > time;
    const replay = past ? new Replay(this.run) : this;
    while (replay.applied < events.length && events[replay.applied].time <= time)
      replay.apply(events[replay.applied++]);
    return replay;
  }

  /**
   * How much of a link is discovered, from 0 to 1.
   * @param {Link} link
   */
  discovered(link) {
    return link.channels.length ? this.verified[link.index].size / (2 * link.channels.length) : 1;
  }

  /**
   * The channels in use on each link, rising.
   * @returns {Map<Link, Light[]>}
   */
  lights() {
    /** @type {Map<Link, Light[]>} */
    const byLink = new Map();
    for (const light of [...this.connections.values()].flat()) {
      const lit = byLink.get(light.link) || [];
      if (!lit.some((other) => other.channel === light.channel)) lit.push(light);
      byLink.set(light.link, lit);
    }
    for (const lit of byLink.values()) lit.sort((a, b) => a.channel - b.channel);
    return byLink;
  }
}
