import type { Random } from "../engine/random.js";

const MOST_ROUNDS = 100;
const MOST_TRIES = 8;
/** Distances to work out before settling for the best so far. */
const EFFORT = 200_000_000;
/** Two squared, with room for rounding. */
const RIVAL_SQUARED = 4.001;

/** The distinct nodes nearest the `count` k-means centres of `positions`. */
export function nodesNearCentres(positions: Float64Array, count: number, random: Random): number[] {
  const rounds = Math.ceil(EFFORT / ((positions.length / 2) * count));
  let best = { centres: new Float64Array(), cost: Number.POSITIVE_INFINITY };
  for (let attempt = 0; attempt < Math.min(MOST_TRIES, rounds / MOST_ROUNDS); attempt++) {
    const centres = spreadOut(positions, count, random);
    const cost = settle(positions, centres, Math.min(MOST_ROUNDS, rounds));
    if (cost < best.cost) best = { centres, cost };
  }
  const free = positions.slice();
  return Array.from({ length: count }, (_, centre) => {
    const node = nearest(free, best.centres, centre);
    free[2 * node] = Number.POSITIVE_INFINITY;
    return node;
  });
}

function squaredGap(a: Float64Array, indexInA: number, b: Float64Array, indexInB: number): number {
  const dx = a[2 * indexInA] - b[2 * indexInB];
  const dy = a[2 * indexInA + 1] - b[2 * indexInB + 1];
  return dx * dx + dy * dy;
}

function nearest(candidates: Float64Array, points: Float64Array, point: number): number {
  let best = 0;
  let least = Number.POSITIVE_INFINITY;
  for (let candidate = 0; 2 * candidate < candidates.length; candidate++) {
    const gap = squaredGap(candidates, candidate, points, point);
    if (gap < least) {
      best = candidate;
      least = gap;
    }
  }
  return best;
}

/** k-means++: each next centre is a node drawn by its squared distance from the centres so far. */
function spreadOut(positions: Float64Array, count: number, random: Random): Float64Array<ArrayBuffer> {
  const centres = new Float64Array(2 * count);
  const gaps = new Float64Array(positions.length / 2).fill(Number.POSITIVE_INFINITY);
  let chosen = random.below(gaps.length);
  for (let centre = 0; centre < count; centre++) {
    centres.set(positions.subarray(2 * chosen, 2 * chosen + 2), 2 * centre);
    let total = 0;
    for (let node = 0; node < gaps.length; node++) {
      gaps[node] = Math.min(gaps[node], squaredGap(positions, node, centres, centre));
      total += gaps[node];
    }
    let left = random.next() * total;
    for (chosen = 0; chosen < gaps.length - 1 && left >= gaps[chosen]; chosen++) left -= gaps[chosen];
  }
  return centres;
}

interface Rivals {
  indexes: number[];
  places: Float64Array;
}

/** For each centre, those that can be nearest to one of its nodes: none is over twice as far from it as the node is. */
function rivalsOf(centres: Float64Array, positions: Float64Array, centreOf: Int32Array): Rivals[] {
  const widest = new Float64Array(centres.length / 2);
  for (let node = 0; node < centreOf.length; node++) {
    const centre = centreOf[node];
    widest[centre] = Math.max(widest[centre], squaredGap(positions, node, centres, centre));
  }
  const all = [...widest.keys()];
  return all.map((centre) => {
    const indexes = all.filter(
      (other) => squaredGap(centres, centre, centres, other) <= RIVAL_SQUARED * widest[centre],
    );
    const places = new Float64Array(2 * indexes.length);
    for (let at = 0; at < places.length; at++) places[at] = centres[2 * indexes[at >> 1] + (at & 1)];
    return { indexes, places };
  });
}

/** Lloyd's rounds. Moves the centres, and returns the sum of squared distances to them. */
function settle(positions: Float64Array, centres: Float64Array, rounds: number): number {
  const centreOf = new Int32Array(positions.length / 2);
  let cost = Number.POSITIVE_INFINITY;
  for (let round = 0; round < rounds; round++) {
    const sums = new Float64Array(centres.length);
    const members = new Int32Array(centres.length / 2);
    const rivals = rivalsOf(centres, positions, centreOf);
    const previous = cost;
    cost = 0;
    for (let node = 0; 2 * node < positions.length; node++) {
      const { indexes, places } = rivals[centreOf[node]];
      const centre = indexes[nearest(places, positions, node)];
      centreOf[node] = centre;
      cost += squaredGap(positions, node, centres, centre);
      sums[2 * centre] += positions[2 * node];
      sums[2 * centre + 1] += positions[2 * node + 1];
      members[centre]++;
    }
    if (cost >= previous) break;
    for (const [index, sum] of sums.entries()) if (members[index >> 1] > 0) centres[index] = sum / members[index >> 1];
  }
  return cost;
}
