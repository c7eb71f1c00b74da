// Finds the nodes' labels their places. A label is either clearly nearer to its own node than to
// any other, or tied to it by a leader line. Each such spot has a cost, and so has going without.
// A node takes a cheaper spot whenever that gains more than it costs the labels that must move.

import { along, boundsOf, centreOf, cornersOf, cross, distance } from "./geometry.js";
import { nearestIn, nearestOn, overlap, runsThrough, widenedBy } from "./geometry.js";
import { Grid, boxesBeside } from "./room.js";
import { textWidth } from "./text.js";

const SPOT_COSTS = {
  offCentre: 0.4, onLink: 1.2, alongLink: 0.6, onLinkMiddle: 1.2,
  leader: 5, leaderPixel: 0.1, leaderOnLink: 3, besideOther: 6,
  shorterCaption: 20, none: 150,
};
const LEADER_LENGTHS = [10, 18, 28, 42];
/** A label with a leader keeps further from other glyphs than a plain one is from its own. */
const LED_CLEARANCE = 8;
/** With fewer square pixels than this to a node, most labels must wait whatever is tried. */
const CROWDED_AREA = 3000;
/** Bounds the search for a better arrangement, in spots tried. */
const SPOT_TRIES_MAX = 40000;

/**
 * @typedef {object} Spot
 * @property {LabNode} node
 * @property {string} text
 * @property {Box} box
 * @property {Segment} [leader]
 * @property {Box} extent holds the box and the leader
 * @property {number} cost
 */

/** @type {(text: string, fontSize: number) => {width: number, height: number}} */
export const labelSize = (text, fontSize) =>
  ({ width: textWidth(text, `${fontSize}px`) + 4, height: fontSize + 4 });

/** @type {(a: Spot, b: Spot) => boolean} */
const spotsClash = (a, b) => overlap(a.extent, b.extent) && Boolean(overlap(a.box, b.box) ||
  (a.leader && runsThrough(a.leader, widenedBy(b.box, 1))) ||
  (b.leader && runsThrough(b.leader, widenedBy(a.box, 1))) ||
  (a.leader && b.leader && cross(a.leader, b.leader)));

export class Labelling {
  /**
   * @param {LabNode[]} nodes
   * @param {Point[]} points
   * @param {string[][]} captions for each node, the fullest first
   * @param {{radius: number, size: number, room: import("./room.js").Room}} map the glyphs' radius,
   *   the font's size, and a room that holds the glyphs and the links
   */
  constructor(nodes, points, captions, { radius, size, room }) {
    this.nodes = nodes;
    this.points = points;
    this.captions = captions;
    this.reach = 1.2 * radius;
    this.size = size;
    this.room = room;
    this.crowded = nodes.length * CROWDED_AREA > room.width * room.height;
    /** @type {Grid<Point>} */
    this.centres = new Grid();
    for (const point of points) this.centres.add(boundsOf([point]), point);
    /** @type {Spot[][][]} for each node, the plain spots and those with a leader, once needed */
    this.known = nodes.map(() => []);
    /** @type {(Spot | undefined)[]} */
    this.chosen = nodes.map(() => undefined);
    /** @type {Grid<Spot>} */
    this.placed = new Grid();
    this.tries = 0;
  }

  /** @type {(node: LabNode, box: Box, margin: number) => Point[]} */
  othersNear(node, box, margin) {
    return this.centres.near(widenedBy(box, margin))
      .filter((point) => point !== this.points[node.index]);
  }

  /**
   * Both the box's edge and its middle are clearly nearest to the node.
   * @type {(node: LabNode, box: Box) => boolean}
   */
  isPlain(node, box) {
    const own = this.points[node.index], middle = centreOf(box);
    const toEdge = 1.25 * distance(own, nearestIn(box, own)) + 4;
    const toMiddle = 1.1 * distance(own, middle);
    return !this.centres.someNear(widenedBy(box, Math.max(toEdge, toMiddle)), (other) =>
      other !== own &&
      (distance(other, nearestIn(box, other)) <= toEdge || distance(other, middle) <= toMiddle));
  }

  /**
   * A leader must pass no other node, and must not be lost beside a link.
   * @type {(node: LabNode, box: Box) => {leader: Segment, cost: number} | undefined}
   */
  leaderTo(node, box) {
    const own = this.points[node.index], end = nearestIn(widenedBy(box, -1.5), own);
    /** @type {Segment} */
    const leader = [along([own, end], this.reach / distance(own, end)), end];
    const bounds = boundsOf(leader), middle = along(leader, 0.5);
    const passes = (/** @type {Point} */ other) =>
      distance(other, nearestOn(leader, other)) < this.reach + 5;
    const clearance = Math.min(...this.othersNear(node, box, this.reach + 3 * LED_CLEARANCE)
      .map((other) => distance(other, nearestIn(box, other)) - this.reach));
    if (clearance < LED_CLEARANCE || this.othersNear(node, bounds, this.reach + 5).some(passes))
      return undefined;
    const lines = this.room.lines.near(widenedBy(bounds, 4));
    const follows = (/** @type {Segment} */ line) =>
      [middle, end].every((point) => distance(point, nearestOn(line, point)) < 5);
    if (lines.some(follows)) return undefined;
    const cost = SPOT_COSTS.leader + SPOT_COSTS.leaderPixel * distance(...leader) +
      SPOT_COSTS.leaderOnLink * lines.filter((line) => cross(line, leader)).length +
      SPOT_COSTS.besideOther * Math.max(0, 1 - clearance / (3 * LED_CLEARANCE));
    return { leader, cost };
  }

  /**
   * A level link runs through more of the text. The middle of a link is where its faults and
   * channels are marked.
   * @param {Box} box
   */
  costOfLinks(box) {
    return this.room.linesThrough(widenedBy(box, -1)).reduce((sum, line) => {
      const middle = along(line, 0.5), hides = distance(middle, nearestIn(box, middle)) < 6;
      const [a, b] = line, slope = Math.abs((b.y - a.y) / (b.x - a.x));
      const struck = Math.min(box.width / box.height, 1 / slope);
      return sum + SPOT_COSTS.onLink + SPOT_COSTS.alongLink * struck +
        (hides ? SPOT_COSTS.onLinkMiddle : 0);
    }, 0);
  }

  /** @type {(node: LabNode, led: boolean) => Spot[]} the cheapest first */
  findSpots(node, led) {
    const spots = this.captions[node.index].flatMap((text, shortness) => {
      const { width, height } = labelSize(text, this.size);
      return (led ? LEADER_LENGTHS : [1, 4]).flatMap((gap, far) =>
        boxesBeside(this.points[node.index], this.reach + gap, width, height).flatMap((box, i) => {
          if (!this.room.isFree(box)) return [];
          const tie = led ? this.leaderTo(node, box)
            : this.isPlain(node, box) && { leader: undefined, cost: far * SPOT_COSTS.offCentre };
          if (!tie) return [];
          const onLinks = this.costOfLinks(box);
          // In a crowd the links tell more than the names of cross-connects do.
          if (this.crowded && node.role === "t" && onLinks > 3 * SPOT_COSTS.onLink) return [];
          const cost = tie.cost + onLinks + (i < 4 ? 0 : SPOT_COSTS.offCentre) +
            shortness * SPOT_COSTS.shorterCaption;
          const extent = tie.leader ? boundsOf([...cornersOf(box), ...tie.leader]) : box;
          return [{ node, text, box, leader: tie.leader, extent: widenedBy(extent, 1), cost }];
        }));
    });
    return spots.sort((a, b) => a.cost - b.cost);
  }

  /** @type {(node: LabNode, limit: number) => Spot[]} those that cost less, the cheapest first */
  spotsBelow(node, limit) {
    const known = this.known[node.index], led = limit > SPOT_COSTS.leader && !this.crowded;
    known[0] = known[0] || this.findSpots(node, false);
    if (led && !known[1])
      known[1] = [...known[0], ...this.findSpots(node, true)].sort((a, b) => a.cost - b.cost);
    return known[led ? 1 : 0].filter((spot) => spot.cost < limit);
  }

  /** @param {LabNode} node */
  costOf(node) {
    const spot = this.chosen[node.index];
    return spot ? spot.cost : SPOT_COSTS.none * (node.role === "t" ? 1 : 1.5);
  }

  /** @type {(node: LabNode, spot: Spot | undefined) => void} */
  put(node, spot) {
    const old = this.chosen[node.index];
    if (old) this.placed.remove(old.extent, old);
    if (spot) this.placed.add(spot.extent, spot);
    this.chosen[node.index] = spot;
  }

  /** @param {Spot} spot */
  inTheWayOf(spot) {
    this.tries++;
    return this.placed.near(spot.extent)
      .filter((other) => other.node !== spot.node && spotsClash(spot, other));
  }

  /** @type {(node: LabNode, limit: number) => Spot | undefined} */
  freeSpot(node, limit) {
    const isFree = (/** @type {Spot} */ spot) => !this.inTheWayOf(spot).length;
    // Spots with a leader are many, so they are worked out only if no cheaper one is free.
    return this.spotsBelow(node, Math.min(limit, SPOT_COSTS.leader)).find(isFree) ||
      this.spotsBelow(node, limit).find(isFree);
  }

  /**
   * Takes the spot and moves what was in its way, unless the whole would then cost no less.
   * @param {Spot} spot
   */
  tryToTake(spot) {
    const { node } = spot, old = this.chosen[node.index], ousted = this.inTheWayOf(spot);
    if (ousted.length > 2) return false;
    let gain = ousted.reduce((sum, each) => sum + each.cost, this.costOf(node) - spot.cost);
    for (const each of ousted) this.put(each.node, undefined);
    this.put(node, spot);
    for (const each of ousted) {
      if (gain > 0) this.put(each.node, this.freeSpot(each.node, gain));
      gain -= this.costOf(each.node);
    }
    if (gain > 1e-6) return true;
    this.put(node, old);
    for (const each of ousted) this.put(each.node, each);
    return false;
  }

  /** Gives the spots of the nodes that have one. */
  solve() {
    const rank = (/** @type {LabNode} */ node) =>
      (this.crowded && node.role !== "t" ? 1000 : 0) + node.links.length;
    for (const node of [...this.nodes].sort((a, b) => rank(b) - rank(a)))
      this.put(node, this.freeSpot(node, Infinity));

    this.tries = 0;
    const improves = (/** @type {LabNode} */ node) => this.tries < SPOT_TRIES_MAX &&
      this.spotsBelow(node, this.costOf(node)).some((spot) => this.tryToTake(spot));
    for (let changed = !this.crowded; changed;) {
      const worstFirst = [...this.nodes].sort((a, b) => this.costOf(b) - this.costOf(a));
      changed = worstFirst.filter(improves).length > 0;
    }
    return this.chosen.flatMap((spot) => spot || []);
  }
}
