// The order of the transmit queue: control packets first, then origins in turn, so that no sender starves another.

import { Counter } from "../abi/counters";
import { Kind, PacketFlag } from "../abi/frame";
import { IdSpace, nextId, ownAddress } from "../base/identity";
import { isQueuePlain } from "../build";
import { ANY_GATEWAY } from "../wire/address";
import {
  bufferAt,
  bufferInFlight,
  bufferSlots,
  dropBuffer,
  expireIn,
  hasRoomFor,
  newBuffer,
  PacketBuffer,
  releaseBuffer,
  State,
} from "./buffers";
import { isUnloaded, noteMessageQueued } from "./contention";
import { writeChain } from "./pool";

/** A control packet that cannot move for this long is no use any more. */
export const CONTROL_WAIT_MS: i32 = 4000;
/** Turns leave room between them for arrival order. */
const ROUND: u32 = 256;

let currentTurn: u32 = 0;
let arrivals: u32 = 0;
/** Something may have become sendable since the queue was last searched in vain. */
export let isQueueAwake: bool = false;

export function wakeQueue(): void {
  isQueueAwake = true;
}

export function restQueue(): void {
  isQueueAwake = false;
}

/** Returns how many packets of the same origin were queued already. */
export function enqueue(buffer: PacketBuffer): i32 {
  let turn = isQueuePlain() ? arrivals++ : currentTurn + (arrivals++ % ROUND);
  let backlog = 0;
  for (let slot = 0; !isQueuePlain() && slot < bufferSlots; slot++) {
    const other = bufferAt(slot);
    if (other.state !== State.Queued || other.origin !== buffer.origin || other === buffer) continue;
    backlog++;
    if (i32(other.turn + ROUND - turn) > 0) turn = other.turn + ROUND;
  }
  if (buffer.attempt === 0 && (buffer.kind === Kind.Data || buffer.kind === Kind.Receipt)) noteMessageQueued();
  buffer.turn = turn;
  buffer.state = u8(State.Queued);
  wakeQueue();
  return backlog;
}

/** After a failure everyone registers at once, which would keep a lone message from a slow link for seconds. */
function isUrgent(buffer: PacketBuffer): bool {
  return buffer.kind !== Kind.Data && !(buffer.kind === Kind.Register && isUnloaded());
}

export function goesBefore(buffer: PacketBuffer, other: PacketBuffer): bool {
  return isUrgent(buffer) === isUrgent(other) ? i32(buffer.turn - other.turn) < 0 : isUrgent(buffer);
}

/** A packet that has more fragments to send lets the other origins have a turn first. */
export function takeTurn(buffer: PacketBuffer): void {
  if (isQueuePlain()) return;
  if (i32(buffer.turn - currentTurn) > 0) currentTurn = buffer.turn;
  buffer.turn = currentTurn + ROUND;
}

/** In a plain queue, the message for a gateway that those of its kind wait behind. */
export function firstInLine(): PacketBuffer | null {
  let first: PacketBuffer | null = null;
  for (let slot = 0; slot < bufferSlots; slot++) {
    const buffer = bufferAt(slot);
    if (waitsInLine(buffer) && (first === null || i32(buffer.turn - first.turn) < 0)) first = buffer;
  }
  return first;
}

/** Confirmed messages have an order of their own (transport/attempts.ts). */
export function waitsInLine(buffer: PacketBuffer): bool {
  const isUpward = buffer.state === State.Queued && buffer.kind === Kind.Data && buffer.destination === ANY_GATEWAY;
  return isUpward && (buffer.flags & PacketFlag.WantsReceipt) === 0;
}

/** When full, the origin with the longest backlog loses its newest packet. Returns whether there is room now. */
export function makeRoom(kind: Kind, origin: u64, bytes: i32): bool {
  for (let evictions = 0; !isQueuePlain() && evictions < 4 && !hasRoomFor(kind, bytes); evictions++) {
    let last: PacketBuffer | null = null;
    for (let slot = 0; slot < bufferSlots; slot++) {
      const buffer = bufferAt(slot);
      if (buffer.state !== State.Queued || buffer.isOwn || buffer === bufferInFlight) continue;
      if (last === null || goesBefore(last, buffer)) last = buffer;
    }
    if (last === null || last.origin === origin || i32(last.turn - currentTurn) < i32(2 * ROUND)) break;
    dropBuffer(last, Counter.QueueFull);
  }
  return hasRoomFor(kind, bytes);
}

/** Queues a control packet of this node's own, unless there is no room. */
export function sendControl(kind: Kind, destination: u64, payload: usize, bytes: i32): PacketBuffer | null {
  if (!hasRoomFor(kind, bytes)) return null;
  const buffer = newBuffer(State.Writing, kind, bytes);
  writeChain(buffer.chain, 0, payload, bytes);
  buffer.origin = ownAddress;
  buffer.destination = destination;
  buffer.id = nextId(IdSpace.Control);
  buffer.units = 1;
  buffer.isOwn = true;
  expireIn(buffer, CONTROL_WAIT_MS);
  enqueue(buffer);
  return buffer;
}

/** A receipt of this node's that has not left yet is replaced by a later one for the same message. */
export function dropOlderReceipt(destination: u64, id: u64): void {
  for (let slot = 0; slot < bufferSlots; slot++) {
    const other = bufferAt(slot);
    if (other.state !== State.Queued || other.kind !== Kind.Receipt || !other.isOwn || other === bufferInFlight)
      continue;
    if (other.id === id && other.destination === destination) releaseBuffer(other);
  }
}

export function countReceipts(): i32 {
  let found = 0;
  for (let slot = 0; slot < bufferSlots; slot++) {
    const buffer = bufferAt(slot);
    found += i32(buffer.state === State.Queued && buffer.kind === Kind.Receipt && buffer.isOwn);
  }
  return found;
}
