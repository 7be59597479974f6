// What the shared machinery asks of the mode in force. Each answer comes from the family that its row names.
import { NeighborFlag } from "../abi/host";
import { Setting } from "../abi/settings";
import { fromFraction, GATEWAY_HEAT } from "../algorithms/temperature";
import { randomBetween } from "../base/random";
import { isLeaf, setting } from "../base/settings";
import { arm, Timer } from "../base/timers";
import { PacketBuffer } from "../link/buffers";
import { Neighbor } from "../link/neighbors";
import { smoothSignal, trackSignal } from "../link/quality";
import { SILENT_START_MS } from "../link/radio";
import { NOBODY } from "../wire/address";
import * as auto from "./auto/field";
import * as links from "./auto/links";
import { answerAskers } from "./auto/refresh";
import * as trickle from "./auto/trickle";
import { awaitNewsUntilMs, isTellingOfVoid, isVerifying, reviewVerification } from "./auto/verification";
import { beaconWithin } from "./beacons";
import { field } from "./field";
import * as heat from "./heat/field";
import { FieldRule, mode, Steering, Upkeep } from "./modes";
import * as periodic from "./periodic";
import * as preferred from "./preferred/field";
import { steer, usualChoice } from "./steered/steering";

// The field.

export function gatewayHeat(): u32 {
  return mode.field === FieldRule.Subtraction ? u32.MAX_VALUE : GATEWAY_HEAT;
}

export function asTemperature(value: u32): u32 {
  return mode.field === FieldRule.Subtraction ? fromFraction(value) : value;
}

/** What a neighbor's heat is worth here. Poison reverse: one that this node heats offers nothing. */
export function offerOf(neighbor: Neighbor): u32 {
  if (neighbor.heat === 0 || neighbor.has(NeighborFlag.Depends)) return 0;
  switch (mode.field) {
    case FieldRule.Conduction:
      return heat.offerOf(neighbor);
    case FieldRule.Subtraction:
      return preferred.offerOf(neighbor);
    case FieldRule.Measured:
      return auto.offerOf(neighbor);
  }
  return unreachable();
}

/** Turns the offers into `field`, which is cold when this is called. */
export function chooseParent(previous: Neighbor | null): void {
  switch (mode.field) {
    case FieldRule.Conduction:
      heat.chooseParent(previous);
      break;
    case FieldRule.Subtraction:
      preferred.chooseParent(previous);
      break;
    case FieldRule.Measured:
      auto.chooseParent(previous);
      break;
  }
  // Any neighbor may be steered to.
  if (mode.steering !== Steering.None) field.probeThreshold = 0;
}

/** Whether a neighbor's new offer is a reason to choose again. */
export function changesField(neighbor: Neighbor, offerBefore: u32): bool {
  switch (mode.field) {
    case FieldRule.Conduction:
      return heat.changesField(neighbor, offerBefore);
    case FieldRule.Subtraction:
      return preferred.changesField(neighbor);
    case FieldRule.Measured:
      return auto.changesField(neighbor);
  }
  return unreachable();
}

/** Whether a neighbor has to show fresher heat before it can be the next hop. */
export function isStale(neighbor: Neighbor): bool {
  return mode.field === FieldRule.Measured && auto.isStale(neighbor);
}

/** For a neighbor whose offer would change the field. */
export function isWorthProbing(neighbor: Neighbor): bool {
  if (isReactive() && auto.isProbeWasted(neighbor)) return false;
  return isStale(neighbor) ? auto.isWorthRefreshing(neighbor) : !neighbor.has(NeighborFlag.Proved);
}

/** Adds what the mode asks in a probe, besides the challenge. Returns false if the probe has to wait. */
export function prepareProbe(neighbor: Neighbor): bool {
  return !isStale(neighbor) || auto.refresh(neighbor);
}

/** The earliest time for a neighbor's probe, or 0 for any. */
export function probeNotBeforeMs(neighbor: Neighbor): u64 {
  return isReactive() ? awaitNewsUntilMs(neighbor) : 0;
}

// Next hops.

/** Where a control packet for a gateway goes. */
export function upwardHop(): u64 {
  const parent = field.parent;
  if (parent === null) return NOBODY;
  return mode.field === FieldRule.Measured ? auto.upwardNeighbor(parent).address : parent.address;
}

/** Where a message for a gateway goes. */
export function hopForMessage(buffer: PacketBuffer): u64 {
  if (mode.steering === Steering.None || field.parent === null) return upwardHop();
  const choice = steer(buffer);
  return choice === null ? NOBODY : choice.address;
}

/** The next hop to show to a host. */
export function usualHop(): Neighbor | null {
  if (field.parent === null) return null;
  const choice = usualChoice();
  return choice !== null ? choice : field.parent;
}

/** Whether a message with no next hop just waits for the queues around it to shorten. */
export function waitsForQueues(): bool {
  return mode.steering === Steering.ShortestQueue && field.parent !== null;
}

// Beacons and links.

function isReactive(): bool {
  return mode.upkeep === Upkeep.Reactive;
}

export function startBeacons(): void {
  const withinMs = isReactive() ? trickle.firstBeaconWithinMs() : periodic.firstBeaconWithinMs();
  arm(Timer.Beacon, SILENT_START_MS + randomBetween(0, withinMs));
}

export function nextBeaconGapMs(): i32 {
  return isReactive() ? trickle.nextBeaconGapMs() : periodic.nextBeaconGapMs();
}

/** For news that the neighbors need at once. */
export function beaconEarly(): void {
  if (isReactive()) trickle.resetTrickle();
  else periodic.beaconEarly();
}

/** For news that a periodic beacon brings soon enough. */
export function beaconUnlessPeriodic(jitterMs: i32, gapMs: i32): void {
  if (isReactive()) beaconWithin(jitterMs, gapMs);
}

/** Decides whether the neighbors should hear of the field's new state before the next regular beacon. */
export function announceChange(isNewEpoch: bool): void {
  if (isReactive()) trickle.announceChange(isNewEpoch);
  else periodic.announceChange(mode.field === FieldRule.Conduction ? heat.SIGNIFICANT_FALL : 0);
}

export function sampleSignal(neighbor: Neighbor, dbm: i32): void {
  if (isReactive()) trackSignal(neighbor, dbm);
  else smoothSignal(neighbor, dbm);
}

/** The silence after which a neighbor is dropped. */
export function timeoutMs(neighbor: Neighbor): i32 {
  return isReactive() ? links.timeoutMs(neighbor) : setting(Setting.NeighborTimeoutMs);
}

/** The silence after which a neighbor is probed, or i32.MAX_VALUE for none. */
export function probeAfterMs(neighbor: Neighbor): i32 {
  return isReactive() ? links.probeAfterMs(neighbor) : i32.MAX_VALUE;
}

/** Whether a neighbor to which a send has just failed is not worth another try. */
export function seemsDead(address: u64): bool {
  return isReactive() && links.seemsDead(address);
}

export function noteParentLost(parent: Neighbor): void {
  if (isReactive()) links.noteParentLost(parent);
}

/** Call when the field has settled. Returns whether the route is known to lead to a gateway. */
export function reviewRoute(wasForced: bool): bool {
  if (isReactive() && !isLeaf()) reviewVerification(wasForced);
  return !isVerifying();
}

/** Call when the field has settled and been announced. */
export function answerRequests(): void {
  if (isReactive()) answerAskers();
}

/** Whether the node is cold, and takes up any neighbor that turns warm at once. */
export function isSeekingHeat(): bool {
  return isReactive() && field.heat === 0;
}

/** Whether the whole region is going cold, so that most neighbors that still look warm are about to say otherwise. */
export function isRegionCooling(): bool {
  return isReactive() && isTellingOfVoid();
}
