// Beacons that grow rare while nothing changes: Trickle (RFC 6206) without its suppression, since each beacon speaks
// for its sender alone.
import { Setting } from "../../abi/settings";
import { HALVING } from "../../algorithms/temperature";
import { randomBetween } from "../../base/random";
import { setting } from "../../base/settings";
import { armWithin, Timer } from "../../base/timers";
import { contentionMs, crowdSize, serviceMs } from "../../link/contention";
import { Spare, spare } from "../../link/keys";
import { isMoving } from "../../link/quality";
import { beaconedHeat, beaconWithin, lastBeaconMs, limitBeaconGap } from "../beacons";
import { field } from "../field";
import { advertised, isVoidRecent } from "./feasibility";

const SHORTEST_INTERVAL_MS: i32 = 500;
/** Sets how soon a quiet mesh notices a lost gateway. */
const GATEWAY_INTERVAL_MS: i32 = 4000;
/** Each neighbor's share of the air, so that a crowd does not drown in its own beacons. */
const PER_NEIGHBOR_MS: i32 = 30;
const LEAST_GAP_MS: i32 = 60;
const TURN_JITTER_MS: i32 = 5;

let intervalMs: i32 = SHORTEST_INTERVAL_MS;
/** One more than `lastBeaconMs` while an early beacon is armed. */
let earlyAskedAfterMs: u64 = 0;
let turnAskedAfterMs: u64 = 0;

export function firstBeaconWithinMs(): i32 {
  intervalMs = SHORTEST_INTERVAL_MS;
  return SHORTEST_INTERVAL_MS / 2;
}

function longestIntervalMs(): i32 {
  const quietMs = setting(Setting.QuietIntervalS) * 1000;
  if (isMoving()) return min(quietMs, max(setting(Setting.BeaconIntervalMs), crowdSize() * PER_NEIGHBOR_MS));
  return field.isGateway || spare === Spare.Next ? min(quietMs, GATEWAY_INTERVAL_MS) : quietMs;
}

export function nextBeaconGapMs(): i32 {
  // A wave of cold or of fresh heat stops where one beacon is lost, so each turn is told twice.
  if ((field.heat === 0) !== (beaconedHeat === 0) && isVoidRecent())
    return TURN_JITTER_MS + randomBetween(contentionMs(4), contentionMs(8));
  intervalMs = min(max(intervalMs, crowdSize() * PER_NEIGHBOR_MS), longestIntervalMs());
  const gapMs = randomBetween(intervalMs - intervalMs / 4, intervalMs);
  intervalMs *= 2;
  return gapMs;
}

/** Changes that follow while an early beacon waits share it. */
export function resetTrickle(): void {
  intervalMs = SHORTEST_INTERVAL_MS;
  // Drawing the jitter again at every change would pull all neighbors' beacons to the same moment.
  if (earlyAskedAfterMs !== lastBeaconMs + 1) {
    beaconWithin(setting(Setting.EarlyBeaconDelayMs) + contentionMs(4), LEAST_GAP_MS + contentionMs(2) + 4 * serviceMs);
  }
  earlyAskedAfterMs = lastBeaconMs + 1;
}

/** A cold neighbor has said that it knows of no heat at all. */
export function answerSolicitation(): void {
  if (field.heat !== 0) beaconWithin(50 + PER_NEIGHBOR_MS * crowdSize(), SHORTEST_INTERVAL_MS);
}

export function announceChange(isNewEpoch: bool): void {
  const heat = field.heat;
  const isTurn = heat === 0 ? advertised !== 0 : beaconedHeat === 0;
  const change = heat > beaconedHeat ? heat - beaconedHeat : advertised - min(advertised, heat);
  // Packets wait until the neighbors have heard that this node has gone cold, or is warm again.
  if (isTurn && turnAskedAfterMs !== lastBeaconMs + 1) {
    // A whole region turns hop by hop, so there the jitter adds up. A beacon that collides is repeated.
    beaconWithin(TURN_JITTER_MS + contentionMs(isVoidRecent() ? 1 : 4), contentionMs(2));
    earlyAskedAfterMs = turnAskedAfterMs = lastBeaconMs + 1;
  }
  if (isTurn || (isNewEpoch && !isMoving()) || (heat < advertised && change > 3 * HALVING)) resetTrickle();
  else if (change > 2 * HALVING) armWithin(Timer.Beacon, randomBetween(1000, 2000) + PER_NEIGHBOR_MS * crowdSize());
}

/** Movement may have been noticed while the next beacon was still far off. */
export function keepPaceWithMovement(): void {
  if (isMoving()) limitBeaconGap(longestIntervalMs());
}
