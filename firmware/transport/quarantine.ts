// A packet from a stranger has been acknowledged by the radio, but may be a recording. It waits here while its sender
// is challenged: the proof shows how old the frame is.
import { Counter } from "../abi/counters";
import { Kind, PacketField } from "../abi/frame";
import { stampIn } from "../base/clock";
import { randomBetween } from "../base/random";
import { armWithin, Timer } from "../base/timers";
import {
  ageOfMs,
  bufferAt,
  bufferFromPacket,
  bufferSlots,
  dropBuffer,
  expireIn,
  hasRoomFor,
  PacketBuffer,
  releaseBuffer,
  reportDrop,
  State,
} from "../link/buffers";
import { contentionMs, replyTimeoutMs } from "../link/contention";
import { mayAnswer } from "../link/effects";
import { findNeighbor } from "../link/neighbors";
import { VOUCH_MS } from "../link/peers";
import { queueHello, Task } from "../link/pending-hellos";
import { readChain } from "../link/pool";
import { linkCost, ONE } from "../link/quality";
import { body, clockOf, sessionOf, ticksBetween } from "../link/sealing";
import { findMember } from "../portals/members";
import { findQuery } from "../trails/query-cache";
import { Header, packet, parsePacket, writePacketHeader } from "../wire/packet";
import { handlePacket } from "./arrival";

const MOST_BUFFERS: i32 = 32;
/** Of one flood, copies from this many strangers are kept, in case a link is one-way. */
const MOST_COPIES: i32 = 3;
const LOSSY_COST: i32 = 2 * ONE;

// In quarantine, `noteA` is the frame's clock and `noteB` its session.

function challengeIn(buffer: PacketBuffer, delayMs: i32): void {
  buffer.dueAt = stampIn(delayMs);
  armWithin(Timer.Buffers, delayMs);
}

/** A challenge over such a link takes many tries, and the route would be poor. */
function isQueryOverLossyLink(header: Header, from: u64): bool {
  if (header.kind !== Kind.Seek) return false;
  const neighbor = findNeighbor(from);
  return neighbor === null || linkCost(neighbor) >= LOSSY_COST;
}

/** Whether a copy is worth a challenge only if no other has come. A gateway's query spreads down proved links. */
function isLastResort(buffer: PacketBuffer): bool {
  const isGateways = buffer.kind === Kind.Seek && findMember(buffer.origin, 0) !== null;
  return isGateways || isQueryOverLossyLink(buffer, buffer.from);
}

export function challengeSender(buffer: PacketBuffer): void {
  if (isLastResort(buffer) && findQuery(buffer.origin, buffer.id) !== null) {
    releaseBuffer(buffer);
    return;
  }
  if (mayAnswer(buffer.from)) queueHello(buffer.from, Task.Challenge);
  const waitMs = min(VOUCH_MS / 4, replyTimeoutMs() << min(i32(buffer.tries++) / 2, 2));
  challengeIn(buffer, randomBetween(waitMs, 2 * waitMs));
}

export function quarantine(from: u64, nonce: usize, isFlood: bool): void {
  let held = 0;
  let copies = 0;
  let isChallenged = false;
  for (let slot = 0; slot < bufferSlots; slot++) {
    const other = bufferAt(slot);
    if (other.state !== State.Quarantined) continue;
    held++;
    copies += i32(other.id === packet.id && other.origin === packet.origin && other.units === packet.units);
    isChallenged = isChallenged || (other.from === from && !isLastResort(other));
  }
  if (isFlood && copies >= MOST_COPIES) return;
  if (held >= MOST_BUFFERS || !hasRoomFor(Kind.Data, packet.payloadBytes)) {
    reportDrop(packet, Counter.Unproved);
    if (!isFlood && mayAnswer(from)) queueHello(from, Task.Challenge);
    return;
  }
  const buffer = bufferFromPacket(State.Quarantined, from);
  buffer.noteA = clockOf(nonce);
  buffer.noteB = sessionOf(nonce);
  expireIn(buffer, VOUCH_MS);
  if (isQueryOverLossyLink(packet, from)) copies++;
  // Everyone in range may be about to challenge the sender of a flood.
  if (isChallenged) challengeIn(buffer, VOUCH_MS / 2);
  else if (isFlood) challengeIn(buffer, randomBetween(0, contentionMs(8)) + copies * replyTimeoutMs());
  else challengeSender(buffer);
}

function oldestFrom(from: u64): PacketBuffer | null {
  let oldest: PacketBuffer | null = null;
  for (let slot = 0; slot < bufferSlots; slot++) {
    const buffer = bufferAt(slot);
    if (buffer.state !== State.Quarantined || buffer.from !== from) continue;
    if (oldest === null || ticksBetween(oldest.noteA, buffer.noteA) < 0) oldest = buffer;
  }
  return oldest;
}

/** Lets in the sender's frames with a clock between `floor` and the proof's, each once. Overwrites `body`. */
export function releaseQuarantine(from: u64, session: u32, floor: u64, proofClock: u64): void {
  let last = floor;
  for (let buffer = oldestFrom(from); buffer !== null; buffer = oldestFrom(from)) {
    const clock = buffer.noteA;
    if (u32(buffer.noteB) !== session || ticksBetween(last, clock) <= 0 || ticksBetween(clock, proofClock) <= 0) {
      dropBuffer(buffer, Counter.Replayed);
      continue;
    }
    last = clock;
    const bytes = PacketField.Payload + i32(buffer.stored);
    writePacketHeader(body, buffer, buffer.firstUnit, popcnt(buffer.units), ageOfMs(buffer), buffer.rank);
    readChain(buffer.chain, 0, body + PacketField.Payload, buffer.stored);
    releaseBuffer(buffer);
    if (parsePacket(body, bytes)) handlePacket(from);
  }
}
