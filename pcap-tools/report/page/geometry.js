// Points, boxes and segments.

/** @type {(a: Point, b: Point) => number} */
export const distance = (a, b) => Math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2);

/** @type {(value: number, least: number, most: number) => number} */
export const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

/** @type {(segment: Segment, share: number) => Point} */
export const along = ([a, b], share) =>
  ({ x: a.x + (b.x - a.x) * share, y: a.y + (b.y - a.y) * share });

/** @type {(segment: Segment, offset: number) => Segment} */
export function sideways([a, b], offset) {
  const scale = offset / (distance(a, b) || 1);
  const dx = (a.y - b.y) * scale, dy = (b.x - a.x) * scale;
  return [{ x: a.x + dx, y: a.y + dy }, { x: b.x + dx, y: b.y + dy }];
}

/** @type {(segment: Segment, point: Point) => Point} */
export function nearestOn([a, b], { x, y }) {
  const share = ((x - a.x) * (b.x - a.x) + (y - a.y) * (b.y - a.y)) / (distance(a, b) ** 2 || 1);
  return along([a, b], clamp(share, 0, 1));
}

/** @type {(points: Point[]) => Box} */
export function boundsOf(points) {
  const xs = points.map((point) => point.x), ys = points.map((point) => point.y);
  const x = Math.min(...xs), y = Math.min(...ys);
  return { x, y, width: Math.max(...xs) - x, height: Math.max(...ys) - y };
}

/** @type {(centre: Point, width: number, height: number) => Box} */
export const boxAround = ({ x, y }, width, height) =>
  ({ x: x - width / 2, y: y - height / 2, width, height });

/** @type {(box: Box) => Point} */
export const centreOf = (box) => ({ x: box.x + box.width / 2, y: box.y + box.height / 2 });

/** @type {(box: Box, margin: number) => Box} */
export const widenedBy = (box, margin) =>
  boxAround(centreOf(box), box.width + 2 * margin, box.height + 2 * margin);

/** @type {(box: Box, point: Point) => Point} */
export const nearestIn = (box, { x, y }) =>
  ({ x: clamp(x, box.x, box.x + box.width), y: clamp(y, box.y, box.y + box.height) });

/**
 * Clockwise.
 * @type {(box: Box) => Point[]}
 */
export const cornersOf = ({ x, y, width, height }) =>
  [{ x, y }, { x: x + width, y }, { x: x + width, y: y + height }, { x, y: y + height }];

/** @type {(a: Box, b: Box) => boolean} */
export const overlap = (a, b) =>
  a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

/**
 * Its sign is the side of a-b that c lies on.
 * @type {(a: Point, b: Point, c: Point) => number}
 */
const turn = (a, b, c) => (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);

/**
 * Segments that share an end do not.
 * @type {(one: Segment, other: Segment) => boolean}
 */
export const cross = ([a, b], [c, d]) =>
  turn(a, b, c) * turn(a, b, d) < 0 && turn(c, d, a) * turn(c, d, b) < 0;

/** @type {(segment: Segment, box: Box) => boolean} */
export function runsThrough([a, b], box) {
  if (Math.max(a.x, b.x) <= box.x || Math.min(a.x, b.x) >= box.x + box.width ||
    Math.max(a.y, b.y) <= box.y || Math.min(a.y, b.y) >= box.y + box.height) return false;
  const sides = cornersOf(box).map((corner) => turn(a, b, corner) > 0);
  return sides.includes(true) && sides.includes(false);
}

/**
 * The convex hull, by Andrew's monotone chain.
 * @type {(points: Point[]) => Point[]}
 */
export function hullOf(points) {
  const sorted = [...points].sort((a, b) => a.x - b.x || a.y - b.y);
  return [sorted, [...sorted].reverse()].flatMap((half) => {
    /** @type {Point[]} */
    const chain = [];
    for (const point of half) {
      while (chain.length > 1 && turn(chain[chain.length - 2], chain[chain.length - 1], point) <= 0)
        chain.pop();
      chain.push(point);
    }
    return chain.slice(0, -1);
  });
}

/** @type {(hull: Point[]) => Segment[]} */
export const sidesOf = (hull) => hull.map((point, i) => [point, hull[(i + 1) % hull.length]]);

/** @type {(hull: Point[], point: Point) => boolean} */
export const encloses = (hull, point) =>
  hull.every((corner, i) => turn(corner, hull[(i + 1) % hull.length], point) >= 0);

/**
 * How far apart two convex hulls are: 0 if they meet.
 * @type {(one: Point[], other: Point[]) => number}
 */
export function gapBetween(one, other) {
  let gap = Infinity, parted = false;
  for (const [hull, corners] of [[one, other], [other, one]]) {
    for (const side of sidesOf(hull)) {
      parted = parted || corners.every((corner) => turn(...side, corner) < 0);
      for (const corner of corners) gap = Math.min(gap, distance(corner, nearestOn(side, corner)));
    }
  }
  return parted ? gap : 0;
}
