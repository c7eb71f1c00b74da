// Places nodes so that distances on the page follow distances in the graph: stress minimised by
// stochastic gradient descent. The chance in it is seeded, so a lab always looks the same.

import { cross, distance } from "./geometry.js";
import { farEnd, joinsDomains } from "./network.js";

const PAIR_MOVES_MAX = 2e7;

/**
 * Whole numbers. Long E-NNI links keep domains apart.
 * @type {(link: Link) => number}
 */
const idealLength = (link) => (joinsDomains(link) ? 9 : 4);

/** @type {(network: Network, source: LabNode) => Float32Array} */
function distancesFrom(network, source) {
  const row = new Float32Array(network.nodes.length).fill(Infinity);
  /**
   * The nodes reached at each distance.
   * @type {LabNode[][]}
   */
  const reached = [[source]];
  row[source.index] = 0;
  for (let length = 0; length < reached.length; length++) {
    for (const node of reached[length] || []) {
      for (const link of node.links) {
        const next = farEnd(link, node), further = length + idealLength(link);
        if (further >= row[next.index]) continue;
        row[next.index] = further;
        (reached[further] = reached[further] || []).push(next);
      }
    }
  }
  return row;
}

/** Parts that no link joins lie about as far apart as the largest is wide. */
function allDistances(/** @type {Network} */ network) {
  const rows = network.nodes.map((node) => distancesFrom(network, node));
  let farthest = 4;
  for (const row of rows) for (const d of row) if (d > farthest && d < Infinity) farthest = d;
  const apart = 0.6 * farthest + 6;
  return { rows: rows.map((row) => row.map((d) => (d < Infinity ? d : apart))), farthest };
}

/** @type {(seed: number) => () => number} from 0 to 1 */
function seededRandom(seed) {
  let state = seed * 7919 + 1;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

/** @type {(rows: Float32Array[], farthest: number, random: () => number) => Point[]} */
function descend(rows, farthest, random) {
  const count = rows.length;
  const xs = Float64Array.from(rows, random), ys = Float64Array.from(rows, random);
  const order = Int32Array.from(rows.keys());
  const rounds = Math.max(4, Math.min(40, Math.floor(PAIR_MOVES_MAX / count ** 2)));
  for (let round = 0; round < rounds; round++) {
    const step = farthest ** 2 * (0.5 / farthest ** 2) ** (round / (rounds - 1));
    for (let i = count - 1; i > 0; i--) {
      const j = Math.floor(random() * (i + 1));
      [order[i], order[j]] = [order[j], order[i]];
    }
    for (const a of order) {
      const row = rows[a];
      for (let k = 0; k < count; k++) {
        const b = order[k];
        if (b <= a) continue;
        const dx = xs[a] - xs[b], dy = ys[a] - ys[b], length = Math.sqrt(dx * dx + dy * dy) || 1;
        const move = (Math.min(step / (row[b] * row[b]), 1) * (length - row[b])) / (2 * length);
        xs[a] -= dx * move;
        ys[a] -= dy * move;
        xs[b] += dx * move;
        ys[b] += dy * move;
      }
    }
  }
  return rows.map((_, i) => ({ x: xs[i], y: ys[i] }));
}

/** Crossings count most, then stress. */
function untidiness(/** @type {Network} */ network, /** @type {Float32Array[]} */ rows,
  /** @type {Point[]} */ points) {
  /** @type {Segment[]} */
  const segments = network.links.map(({ ends }) => [points[ends[0].index], points[ends[1].index]]);
  let sum = 0;
  for (const one of segments) for (const other of segments) if (cross(one, other)) sum++;
  points.forEach((a, i) => points.slice(0, i).forEach((b, j) => {
    sum += (distance(a, b) / rows[i][j] - 1) ** 2;
  }));
  return sum;
}

/** Turns the longest axis level, with the first node to the left. */
function levelled(/** @type {Point[]} */ points) {
  const mean = (/** @type {(point: Point) => number} */ value) =>
    points.reduce((sum, point) => sum + value(point), 0) / points.length;
  const cx = mean((p) => p.x), cy = mean((p) => p.y);
  const angle = Math.atan2(2 * mean((p) => (p.x - cx) * (p.y - cy)),
    mean((p) => (p.x - cx) ** 2 - (p.y - cy) ** 2)) / 2;
  const cos = Math.cos(angle), sin = Math.sin(angle);
  const turned = points.map(({ x, y }) =>
    ({ x: (x - cx) * cos + (y - cy) * sin, y: (y - cy) * cos - (x - cx) * sin }));
  return turned[0].x > 0 ? turned.map(({ x, y }) => ({ x: -x, y })) : turned;
}

/**
 * A chain of nodes lies straight, which descent only comes near.
 * @type {(rows: Float32Array[], farthest: number) => Point[] | undefined}
 */
function straightChain(rows, farthest) {
  const xs = rows.find((row) => row.includes(farthest));
  const isChain = xs && rows.every((row, a) => row.every((d, b) => d === Math.abs(xs[a] - xs[b])));
  return xs && isChain ? Array.from(xs, (x) => ({ x, y: 0 })) : undefined;
}

/**
 * A small graph gets several tries.
 * @type {(network: Network) => Point[]}
 */
export function placeByStress(network) {
  const { rows, farthest } = allDistances(network);
  const chain = straightChain(rows, farthest);
  if (chain) return levelled(chain);
  const size = Math.max(network.nodes.length, network.links.length / 2);
  if (size > 100) return levelled(descend(rows, farthest, seededRandom(0)));
  const tries = Array.from({ length: size > 50 ? 4 : 16 }, (_, seed) => {
    const points = descend(rows, farthest, seededRandom(seed));
    return { points, cost: untidiness(network, rows, points) };
  });
  return levelled(tries.reduce((best, each) => (each.cost < best.cost ? each : best)).points);
}
