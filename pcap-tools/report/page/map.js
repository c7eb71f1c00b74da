// The map. What depends on its size and zoom is drawn once; each moment then only adds to that.

import { stateAt } from "./calls.js";
import { byId, classes, pathThrough, refill, setClass, svg } from "./dom.js";
import { along, boxAround, clamp } from "./geometry.js";
import { fitNetwork, sketchNetwork } from "./layout.js";
import { KeyedLayer } from "./map_keys.js";
import { drawChip, drawFault, drawLanes, drawLink, segmentOf, updateLink } from "./map_links.js";
import { drawNode, drawNodeLabels } from "./map_nodes.js";
import { drawRegions } from "./map_regions.js";
import { isMessage } from "./moments.js";
import { narrate } from "./narration.js";
import { Room } from "./room.js";
import { Viewport } from "./viewport.js";

/** @typedef {import("./replay.js").Replay} Replay */

export class LabMap {
  constructor(/** @type {Network} */ network, /** @type {Actions} */ actions) {
    this.network = network;
    this.actions = actions;
    this.sketch = sketchNetwork(network);
    const layer = (/** @type {string} */ name) => svg("g", { class: name });
    this.layers = {
      regions: layer("regions"), links: layer("links"), lights: layer("lights"),
      nodes: layer("nodes"), labels: layer("labels"), marks: layer("marks"),
    };
    const content = svg("g", {}, ...Object.values(this.layers));
    byId("map").append(content);
    this.viewport = new Viewport(byId("map"), content, () => this.redraw());
    const keyed = (/** @type {SVGElement} */ own) =>
      new KeyedLayer(own, (place) => this.viewport.bringIntoView(place));
    this.keys = { nodes: keyed(this.layers.nodes), links: keyed(this.layers.links) };
    this.drawing = this.draw();
    /** @type {{replay: Replay, subject: Subject} | undefined} */
    this.shown = undefined;
  }

  draw() {
    const { network, layers, actions } = this;
    const { width, height, zoom } = this.viewport;
    const fitted = fitNetwork(network, this.sketch, width, height);
    const points = fitted.points.map(({ x, y }) => ({ x: x * zoom, y: y * zoom }));
    const radius = clamp((fitted.gap * zoom) / 4.2, 2.5, 10);
    const segments = network.links.map((link) => segmentOf(link, points));
    const room = new Room(width * zoom, height * zoom);
    for (const segment of segments) room.addLine(segment);
    const { labels, boxes } = drawNodeLabels(network.nodes, points, radius, room);
    const regions = drawRegions(network, boxes, room);

    byId("map").style.setProperty("--weight", String(clamp(radius / 10, 0.45, 1)));
    refill(layers.regions, regions.shapes);
    refill(layers.links, this.keys.links.adopt(
      network.links.map((link) => drawLink(link, segments[link.index], () => this.pickLink(link))),
      segments.map((segment) => along(segment, 0.5)),
      network.links.map(({ name }) => `link ${name}`)));
    refill(layers.nodes, this.keys.nodes.adopt(
      network.nodes.map((node) =>
        drawNode(node, points[node.index], radius, () => actions.pick({ node }))),
      points, network.nodes.map(({ name }) => `node ${name}`)));
    refill(layers.labels, [...labels, ...regions.titles]);
    return { points, segments, room };
  }

  redraw() {
    this.drawing = this.draw();
    if (this.shown) this.show(this.shown.replay, this.shown.subject);
  }

  /** @type {(link: Link) => LabEvent | undefined} what has put a mark on it */
  faultOn({ name }) {
    const replay = this.shown && this.shown.replay;
    return replay && (replay.cuts.get(name) || replay.impairments.get(name));
  }

  /**
   * The ladder of a link with a fault opens at that fault.
   * @param {Link} link
   */
  pickLink(link) {
    this.actions.pick({ link }, this.faultOn(link));
  }

  /** @type {(replay: Replay, subject: Subject) => void} */
  show(replay, subject) {
    this.shown = { replay, subject };
    const { moment } = replay, state = subject.call && stateAt(subject.call, replay.at);
    const parties = moment && isMessage(moment) ? [moment.source, moment.destination] : [];
    const refuser = state && state.state === "failed" && state.error && state.error.node;
    [...this.layers.nodes.children].forEach((element, i) => {
      const node = this.network.nodes[i];
      setClass(element, classes("node", replay.dead.has(node.name) && "dead",
        replay.leading.has(node.name) && "leader", node.name === refuser && "refuser",
        parties.includes(node.name) && "talking", node === subject.node && "picked"));
    });
    /** @type {Box[]} */
    const taken = [];
    const faults = this.showLinks(replay, subject, taken);
    refill(this.layers.marks, [...faults, ...this.showCalls(replay, subject.call, taken)]);
  }

  /** Gives the marks of the faults. */
  showLinks(/** @type {Replay} */ replay, /** @type {Subject} */ subject,
    /** @type {Box[]} */ taken) {
    return [...this.layers.links.children].flatMap((element, i) => {
      const link = this.network.links[i], cut = replay.cuts.get(link.name);
      const fault = this.faultOn(link), state = cut ? cut.state : "up";
      updateLink(element, link, replay.discovered(link), state, link === subject.link);
      if (!fault) return [];
      const [a, b] = this.drawing.segments[i], at = along([a, b], 0.5);
      const angle = (Math.atan((b.y - a.y) / (b.x - a.x || 1e-9)) * 180) / Math.PI;
      taken.push(boxAround(at, 20, 20));
      return [svg("g", {
        class: "mark", "data-fault": link.name, transform: `translate(${at.x} ${at.y})`,
        click: () => this.pickLink(link),
      }, svg("title", {}, narrate(fault)), svg("circle", { class: "reach", r: 10 }),
      drawFault(cut ? cut.state : "impaired", angle))];
    });
  }

  /** Gives the names of the picked call's channels. */
  showCalls(/** @type {Replay} */ replay, /** @type {Call | undefined} */ call,
    /** @type {Box[]} */ taken) {
    const { segments, room } = this.drawing, lanes = [...replay.lanes()];
    const own = lanes.flatMap(([, each]) => each).filter((lane) => lane.hop && lane.call === call);
    refill(this.layers.lights, [
      ...own.filter(({ role }) => role === "working").map(({ link, state }) => svg("path", {
        class: classes("route", state && state.state === "down" && !state.deleting && "down"),
        d: pathThrough(segments[link.index]),
      })),
      ...lanes.flatMap(([link, each]) =>
        drawLanes(each, segments[link.index], replay.isFibreCut(link), call)),
    ]);
    return own.filter(({ channel }) => channel)
      .flatMap((lane) => drawChip(lane, segments[lane.link.index], room, taken));
  }
}
