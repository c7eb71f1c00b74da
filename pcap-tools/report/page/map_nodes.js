// The map's nodes, and their labels.

import { captionsOf } from "./captions.js";
import { pathThrough, svg } from "./dom.js";
import { boundsOf, boxAround, centreOf } from "./geometry.js";
import { Labelling, labelSize } from "./labelling.js";
import { titleOf } from "./text.js";

/** @typedef {import("./room.js").Room} Room */

/** @type {(r: number, turn: number) => SVGElement[]} a square with a cross, turned by degrees */
const switchGlyph = (r, turn) => [
  svg("rect", { x: -r, y: -r, width: 2 * r, height: 2 * r, rx: r / 4,
    transform: `rotate(${turn})` }),
  svg("path", { d: `M${-r / 2} ${-r / 2}l${r} ${r}m0 ${-r}l${-r} ${r}` }),
];

/**
 * The shape of a role, around the origin.
 * @type {(role: string, r: number) => SVGElement}
 */
export function drawGlyph(role, r) {
  const isRouter = role === "p" || role === "external";
  const shapes = isRouter ? [svg("circle", { r })] : switchGlyph(0.9 * r, role === "t" ? 0 : 45);
  return svg("g", { class: `glyph role-${role}` }, ...shapes);
}

/** @type {(node: LabNode, point: Point, radius: number, pick: () => void) => SVGElement} */
export function drawNode(node, { x, y }, radius, pick) {
  const about = `${titleOf(node.role)} in ${node.domain.name}, ${node.address}`;
  return svg("g", { "data-node": node.name, transform: `translate(${x} ${y})`, click: pick },
    svg("title", {}, [node.label, node.name, about].filter(Boolean).join("\n")),
    svg("circle", { class: "halo", r: 1.7 * radius }),
    drawGlyph(node.role, radius));
}

/**
 * Smaller as the names would cover more of the map.
 * @type {(nodes: LabNode[], room: Room) => number}
 */
function labelFontSize(nodes, room) {
  const area = nodes.map(({ name }) => labelSize(name, 12))
    .reduce((sum, { width, height }) => sum + width * height, 0);
  const share = area / (room.width * room.height);
  return share < 0.09 ? 12 : share < 0.13 ? 11 : 10;
}

/**
 * A node whose label has no place goes without until the map is zoomed. `boxes` has, for each node,
 * its glyph's box and then its label's.
 * @type {(nodes: LabNode[], points: Point[], radius: number, room: Room) =>
 *   {labels: SVGElement[], boxes: Box[][]}}
 */
export function drawNodeLabels(nodes, points, radius, room) {
  const boxes = nodes.map(({ index, role }) => {
    const side = (role === "gateway" ? 2.55 : 2.2) * radius;
    return [boxAround(points[index], side, side)];
  });
  for (const [box] of boxes) room.take(box);
  const size = labelFontSize(nodes, room);
  const captions = nodes.map((node) => captionsOf(node, size));
  const spots = new Labelling(nodes, points, captions, { radius, size, room }).solve();

  const labels = spots.flatMap(({ node, text, box, leader }) => {
    boxes[node.index].push(box);
    room.take(box);
    const { x, y } = centreOf(box);
    const label = svg("text", { class: "node-label", "data-for": node.name,
      style: `font-size: ${size}px`, x, y: y + 0.35 * size }, text);
    if (!leader) return [label];
    room.take(boundsOf(leader));
    return [label, svg("path", { class: "label-line", "data-for": node.name,
      d: pathThrough(leader), stroke: "currentColor", "stroke-width": 0.8 })];
  });
  return { labels, boxes };
}
