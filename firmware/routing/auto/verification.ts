// After a forced change of next hop, the new one may draw on the same dead source. Trying neighbor after neighbor
// would take a dense mesh many seconds to cool. So the node uses the new next hop, but asks it for fresh heat. If
// none comes, or no next hop is left, it disbelieves all older heat at once, and so does everyone behind it.
import { msSince, nowMs } from "../../base/clock";
import { randomBetween } from "../../base/random";
import { arm, disarm, Timer } from "../../base/timers";
import { contentionMs, replyTimeoutMs } from "../../link/contention";
import { Neighbor } from "../../link/neighbors";
import { isMoving } from "../../link/quality";
import { beaconWithin } from "../beacons";
import { field } from "../field";
import { isVoidRecent, TELL_OF_VOID_MS, voidBeforeMs, voidedAtMs, voidHeatBefore } from "./feasibility";
import { askForFreshHeat } from "./refresh";
import { resetTrickle } from "./trickle";

const ANSWER_WITHIN_MS: i32 = 500;
const PER_HOP_MS: i32 = 25;
const ASKS: i32 = 3;
const TELL_GAP_MS: i32 = 100;
/** For each node in range, to go cold and to test its route. */
const NEWS_FRAMES: i32 = 60;
const LONGEST_NEWS_MS: i32 = 1500;
/** Movement breaks links all the time, and only a second break so soon after hints at more. */
const SUSPICIOUSLY_SOON_MS: i32 = 1500;

/** Heat that left a gateway after this settles the matter. 0 while nothing is being verified. */
let sinceMs: u64 = 0;
let asksLeft: i32 = 0;
/** A neighbor that has gone cold waits to hear how the test ends. */
let isAwaited: bool = false;
let forcedAtMs: u64 = 0;

export function isVerifying(): bool {
  return sinceMs !== 0;
}

export function isTellingOfVoid(): bool {
  return field.heat === 0 && isVoidRecent();
}

function tellOfFreshHeat(): void {
  beaconWithin(1 + contentionMs(1), TELL_GAP_MS);
}

/**
 * In a region that has gone cold, every live neighbor soon speaks: that it is cold too, or that its heat is fresh.
 * Until the time returned a silent one is not probed, since probes of the dead would take all the air. A node that is
 * warm again can wait longer, and has to: the void heat of the dead now looks better than any other.
 */
export function awaitNewsUntilMs(neighbor: Neighbor): u64 {
  if (neighbor.heardAtMs > voidBeforeMs) return 0;
  return voidedAtMs + (field.heat !== 0 ? TELL_OF_VOID_MS : min(LONGEST_NEWS_MS, contentionMs(NEWS_FRAMES)));
}

function verifySince(atMs: u64): void {
  if (isVerifying() || field.parent === null || field.evidenceAtMs > atMs) return;
  sinceMs = atMs;
  asksLeft = ASKS;
  arm(Timer.Verify, randomBetween(0, contentionMs(2)));
}

/** Call whenever the field has settled. */
export function reviewVerification(wasForced: bool): void {
  if (wasForced) {
    // With no safe neighbor left, all of them are asked at once to test their heat.
    if (field.heat === 0 && !isMoving() && !isVoidRecent()) disbelieve(nowMs - 1);
    if (!isMoving() || msSince(forcedAtMs) < SUSPICIOUSLY_SOON_MS) verifySince(nowMs - 1);
    forcedAtMs = nowMs;
  }
  if (!isVerifying() || !(field.isGateway || (field.heat !== 0 && field.evidenceAtMs > sinceMs))) return;
  if (isAwaited) tellOfFreshHeat();
  endVerification();
}

export function endVerification(): void {
  sinceMs = 0;
  isAwaited = false;
  disarm(Timer.Verify);
}

export function disbelieve(beforeMs: u64): void {
  voidHeatBefore(beforeMs);
  endVerification();
}

export function failVerification(): void {
  disbelieve(sinceMs);
}

/** Returns whether the field has to settle again. */
export function handleVerifyTimer(): bool {
  const parent = field.parent;
  if (asksLeft-- === 0) {
    failVerification();
    if (parent === null) resetTrickle();
    return true;
  }
  if (parent !== null) askForFreshHeat(parent.address, sinceMs, 0);
  arm(Timer.Verify, (ANSWER_WITHIN_MS + PER_HOP_MS * i32(field.depth) + replyTimeoutMs()) / ASKS);
  return false;
}

/** The next hop is believed. Any other neighbor, which may not even be proved, only gives cause to test. */
export function handleVoid(neighbor: Neighbor, beforeMs: u64): void {
  if (neighbor === field.parent) {
    disbelieve(beforeMs);
    return;
  }
  verifySince(beforeMs);
  isAwaited = isVerifying();
  // A neighbor that is still cold may have missed the last beacon.
  if (!isAwaited && field.heat !== 0) tellOfFreshHeat();
}
