// The map's nodes, and their labels.

import { svg } from "./dom.js";
import { boxAround, centreOf } from "./geometry.js";
import { Room, boxesBeside } from "./room.js";
import { shortened, textWidth, titleOf } from "./text.js";

const LABEL_FONT = "12px", LABEL_HEIGHT = 16, LABEL_WIDTH_MAX = 190;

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
 * The name is what commands and ladders use, so it stays, unless the label only spells it better.
 * @param {LabNode} node
 */
function captionOf({ name, label }) {
  const letters = (/** @type {string} */ text) =>
    text.normalize("NFD").replace(/[^a-z0-9]/gi, "").toLowerCase();
  if (!label) return name;
  if (letters(label) === letters(name)) return label;
  return letters(label) && letters(name).startsWith(letters(label)) ? name : `${name} · ${label}`;
}

/**
 * A label with no room is left out until the map is zoomed. In a crowd, so is one on a link.
 * @param {LabNode[]} nodes
 * @param {Point[]} points
 * @param {number} radius
 * @param {Room} room
 */
export function drawNodeLabels(nodes, points, radius, room) {
  const boxes = points.map((point) => [boxAround(point, 2.2 * radius, 2.2 * radius)]);
  const glyphs = new Room(room.width, room.height);
  for (const [box] of boxes) {
    room.take(box);
    glyphs.take(box);
  }
  const crowded = nodes.length * 5000 > room.width * room.height;
  const rank = (/** @type {LabNode} */ node) =>
    (crowded && node.role !== "t" ? 1000 : 0) + node.links.length;

  const labels = [...nodes].sort((a, b) => rank(b) - rank(a)).flatMap((node) => {
    const text = shortened(captionOf(node), LABEL_FONT, LABEL_WIDTH_MAX);
    const [near, far] = [3, 12].map((clearance) => boxesBeside(points[node.index],
      1.1 * radius + clearance, textWidth(text, LABEL_FONT) + 4, LABEL_HEIGHT));
    // Beside another node, it could be taken for that one's.
    const isPlain = (/** @type {Box} */ choice) => glyphs
      .covering(boxAround(centreOf(choice), choice.width + 14, choice.height + 14))
      .every((glyph) => glyph === boxes[node.index][0]);
    const box = crowded
      ? room.takeBest(near.slice(0, 8), node.role === "t" ? 0 : Infinity)
      : room.takeBest(near.filter(isPlain), 2) || room.takeBest(near) || room.takeBest(far);
    if (!box) return [];
    boxes[node.index].push(box);
    return [svg("text", { class: "node-label", x: centreOf(box).x, y: box.y + 12 }, text)];
  });
  return { labels, boxes };
}
