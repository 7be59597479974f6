// Backpressure: a relay that fills up asks the neighbor before it to pause, and so on back to the source.

import { Counter } from "../abi/counters";
import { Kind } from "../abi/frame";
import { Setting } from "../abi/settings";
import { blockCapacity, bufferCapacity, SlotBytes } from "../base/capacity";
import { msSince, nowMs } from "../base/clock";
import { ownAddress } from "../base/identity";
import { hasRoomForNotice } from "../base/notices";
import { setting } from "../base/settings";
import { isQueuePlain } from "../build";
import {
  bufferAt,
  bufferCount,
  bufferInFlight,
  bufferSlots,
  countQueued,
  dropBuffer,
  PacketBuffer,
  State,
} from "../link/buffers";
import { pauseLink } from "../link/pauses";
import { askForPause } from "../link/pending-hellos";
import { blocksFor, freeBlocks } from "../link/pool";
import { routeTo } from "../routing/routes";
import { isOutOfReach } from "../trails/discovery";
import { hashOf, isNode, NOBODY } from "../wire/address";
import { packet } from "../wire/packet";

/** A relay that holds this many packets of one origin asks for a pause. */
export const BACKLOG: i32 = 4;
/** About what it takes to pass a packet on, and each of its blocks. */
const PACKET_MS: i32 = 15;
const BLOCK_MS: i32 = SlotBytes.Block / 64;
const RELAYING_MS: i32 = 1000;

/** Neighbors that were told to send nothing at all. One that loses its slot just waits to the end. */
const PAUSED_SLOTS: u32 = 8;
const paused = memory.data(PAUSED_SLOTS * 8, 8);
let relayedAtMs: u64 = 0;

/** Positive once half of the buffers or two thirds of the blocks are in use. */
function excess(): i32 {
  return max(bufferCount - bufferCapacity() / 2, (blockCapacity() / 3 - freeBlocks()) / 2);
}

/**
 * Packets with no route may never drain, and a pause on their account would stop all that shares the way. Those for a
 * node that is out of reach stay only while there is room.
 * Returns how many of them are from the origin of the packet being handled.
 */
function dropUnroutable(): i32 {
  let alike = 0;
  for (let slot = 0; slot < bufferSlots; slot++) {
    const buffer = bufferAt(slot);
    if (buffer.state !== State.Queued || buffer.isOwn || buffer.kind !== Kind.Data || buffer === bufferInFlight)
      continue;
    const isLost = isOutOfReach(buffer.destination);
    if (buffer.isHeld || !(isLost || (isNode(buffer.destination) && routeTo(buffer.destination) === NOBODY))) continue;
    if (isLost && excess() > 0 && hasRoomForNotice()) dropBuffer(buffer, Counter.NoWayBack);
    else alike += i32(buffer.origin === packet.origin);
  }
  return alike;
}

/** How long the packets that came from a neighbor will take to leave, or 0 if its newest is the only one. */
function drainMs(from: u64): i32 {
  let held = 0;
  let totalMs = 0;
  for (let slot = 0; slot < bufferSlots; slot++) {
    const buffer = bufferAt(slot);
    if (buffer.state !== State.Queued || buffer.from !== from) continue;
    held++;
    totalMs += PACKET_MS + BLOCK_MS * blocksFor(buffer.stored);
  }
  return held < 2 ? 0 : totalMs;
}

/**
 * The longer the backlog, the longer the pause, so that a blocked relay fills ever more slowly. A neighbor is paused
 * only for what came from it: else two full relays with traffic for each other would both wait.
 */
export function pushBack(from: u64, queued: i32): void {
  if (isQueuePlain() || (queued < BACKLOG && excess() <= 0)) return;
  const backlog = queued - dropUnroutable();
  const over = excess();
  const crowdedMs = over > 0 ? (drainMs(from) * (100 + over * over)) / 100 : 0;
  if (crowdedMs > 0) {
    askForPause(from, NOBODY, crowdedMs);
    store<u64>(paused + (hashOf(from) % PAUSED_SLOTS) * 8, from);
  } else if (backlog >= BACKLOG) askForPause(from, packet.origin, 2 * backlog * backlog);
}

/** A packet from this neighbor has left. If that was its backlog, it need not sit out the rest of its pause. */
export function resumeSender(from: u64): void {
  const slot = paused + (hashOf(from) % PAUSED_SLOTS) * 8;
  if (from === NOBODY || load<u64>(slot) !== from || drainMs(from) !== 0) return;
  store<u64>(slot, NOBODY);
  askForPause(from, NOBODY, 0);
}

/** A relay with a backlog of its own would drown the packets that are on their way to it from two hops off. */
export function paceOwnTraffic(buffer: PacketBuffer, hop: u64): void {
  if (isQueuePlain()) return;
  if (!buffer.isOwn) relayedAtMs = nowMs;
  else if (msSince(relayedAtMs) < RELAYING_MS && countQueued(buffer.destination) >= BACKLOG) {
    pauseLink(hop, ownAddress, 2 + 20000 / setting(Setting.RateKbps));
  }
}
