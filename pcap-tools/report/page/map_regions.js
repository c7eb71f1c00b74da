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

/** @type {(region: Region, choices: (width: number, height: number) => Box[], room: Room) =>
 *   SVGElement[]} */
function drawTitle(region, choices, room) {
  const name = shortened(region.name, NAME_FONT, 200);
  const width = Math.max(textWidth(name, NAME_FONT), textWidth(region.detail, DETAIL_FONT)) + 4;
  const height = region.detail ? 34 : 19;
  const box = room.takeBest(choices(width, height));
  if (!box) return [];
  const { x } = centreOf(box);
  const title = [svg("text", { class: "region-name", x, y: box.y + 14 }, name)];
  if (region.detail)
    title.push(svg("text", { class: "region-detail", x, y: box.y + 30 }, region.detail));
  return title;
}

/**
 * A region is the hull of its nodes and their labels. Where that would cover another region's
 * node, it is only a band along its own links.
 * @param {Network} network
 * @param {Box[][]} boxes for each node, its glyph's and then its label's
 * @param {Room} room
 */
export function drawRegions(network, boxes, room) {
  const at = (/** @type {LabNode} */ node) => centreOf(boxes[node.index][0]);
  const regions = regionsOf(network).map((region, i) => {
    const own = new Set(region.nodes), style = `--hue: ${HUES[i % HUES.length]}`;
    const hull = hullOf(region.nodes.flatMap((node) => boxes[node.index]).flatMap(cornersOf));
    return { ...region, own, style, hull, bounds: boundsOf(hull) };
  });
  const members = regions.flatMap((region) => region.nodes);
  const banded = regions.filter(({ own, hull, bounds }) => members.some((node) =>
    !own.has(node) && overlap(bounds, boxes[node.index][0]) && encloses(hull, at(node))));
  const whole = regions.filter((region) => !banded.includes(region));

  /** @type {(region: typeof regions[0], kind: string, lines: Point[][]) => SVGElement} */
  const shape = ({ name, detail, style }, kind, lines) =>
    svg("path", { class: `region ${kind}`, style, d: lines.map(pathThrough).join("") },
      svg("title", {}, `${name}\n${detail}`));
  const shapes = [
    ...whole.map((region) => shape(region, "hull", [[...region.hull, region.hull[0]]])),
    ...banded.map((region) => shape(region, "strip", network.links
      .filter(({ ends }) => ends.every((end) => region.own.has(end)))
      .map(({ ends }) => ends.map(at)))),
    ...(banded.length ? regions : []).map((region) =>
      shape(region, "strip", region.nodes.map((node) => [at(node), at(node)]))),
  ];
  const hulls = whole.map((region) => region.hull);
  const titles = regions.map((region) => {
    const choices = (/** @type {number} */ width, /** @type {number} */ height) =>
      (banded.includes(region)
        ? region.nodes.flatMap((node) => boxesBeside(at(node), 26, width, height))
        : titleBoxes(region.hull, hulls, width, height));
    return svg("g", { style: region.style }, ...drawTitle(region, choices, room));
  });
  return { shapes, titles };
}
