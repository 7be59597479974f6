// What is known about a link: signal strength, its trend, missed beacons and failed sends.

import { NeighborFlag } from "../abi/host";
import { Setting } from "../abi/settings";
import { averageSignal, classOf, framesInLastSecond, ONE_FRAME, SignalClass } from "../algorithms/ewma";
import { msSince, msUntil, nowMs, stampIn } from "../base/clock";
import { setting } from "../base/settings";
import { likelyCollisions } from "./contention";
import { Neighbor } from "./neighbors";

/** One dB, and one unit of cost. A cost of ONE halves the heat that a link conducts. */
export const ONE: i32 = 256;
export const ALL_LOST: i32 = 4096;
const LOSS_SHIFT: i32 = 4;
/** Collisions alone lose this many beacons on a perfect link. */
const USUAL_HELLO_LOSS: i32 = ALL_LOST / 6;
/** With this much signal to spare, more gains nothing. */
const SAFE_MARGIN_DB: i32 = 8;
const LOOK_AHEAD_S: i32 = 3;
const MOVING_MS: i32 = 30000;
/** Of the last few sends. Backing off keeps collisions rarer than this, so more failures are the link's own. */
const EXCUSED_FAILURES: i32 = 2;
const RESTING_FRAMES: i32 = 32;

let movingUntilMs: u64 = 0;
let shiftedAtMs: u64 = 0;
/** How far a frame's signal usually strays from its link's average, over all links. */
let fading: i32 = 0;
/** How far a frame's signal usually lies beyond its link's mean, on the side of the frames before it. */
let drift: i32 = 0;

/** Whether signals have lately shifted by more than fading explains. */
export function isMoving(): bool {
  return nowMs < movingUntilMs;
}

export function toRssi(dbm: i32): i32 {
  return max(-127, min(0, dbm)) * ONE;
}

export function marginOf(rssi: i32): i32 {
  return rssi - setting(Setting.SensitivityDbm) * ONE;
}

export function startSignal(neighbor: Neighbor, dbm: i32): void {
  neighbor.rssi = i16(toRssi(dbm));
  neighbor.restingRssi = neighbor.rssi;
  neighbor.rssiAnchor = neighbor.rssi;
  neighbor.restingFrames = 1;
  neighbor.rssiDeviation = i16(isMoving() ? ONE : max(ONE, fading));
  neighbor.sampledAt = stampIn(0);
  classify(neighbor);
}

function takeSampleGapMs(neighbor: Neighbor): i32 {
  const gapMs = -msUntil(neighbor.sampledAt);
  neighbor.sampledAt = stampIn(0);
  return gapMs;
}

/** The preferred neighbors paper's average: the more frames in the last second, the less each one weighs. */
export function smoothSignal(neighbor: Neighbor, dbm: i32): void {
  neighbor.recentFrames = u8(framesInLastSecond(neighbor.recentFrames, takeSampleGapMs(neighbor)));
  const percent = setting(Setting.SignalWeightPercent);
  const frames = percent === 0 ? i32(neighbor.recentFrames) : (100 * ONE_FRAME) / percent;
  neighbor.rssi = i16(averageSignal(neighbor.rssi, toRssi(dbm), frames));
  neighbor.restingRssi = neighbor.rssi;
  classify(neighbor);
}

/**
 * Fading falls on either side of a link's mean alike, and movement keeps to one. Summed over all links, that shows
 * long before any one of them has shifted far. A link to a passing car may never do so.
 */
function trackDrift(neighbor: Neighbor, dbm: i32): void {
  if (neighbor.restingFrames <= 2) return;
  const beyond = toRssi(dbm) - i32(neighbor.restingRssi);
  drift += ((neighbor.rssi > neighbor.restingRssi ? beyond : -beyond) - drift) / 16;
  if (drift > ONE + (3 * fading) / 4) movingUntilMs = nowMs + MOVING_MS;
}

/** An average with fixed weights, which also follows the signal's trend and its fading. */
export function trackSignal(neighbor: Neighbor, dbm: i32): void {
  trackDrift(neighbor, dbm);
  const gapMs = takeSampleGapMs(neighbor);
  const error = toRssi(dbm) - i32(neighbor.rssi);
  const step = error / (isMoving() ? 2 : 4);
  neighbor.rssi += i16(step);
  classify(neighbor);

  const spanMs = min(gapMs, 60000);
  // On a slope the average lags, and that part of the error is no fading.
  const lag = (i32(neighbor.rssiPerS) * spanMs) / (isMoving() ? 500 : 250);
  const noise = min(abs(error), abs(error - lag));
  const trend = (i32(neighbor.rssiPerS) * 2000 + step * 1000) / (2000 + spanMs);
  neighbor.rssiPerS = i16(max(-20 * ONE, min(20 * ONE, trend)));
  const deviation = i32(neighbor.rssiDeviation);
  neighbor.rssiDeviation = i16(deviation + (noise - deviation) / 8);
  fading += (noise - fading) / 16;
  const shift = i32(neighbor.rssi) - i32(neighbor.rssiAnchor);
  if (abs(shift) <= 3 * ONE + 3 * i32(neighbor.rssiDeviation)) {
    neighbor.rssiAnchor += i16(shift / 32);
    neighbor.restingFrames = u8(min(i32(neighbor.restingFrames) + 1, RESTING_FRAMES));
    neighbor.restingRssi += i16((toRssi(dbm) - i32(neighbor.restingRssi)) / i32(neighbor.restingFrames));
    return;
  }
  neighbor.restingRssi = neighbor.rssi;
  neighbor.rssiAnchor = neighbor.rssi;
  neighbor.restingFrames = 4;
  // Among many fading links one will stray now and then.
  if (msSince(shiftedAtMs) < MOVING_MS) movingUntilMs = nowMs + MOVING_MS;
  shiftedAtMs = nowMs;
}

function classify(neighbor: Neighbor): void {
  const signalClass = classOf(marginOf(neighbor.rssi), setting(Setting.OuterDb) * ONE, setting(Setting.InnerDb) * ONE);
  neighbor.mark(NeighborFlag.In, signalClass === SignalClass.In);
  neighbor.mark(NeighborFlag.Out, signalClass === SignalClass.Out);
}

function averaged(loss: i32, lost: bool): u16 {
  return u16(loss + (((lost ? ALL_LOST : 0) - loss) >> LOSS_SHIFT));
}

export function sampleBeacon(neighbor: Neighbor, sequence: u8): void {
  const missed = (i32(sequence) - i32(neighbor.sequence) - 1) & 0xff;
  // A long gap is a restart or an absence, and says little about the link as it is now.
  if (missed < 8) for (let i = 0; i < missed; i++) neighbor.helloLoss = averaged(neighbor.helloLoss, true);
  neighbor.helloLoss = averaged(neighbor.helloLoss, false);
  neighbor.sequence = sequence;
  // A link that is shunned gets no sends to clear its name, so it is forgiven slowly.
  neighbor.sendLoss -= u16(i32(neighbor.sendLoss) >> (LOSS_SHIFT + 1));
}

export function sampleSend(neighbor: Neighbor, acknowledged: bool): void {
  neighbor.sendLoss = averaged(neighbor.sendLoss, !acknowledged);
  neighbor.failures = acknowledged ? 0 : u8(min(i32(neighbor.failures) + 1, 100));
}

/** Rises from 0 at a safe margin to ONE at the receiver's threshold, and steeply below it. */
export function signalCost(margin: i32): i32 {
  const weakness = max(0, min(4 * SAFE_MARGIN_DB * ONE, SAFE_MARGIN_DB * ONE - margin)) / SAFE_MARGIN_DB;
  return (weakness * weakness) / ONE + 2 * max(0, -margin);
}

/**
 * The signal above the receiver's threshold that can be counted on. Of a weak link only the frames arrive that fading
 * has lifted, so it looks better than it is, and most of all while there are few of them.
 */
export function usableMargin(neighbor: Neighbor): i32 {
  if (isMoving()) return marginOf(neighbor.rssi) + min(0, i32(neighbor.rssiPerS)) * LOOK_AHEAD_S - fading;
  // At rest, a fall counts only as far as it is steeper than fading makes it look.
  const fall = min(0, i32(neighbor.rssiPerS) + i32(neighbor.rssiDeviation)) * LOOK_AHEAD_S;
  const rssi = min(i32(neighbor.restingRssi), i32(neighbor.rssi) + 2 * fading);
  return marginOf(rssi) + fall - (7 * fading) / 4 - max(ONE, fading) / i32(neighbor.restingFrames);
}

/** Among moving nodes: the link is at the edge of the range, or about to be. */
export function isSlippingAway(neighbor: Neighbor): bool {
  return isMoving() && usableMargin(neighbor) < 0;
}

/** How much worse than a perfect link this one is. A hop over a perfect link with no alternative costs 2 * ONE. */
export function linkCost(neighbor: Neighbor): i32 {
  const margin = usableMargin(neighbor);
  const heard = max(ALL_LOST / 4, min(ALL_LOST, ALL_LOST + USUAL_HELLO_LOSS - i32(neighbor.helloLoss)));
  // A frame and its acknowledgement both have to arrive, hence the square. Each further try costs a hop.
  const tries = (((ONE * ALL_LOST) / heard) * ALL_LOST) / heard;
  // On a busy channel some failures are collisions, and another link would have as many.
  const lost = max(0, i32(neighbor.sendLoss) - min(likelyCollisions(), EXCUSED_FAILURES) * ONE);
  return min(16 * ONE, signalCost(margin)) + min(8 * ONE, 2 * (tries - ONE)) + lost;
}
