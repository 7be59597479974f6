// How contested the air is, and the waits that follow from it. A chip's driver backs off by a few slots only and tries
// 32 times, so the backoff that keeps a mesh from jamming itself has to come from here.
import { Role, Setting } from "../abi/settings";
import { neighborCapacity } from "../base/capacity";
import { msSince, nowMs } from "../base/clock";
import { randomBetween } from "../base/random";
import { setting } from "../base/settings";
import { attemptUs, DRIVER_TRIES, SHORT_FRAME_BYTES } from "./airtime";
import { neighborCount } from "./neighbors";

/** What was measured halves in this time, if nothing renews it. */
const HALF_LIFE_MS: i32 = 4000;
/** Multiples of the delay. What is in the mesh already goes before what would add to it. */
const NEW_BACKOFF: i32 = 8;
const UNDER_WAY_BACKOFF: i32 = 2;
const LONGEST_BACKOFF_MS: i32 = 1000;
const MOST_COLLISIONS: i32 = 6;
const ALL_STRANGERS: i32 = 256;
const CROWD: i32 = 24;
/** A node that has queued at most one message in this time carries no load. */
const UNLOADED_MS: i32 = 10000;

@unmanaged
class Contention {
  measuredAtMs: u64;
  drawnAtMs: u64;
  collidedAtMs: u64;
  /** When the last message was queued, and the one before it. */
  messageAtMs: u64;
  earlierMessageAtMs: u64;
  /** What frames have lately lost in the driver to other senders and to retries. */
  delayUs: i32;
  /** Drawn from 0 to the delay after each frame. */
  backoffUs: i32;
  /** The share of beacons from senders that the full neighbor table does not hold. */
  strangers: i32;
  /** How long the last failed send took. */
  failureMs: i32;
  /** Failed sends to neighbors that were there after all. They fade by time alone, and not with each good frame. */
  collisions: i32;
}

const contention = changetype<Contention>(memory.data(offsetof<Contention>(), 8));
/** How long the driver has lately taken over a frame that it sent. */
export let serviceMs: i32 = 0;

function delayUs(): i32 {
  return contention.delayUs >> min(msSince(contention.measuredAtMs) / HALF_LIFE_MS, 31);
}

export function isInCrowd(): bool {
  return neighborCount >= CROWD;
}

export function noteMessageQueued(): void {
  contention.earlierMessageAtMs = contention.messageAtMs;
  contention.messageAtMs = nowMs;
}

export function isUnloaded(): bool {
  return msSince(contention.earlierMessageAtMs) > UNLOADED_MS && !isInCrowd();
}

/** With no load, a delay comes of a lossy link or of the burst after a failure, and waiting helps with neither. */
export function loadDelayUs(): i32 {
  return isUnloaded() ? 0 : delayUs();
}

export function accessDelayMs(): i32 {
  return delayUs() >> 10;
}

function sampleDelay(sampleMs: i32): void {
  const error = 1000 * min(sampleMs, 10000) - delayUs();
  // A gateway's beacons come just often enough to keep an old delay from halving, so its rare samples weigh more.
  const isRare = setting(Setting.Role) === Role.Gateway && msSince(contention.measuredAtMs) > HALF_LIFE_MS / 4;
  const fallShift = isRare ? 1 : 3;
  contention.delayUs = delayUs() + (error >> (error > 0 ? 2 : fallShift));
  contention.measuredAtMs = nowMs;
}

/** The driver has answered. It does not say how often it tried, so the time that it took is all there is to go by. */
export function sampleFrame(tookMs: i32, tryUs: i32, acknowledged: bool): void {
  if (acknowledged) {
    serviceMs = (3 * serviceMs + tookMs) / 4;
    sampleDelay(max(0, tookMs - (tryUs + 999) / 1000));
  } else {
    contention.failureMs = min(tookMs, 10000);
    // Only the time beyond its tries counts, or a dead neighbor would look like a busy channel.
    const deferredMs = tookMs - ((DRIVER_TRIES + DRIVER_TRIES / 8) * tryUs + 999) / 1000;
    if (deferredMs > accessDelayMs()) sampleDelay(deferredMs);
  }
  contention.backoffUs = randomBetween(0, loadDelayUs());
  contention.drawnAtMs = nowMs;
}

function recentCollisions(): i32 {
  return contention.collisions >> min(msSince(contention.collidedAtMs) / HALF_LIFE_MS, 31);
}

/** A neighbor has acknowledged after so many failed sends, which were therefore collisions or a fade. */
export function sampleCollisions(failures: i32): void {
  sampleDelay(min(failures, 4) * contention.failureMs);
  contention.collisions = min(recentCollisions() + failures, 2 * MOST_COLLISIONS);
  contention.collidedAtMs = nowMs;
}

function delayInFrames(): i32 {
  return loadDelayUs() / attemptUs(SHORT_FRAME_BYTES, 0);
}

export function isAirBusy(): bool {
  return delayInFrames() >= 2;
}

/** How many failed sends in a row the load on the channel may explain. */
export function likelyCollisions(): i32 {
  return min(MOST_COLLISIONS, max(recentCollisions(), delayInFrames() / 3));
}

/** How long a packet has yet to leave the air to others. */
export function backoffLeftMs(isNew: bool): i32 {
  const backoffMs = (contention.backoffUs * (isNew ? NEW_BACKOFF : UNDER_WAY_BACKOFF)) >> 10;
  return max(0, min(LONGEST_BACKOFF_MS, backoffMs) - msSince(contention.drawnAtMs));
}

/** Call for each beacon. */
export function sampleCrowd(isStranger: bool): void {
  const sample = isStranger && neighborCount >= neighborCapacity() ? ALL_STRANGERS : 0;
  contention.strangers += (sample - contention.strangers) >> 4;
}

/** The nodes in range. Beyond the table's capacity it is judged by how many beacons come from outside the table. */
export function crowdSize(): i32 {
  return (neighborCount * ALL_STRANGERS) / max(ALL_STRANGERS / 8, ALL_STRANGERS - contention.strangers);
}

/** The time that it takes if every node in range sends so many short frames. Jitter and retries scale with it. */
export function contentionMs(frames: i32): i32 {
  return (frames * (crowdSize() * (600 + 900000 / setting(Setting.RateKbps)) + delayUs() / 2)) / 1000;
}

/** How long to wait for a neighbor's answer. */
export function replyTimeoutMs(): i32 {
  return 100 + contentionMs(10) + 4 * serviceMs;
}
