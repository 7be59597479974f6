// FieldRule.Measured: HEAT's field, in which a link conducts less the more it costs, and only neighbors that cannot
// form a loop contribute.
import { NeighborFlag } from "../../abi/host";
import { cooled, HALVING, lessBy } from "../../algorithms/temperature";
import { msSince, nowMs } from "../../base/clock";
import { Neighbor, neighborAt, neighborSlots } from "../../link/neighbors";
import { isMoving, isSlippingAway, linkCost } from "../../link/quality";
import { airtimeCost } from "../../link/rates";
import { contributorAt, field, isCandidate, nominate } from "../field";
import { conductFrom } from "../heat/field";
import { advertised, hottestSince, isFeasible, safeAfterMs, voidBeforeMs } from "./feasibility";
import { askForFreshHeat } from "./refresh";
import { resetTrickle } from "./trickle";

const CONTRIBUTORS: i32 = 4;
/** A next hop is kept until another offers twice as much. */
const HYSTERESIS: u32 = HALVING;
/** A next hop that has cooled this far with no fresh heat may be in a loop. */
const DEEPEST_FALL: u32 = 12 * HALVING;
/** Fresh heat costs a trip to a gateway and back, so a warm node asks only for a far better next hop. */
const WORTH_ASKING: u32 = 3 * HALVING;
/** While sends to the next hop fail, a neighbor that offers this much less is worth probing. */
const LAST_RESORT: u32 = 4 * HALVING;
/** After going cold, time for the nodes that depended on this one to say so. */
const HOLD_MS: i32 = 30;

export function offerOf(neighbor: Neighbor): u32 {
  return cooled(neighbor.heat, linkCost(neighbor) + airtimeCost(neighbor) + neighbor.queueCost);
}

/** On a busy channel the first failures raise no doubt. */
function isFailing(neighbor: Neighbor): bool {
  return neighbor.failures !== 0 && neighbor.has(NeighborFlag.Doubted);
}

/** Staying with the next hop makes no new loop, even when it cools. */
function isSafe(neighbor: Neighbor, parent: Neighbor | null): bool {
  if (neighbor !== parent) return isFeasible(neighbor);
  if (neighbor.evidenceAtMs <= voidBeforeMs) return false;
  return neighbor.heat > lessBy(hottestSince(neighbor.evidenceAtMs), DEEPEST_FALL);
}

export function chooseParent(previous: Neighbor | null): void {
  for (let slot = 0; slot < neighborSlots; slot++) {
    const neighbor = neighborAt(slot);
    if (isCandidate(neighbor) && isSafe(neighbor, previous)) nominate(neighbor, CONTRIBUTORS);
  }
  if (field.contributorCount === 0) return;
  let parent = contributorAt(0);
  if (previous !== null && previous.has(NeighborFlag.Proved) && isSafe(previous, previous)) {
    // From a weak link to a strong one, the gap between the two classes is hysteresis enough.
    const isOutclassed = previous.has(NeighborFlag.Out) && parent.has(NeighborFlag.In);
    if (!isOutclassed && previous.offer > lessBy(parent.offer, HYSTERESIS)) parent = previous;
  }
  conductFrom(parent, CONTRIBUTORS);
  // A neighbor about as warm as this node, or as its last contributor, is not worth the air of a challenge.
  field.probeThreshold = min(field.probeThreshold + HALVING / 2, parent.offer + HYSTERESIS);
  field.probeThreshold = max(field.probeThreshold, lessBy(parent.offer, HALVING));
  // A packet is waiting, and any other way up will do for it.
  if (isFailing(parent) && upwardNeighbor(parent) === parent) field.probeThreshold = lessBy(parent.offer, LAST_RESORT);
}

export function changesField(neighbor: Neighbor): bool {
  const least = neighbor.has(NeighborFlag.Proved) ? field.heat : field.probeThreshold;
  return neighbor.has(NeighborFlag.Contributes) || neighbor.offer > least;
}

/** A next hop whose last send failed is passed over, if another safe neighbor has failed less. */
export function upwardNeighbor(parent: Neighbor): Neighbor {
  let best = parent;
  for (let slot = 0; isFailing(parent) && slot < neighborSlots; slot++) {
    const other = neighborAt(slot);
    if (!isCandidate(other) || other.failures > best.failures || other.heat <= field.heat || !isFeasible(other))
      continue;
    if (other.failures < best.failures || other.offer > best.offer) best = other;
  }
  return best;
}

/** Its heat is too old to rule out that it came through this node. */
export function isStale(neighbor: Neighbor): bool {
  return neighbor !== field.parent && !isFeasible(neighbor);
}

/**
 * Among moving nodes most probes would go to neighbors that have left or are leaving, and each of those takes all the
 * driver's tries. A spare next hop is gone before it is needed.
 */
export function isProbeWasted(neighbor: Neighbor): bool {
  if (!isMoving()) return false;
  if (msSince(neighbor.heardAtMs) > i32(neighbor.intervalMs)) return true;
  const parent = field.parent;
  return parent !== null && (isSlippingAway(neighbor) || (parent.failures === 0 && neighbor.offer <= parent.offer));
}

export function isWorthRefreshing(neighbor: Neighbor): bool {
  const parent = field.parent;
  return parent === null || lessBy(neighbor.offer, WORTH_ASKING) > parent.offer;
}

/** Asks a stale neighbor for fresh heat. Returns false if it is too early for that. */
export function refresh(neighbor: Neighbor): bool {
  if (neighbor.heat <= advertised) {
    // No heat that cool is safe until the neighbors have heard that this node is cooler still.
    resetTrickle();
    return false;
  }
  if (safeAfterMs(neighbor.heat) + HOLD_MS > nowMs) return false;
  askForFreshHeat(neighbor.address, safeAfterMs(neighbor.heat), 0);
  return true;
}
