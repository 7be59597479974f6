// ALFA and its two baselines steer each message by a rule of their own. Beneath them lies a field of hop counts,
// which tells whether a gateway can be reached at all, carries control packets, and leads out of ALFA's pits.
import { Part } from "../../abi/frame";
import { NeighborFlag } from "../../abi/host";
import { Setting } from "../../abi/settings";
import { setting } from "../../base/settings";
import { countQueued, PacketBuffer } from "../../link/buffers";
import { findNeighbor, Neighbor } from "../../link/neighbors";
import { ANY_GATEWAY } from "../../wire/address";
import { addPart, hasPart, PLACE_BYTES, partAt } from "../../wire/hello";
import { field } from "../field";
import { mode, Steering } from "../modes";
import { alfaChoice, nextPotential, rankOf, steepestDescent } from "./alfa";
import { shortestQueue } from "./backpressure";
import { geographicChoice, greedyChoice, readTarget, writeTarget } from "./geographic";

export function readSteering(neighbor: Neighbor): void {
  neighbor.mark(NeighborFlag.Placed, hasPart(Part.Place));
  if (!hasPart(Part.Place)) return;
  neighbor.x = load<i32>(partAt(Part.Place));
  neighbor.y = load<i32>(partAt(Part.Place), 4);
  neighbor.level = load<i32>(partAt(Part.Place), 8);
  if (neighbor.has(NeighborFlag.Proved)) readTarget();
}

function followsPotential(): bool {
  return mode.steering === Steering.ConstantAlpha || mode.steering === Steering.GaussianAlpha;
}

export function writeSteering(isBeacon: bool): void {
  if (followsPotential() && isBeacon) field.potential = nextPotential();
  const at = addPart(Part.Place, PLACE_BYTES);
  store<i32>(at, setting(Setting.XCm));
  store<i32>(at, setting(Setting.YCm), 4);
  store<i32>(at, followsPotential() ? field.potential : countQueued(ANY_GATEWAY), 8);
  if (mode.steering === Steering.Greedy) writeTarget();
}

export function steer(buffer: PacketBuffer): Neighbor | null {
  switch (mode.steering) {
    case Steering.ConstantAlpha:
    case Steering.GaussianAlpha:
      return alfaChoice(buffer);
    case Steering.Greedy:
      return geographicChoice(buffer);
    case Steering.ShortestQueue:
      return shortestQueue();
    default:
      return field.parent;
  }
}

/** The rank of a packet that leaves for this neighbor. */
export function rankToward(hop: u64): u32 {
  return followsPotential() ? rankOf(findNeighbor(hop)) : field.heat >> 16;
}

/** Where a new message would be steered, as far as that can be told without one. */
export function usualChoice(): Neighbor | null {
  if (followsPotential()) return steepestDescent(field.potential, field.potential);
  return mode.steering === Steering.Greedy ? greedyChoice() : null;
}
