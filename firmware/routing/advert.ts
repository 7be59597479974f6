// The field's share of a hello, read and written.

import { Part } from "../abi/frame";
import { Limit, NeighborFlag } from "../abi/host";
import { Setting } from "../abi/settings";
import { nowMs } from "../base/clock";
import { health, sampleLostHop } from "../base/health";
import { ownAddress } from "../base/identity";
import { isLeaf, setting } from "../base/settings";
import { sampleCrowd } from "../link/contention";
import { Neighbor } from "../link/neighbors";
import { PendingHello } from "../link/pending-hellos";
import { sampleBeacon } from "../link/quality";
import { storeU48 } from "../wire/address";
import { addPart, hasPart, hello, partAt, partLists } from "../wire/hello";
import * as auto from "./auto/advert";
import { keepPaceWithMovement } from "./auto/trickle";
import { contributorAt, field, noteDependence } from "./field";
import { FieldRule, mode, Steering, Upkeep } from "./modes";
import { admit } from "./neighborhood";
import { isOneWay } from "./periodic";
import { changesField, gatewayHeat, offerOf, sampleSignal } from "./policy";
import { dependsIndirectly } from "./preferred/loops";
import { noteAnswer, stagger } from "./probing";
import { forgetRegistration } from "./registration";
import { settle, watchSilence } from "./settle";
import { readSteering, writeSteering } from "./steered/steering";

/** Heat on another mode's scale means nothing here. */
function heatInHello(): u32 {
  if (i32(hello.mode) !== setting(Setting.Routing)) return 0;
  if (mode.field === FieldRule.Measured && !hasPart(Part.Evidence)) return 0;
  return min(hello.heat, gatewayHeat());
}

/** Takes the hello being handled into the table. An unproved sender is kept too, but contributes nothing yet. */
export function readAdvert(
  known: Neighbor | null,
  from: u64,
  dbm: i32,
  isBeacon: bool,
  isProof: bool,
): Neighbor | null {
  const heat = heatInHello();
  const depends = partLists(Part.Contributors, ownAddress);
  noteDependence(from, depends, 4 * hello.intervalMs);
  if (isBeacon) sampleCrowd(known === null);
  if (isBeacon && from === health.lostHop) sampleLostHop(hello.sequence, dbm);
  const neighbor = known !== null ? known : admit(from, heat, dbm);
  if (neighbor === null) return null;
  if (known === null) neighbor.sequence = hello.sequence;
  else sampleSignal(neighbor, dbm);
  if (known !== null && isBeacon) sampleBeacon(neighbor, hello.sequence);
  if (isBeacon && neighbor.heat === 0 && heat !== 0 && !isLeaf()) stagger(neighbor);
  neighbor.heardAtMs = nowMs;
  neighbor.heat = heat;
  neighbor.intervalMs = hello.intervalMs;
  neighbor.depth = hasPart(Part.Depth) ? load<u8>(partAt(Part.Depth)) : 0;
  neighbor.mark(NeighborFlag.Depends, depends || dependsIndirectly());
  if (hasPart(Part.Evidence)) {
    neighbor.evidenceAtMs = nowMs - load<u32>(partAt(Part.Evidence));
    neighbor.epoch = load<u16>(partAt(Part.Evidence), 4);
  }
  if (isProof) {
    neighbor.mark(NeighborFlag.Proved, true);
    neighbor.failures = 0;
  }
  const isUnreachable = mode.upkeep === Upkeep.Periodic && isOneWay(neighbor);
  if (isUnreachable) {
    neighbor.mark(NeighborFlag.Proved, false);
    if (neighbor === field.parent) forgetRegistration();
  }
  // Hearing a neighbor does not show that it hears this node, so after a failed send it stays in doubt.
  if (neighbor.failures === 0 && neighbor.has(NeighborFlag.Proved)) {
    neighbor.mark(NeighborFlag.Doubted, false);
    noteAnswer(neighbor);
  }
  if (mode.steering !== Steering.None) readSteering(neighbor);
  if (mode.field === FieldRule.Measured) auto.readAdvert(neighbor);
  const before = neighbor.offer;
  neighbor.offer = offerOf(neighbor);
  watchSilence(neighbor);
  if (mode.upkeep === Upkeep.Reactive) keepPaceWithMovement();
  if (changesField(neighbor, before) || (isUnreachable && neighbor.has(NeighborFlag.Contributes))) settle();
  return neighbor;
}

/** For poison reverse, the next hop first. */
function writeContributors(parent: Neighbor): void {
  let listed = 1;
  for (let index = 0; index < field.contributorCount; index++) listed += i32(contributorAt(index) !== parent);
  let at = addPart(Part.Contributors, listed * Limit.AddressBytes);
  storeU48(at, parent.address);
  for (let index = 0; index < field.contributorCount; index++) {
    if (contributorAt(index) === parent) continue;
    at += Limit.AddressBytes;
    storeU48(at, contributorAt(index).address);
  }
}

export function writeAdvert(isBeacon: bool): void {
  if (mode.field === FieldRule.Measured) {
    auto.writeAdvert(isBeacon);
    return;
  }
  const parent = field.parent;
  if (mode.steering !== Steering.None) writeSteering(isBeacon);
  else if (parent !== null) writeContributors(parent);
  if (mode.field === FieldRule.Subtraction) store<u8>(addPart(Part.Depth, 1), field.depth);
}

export function writeRouteRequests(pending: PendingHello): void {
  if (mode.upkeep === Upkeep.Reactive) auto.writeRequests(pending);
}

export function readLossReport(): void {
  if (mode.upkeep === Upkeep.Reactive) auto.readLossReport();
}

export function readSolicitation(): void {
  if (mode.upkeep === Upkeep.Reactive) auto.readSolicitation();
}

/** For a proved hello. */
export function readRouteRequests(from: u64, isBeacon: bool): void {
  if (mode.upkeep === Upkeep.Reactive) auto.readRequests(from, isBeacon);
}

/** For an unproved hello to this node alone: the tasks of the hello that answers it. */
export function answerToRouteRequest(from: u64): i32 {
  return mode.upkeep === Upkeep.Reactive ? auto.answerToRequest(from) : 0;
}
