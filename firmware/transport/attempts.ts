// The attempts at a message of this node's: when one may begin, and what follows its receipt or the lack of one.

import { Counter } from "../abi/counters";
import { Answer, Kind, PaceField, PacketFlag, ReceiptField } from "../abi/frame";
import { Outcome } from "../abi/host";
import { AimFormat } from "../abi/image";
import { ManagePort } from "../abi/manage";
import { Setting } from "../abi/settings";
import { msUntil, stampIn } from "../base/clock";
import { count } from "../base/counters";
import { HELD_NOTICE, notify } from "../base/notices";
import { randomBetween } from "../base/random";
import { isLeaf, setting } from "../base/settings";
import { armWithin, Timer } from "../base/timers";
import { isQueuePlain } from "../build";
import {
  ageOfMs,
  bufferAt,
  bufferInFlight,
  bufferSlots,
  dropBuffer,
  expireIn,
  PacketBuffer,
  State,
  setBufferInFlight,
} from "../link/buffers";
import { enqueue, wakeQueue } from "../link/queue";
import { ANY_GATEWAY, isGroup } from "../wire/address";
import { lastUnit, packet, unitMask, unitsIn } from "../wire/packet";
import { flowTo, noteAnswered, noteTimeout, receiptTimeoutMs, sampleRoundTrip, setPace, windowOf } from "./flows";
import { asksForRoom, conclude, wantsReceipt } from "./outbox";
import { unparkAnswered } from "./parked";
import { WINDOW } from "./window";

/** The parent that holds a message may die, or lose its leaf to another. */
const HELD_WAIT_MS: i32 = 45000;
/** A leaf would spend a longer wait awake, and then lose its message to sleep. */
const LONGEST_LEAF_WAIT_MS: i32 = 100;

export function isPaced(buffer: PacketBuffer): bool {
  if (isQueuePlain()) return wantsReceipt(buffer);
  return wantsReceipt(buffer) || (buffer.isOwn && buffer.kind === Kind.Data && buffer.destination === ANY_GATEWAY);
}

function isUnanswered(buffer: PacketBuffer, destination: u64): bool {
  if (buffer.state !== State.Queued && buffer.state !== State.Awaiting) return false;
  return buffer.destination === destination && wantsReceipt(buffer) && !buffer.isHeld;
}

function countUnderWay(destination: u64): i32 {
  let found = 0;
  for (let slot = 0; slot < bufferSlots; slot++)
    found += i32(isUnanswered(bufferAt(slot), destination) && bufferAt(slot).isUnderWay);
  return found;
}

/**
 * Attempts begin in the order of the messages. Nor may a message get so far ahead of an unanswered one that it pushes
 * that out of the destination's duplicate window.
 */
function isOutOfTurn(buffer: PacketBuffer): bool {
  for (let slot = 0; slot < bufferSlots; slot++) {
    const other = bufferAt(slot);
    if (!isUnanswered(other, buffer.destination)) continue;
    const ahead = i32(u32(buffer.id) - u32(other.id));
    if (ahead >= WINDOW && !buffer.wasSent) return true;
    if (ahead > 0 && wantsReceipt(buffer) && other.state === State.Queued && !other.isUnderWay) return true;
  }
  return false;
}

/** Whether an attempt at a message of this node's may begin. If only time holds it back, the queue is woken then. */
export function mayStart(buffer: PacketBuffer): bool {
  // The destination keeps the fragments that it has only for so long.
  if (buffer.isHeld || (wantsReceipt(buffer) && missingOf(buffer) !== unitMask(0, unitsIn(buffer.length)))) return true;
  if (isQueuePlain() && !wantsReceipt(buffer)) return true;
  if (isOutOfTurn(buffer)) return false;
  if (!isPaced(buffer)) return true;
  const flow = flowTo(buffer.destination);
  if (wantsReceipt(buffer) && countUnderWay(buffer.destination) >= windowOf(flow)) return false;
  // The first pace of an overload is often far too slow for what was accepted before it.
  const lastChanceMs = msUntil(buffer.expiresAt) - setting(Setting.RouteWaitMs) / 3;
  const waitMs = wantsReceipt(buffer) ? msUntil(flow.nextAt) : min(msUntil(flow.nextAt), lastChanceMs);
  if (waitMs <= 0) return true;
  armWithin(Timer.Send, waitMs);
  return false;
}

// `noteA` has the units that the destination is not known to have, and `noteB` the attempts since it last said so.

function missingOf(buffer: PacketBuffer): u32 {
  return u32(buffer.noteA);
}

function isAskingForRoom(buffer: PacketBuffer): bool {
  return buffer.attempt === 0 && asksForRoom(buffer) && missingOf(buffer) === unitMask(0, unitsIn(buffer.length));
}

function attemptAgainIn(buffer: PacketBuffer, delayMs: i32): void {
  buffer.state = u8(State.Awaiting);
  buffer.dueAt = stampIn(delayMs);
  armWithin(Timer.Buffers, delayMs);
}

export function awaitReceipt(buffer: PacketBuffer): void {
  const timeoutMs = receiptTimeoutMs(flowTo(buffer.destination), i32(buffer.noteB)) + 20 * unitsIn(buffer.length);
  const waitMs = buffer.isHeld ? HELD_WAIT_MS : timeoutMs;
  attemptAgainIn(buffer, randomBetween(waitMs, waitMs + waitMs / 4));
}

function resend(buffer: PacketBuffer, units: u32): void {
  buffer.units = units;
  if (buffer.isHeld) buffer.firstSentAt = stampIn(0);
  buffer.tries = 0;
  buffer.flags &= ~u8(PacketFlag.Escaping);
  buffer.dueAt = stampIn(0);
  if (bufferInFlight === buffer) setBufferInFlight(null);
  enqueue(buffer);
}

/** No receipt came. The last missing unit is enough to ask for one. */
export function resendUnanswered(buffer: PacketBuffer): void {
  if (!buffer.isHeld && buffer.isUnderWay) noteTimeout(flowTo(buffer.destination));
  buffer.isUnderWay = false;
  buffer.noteB++;
  buffer.attempt++;
  resend(buffer, buffer.isHeld ? missingOf(buffer) : lastUnit(missingOf(buffer)));
}

/** This node cannot pass the packet on. Its own confirmed messages get another attempt later. */
export function giveUp(buffer: PacketBuffer, reason: Counter): void {
  if (wantsReceipt(buffer)) awaitReceipt(buffer);
  else dropBuffer(buffer, reason);
}

function findUnanswered(): PacketBuffer | null {
  for (let slot = 0; slot < bufferSlots; slot++) {
    const buffer = bufferAt(slot);
    if (buffer.state !== State.Queued && buffer.state !== State.Awaiting) continue;
    if (buffer.id !== packet.id || !wantsReceipt(buffer)) continue;
    return buffer;
  }
  return null;
}

/** An update's manifest waits for a day, since whoever sent it may be gone long before the leaf wakes. */
export function holdMs(buffer: PacketBuffer): i32 {
  return 1000 * (i32(buffer.port) === ManagePort.Image ? AimFormat.HoldS : setting(Setting.LeafHoldS));
}

/** The destination is a leaf, and sleeps. Returns whether the message waits for it. */
export function noteAsleep(buffer: PacketBuffer): bool {
  if ((buffer.flags & PacketFlag.Perishable) !== 0) {
    conclude(buffer, Outcome.Asleep, 0);
    return false;
  }
  if (!buffer.isHeld) expireIn(buffer, holdMs(buffer));
  if (buffer.claim !== 0) notify(HELD_NOTICE, buffer.destination, buffer.id, 0);
  buffer.isHeld = true;
  return true;
}

function askedWaitMs(): i32 {
  const waitMs = packet.payloadBytes >= PaceField.Size ? i32(load<u16>(packet.payload, PaceField.WaitMs)) : 0;
  return isLeaf() ? min(waitMs, LONGEST_LEAF_WAIT_MS) : waitMs;
}

export function handleReceipt(): void {
  const answer = i32(load<u8>(packet.payload, ReceiptField.Answer));
  const waitMs = askedWaitMs();
  if (answer === Answer.SlowDown) {
    setPace(flowTo(ANY_GATEWAY), waitMs);
    return;
  }
  const isFinal = answer === Answer.Accepted || answer === Answer.Refused || answer === Answer.Forgotten;
  let buffer = findUnanswered();
  if (buffer === null && isFinal) buffer = unparkAnswered(packet.origin, packet.id);
  if (buffer === null) return;
  if (answer === Answer.Held) {
    buffer.isTurnedAway = load<u32>(packet.payload, ReceiptField.Missing) !== 0;
    if (noteAsleep(buffer) && buffer.state === State.Awaiting) awaitReceipt(buffer);
    wakeQueue();
  } else if (!isGroup(buffer.destination) && buffer.destination !== packet.origin) {
    count(Counter.Busy);
  } else if (answer === Answer.Accepted) {
    const flow = flowTo(buffer.destination);
    if (buffer.attempt === 0 && !buffer.isHeld && unitsIn(buffer.length) === 1) sampleRoundTrip(flow, ageOfMs(buffer));
    if (buffer.noteB === 0) flow.backoffs = 0;
    noteAnswered(flow, countUnderWay(buffer.destination), waitMs);
    conclude(buffer, Outcome.Confirmed, 0);
  } else if (answer === Answer.Refused || answer === Answer.Forgotten) {
    conclude(buffer, answer === Answer.Refused ? Outcome.Refused : Outcome.Forgotten, 0);
  } else {
    const missing = load<u32>(packet.payload, ReceiptField.Missing) & unitMask(0, unitsIn(buffer.length));
    if (missing === 0) return;
    // The answer to a first frame that asked for room only lets the first attempt go on.
    const isInvited = isAskingForRoom(buffer) && answer === Answer.Partial;
    buffer.noteA = missing;
    if (waitMs !== 0 || answer === Answer.Partial) {
      buffer.noteB = 0;
      flowTo(buffer.destination).backoffs = 0;
    }
    if (buffer.state !== State.Awaiting) return;
    // A message that the destination has no room for must not hold up shorter ones.
    buffer.isUnderWay = answer === Answer.Partial;
    wakeQueue();
    if (answer === Answer.Partial && !isInvited) buffer.attempt++;
    if (answer === Answer.Partial) resend(buffer, missing);
    else if (waitMs !== 0) attemptAgainIn(buffer, waitMs);
    else awaitReceipt(buffer);
  }
}
