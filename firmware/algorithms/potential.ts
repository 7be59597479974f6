// ALFA's potential (Jung, equations 3 to 6): Poisson's equation, solved by finite elements on the fan of triangles
// around a node. Gateways are at -1 and the boundary at 0, and a queue is a charge that raises the potential.
import { bearingOf, lengthOf } from "./geometry";

export const POTENTIAL_ONE: i32 = 1 << 24;
/** Alpha is in thousandths, with this many bits below the point. */
const ALPHA_BITS: i64 = 16;
const WEIGHT_BITS: i64 = 12;
/** A sliver of a triangle would otherwise outweigh all others without bound. */
const HEAVIEST: i64 = 1 << (WEIGHT_BITS + 12);

/** A neighbor, seen from the node. A fan is an array of these, in counterclockwise order. */
@unmanaged
export class Spoke {
  x: i32;
  y: i32;
  bearing: i32;
  potential: i32;
}

function spokeAt(fan: usize, index: i32): Spoke {
  return changetype<Spoke>(fan + index * offsetof<Spoke>());
}

/** Returns the new count. Of neighbors in one direction only the nearest stays: no triangle lies between them. */
export function addSpoke(fan: usize, spokes: i32, x: i32, y: i32, potential: i32): i32 {
  if ((x | y) === 0) return spokes;
  const bearing = bearingOf(x, y);
  let index = 0;
  while (index < spokes && spokeAt(fan, index).bearing < bearing) index++;
  const spoke = spokeAt(fan, index);
  const isNew = index === spokes || spoke.bearing !== bearing;
  if (isNew) {
    const at = changetype<usize>(spoke);
    memory.copy(at + offsetof<Spoke>(), at, (spokes - index) * offsetof<Spoke>());
  } else if (lengthOf(spoke.x, spoke.y) <= lengthOf(x, y)) {
    return spokes;
  }
  spoke.x = x;
  spoke.y = y;
  spoke.bearing = bearing;
  spoke.potential = potential;
  return spokes + i32(isNew);
}

/** Twice the triangle's area A, negative when the gap between the two exceeds half a turn. */
function crossOf(from: Spoke, to: Spoke): i64 {
  return i64(from.x) * to.y - i64(from.y) * to.x;
}

/** A node is on the boundary if its neighbors leave a gap of half a turn or more. */
export function isOnBoundary(fan: usize, spokes: i32): bool {
  for (let index = 0; index < spokes; index++) {
    if (crossOf(spokeAt(fan, index), spokeAt(fan, (index + 1) % spokes)) <= 0) return true;
  }
  return spokes === 0;
}

/** Equation 3, gathered by neighbor: what the triangle with `other` gives to the weight of `spoke`. */
function weightFrom(spoke: Spoke, other: Spoke, cross: i64): i64 {
  if (cross <= 0) return 0;
  const dot = i64(other.x) * (other.x - spoke.x) + i64(other.y) * (other.y - spoke.y);
  return max(-HEAVIEST, min(HEAVIEST, (dot << (WEIGHT_BITS + 1)) / cross));
}

/** Equation 3: one step of the iteration, from the neighbors' potentials. `charge` is alpha times the queue. */
export function relaxedPotential(fan: usize, spokes: i32, charge: i64): i32 {
  let sum = charge << WEIGHT_BITS;
  let weights: i64 = 0;
  for (let index = 0; index < spokes; index++) {
    const spoke = spokeAt(fan, index);
    const before = spokeAt(fan, (index + spokes - 1) % spokes);
    const after = spokeAt(fan, (index + 1) % spokes);
    const both = weightFrom(spoke, after, crossOf(spoke, after)) + weightFrom(spoke, before, crossOf(before, spoke));
    // Obtuse triangles give negative weights, with which the iteration diverges.
    const weight = max<i64>(0, both);
    sum += weight * spoke.potential;
    weights += weight;
  }
  // The chapter keeps the field between its two ends. Above 0, a charge would turn the boundary into a sink.
  return weights === 0 ? 0 : i32(max<i64>(-POTENTIAL_ONE, min<i64>(0, sum / weights)));
}

/** e^(-x / 1000) in 1/65536, within 0.4%. */
function decay(xMilli: i64): i64 {
  const halvings = min<i64>((xMilli * 94548) / 1000, 32 << 16);
  const part = halvings & 0xffff;
  return (65536 - ((part * 44011) >> 16) + ((part * part * 11243) >> 32)) >> (halvings >> 16);
}

function chargeOf(alpha: i64, queue: i32): i64 {
  return (alpha * queue * (POTENTIAL_ONE >> i32(ALPHA_BITS))) / 1000;
}

/** ALFA: alpha is a constant. */
export function constantCharge(queue: i32, alphaMilli: i32): i64 {
  return chargeOf(i64(alphaMilli) << ALPHA_BITS, queue);
}

/** ALFA-A: alpha is C e^(-R (Q - q)^2), and stays at C once the queue q has reached Q. */
export function gaussianCharge(queue: i32, peakMilli: i32, steepnessMilli: i32, fullQueue: i32): i64 {
  const short = i64(max(0, fullQueue - queue));
  return chargeOf(i64(peakMilli) * decay(i64(steepnessMilli) * short * short), queue);
}

/** Equation 6, with its sign mended: the fall for each unit of distance. A packet takes the steepest. */
export function descentTo(x: i32, y: i32, neighborPotential: i32, ownPotential: i32): i64 {
  return ((i64(ownPotential) - i64(neighborPotential)) << 24) / max(1, lengthOf(x, y));
}
