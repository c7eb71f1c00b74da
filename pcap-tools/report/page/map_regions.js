// The shaded regions of the map: domains, or a lone domain's PONNI subnetworks.

import { pathThrough, svg } from "./dom.js";
import { along, boundsOf, centreOf, cornersOf, distance, encloses } from "./geometry.js";
import { gapBetween, hullOf, overlap, sidesOf, widenedBy } from "./geometry.js";
import { Grid, boxesBeside } from "./room.js";
import { shortened, textWidth, titleOf } from "./text.js";

const HUES = [212, 28, 150, 280, 350, 52, 185, 95, 320, 245];
/** How far the shading reaches beyond a hull. */
const REGION_RIM = 8;
/** The regions share these, so that many are drawn as quickly as few. */
const TITLE_ANCHORS = 400;
const TITLE_COSTS =
  { onLink: 4, inside: 2, onRim: 3, cramped: 1.5, nearOther: 3, pixel: 0.02, lesserForm: 8 };

/** @typedef {import("./room.js").Room} Room */
/** @typedef {{name: string, detail: string, nodes: LabNode[]}} Region */
/** @typedef {{region: Region, hull: Point[]}} Patch a convex piece of a region's shading */

/** @type {(domain: Domain) => string} */
const detailOf = (domain) =>
  titleOf(domain.model) + (domain.routing === "ponni" ? " · PONNI" : "") + ` · AS ${domain.as}`;

/** @type {(network: Network) => Region[]} */
function regionsOf({ domains, nodes }) {
  const subnetworks = [...new Set(nodes.flatMap((node) => node.subnetwork || []))];
  if (domains.length === 1 && subnetworks.length > 1) {
    return subnetworks.map((name) =>
      ({ name, detail: "", nodes: nodes.filter((node) => node.subnetwork === name) }));
  }
  return domains.map((domain) => ({
    name: domain.name,
    detail: detailOf(domain),
    nodes: nodes.filter((node) => node.domain === domain),
  })).filter((region) => region.nodes.length);
}

/**
 * Widens each hull to hold its nodes' labels, as far as that keeps it off the others.
 * @type {(patches: Patch[], boxes: Box[][], whole: Patch[]) => void}
 */
function takeInLabels(patches, boxes, whole) {
  const bounds = patches.map(({ hull }) => boundsOf(hull));
  for (const patch of whole) {
    for (const label of patch.region.nodes.flatMap((node) => boxes[node.index].slice(1))) {
      const corners = cornersOf(widenedBy(label, -2));
      if (corners.every((corner) => encloses(patch.hull, corner))) continue;
      const hull = hullOf([...patch.hull, ...corners]);
      const around = widenedBy(boundsOf(hull), 2 * REGION_RIM);
      const intrudes = patches.some((other, i) => {
        if (other === patch || !overlap(around, bounds[i])) return false;
        const gap = gapBetween(hull, other.hull);
        return !gap || (gap < 2 * REGION_RIM && gap < gapBetween(patch.hull, other.hull));
      });
      if (intrudes) continue;
      patch.hull = hull;
      bounds[patches.indexOf(patch)] = boundsOf(hull);
    }
  }
}

/**
 * A title is on its own region or just beside it, and nearer to it than to any other.
 * @type {(region: Region, box: Box, patches: Grid<Patch>, room: Room) => number}
 */
function costOfTitle(region, box, patches, room) {
  const corners = cornersOf(box);
  let own = Infinity, other = Infinity, inside = false;
  for (const { region: owner, hull } of patches.near(widenedBy(box, 4 * REGION_RIM))) {
    const gap = gapBetween(corners, hull);
    if (owner !== region) other = Math.min(other, gap);
    else own = Math.min(own, gap);
    inside = inside || (owner === region && corners.every((corner) => encloses(hull, corner)));
  }
  if (other <= own || own > 3 * REGION_RIM) return Infinity;
  return TITLE_COSTS.onLink * room.linesThrough(box).length +
    (inside ? TITLE_COSTS.inside : own < REGION_RIM ? TITLE_COSTS.onRim : 0) +
    (room.isFree(widenedBy(box, 5)) ? 0 : TITLE_COSTS.cramped) +
    (other < own + REGION_RIM ? TITLE_COSTS.nearOther : 0);
}

/**
 * At most `count` points round a region, spread evenly, beside which its title might go.
 * @type {(hulls: Point[][], count: number) => Point[]}
 */
function titleAnchors(hulls, count) {
  const points = hulls.length > 1 ? hulls.map((hull) => centreOf(boundsOf(hull)))
    : sidesOf(hulls[0]).flatMap((side) => [along(side, 0.5), side[1]]);
  return points.filter((_, i) => i % Math.ceil(points.length / count) === 0);
}

/**
 * Where room is short the title is smaller, and then has no line of detail.
 * @type {(region: Region, hulls: Point[][], effort: number, patches: Grid<Patch>, room: Room) =>
 *   SVGElement[]} `effort` is how many anchors it may try
 */
function drawTitle(region, hulls, effort, patches, room) {
  const middle = centreOf(boundsOf(hulls.flat())), anchors = titleAnchors(hulls, effort);
  const clearances = (hulls.length > 1 ? [18, 30] : [REGION_RIM + 2, 1, 2.5 * REGION_RIM])
    .slice(0, effort);
  const forms = [[14, 11], [12, 10], [12, 0], [10, 0]].slice(room.height < 500 ? 1 : 0);

  let best, least = Infinity;
  for (const [rank, [size, small]] of forms.entries()) {
    if (rank * TITLE_COSTS.lesserForm >= least) break;
    const name = shortened(region.name, `700 ${size}px`, 200), detail = small ? region.detail : "";
    const width = Math.max(textWidth(name, `700 ${size}px`), textWidth(detail, `${small}px`)) + 8;
    const height = size + 5 + (detail ? small + 4 : 0);
    const choices = anchors
      .flatMap((at) => clearances.flatMap((clearance) => boxesBeside(at, clearance, width, height)))
      .filter((box) => room.isFree(box))
      .map((box) => ({ box, cost: rank * TITLE_COSTS.lesserForm +
        TITLE_COSTS.pixel * distance(centreOf(box), middle) }))
      .sort((a, b) => a.cost - b.cost);
    for (const { box, cost } of choices) {
      if (cost >= least) break;
      const total = cost + costOfTitle(region, box, patches, room);
      if (total < least) [best, least] = [{ box, name, size, detail, small }, total];
    }
  }
  if (!best) return [];
  const { box, name, size, detail, small } = best, { x } = centreOf(box);
  room.take(box);
  /** @type {(kind: string, text: string, fontSize: number, y: number) => SVGElement} */
  const line = (kind, text, fontSize, y) =>
    svg("text", { class: `region-${kind}`, style: `font-size: ${fontSize}px`, x, y }, text);
  return [
    line("name", name, size, box.y + size),
    ...(detail ? [line("detail", detail, small, box.y + size + small + 5)] : []),
  ];
}

/**
 * A region is the hull of its nodes and their labels. Where that would cover another region's
 * node, it is only a band along its own links.
 * @param {Network} network
 * @param {Box[][]} boxes for each node, its glyph's and then its label's
 * @param {Room} room
 */
export function drawRegions(network, boxes, room) {
  const glyphOf = (/** @type {LabNode} */ node) => boxes[node.index][0];
  const at = (/** @type {LabNode} */ node) => centreOf(glyphOf(node));
  const regions = regionsOf(network);
  const styles = new Map(regions.map((region, i) => [region, `--hue: ${HUES[i % HUES.length]}`]));
  const members = regions.flatMap((region) => region.nodes);
  const whole = regions
    .map((region) => ({ region, hull: hullOf(region.nodes.map(glyphOf).flatMap(cornersOf)) }))
    .filter(({ region, hull }) => {
      const own = new Set(region.nodes), bounds = boundsOf(hull);
      return !members.some((node) => overlap(bounds, glyphOf(node)) && !own.has(node) &&
        !gapBetween(hull, cornersOf(glyphOf(node))));
    });
  const banded = regions.filter((region) => !whole.some((patch) => patch.region === region));
  const patches = [...whole, ...banded.flatMap((region) =>
    region.nodes.map((node) => ({ region, hull: cornersOf(glyphOf(node)) })))];
  takeInLabels(patches, boxes, whole);

  /** @type {(region: Region, kind: string, lines: Point[][]) => SVGElement} */
  const shape = (region, kind, lines) => svg("path",
    { class: `region ${kind}`, style: styles.get(region), d: lines.map(pathThrough).join("") },
    svg("title", {}, `${region.name}\n${region.detail}`));
  const linksIn = (/** @type {Set<LabNode>} */ own) =>
    network.links.filter(({ ends }) => ends.every((end) => own.has(end)));
  const shapes = [
    ...whole.map(({ region, hull }) => shape(region, "hull", [[...hull, hull[0]]])),
    ...banded.map((region) =>
      shape(region, "strip", linksIn(new Set(region.nodes)).map(({ ends }) => ends.map(at)))),
    ...(banded.length ? regions : []).map((region) =>
      shape(region, "strip", region.nodes.map((node) => [at(node), at(node)]))),
  ];

  /** @type {Grid<Patch>} */
  const grid = new Grid();
  for (const patch of patches) grid.add(boundsOf(patch.hull), patch);
  const effort = Math.ceil(TITLE_ANCHORS / regions.length);
  // A small region has the fewest places for its title, so it chooses first.
  const titles = new Map([...regions].sort((a, b) => a.nodes.length - b.nodes.length)
    .map((region) => {
      const hulls = patches.filter((patch) => patch.region === region).map(({ hull }) => hull);
      return [region, drawTitle(region, hulls, effort, grid, room)];
    }));
  return {
    shapes,
    titles: regions.map((region) =>
      svg("g", { style: styles.get(region) }, ...(titles.get(region) || []))),
  };
}
