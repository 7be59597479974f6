// Every packet and message that the node holds, whatever it is waiting for.

import { Counter } from "../abi/counters";
import { Kind } from "../abi/frame";
import { Output } from "../abi/host";
import { bufferCapacity, CONTROL_RESERVE, Extension, extensionAt, LeafSlots, SlotBytes } from "../base/capacity";
import { msUntil, stampIn } from "../base/clock";
import { count } from "../base/counters";
import { notify } from "../base/notices";
import { armWithin, Timer } from "../base/timers";
import { BlockIndex, IS_LARGE, isQueuePlain, queueLimit } from "../build";
import { copyHeader, Header, packet } from "../wire/packet";
import { allocateChain, blocksFor, freeBlocks, releaseChain, writeChain } from "./pool";

export enum State {
  Free,
  /** The host is filling it. */
  Writing,
  Queued,
  /** Sent by this node, which waits for a receipt. */
  Awaiting,
  /** Its outcome waits for the host. */
  Decided,
  /** Its sender has yet to prove that it is fresh. */
  Quarantined,
  Assembling,
  /** Whole, and not yet shown to the host. */
  Arrived,
  /** The host has yet to answer. */
  Offered,
  /** For a leaf that is asleep. */
  Held,
}

@unmanaged
export class PacketBuffer extends Header {
  /** The neighbor that it came from, or NOBODY. */
  from: u64;
  /** Two words whose meaning belongs to the state and the kind. */
  noteA: u64;
  noteB: u64;
  /** Stamps: when its origin first sent it, when it next needs attention, and when it is given up. */
  firstSentAt: u32;
  dueAt: u32;
  expiresAt: u32;
  /** Queued: the units still to send. Assembling: those still missing. */
  units: u32;
  /** Its place in the queue. */
  turn: u32;
  /** Bytes in the chain, from `firstUnit` on. */
  stored: u16;
  rank: u16;
  state: u8;
  chain: BlockIndex;
  /** Failed sends from this node. */
  tries: u8;
  /** Its origin has transmitted it, so `firstSentAt` counts. */
  wasSent: bool;
  /** The bits behind the getters below. */
  marks: u8;
  /** Made here, and not a copy that came back. */
  isOwn: bool;
  /** The Outcome, once Decided. */
  outcome: u8;
  /** What the console has to do with it, or 0 for nothing. */
  claim: u8;

  /** A broadcast that has yet to cross the backbone. */
  get isForWire(): bool {
    return (this.marks & 1) !== 0;
  }

  set isForWire(on: bool) {
    this.marks = (this.marks & ~1) | u8(on);
  }

  /** An attempt at a message of this node's has begun, and takes a place in its flow's window. */
  get isUnderWay(): bool {
    return (this.marks & 128) !== 0;
  }

  set isUnderWay(on: bool) {
    this.marks = (this.marks & ~128) | (u8(on) << 7);
  }

  /** It waits, here or at the parent, for a leaf to wake. */
  get isHeld(): bool {
    return (this.marks & 2) !== 0;
  }

  set isHeld(on: bool) {
    this.marks = (this.marks & ~2) | (u8(on) << 1);
  }

  /** It waits for a leaf whose parent had no room for it. */
  get isTurnedAway(): bool {
    return (this.marks & 4) !== 0;
  }

  set isTurnedAway(on: bool) {
    this.marks = (this.marks & ~4) | (u8(on) << 2);
  }
}

if (i32(offsetof<PacketBuffer>()) > SlotBytes.Buffer) ERROR("raise SlotBytes.Buffer");

/** No slot from here on is in use. */
export let bufferSlots: i32 = 0;
export let bufferCount: i32 = 0;
/** The packet whose frame the driver has, unless it was released meanwhile. */
export let bufferInFlight: PacketBuffer | null = null;

export function bufferAt(slot: i32): PacketBuffer {
  const first = memory.data(LeafSlots.Buffers * SlotBytes.Buffer, 8);
  const rest = extensionAt(Extension.Buffers) - LeafSlots.Buffers * SlotBytes.Buffer;
  return changetype<PacketBuffer>((slot < LeafSlots.Buffers ? first : rest) + slot * SlotBytes.Buffer);
}

export function handleOf(buffer: PacketBuffer): i32 {
  const at = changetype<usize>(buffer);
  const first = at < extensionAt(0) ? 0 : LeafSlots.Buffers;
  return first + i32((at - changetype<usize>(bufferAt(first))) / SlotBytes.Buffer);
}

export function bufferByHandle(handle: i32, state: State): PacketBuffer | null {
  // The exchange has one byte for a handle, so of the large core's slots that share it only one is offered at a time.
  for (let slot = handle & 255; IS_LARGE && state === State.Offered && slot < bufferSlots; slot += 256) {
    if (bufferAt(slot).state === state) return bufferAt(slot);
  }
  return u32(handle) < u32(bufferSlots) && bufferAt(handle).state === state ? bufferAt(handle) : null;
}

export function setBufferInFlight(buffer: PacketBuffer | null): void {
  bufferInFlight = buffer;
}

export function hasRoomFor(kind: Kind, bytes: i32): bool {
  const reserve = kind === Kind.Data ? CONTROL_RESERVE : 0;
  return bufferCount + reserve < bufferCapacity() && blocksFor(bytes) + reserve <= freeBlocks();
}

export function isPlainQueueFull(): bool {
  return isQueuePlain() && bufferCount >= queueLimit;
}

/** The caller has checked `hasRoomFor`. All other fields are zero. */
export function newBuffer(state: State, kind: Kind, bytes: i32): PacketBuffer {
  let slot = 0;
  while (bufferAt(slot).state !== State.Free) slot++;
  bufferSlots = max(bufferSlots, slot + 1);
  bufferCount++;
  const buffer = bufferAt(slot);
  memory.fill(changetype<usize>(buffer), 0, offsetof<PacketBuffer>());
  buffer.state = u8(state);
  buffer.kind = u8(kind);
  buffer.length = u16(bytes);
  buffer.stored = u16(bytes);
  buffer.chain = <BlockIndex>allocateChain(bytes);
  buffer.firstSentAt = stampIn(0);
  buffer.dueAt = stampIn(0);
  return buffer;
}

/** A packet with the header of the packet being handled, and room for so many bytes. */
export function bufferLikePacket(state: State, from: u64, bytes: i32): PacketBuffer {
  const buffer = newBuffer(state, packet.kind, bytes);
  copyHeader(buffer, packet);
  buffer.from = from;
  buffer.units = packet.units;
  buffer.rank = packet.rank;
  buffer.firstSentAt = stampIn(-i32(packet.ageMs));
  buffer.wasSent = true;
  return buffer;
}

export function bufferFromPacket(state: State, from: u64): PacketBuffer {
  const buffer = bufferLikePacket(state, from, packet.payloadBytes);
  writeChain(buffer.chain, 0, packet.payload, packet.payloadBytes);
  return buffer;
}

export function expireIn(buffer: PacketBuffer, delayMs: i32): void {
  buffer.expiresAt = stampIn(delayMs);
  armWithin(Timer.Buffers, delayMs);
}

export function ageOfMs(buffer: PacketBuffer): i32 {
  return -msUntil(buffer.firstSentAt);
}

export function releaseBuffer(buffer: PacketBuffer): void {
  releaseChain(buffer.chain);
  buffer.state = u8(State.Free);
  bufferCount--;
  if (bufferInFlight === buffer) bufferInFlight = null;
  while (bufferSlots > 0 && bufferAt(bufferSlots - 1).state === State.Free) bufferSlots--;
}

export function reportDrop(header: Header, reason: Counter): void {
  count(reason);
  if (header.kind === Kind.Data) notify(Output.Dropped, header.origin, header.id, reason);
}

export function dropBuffer(buffer: PacketBuffer, reason: Counter): void {
  reportDrop(buffer, reason);
  releaseBuffer(buffer);
}

export function countQueued(destination: u64): i32 {
  let found = 0;
  for (let slot = 0; slot < bufferSlots; slot++) {
    const buffer = bufferAt(slot);
    found += i32(buffer.state === State.Queued && buffer.kind === Kind.Data && buffer.destination === destination);
  }
  return found;
}

export function findBuffer(state: State, kind: Kind, origin: u64, id: u64): PacketBuffer | null {
  for (let slot = 0; slot < bufferSlots; slot++) {
    const buffer = bufferAt(slot);
    if (buffer.state === state && buffer.id === id && buffer.origin === origin && buffer.kind === kind) return buffer;
  }
  return null;
}
