// Messages for this node, from their first fragment to the host's verdict and the receipt.

import { Counter } from "../abi/counters";
import { Answer, FrameFormat, Kind, PaceField, PacketFlag, ReceiptField } from "../abi/frame";
import { Exchange, Output, SendFlag, Verdict } from "../abi/host";
import { Setting } from "../abi/settings";
import { blockCapacity, bufferCapacity, SlotBytes } from "../base/capacity";
import { nowMs } from "../base/clock";
import { count } from "../base/counters";
import { exchange } from "../base/exchange";
import { boot, ownAddress } from "../base/identity";
import { setting } from "../base/settings";
import { IS_LARGE } from "../build";
import {
  ageOfMs,
  bufferAt,
  bufferByHandle,
  bufferCount,
  bufferLikePacket,
  bufferSlots,
  dropBuffer,
  expireIn,
  findBuffer,
  handleOf,
  hasRoomFor,
  PacketBuffer,
  releaseBuffer,
  reportDrop,
  State,
} from "../link/buffers";
import { blocksFor, freeBlocks, readChain, writeChain } from "../link/pool";
import { countReceipts, dropOlderReceipt, enqueue, makeRoom, sendControl } from "../link/queue";
import { mayHaveSeveralGateways } from "../portals/members";
import { field } from "../routing/field";
import { mode } from "../routing/modes";
import { ANY_GATEWAY, EVERYONE, hashOf, storeU48 } from "../wire/address";
import { Header, packet, unitMask, unitsIn } from "../wire/packet";
import { SLOW_DOWN_EVERY } from "./flows";
import { sampleArrival, takePace, takeRetryMs } from "./pacing";
import { judgeMessage, markSeen, Novelty, WINDOW } from "./window";

/** Longer than a sender waits between attempts. */
const ASSEMBLY_MS: i32 = 8000;
/** As many as one sender can have unanswered. */
const REMEMBERED_REFUSALS: i32 = WINDOW;

const receipt = memory.data(PaceField.Size);
const refusals = memory.data(REMEMBERED_REFUSALS * 4, 4);
let nextRefusal: i32 = 0;
let receiptsSent: u8 = 0;
let arrivals: i32 = 0;
let arrivalTurn: u32 = 0;

function wantsAnswer(header: Header): bool {
  return (header.flags & PacketFlag.WantsReceipt) !== 0;
}

export function answer(header: Header, said: Answer, missing: u32, waitMs: i32 = 0): void {
  if (!wantsAnswer(header) && said !== Answer.SlowDown) return;
  store<u8>(receipt, said, ReceiptField.Answer);
  store<u32>(receipt, missing, ReceiptField.Missing);
  store<u16>(receipt, waitMs, PaceField.WaitMs);
  // A message that finds no room costs more air than a receipt that is asked for again.
  if (bufferCount > (bufferCapacity() * 3) / 4 && countReceipts() > bufferCapacity() / 2) return;
  dropOlderReceipt(header.origin, header.id);
  const buffer = sendControl(Kind.Receipt, header.origin, receipt, PaceField.Size);
  if (buffer === null) return;
  buffer.id = header.id;
  buffer.flags = header.flags & u8(PacketFlag.Trail);
  // Otherwise relays would take a second receipt for a repeat of the first. A leaf starts anew at every waking.
  buffer.attempt = u8(boot) + receiptsSent++;
}

/** Where there are other gateways, a lasting queue is what turns messages toward them (routing/auto/load.ts). */
function isMetered(header: Header): bool {
  return wantsAnswer(header) || (header.destination === ANY_GATEWAY && mode.repairsRoutes && !mayHaveSeveralGateways());
}

function answerWithPace(header: Header): void {
  const waitMs = takePace(unitsIn(header.length));
  // The turn moves on with time, since a source that also writes to others may use only some ids here.
  const isItsTurn = (u32(header.id) + u32(nowMs >> 12)) % SLOW_DOWN_EVERY === 0;
  if (wantsAnswer(header)) answer(header, Answer.Accepted, 0, waitMs);
  else if (waitMs >= SLOW_DOWN_EVERY && isItsTurn) answer(header, Answer.SlowDown, 0, waitMs / SLOW_DOWN_EVERY);
}

function refusalKey(header: Header): u32 {
  return hashOf(header.origin) ^ hashOf(header.id);
}

function wasRefused(header: Header): bool {
  const key = refusalKey(header);
  for (let i = 0; i < REMEMBERED_REFUSALS; i++) if (load<u32>(refusals + i * 4) === key) return true;
  return false;
}

function find(state: State): PacketBuffer | null {
  return findBuffer(state, Kind.Data, packet.origin, packet.id);
}

function allUnits(header: Header): u32 {
  return unitMask(0, unitsIn(header.length));
}

function endsAttempt(): bool {
  return (packet.flags & PacketFlag.EndOfAttempt) !== 0;
}

/** Returns whether the packet being handled is of a message that the application has yet to see. */
function screen(): bool {
  let novelty = judgeMessage(packet, packet.ageMs);
  // Gateways remove repeats together, on the host, so a gateway in doubt passes the message on.
  if (packet.destination === ANY_GATEWAY && novelty !== Novelty.Seen) novelty = Novelty.New;
  let said = Answer.Forgotten;
  if (novelty === Novelty.Seen || wasRefused(packet)) {
    said = novelty === Novelty.Seen ? Answer.Accepted : Answer.Refused;
    count(Counter.Duplicate);
  } else if (find(State.Arrived) !== null || find(State.Offered) !== null) {
    count(Counter.Duplicate);
    return false;
  } else if (novelty === Novelty.New) {
    return true;
  } else {
    reportDrop(packet, Counter.TooOld);
  }
  if (endsAttempt() && wantsAnswer(packet)) answer(packet, said, 0, takePace(1));
  return false;
}

function isAssembling(): bool {
  for (let slot = 0; slot < bufferSlots; slot++) if (bufferAt(slot).state === State.Assembling) return true;
  return false;
}

function beginAssembly(from: u64): PacketBuffer | null {
  const bytes = i32(packet.length);
  // Reassembly leaves a sixth of the pool to other traffic. One message may take it all the same: else two nodes that
  // are full of messages for each other would wait until those expire.
  const fits = packet.units === allUnits(packet) || blocksFor(bytes) + blockCapacity() / 6 <= freeBlocks();
  // A message to itself is copied at once, so it may borrow the reserve for control packets, all but its receipt's block.
  const borrows = packet.origin === ownAddress && hasRoomFor(Kind.Receipt, bytes + SlotBytes.Block);
  if ((!fits && isAssembling()) || !(borrows || makeRoom(Kind.Data, packet.origin, bytes))) {
    if (endsAttempt()) {
      reportDrop(packet, Counter.Busy);
      answer(packet, Answer.Busy, allUnits(packet), takeRetryMs(unitsIn(bytes)));
    }
    return null;
  }
  const buffer = bufferLikePacket(State.Assembling, from, bytes);
  buffer.firstUnit = 0;
  buffer.units = allUnits(packet);
  return buffer;
}

/** Takes the packet being handled. Returns its message if that is whole now. */
export function takeFragment(from: u64): PacketBuffer | null {
  if (isMetered(packet)) sampleArrival();
  if (!screen()) return null;
  let buffer = find(State.Assembling);
  if (buffer === null) buffer = beginAssembly(from);
  if (buffer === null || buffer.length !== packet.length) return null;
  writeChain(buffer.chain, i32(packet.firstUnit) * FrameFormat.UnitBytes, packet.payload, packet.payloadBytes);
  buffer.units &= ~packet.units;
  if (buffer.units !== 0) {
    expireIn(buffer, ASSEMBLY_MS);
    if (endsAttempt()) answer(buffer, Answer.Partial, buffer.units);
    return null;
  }
  buffer.hops = packet.hops;
  buffer.state = u8(State.Arrived);
  buffer.turn = arrivalTurn++;
  arrivals++;
  return buffer;
}

/** Offers the host the message that has waited longest. */
export function pollMessage(): Output {
  if (arrivals === 0) return Output.Idle;
  let buffer: PacketBuffer | null = null;
  for (let slot = 0; slot < bufferSlots; slot++) {
    const other = bufferAt(slot);
    if (other.state === State.Arrived && (buffer === null || i32(other.turn - buffer.turn) < 0)) buffer = other;
  }
  if (buffer === null || (IS_LARGE && bufferByHandle(handleOf(buffer), State.Offered) !== null)) return Output.Idle;
  arrivals--;
  buffer.state = u8(State.Offered);
  store<u8>(exchange, handleOf(buffer), Exchange.Handle);
  store<u64>(exchange, buffer.id, Exchange.Id);
  store<u16>(exchange, buffer.length, Exchange.Length);
  store<u8>(exchange, buffer.port, Exchange.Port);
  store<u8>(exchange, (buffer.flags & PacketFlag.Confirm) !== 0 ? SendFlag.Confirm : 0, Exchange.Flags);
  store<u8>(exchange, buffer.hops, Exchange.Hops);
  storeU48(exchange + Exchange.Source, buffer.origin);
  storeU48(exchange + Exchange.Destination, buffer.destination);
  return Output.Message;
}

/** Copies at most `room` bytes of an offered message, and returns how many. */
export function copyMessage(handle: i32, offset: i32, to: usize, room: i32): i32 {
  const buffer = bufferByHandle(handle, State.Offered);
  if (buffer === null || u32(offset) >= u32(buffer.length)) return 0;
  const bytes = min(room, i32(buffer.length) - offset);
  readChain(buffer.chain, offset, to, bytes);
  return bytes;
}

export function judgeOffered(handle: i32, verdict: Verdict): void {
  const buffer = bufferByHandle(handle, State.Offered);
  if (buffer === null) return;
  if (verdict === Verdict.Accept) {
    count(Counter.MessagesDelivered);
    markSeen(buffer, min(ageOfMs(buffer), 0xffff));
    if (isMetered(buffer)) answerWithPace(buffer);
    releaseBuffer(buffer);
  } else if (verdict === Verdict.Refuse) {
    if (buffer.destination !== EVERYONE) store<u32>(refusals + nextRefusal * 4, refusalKey(buffer));
    nextRefusal = (nextRefusal + 1) % REMEMBERED_REFUSALS;
    answer(buffer, Answer.Refused, 0);
    dropBuffer(buffer, Counter.HostRefused);
  } else if (buffer.destination === ANY_GATEWAY && !field.isGateway) {
    // The uplink went while the host had it, so it travels on to another gateway.
    buffer.units = allUnits(buffer);
    buffer.flags |= u8(PacketFlag.EndOfAttempt);
    expireIn(buffer, setting(Setting.RouteWaitMs));
    enqueue(buffer);
  } else {
    answer(buffer, Answer.Busy, allUnits(buffer));
    dropBuffer(buffer, Counter.Busy);
  }
}
