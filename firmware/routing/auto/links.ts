// When a link counts as broken: after failed sends in a row, fewer if a neighbor has lost it too, or after silence.
import { NeighborFlag } from "../../abi/host";
import { Setting } from "../../abi/settings";
import { GATEWAY_HEAT } from "../../algorithms/temperature";
import { msSince, msUntil, nowMs } from "../../base/clock";
import { randomBetween } from "../../base/random";
import { setting } from "../../base/settings";
import { isAirBusy, likelyCollisions, replyTimeoutMs } from "../../link/contention";
import { findNeighbor, Neighbor } from "../../link/neighbors";
import { retryPauseMs } from "../../link/pauses";
import { findPeer, NO_PEER, peerSilentMs } from "../../link/peers";
import { cancelHello } from "../../link/pending-hellos";
import { isMoving, isSlippingAway, ONE, sampleSend, usableMargin } from "../../link/quality";
import { NOBODY } from "../../wire/address";
import { field } from "../field";
import { resetTrickle } from "./trickle";
import { disbelieve, failVerification, isVerifying } from "./verification";

/** Failed sends in a row after which a good link counts as broken. A lossy one gets more, and so does a busy channel. */
const FAILURES_TO_LOSE: i32 = 3;
/** Or this many, on an idle link or if a neighbor has lost it too. Then one is enough where no send has lately failed. */
const FAILURES_TO_AGREE: i32 = 2;
/** With this margin fading cannot explain a failure, so on an idle link at rest one is enough. */
const AMPLE_MARGIN: i32 = 6 * ONE;
/** A dead gateway's neighbors make the air busy themselves. So load excuses a next hop's silence only for this long. */
const EXCUSED_MS: i32 = 700;
/** A link over which nothing has come for this long carries no load that would explain a failure. */
const IDLE_MS: i32 = 1000;
/** On a link that was unused for this long, a busy channel is more likely others trying the same dead node. */
const UNUSED_MS: i32 = 10000;
const UNANSWERED_TO_LOSE: i32 = 6;
const BAD_LINK_MEMORY_MS: i32 = 300000;
const TELL_OF_LOSS_MS: i32 = 1000;

let lostAddress: u64 = NOBODY;
export let lostAtMs: u64 = 0;
export let isGatewayLost: bool = false;
let reportedAddress: u64 = NOBODY;
let reportedAtMs: u64 = 0;
/** When sends to the next hop began to fail, and whether the link was idle then. */
let failingSinceMs: u64 = 0;
let wasIdle: bool = false;
let parentAckedAtMs: u64 = 0;

export function noteReportedLost(address: u64): void {
  const parent = field.parent;
  if (parent !== null && parent.address !== address && isReportedLost(parent.address)) return;
  reportedAddress = address;
  reportedAtMs = nowMs;
}

function isReportedLost(address: u64): bool {
  return address === reportedAddress && msSince(reportedAtMs) < 2 * TELL_OF_LOSS_MS;
}

/** A node that this one or a neighbor has just lost, or NOBODY. */
export function lastHeardLost(): u64 {
  return recentlyLost() === NOBODY && msSince(reportedAtMs) < TELL_OF_LOSS_MS ? reportedAddress : recentlyLost();
}

/** A next hop that has just stopped answering, or NOBODY. */
export function recentlyLost(): u64 {
  return msSince(lostAtMs) < TELL_OF_LOSS_MS ? lostAddress : NOBODY;
}

export function timeoutMs(neighbor: Neighbor): i32 {
  // Few beacons cross a bad link. Forgotten, it would come back with a clean record.
  if (i32(neighbor.sendLoss) >= 2 * ONE && !neighbor.has(NeighborFlag.Proved)) return BAD_LINK_MEMORY_MS;
  // The interval may double after each beacon that was missed.
  const intervalMs = i32(neighbor.intervalMs);
  const missedMs = min(7 * intervalMs, intervalMs + 3000 * setting(Setting.QuietIntervalS));
  return max(setting(Setting.NeighborTimeoutMs), missedMs);
}

/** The next hop is probed as soon as a beacon that it promised is overdue. Moving nodes beacon often, and lose many. */
export function probeAfterMs(neighbor: Neighbor): i32 {
  if (neighbor !== field.parent) return i32.MAX_VALUE;
  const intervalMs = i32(neighbor.intervalMs);
  return intervalMs + (isMoving() ? 2 * intervalMs : intervalMs >> 6) + 300;
}

/** Among moving nodes one break says nothing of the next. */
function isVerifyingAtRest(): bool {
  return isVerifying() && !isMoving();
}

export function noteParentLost(parent: Neighbor): void {
  lostAddress = parent.address;
  lostAtMs = nowMs;
  isGatewayLost = parent.heat === GATEWAY_HEAT;
  // A gateway that two nodes lose together, or that fails on an idle link at rest, needs no further test.
  if (isGatewayLost && (isReportedLost(lostAddress) || (wasIdle && !isMoving()))) disbelieve(nowMs - 1);
  else if (isVerifyingAtRest()) failVerification();
  if (isGatewayLost && !isMoving()) resetTrickle();
  // The reverse routes of everyone behind this node ran over that link. A new epoch has them register again.
  field.salt += u16(randomBetween(1, 0xffff));
}

function lose(neighbor: Neighbor): void {
  if (neighbor === field.parent) noteParentLost(neighbor);
  neighbor.mark(NeighborFlag.Proved | NeighborFlag.Doubted, false);
  cancelHello(neighbor.address);
  neighbor.unanswered = 1;
  neighbor.probeAtMs = nowMs + randomBetween(2 * replyTimeoutMs(), 4 * replyTimeoutMs());
}

function isSilentParent(neighbor: Neighbor): bool {
  const isUnheard = -msUntil(neighbor.sampledAt) >= msSince(failingSinceMs);
  return neighbor === field.parent && isUnheard && (wasIdle || msSince(failingSinceMs) >= EXCUSED_MS);
}

/** Of the last few sends, those that failed before the present run of failures. */
function pastLossOf(neighbor: Neighbor): i32 {
  return max(0, i32(neighbor.sendLoss) / ONE - i32(neighbor.failures));
}

/** After a failed send: whether the link is idle, and has failed more often than its record explains. */
export function seemsDead(address: u64): bool {
  const peer = findPeer(address);
  if (peer !== NO_PEER && peerSilentMs(peer) <= IDLE_MS) return false;
  // A full table soon drops one that does not answer, while routes still lead through it.
  const neighbor = findNeighbor(address);
  if (neighbor === null) return true;
  if (neighbor === field.parent && msSince(parentAckedAtMs) <= IDLE_MS) return false;
  return i32(neighbor.failures) > pastLossOf(neighbor);
}

/** The failures in a row that end a link, before those that its record or the load excuse. */
function failuresToLose(neighbor: Neighbor, wasFlawless: bool): i32 {
  const isIdleParent = neighbor === field.parent && wasIdle;
  const isStrong = !isMoving() && usableMargin(neighbor) > AMPLE_MARGIN;
  if (isReportedLost(neighbor.address) || (isIdleParent && isStrong)) return wasFlawless ? 1 : FAILURES_TO_AGREE;
  return isIdleParent ? FAILURES_TO_AGREE : FAILURES_TO_LOSE;
}

/** Returns whether the link has got worse. One that recovers can wait for the neighbor's next hello. */
export function judgeLink(neighbor: Neighbor, acknowledged: bool): bool {
  const wasFailing = neighbor.failures !== 0;
  const wasFlawless = neighbor.sendLoss === 0 && !isAirBusy();
  sampleSend(neighbor, acknowledged);
  if (acknowledged && wasFailing && neighbor.unanswered === 0) neighbor.mark(NeighborFlag.Doubted, false);
  if (!neighbor.has(NeighborFlag.Proved)) return !acknowledged;
  const failures = i32(neighbor.failures);
  const isParent = neighbor === field.parent;
  if (isParent && acknowledged) parentAckedAtMs = nowMs;
  if (isParent && failures === 1) {
    failingSinceMs = nowMs;
    wasIdle = msSince(parentAckedAtMs) > (isAirBusy() ? UNUSED_MS : IDLE_MS);
  }
  const excused = isSilentParent(neighbor) ? 0 : likelyCollisions();
  const isMute = neighbor.has(NeighborFlag.Doubted) && i32(neighbor.unanswered) >= UNANSWERED_TO_LOSE;
  const tolerated = failuresToLose(neighbor, wasFlawless) + pastLossOf(neighbor) + excused;
  // To lose the next hop by mistake costs everyone behind this node, so that takes a second sign of trouble.
  const isSuspect = isReportedLost(neighbor.address) || !isParent || isVerifyingAtRest();
  const isDead = !acknowledged && (isSlippingAway(neighbor) || (isSuspect && seemsDead(neighbor.address)));
  if (failures >= tolerated || isDead || (isMute && acknowledged)) {
    lose(neighbor);
    return true;
  }
  if (acknowledged || 2 * failures <= excused) return false;
  neighbor.mark(NeighborFlag.Doubted, true);
  neighbor.probeAtMs = nowMs + (12 << min(failures, 3)) + retryPauseMs(0);
  return true;
}
