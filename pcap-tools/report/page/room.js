// Keeps track of what is where on the map, so that what is added covers nothing else.

import { along, boundsOf, boxAround, distance, overlap, runsThrough } from "./geometry.js";

const CELL = 48;

/**
 * Things by the cells of a grid that they touch.
 * @template T
 */
export class Grid {
  constructor() {
    /** @type {Map<number, T[]>} */
    this.cells = new Map();
  }

  /** @param {Box} box */
  keysOf(box) {
    const keys = [];
    for (let x = Math.floor(box.x / CELL); x * CELL <= box.x + box.width; x++) {
      for (let y = Math.floor(box.y / CELL); y * CELL <= box.y + box.height; y++)
        keys.push(x * 4096 + y);
    }
    return keys;
  }

  /** @type {(box: Box, thing: T) => void} */
  add(box, thing) {
    for (const key of this.keysOf(box)) {
      const cell = this.cells.get(key);
      if (!cell) this.cells.set(key, [thing]);
      else if (cell[cell.length - 1] !== thing) cell.push(thing);
    }
  }

  /** @type {(box: Box, thing: T) => void} */
  remove(box, thing) {
    for (const key of this.keysOf(box))
      this.cells.set(key, (this.cells.get(key) || []).filter((other) => other !== thing));
  }

  /** @type {(box: Box, test: (thing: T) => boolean) => boolean} */
  someNear(box, test) {
    return this.keysOf(box).some((key) => this.cells.get(key)?.some(test));
  }

  /** @type {(box: Box) => T[]} */
  near(box) {
    const things = new Set();
    for (const key of this.keysOf(box))
      for (const thing of this.cells.get(key) || []) things.add(thing);
    return [...things];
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
   * Text may lie across a line, but would rather not. A long line is filed piece by piece, since
   * it misses most of the cells within its bounds.
   * @param {Segment} segment
   */
  addLine(segment) {
    const pieces = Math.ceil(distance(...segment) / CELL);
    for (let i = 0; i < pieces; i++) {
      const piece = [along(segment, i / pieces), along(segment, (i + 1) / pieces)];
      this.lines.add(boundsOf(piece), segment);
    }
  }

  /** @param {Box} box */
  linesThrough(box) {
    return this.lines.near(box).filter((line) => runsThrough(line, box));
  }

  /** @param {Box} box */
  isFree(box) {
    return box.x >= 0 && box.y >= 0 && box.x + box.width <= this.width &&
      box.y + box.height <= this.height && !this.boxes.someNear(box, (each) => overlap(box, each));
  }
}

/**
 * Where a box lies from a point, in halves of its own size, and then the way in which it keeps its
 * distance: below, above, right, left, at the corners, and below or above but off centre.
 */
const BEARINGS = [
  [0, 1, 0, 1], [0, -1, 0, -1], [1, 0, 1, 0], [-1, 0, -1, 0],
  ...[[1, 1], [1, -1], [-1, 1], [-1, -1]].flatMap(([x, y]) =>
    [[x, 0.6 * y, 0.97 * x, 0.26 * y], [x, y, 0.75 * x, 0.75 * y], [0.6 * x, y, 0, y]]),
];

/**
 * Boxes all round a point, each about `clearance` from it. The first four are straight beside it.
 * @type {(point: Point, clearance: number, width: number, height: number) => Box[]}
 */
export const boxesBeside = (point, clearance, width, height) =>
  BEARINGS.map(([halfX, halfY, awayX, awayY]) => boxAround({
    x: point.x + awayX * clearance + (halfX * width) / 2,
    y: point.y + awayY * clearance + (halfY * height) / 2,
  }, width, height));
