// Keeps track of what is where on the map, and finds each label a place that overlaps no other.

import { boundsOf, boxAround, overlap, runsThrough } from "./geometry.js";

const CELL = 96;

/**
 * Things by the cells of a grid that they touch.
 * @template T
 */
class Grid {
  constructor() {
    /** @type {Map<number, T[]>} */
    this.cells = new Map();
  }

  /** @param {Box} box */
  *cellsOf(box) {
    for (let x = Math.floor(box.x / CELL); x * CELL <= box.x + box.width; x++) {
      for (let y = Math.floor(box.y / CELL); y * CELL <= box.y + box.height; y++) {
        const key = x * 4096 + y, cell = this.cells.get(key) || [];
        this.cells.set(key, cell);
        yield cell;
      }
    }
  }

  /** @type {(box: Box, thing: T) => void} */
  add(box, thing) {
    for (const cell of this.cellsOf(box)) cell.push(thing);
  }

  /** @type {(box: Box) => T[]} */
  near(box) {
    return [...new Set([...this.cellsOf(box)].flat())];
  }
}

export class Room {
  constructor(/** @type {number} */ width, /** @type {number} */ height) {
    this.width = width;
    this.height = height;
    /** @type {Grid<Box>} */
    this.boxes = new Grid();
    /** @type {Grid<Segment>} */
    this.lines = new Grid();
  }

  /** @param {Box} box */
  take(box) {
    this.boxes.add(box, box);
  }

  /**
   * A label may lie across a line, but would rather not.
   * @param {Segment} segment
   */
  addLine(segment) {
    this.lines.add(boundsOf(segment), segment);
  }

  /** @param {Box} box */
  covering(box) {
    return this.boxes.near(box).filter((other) => overlap(box, other));
  }

  /** @param {Box} box */
  isFree(box) {
    return box.x >= 0 && box.y >= 0 && box.x + box.width <= this.width &&
      box.y + box.height <= this.height && !this.covering(box).length;
  }

  /**
   * Takes the free box that crosses the fewest lines; of equals, the first.
   * @param {Box[]} boxes
   * @param {number} [crossingsMax]
   */
  takeBest(boxes, crossingsMax = Infinity) {
    let best, fewest = crossingsMax + 1;
    for (const box of boxes) {
      if (fewest === 0 || !this.isFree(box)) continue;
      const crossings = this.lines.near(box).filter((line) => runsThrough(line, box)).length;
      if (crossings < fewest) [best, fewest] = [box, crossings];
    }
    if (best) this.take(best);
    return best;
  }
}

/** Below, above, right, left, the corners, and then what lies between those. */
const DIRECTIONS = [
  [0, 1], [0, -1], [1, 0], [-1, 0], [1, 0.8], [1, -0.8], [-1, 0.8], [-1, -0.8],
  [0.6, 1], [-0.6, 1], [0.6, -1], [-0.6, -1],
];

/** @type {(point: Point, clearance: number, width: number, height: number) => Box[]} */
export const boxesBeside = (point, clearance, width, height) =>
  DIRECTIONS.map(([dx, dy]) => boxAround({
    x: point.x + dx * (clearance + width / 2),
    y: point.y + dy * (clearance + height / 2),
  }, width, height));
