// The map. What depends on its size and zoom is drawn once; each moment then only adds to that.

import { byId, classes, pathThrough, refill, svg } from "./dom.js";
import { along, boxAround, clamp } from "./geometry.js";
import { fitNetwork, sketchNetwork } from "./layout.js";
import { drawChip, drawFault, drawLights, drawLink, segmentOf, updateLink } from "./map_links.js";
import { drawNode, drawNodeLabels } from "./map_nodes.js";
import { drawRegions } from "./map_regions.js";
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
    this.drawing = this.draw();
    /** @type {{replay: Replay, subject: Subject, message?: Message} | undefined} */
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
    refill(layers.links, network.links.map((link) =>
      drawLink(link, segments[link.index], () => actions.pick({ link }))));
    refill(layers.nodes, network.nodes.map((node) =>
      drawNode(node, points[node.index], radius, () => actions.pick({ node }))));
    refill(layers.labels, [...labels, ...regions.titles]);
    return { points, segments, room };
  }

  redraw() {
    this.drawing = this.draw();
    if (this.shown) this.show(this.shown.replay, this.shown.subject, this.shown.message);
  }

  /** @type {(replay: Replay, subject: Subject, message?: Message) => void} */
  show(replay, subject, message) {
    this.shown = { replay, subject, message };
    const parties = message ? [message.source, message.destination] : [];
    const refuser = subject.call && subject.call.error && subject.call.error.node;
    [...this.layers.nodes.children].forEach((element, i) => {
      const node = this.network.nodes[i];
      const name = classes("node", replay.dead.has(node.name) && "dead",
        replay.leading.has(node.name) && "leader", node.name === refuser && "refuser",
        (node === subject.node || parties.includes(node.name)) && "picked");
      if (element.getAttribute("class") !== name) element.setAttribute("class", name);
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
      const link = this.network.links[i], fault = replay.faults.get(link.name);
      const state = fault ? fault.state : "up";
      updateLink(element, link, replay.discovered(link), state, link === subject.link);
      if (!fault || (state === "up" && !Object.keys(fault.impairments || {}).length)) return [];
      const at = along(this.drawing.segments[i], 0.5);
      taken.push(boxAround(at, 18, 18));
      return [svg("g", { transform: `translate(${at.x} ${at.y})` }, drawFault(state))];
    });
  }

  /** Gives the names of the picked call's channels. */
  showCalls(/** @type {Replay} */ replay, /** @type {Call | undefined} */ call,
    /** @type {Box[]} */ taken) {
    const { points, segments, room } = this.drawing;
    const pointOf = (/** @type {string} */ name) => {
      const node = this.network.nodeNamed.get(name);
      return node ? [points[node.index]] : [];
    };
    const route = (call ? call.hops : []).map((hop) =>
      svg("path", { class: "route", d: pathThrough([hop.from, hop.to].flatMap(pointOf)) }));
    const lit = [...replay.lights()];
    refill(this.layers.lights, [
      ...route,
      ...lit.flatMap(([link, lights]) => drawLights(lights, segments[link.index], call)),
    ]);
    return lit.flatMap(([link, lights]) => lights
      .filter((light) => call && light.call === call.name)
      .flatMap((light) => drawChip(light, segments[link.index], room, taken)));
  }
}
