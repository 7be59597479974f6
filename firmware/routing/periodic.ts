// Upkeep.Periodic, which the papers' modes share: beacons at one interval, and neighbors that time out.
import { NeighborFlag } from "../abi/host";
import { Setting } from "../abi/settings";
import { lessBy } from "../algorithms/temperature";
import { nowMs } from "../base/clock";
import { randomBetween } from "../base/random";
import { setting } from "../base/settings";
import { armWithin, Timer } from "../base/timers";
import { Neighbor } from "../link/neighbors";
import { beaconedHeat, isBeaconDue } from "./beacons";
import { field } from "./field";

export function firstBeaconWithinMs(): i32 {
  return setting(Setting.BeaconIntervalMs);
}

/** Never late, so that a timeout of three intervals allows for two lost beacons. */
export function nextBeaconGapMs(): i32 {
  const intervalMs = setting(Setting.BeaconIntervalMs);
  return randomBetween(intervalMs - intervalMs / 10, intervalMs - intervalMs / 100);
}

export function beaconEarly(): void {
  const delayMs = setting(Setting.EarlyBeaconDelayMs);
  if (!isBeaconDue) armWithin(Timer.Beacon, randomBetween(delayMs / 2, delayMs + delayMs / 2));
}

/** Only a fall is worth an early beacon. */
export function announceChange(significantFall: u32): void {
  if (field.heat < lessBy(beaconedHeat, significantFall)) beaconEarly();
}

export function noteSendResult(neighbor: Neighbor, acknowledged: bool): void {
  neighbor.failures = acknowledged ? 0 : min<u8>(neighbor.failures + 1, 100);
  // Under load beacons collide, but a next hop that acknowledges is plainly there.
  if (acknowledged) neighbor.heardAtMs = nowMs;
}

/** HEAT's paper names only the timeout, but its figures for moving nodes need this too. */
export function hasFailedTooOften(neighbor: Neighbor): bool {
  const limit = setting(Setting.NeighborFailures);
  return limit !== 0 && i32(neighbor.failures) >= limit;
}

/** The papers wait for a neighbor to fall silent. One that is heard but cannot be reached never would. */
export function isOneWay(neighbor: Neighbor): bool {
  return i32(neighbor.failures) > setting(Setting.LinkRetries) && neighbor.has(NeighborFlag.Proved);
}
