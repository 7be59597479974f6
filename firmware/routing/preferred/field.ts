// FieldRule.Subtraction, from Baumann's preferred neighbors: a node is its best neighbor less the cost of the link.
import { NeighborFlag } from "../../abi/host";
import { Setting } from "../../abi/settings";
import { classCost, fineCost, PREFERRED_COST, SignalClass } from "../../algorithms/ewma";
import { lessBy } from "../../algorithms/temperature";
import { setting } from "../../base/settings";
import { Neighbor, neighborAt, neighborSlots } from "../../link/neighbors";
import { marginOf, ONE, toRssi } from "../../link/quality";
import { contributorAt, field, isCandidate, nominate, nominateAll } from "../field";
import { Cost, mode } from "../modes";
import { hasUnequalCosts, nominateRival } from "./loops";

function costByClass(neighbor: Neighbor): u32 {
  if (neighbor.has(NeighborFlag.Out)) return classCost(SignalClass.Out);
  return classCost(neighbor.has(NeighborFlag.In) ? SignalClass.In : SignalClass.Preferred);
}

function costOf(neighbor: Neighbor): u32 {
  switch (mode.cost) {
    case Cost.Class:
      return costByClass(neighbor);
    case Cost.Fine: {
      const strongest = marginOf(toRssi(setting(Setting.StrongestDbm)));
      const inDb = setting(Setting.FineCostInDb) !== 0;
      return fineCost(marginOf(neighbor.rssi), setting(Setting.PreferredDb) * ONE, strongest, inDb);
    }
    default:
      return PREFERRED_COST;
  }
}

export function offerOf(neighbor: Neighbor): u32 {
  // Without this, the heat of a lost gateway would count down from four billion.
  return i32(neighbor.depth) >= setting(Setting.HopLimit) ? 0 : lessBy(neighbor.heat, costOf(neighbor));
}

export function chooseParent(previous: Neighbor | null): void {
  if (hasUnequalCosts() && previous !== null && isCandidate(previous)) {
    nominate(previous, 1);
    nominateRival();
  } else {
    nominateAll(1);
  }
  if (field.contributorCount === 0) return;
  let parent = contributorAt(0);
  field.heat = parent.offer;
  field.probeThreshold = field.heat;
  if (previous !== null && previous.has(NeighborFlag.Proved) && previous.offer === field.heat) parent = previous;
  if (mode.cost === Cost.HopThenClass) {
    // Every hotter neighbor is a choice here, and in a field of hop counts all of them offer the same.
    field.probeThreshold = field.heat - 1;
    for (let slot = 0; slot < neighborSlots; slot++) {
      const other = neighborAt(slot);
      const isHotter = other.offer === field.heat && other.has(NeighborFlag.Proved);
      if (isHotter && costByClass(other) < costByClass(parent)) parent = other;
    }
  }
  field.parent = parent;
  field.contributorCount = 0;
}

export function changesField(neighbor: Neighbor): bool {
  return neighbor.has(NeighborFlag.Contributes) || neighbor.offer > field.probeThreshold;
}
