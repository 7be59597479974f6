// ALFA and ALFA-A: a message descends the potential. Where it cannot go on falling, it follows hop counts to the end.
import { PacketFlag } from "../../abi/frame";
import { Limit } from "../../abi/host";
import { Boundary, Descent, Setting } from "../../abi/settings";
import {
  addSpoke,
  constantCharge,
  descentTo,
  gaussianCharge,
  isOnBoundary,
  POTENTIAL_ONE,
  relaxedPotential,
  Spoke,
} from "../../algorithms/potential";
import { exchangeData } from "../../base/exchange";
import { setting } from "../../base/settings";
import { countQueued, PacketBuffer } from "../../link/buffers";
import { Neighbor, neighborAt, neighborSlots } from "../../link/neighbors";
import { ANY_GATEWAY } from "../../wire/address";
import { field } from "../field";
import { mode, Steering } from "../modes";
import { eastOf, isPlaced, northOf } from "./places";

if (Limit.Neighbors * offsetof<Spoke>() > Limit.FrameBytes) ERROR("the fan must fit the exchange");

/** A rank has 16 bits for the potentials from -1 to 0. */
const RANK_SHIFT: i32 = 8;
const TOP_RANK: i32 = 0xffff;

function charge(): i64 {
  const queue = countQueued(ANY_GATEWAY);
  if (mode.steering === Steering.ConstantAlpha) return constantCharge(queue, setting(Setting.AlphaMilli));
  const steepnessMilli = setting(Setting.AlphaSteepnessMilli);
  return gaussianCharge(queue, setting(Setting.AlphaPeakMilli), steepnessMilli, setting(Setting.AlphaFullQueue));
}

/** Call while a frame is chosen or written: the exchange is free until it is sealed, and holds the fan. */
export function nextPotential(): i32 {
  if (field.isGateway) return -POTENTIAL_ONE;
  let spokes = 0;
  for (let slot = 0; slot < neighborSlots; slot++) {
    const neighbor = neighborAt(slot);
    if (!isPlaced(neighbor)) continue;
    spokes = addSpoke(exchangeData, spokes, i32(eastOf(neighbor.x)), i32(northOf(neighbor.y)), neighbor.level);
  }
  const boundary = setting(Setting.Boundary);
  if (boundary === Boundary.Yes || (boundary === Boundary.Detect && isOnBoundary(exchangeData, spokes))) return 0;
  return relaxedPotential(exchangeData, spokes, charge());
}

function isGuarded(): bool {
  return setting(Setting.Descent) === Descent.Guarded;
}

/** Equation 6. Guarded, only the neighbors below `ceiling` count, and there may be none. */
export function steepestDescent(own: i32, ceiling: i32): Neighbor | null {
  const isPerMetre = setting(Setting.Descent) !== Descent.Lowest;
  let best: Neighbor | null = null;
  let steepest = i64.MIN_VALUE;
  for (let slot = 0; slot < neighborSlots; slot++) {
    const neighbor = neighborAt(slot);
    if (!isPlaced(neighbor) || (isGuarded() && neighbor.level >= ceiling)) continue;
    const descent = isPerMetre
      ? descentTo(i32(eastOf(neighbor.x)), i32(northOf(neighbor.y)), neighbor.level, own)
      : -i64(neighbor.level);
    if (descent <= steepest) continue;
    best = neighbor;
    steepest = descent;
  }
  return best;
}

/** What a message carries to this neighbor: the potential that it was chosen for. */
export function rankOf(neighbor: Neighbor | null): i32 {
  return neighbor === null ? TOP_RANK : min(TOP_RANK, (neighbor.level + POTENTIAL_ONE) >> RANK_SHIFT);
}

/**
 * As in algorithm 1, the potential is computed anew for each send. A queue may have raised it since the last beacon, and
 * then the way back looks like a descent too. So a message must also fall below that beacon, and below its rank.
 */
export function alfaChoice(buffer: PacketBuffer): Neighbor | null {
  if ((buffer.flags & PacketFlag.Escaping) === 0) {
    const own = nextPotential();
    const reached = buffer.isOwn ? 0 : ((i32(buffer.rank) + 1) << RANK_SHIFT) - POTENTIAL_ONE;
    const descent = steepestDescent(own, min(reached, min(own, field.potential)));
    if (descent !== null) return descent;
  }
  buffer.flags |= u8(PacketFlag.Escaping);
  return field.parent;
}
