// The shaded regions of the map: domains, or a lone domain's PONNI subnetworks.

import { pathThrough, svg } from "./dom.js";
import { along, boundsOf, boxAround, centreOf, cornersOf, distance } from "./geometry.js";
import { encloses, hullOf, overlap, runsThrough, sidesOf } from "./geometry.js";
import { boxesBeside } from "./room.js";
import { shortened, textWidth, titleOf } from "./text.js";

const HUES = [212, 28, 150, 280, 350, 52, 185, 95, 320, 245];
const NAME_FONT = "700 14px", DETAIL_FONT = "11px";

/** @typedef {import("./room.js").Room} Room */
/** @typedef {{name: string, detail: string, nodes: LabNode[]}} Region */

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
 * Just outside its region and in no other, as near as can be to the middle of its own.
 * @type {(hull: Point[], hulls: Point[][], width: number, height: number) => Box[]}
 */
function titleBoxes(hull, hulls, width, height) {
  const bounds = boundsOf(hull), middle = centreOf(bounds);
  const around = boxAround(middle, bounds.width + 3 * width, bounds.height + 3 * height);
  const others = hulls.filter((other) => other !== hull && overlap(boundsOf(other), around));
  const intrudes = (/** @type {Box} */ box, /** @type {Point[][]} */ regions) =>
    regions.some((each) => [centreOf(box), ...cornersOf(box)].some((at) => encloses(each, at)));
  const boxes = sidesOf(hull)
    .flatMap((side) => [side[0], along(side, 0.5)])
    .flatMap((point) => boxesBeside(point, 11, width, height).slice(0, 8))
    .sort((a, b) => distance(centreOf(a), middle) - distance(centreOf(b), middle));
  const outside = boxes.filter((box) => {
    const padded = boxAround(centreOf(box), width + 16, height + 16);
    const touches = sidesOf(hull).some((side) => runsThrough(side, padded));
    return !touches && !intrudes(box, [hull]) && !intrudes(padded, others);
  });
  return [...outside, ...boxes];
}

/** @type {(region: Region, hull: Point[], hulls: Point[][], room: Room) => SVGElement[]} */
function drawTitle(region, hull, hulls, room) {
  const name = shortened(region.name, NAME_FONT, 200);
  const width = Math.max(textWidth(name, NAME_FONT), textWidth(region.detail, DETAIL_FONT)) + 4;
  const height = region.detail ? 34 : 19;
  const box = room.takeBest(titleBoxes(hull, hulls, width, height));
  if (!box) return [];
  const { x } = centreOf(box);
  const title = [svg("text", { class: "region-name", x, y: box.y + 14 }, name)];
  if (region.detail)
    title.push(svg("text", { class: "region-detail", x, y: box.y + 30 }, region.detail));
  return title;
}

/**
 * @param {Network} network
 * @param {(node: LabNode) => Box[]} boxesOf what a region must enclose of each of its nodes
 * @param {Room} room
 */
export function drawRegions(network, boxesOf, room) {
  const regions = regionsOf(network);
  const hulls = regions.map(({ nodes }) => hullOf(nodes.flatMap(boxesOf).flatMap(cornersOf)));
  const hue = (/** @type {number} */ i) => `--hue: ${HUES[i % HUES.length]}`;
  return {
    shapes: regions.map((region, i) =>
      svg("path", { class: "region", style: hue(i), d: pathThrough(hulls[i]) + "Z" },
        svg("title", {}, `${region.name}\n${region.detail}`))),
    titles: regions.map((region, i) =>
      svg("g", { style: hue(i) }, ...drawTitle(region, hulls[i], hulls, room))),
  };
}
