// The paper takes its field to be free of loops, which holds only once the field has settled. Where links have unequal
// costs, one can rise by more than a whole detour costs. The old heat of the nodes behind then draws a node into a loop,
// which counts up in small steps until the hop limit.
import { Part } from "../../abi/frame";
import { Limit, NeighborFlag } from "../../abi/host";
import { Setting } from "../../abi/settings";
import { nowMs } from "../../base/clock";
import { setting } from "../../base/settings";
import { findNeighbor, neighborAt, neighborSlots } from "../../link/neighbors";
import { loadU48 } from "../../wire/address";
import { hasPart, partAt, partBytes } from "../../wire/hello";
import { beaconedHeat } from "../beacons";
import { isCandidate, nominate } from "../field";
import { Cost, mode } from "../modes";

/** A hold-down lasts while the news of a fall travels this many hops, or up to twice as many. */
const HOLD_DOWN_HOPS: i32 = 6;

/** The most heat that this node has beaconed in the present period, and in the one before. */
@unmanaged
class HoldDown {
  periodEndsMs: u64;
  present: u32;
  previous: u32;
}

const holdDown = changetype<HoldDown>(memory.data(offsetof<HoldDown>(), 8));

export function hasUnequalCosts(): bool {
  return mode.cost === Cost.Class || mode.cost === Cost.Fine;
}

/** Poison reverse over more than one hop: the sender of the hello being handled has a poisoned neighbor as next hop. */
export function dependsIndirectly(): bool {
  if (!hasUnequalCosts() || !hasPart(Part.Contributors)) return false;
  if (partBytes(Part.Contributors) < Limit.AddressBytes) return false;
  const nextHop = findNeighbor(loadU48(partAt(Part.Contributors)));
  return nextHop !== null && nextHop.has(NeighborFlag.Depends);
}

function hottestLately(): u32 {
  const periodMs = HOLD_DOWN_HOPS * min(setting(Setting.EarlyBeaconDelayMs), setting(Setting.BeaconIntervalMs));
  if (nowMs >= holdDown.periodEndsMs) {
    holdDown.previous = nowMs < holdDown.periodEndsMs + periodMs ? holdDown.present : 0;
    holdDown.present = 0;
    holdDown.periodEndsMs = nowMs + periodMs;
  }
  holdDown.present = max(holdDown.present, beaconedHeat);
  return max(holdDown.present, holdDown.previous);
}

/**
 * A next hop that still offers heat gives way only to a neighbor that is heard at this moment, since an entry in the
 * table may outlast its link. That neighbor must be hotter than this node lately was, or its heat may be this node's.
 */
export function nominateRival(): void {
  const hottest = hottestLately();
  for (let slot = 0; slot < neighborSlots; slot++) {
    const neighbor = neighborAt(slot);
    if (neighbor.heardAtMs === nowMs && neighbor.heat > hottest && isCandidate(neighbor)) nominate(neighbor, 1);
  }
}
