// Messages for sleeping leaves that have given their buffers up to other messages. The leaf's parent has the bytes, so
// this node keeps only what it needs to report the outcome. The records lie in the pool, a few to each block.

import { Kind, PacketFlag } from "../abi/frame";
import { SlotBytes } from "../base/capacity";
import { msUntil, stampIn } from "../base/clock";
import { boot, ownAddress } from "../base/identity";
import { armWithin, Timer } from "../base/timers";
import { BlockIndex } from "../build";
import { bufferAt, bufferSlots, hasRoomFor, newBuffer, PacketBuffer, releaseBuffer, State } from "../link/buffers";
import { allocateChain, blocksFor, freeBlocks, readChain, releaseChain, writeChain } from "../link/pool";
import { loadU48, storeU48 } from "../wire/address";

@unmanaged
class Parked {
  serial: u32;
  expiresAt: u32;
  destinationLow: u32;
  destinationHigh: u16;
  port: u8;
  claim: u8;
}

const RECORD_BYTES: i32 = offsetof<Parked>();
const PER_BLOCK: i32 = SlotBytes.Block / RECORD_BYTES;
const MOST_BLOCKS: i32 = 48;
/** A destination that has this many messages waiting already gets no room at the cost of others. */
const FAIR_SHARE: i32 = 7;
const RETRY_MS: i32 = 10;

const blocks = memory.data(MOST_BLOCKS * sizeof<BlockIndex>());
const scratch = memory.data(RECORD_BYTES, 4);
/** The record that was last read, or is about to be written. */
const record = changetype<Parked>(scratch);
const destinationAt = scratch + offsetof<Parked>("destinationLow");
let parkedCount: i32 = 0;

function blockOf(index: i32): i32 {
  return i32(load<BlockIndex>(blocks + (index / PER_BLOCK) * sizeof<BlockIndex>()));
}

function read(index: i32): void {
  readChain(blockOf(index), (index % PER_BLOCK) * RECORD_BYTES, scratch, RECORD_BYTES);
}

function write(index: i32): void {
  writeChain(blockOf(index), (index % PER_BLOCK) * RECORD_BYTES, scratch, RECORD_BYTES);
}

/** Whether the leaf's parent has a copy, so that the message loses only its resends by being parked. */
function hasCopy(buffer: PacketBuffer): bool {
  return buffer.state === State.Awaiting && !buffer.isTurnedAway;
}

function isWaiting(buffer: PacketBuffer): bool {
  return buffer.isOwn && (buffer.state === State.Awaiting || buffer.state === State.Held);
}

/** In blocks or in messages. */
function countWaiting(destination: u64, inBlocks: bool): i32 {
  let waiting = 0;
  for (let slot = 0; slot < bufferSlots; slot++) {
    const buffer = bufferAt(slot);
    if (isWaiting(buffer) && buffer.destination === destination) waiting += inBlocks ? blocksFor(buffer.stored) + 1 : 1;
  }
  return waiting;
}

/** One that has a copy if there is any, and of those one for the leaf that takes the most room. */
function pickFor(destination: u64): PacketBuffer | null {
  if (countWaiting(destination, false) >= FAIR_SHARE) return null;
  let picked: PacketBuffer | null = null;
  let highest = 0;
  for (let slot = 0; slot < bufferSlots; slot++) {
    const buffer = bufferAt(slot);
    if (!isWaiting(buffer) || !buffer.isHeld || buffer.destination === destination) continue;
    const score = (i32(hasCopy(buffer)) << 16) + countWaiting(buffer.destination, true);
    if (score < highest || (buffer.flags & PacketFlag.Confirm) === 0) continue;
    picked = buffer;
    highest = score;
  }
  return picked;
}

/** Frees a buffer for a message to `destination`. Returns whether it could. A message with no copy fails at once. */
export function parkOne(destination: u64): bool {
  const buffer = pickFor(destination);
  const needsBlock = parkedCount % PER_BLOCK === 0;
  if (buffer === null || parkedCount === MOST_BLOCKS * PER_BLOCK || (needsBlock && freeBlocks() <= 0)) return false;
  record.serial = u32(buffer.id);
  record.expiresAt = hasCopy(buffer) ? buffer.expiresAt : stampIn(0);
  storeU48(destinationAt, buffer.destination);
  record.port = buffer.port;
  record.claim = buffer.claim;
  releaseBuffer(buffer);
  if (needsBlock)
    store<BlockIndex>(blocks + (parkedCount / PER_BLOCK) * sizeof<BlockIndex>(), allocateChain(SlotBytes.Block));
  write(parkedCount++);
  armWithin(Timer.Buffers, max(0, msUntil(record.expiresAt)));
  return true;
}

/** Turns the record that was just read into an empty buffer, for the caller to conclude. */
function unpark(index: i32): PacketBuffer {
  const buffer = newBuffer(State.Awaiting, Kind.Data, 0);
  buffer.origin = ownAddress;
  buffer.destination = loadU48(destinationAt);
  buffer.id = (u64(boot) << 32) | record.serial;
  buffer.port = record.port;
  buffer.claim = record.claim;
  buffer.flags = u8(PacketFlag.Confirm | PacketFlag.WantsReceipt);
  buffer.isOwn = true;
  buffer.isHeld = true;
  read(--parkedCount);
  write(index);
  if (parkedCount % PER_BLOCK === 0) releaseChain(blockOf(parkedCount));
  return buffer;
}

/** For a final receipt from `destination`. */
export function unparkAnswered(destination: u64, id: u64): PacketBuffer | null {
  for (let index = 0; index < parkedCount && u32(id >> 32) === boot && hasRoomFor(Kind.Receipt, 0); index++) {
    read(index);
    if (record.serial === u32(id) && loadU48(destinationAt) === destination) return unpark(index);
  }
  return null;
}

/** Returns one whose time is up, or else sets the timer for the next. */
export function unparkExpired(mayConclude: bool): PacketBuffer | null {
  for (let index = 0; index < parkedCount; index++) {
    read(index);
    const leftMs = msUntil(record.expiresAt);
    if (leftMs <= 0 && mayConclude && hasRoomFor(Kind.Receipt, 0)) return unpark(index);
    armWithin(Timer.Buffers, leftMs > 0 ? leftMs : RETRY_MS);
  }
  return null;
}
