// Events that bear on routes, handed to the upkeep that the mode's row names.

import { NeighborFlag } from "../abi/host";
import { disarm, fires, Timer } from "../base/timers";
import { sampleCollisions } from "../link/contention";
import { findNeighbor, removeNeighbor } from "../link/neighbors";
import { clearHistory } from "./auto/feasibility";
import { judgeLink } from "./auto/links";
import { handleLoadTimer, watchLoad } from "./auto/load";
import { checkSlope } from "./auto/repair";
import { endVerification, handleVerifyTimer } from "./auto/verification";
import { handleBeaconTimer } from "./beacons";
import { field } from "./field";
import { mode, Steering, Upkeep } from "./modes";
import { handleNeighborTimer } from "./neighborhood";
import * as periodic from "./periodic";
import { offerOf } from "./policy";
import { noteOutOfReach, probeNeighbors } from "./probing";
import { handleRegisterTimer } from "./registration";
import { settle } from "./settle";
import { rankToward } from "./steered/steering";

export function noteSendResult(address: u64, acknowledged: bool): void {
  const neighbor = findNeighbor(address);
  if (neighbor === null) return;
  // One that had been given up may really have been away.
  if (acknowledged && neighbor.failures !== 0 && neighbor.has(NeighborFlag.Proved)) sampleCollisions(neighbor.failures);
  if (mode.upkeep === Upkeep.Periodic) {
    periodic.noteSendResult(neighbor, acknowledged);
    if (!acknowledged) noteOutOfReach(neighbor);
    if (periodic.hasFailedTooOften(neighbor)) {
      removeNeighbor(neighbor);
      settle();
    }
  } else if (judgeLink(neighbor, acknowledged)) {
    noteOutOfReach(neighbor);
    neighbor.offer = offerOf(neighbor);
    settle();
  }
}

/** A packet on its way to a gateway has come. `senderRank` is the top half of its sender's heat. */
export function noteClimbingPacket(from: u64, senderRank: u32): void {
  if (mode.upkeep === Upkeep.Reactive) checkSlope(from, senderRank);
}

/** What a packet tells its next hop about the slope. */
export function rankFor(hop: u64): u32 {
  return mode.steering === Steering.None ? field.heat >> 16 : rankToward(hop);
}

/** A message for a gateway has left. */
export function noteMessageClimbed(): void {
  if (mode.upkeep === Upkeep.Reactive) watchLoad();
}

/** A next hop that has restarted has forgotten its routes to everyone behind this node. */
export function noteNeighborRestarted(address: u64): void {
  const parent = field.parent;
  if (mode.registersChanges && parent !== null && parent.address === address) field.salt++;
}

export function runRouteTimers(): void {
  if (fires(Timer.Neighbors)) handleNeighborTimer();
  if (fires(Timer.Verify) && handleVerifyTimer()) settle();
  if (fires(Timer.Probe)) probeNeighbors();
  if (fires(Timer.Beacon)) handleBeaconTimer();
  if (fires(Timer.Register)) handleRegisterTimer();
  if (fires(Timer.Load)) handleLoadTimer();
}

/** Leaves nothing of one mode running in the next. */
export function resetUpkeep(): void {
  clearHistory();
  endVerification();
  disarm(Timer.Load);
}
