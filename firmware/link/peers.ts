// Replay protection: for each sender that has answered a challenge, its session and where its clock stood.
// When the table is full the longest silent goes, which is safe: it is a stranger again.

import { Extension, extensionAt, LeafSlots, peerCapacity, RelaySlots, SlotBytes } from "../base/capacity";
import { msUntil, nowMs, START_MS, stampIn } from "../base/clock";
import { IS_LARGE } from "../build";
import { hashOf, loadU48, NOBODY, storeU48 } from "../wire/address";
import { clockOf, isSecure, sessionOf, TICK_SHIFT, ticksBetween } from "./sealing";

export const NO_PEER: i32 = -1;
/** A frame may wait this long in the sender's driver. Later than that, it has to be vouched for. */
const LATE_MS: i32 = 1000;
/** No frame older than this is ever taken. */
export const VOUCH_MS: i32 = 3000;
const FORGET_MS: i32 = 3600000;

export enum Freshness {
  Fresh,
  /** Authentic, but nothing shows when it was made. */
  Unknown,
  Replayed,
}

@unmanaged
export class Peer {
  session: u32;
  heardAt: u32;
  addressLow: u32;
  addressHigh: u16;
  clockLow: u16;
  clockHigh: u32;
}

if (i32(offsetof<Peer>()) > SlotBytes.Peer) ERROR("raise SlotBytes.Peer");

/** In a tag: the slot holds a peer, and not one of link/strangers.ts. */
const PROVED: u8 = 2;

/** A byte of each address's hash, 0 for a free slot: a search then touches one small array. */
const tags = memory.data(RelaySlots.Peers);
export let slotsUsed: i32 = 0;
/** Every frame taken since then is still on record. */
let remembersSinceMs: u64 = START_MS;

export function peerAt(slot: i32): Peer {
  const first = memory.data(LeafSlots.Peers * SlotBytes.Peer, 4);
  const rest = extensionAt(Extension.Peers) - LeafSlots.Peers * SlotBytes.Peer;
  return changetype<Peer>((slot < LeafSlots.Peers ? first : rest) + slot * SlotBytes.Peer);
}

export function tagOf(address: u64): u8 {
  return u8(hashOf(address) | 1);
}

function slotTag(address: u64, isPeer: bool): u8 {
  return isPeer ? tagOf(address) | PROVED : tagOf(address) & ~PROVED;
}

export function isFree(slot: i32): bool {
  return load<u8>(tags + slot) === 0;
}

export function isProved(slot: i32): bool {
  return (load<u8>(tags + slot) & PROVED) !== 0;
}

function addressAt(slot: i32): usize {
  return changetype<usize>(peerAt(slot)) + offsetof<Peer>("addressLow");
}

export function clockAt(slot: i32): usize {
  return changetype<usize>(peerAt(slot)) + offsetof<Peer>("clockLow");
}

export function fillSlot(slot: i32, address: u64, isPeer: bool): void {
  slotsUsed = max(slotsUsed, slot + 1);
  store<u8>(tags + slot, slotTag(address, isPeer));
  storeU48(addressAt(slot), address);
  // The slot may have held the same session as a stranger. That stamp would pass for lateness, and be carried over.
  peerAt(slot).heardAt = stampIn(0);
}

export function freeSlot(slot: i32): void {
  store<u8>(tags + slot, 0);
}

export function peerSilentMs(slot: i32): i32 {
  return -msUntil(peerAt(slot).heardAt);
}

function findSlot(address: u64, tag: u8, first: i32): i32 {
  for (let slot = first; slot < slotsUsed; slot++) {
    if (load<u8>(tags + slot) === tag && loadU48(addressAt(slot)) === address) return slot;
  }
  return NO_PEER;
}

export function findPeer(address: u64): i32 {
  return findSlot(address, slotTag(address, true), 0);
}

/** The next unproved session of that address, from a slot on. */
export function nextStranger(address: u64, first: i32): i32 {
  return findSlot(address, slotTag(address, false), first);
}

export function isSameBoot(slot: i32, nonce: usize): bool {
  return slot !== NO_PEER && peerAt(slot).session === sessionOf(nonce);
}

export function freshnessOf(slot: i32, nonce: usize): Freshness {
  if (!isSameBoot(slot, nonce)) return Freshness.Unknown;
  const aheadTicks = ticksBetween(loadU48(clockAt(slot)), clockOf(nonce));
  if (aheadTicks <= 0) return Freshness.Replayed;
  // In the papers a frame counts however long it has waited for the air.
  if (IS_LARGE && !isSecure()) return Freshness.Fresh;
  return lateByMs(slot, aheadTicks) > LATE_MS ? Freshness.Unknown : Freshness.Fresh;
}

/** A recorded frame that this node missed is newer than the last one taken, but its clock has fallen behind. */
function lateByMs(slot: i32, aheadTicks: i64): i64 {
  const silentMs = peerSilentMs(slot);
  const driftMs = silentMs >> 11;
  // Both clocks are cut to whole milliseconds alike, or the rounding of quick frames would add up to lateness.
  const lastTicks = i32(load<u8>(clockAt(slot))) & ((1 << TICK_SHIFT) - 1);
  return i64(silentMs - driftMs) - ((aheadTicks + lastTicks) >> TICK_SHIFT);
}

export function takeFrame(slot: i32, nonce: usize): void {
  const peer = peerAt(slot);
  // Lateness is carried over, or each frame could be held back a second longer than the one before.
  const lateMs = isSameBoot(slot, nonce) ? lateByMs(slot, ticksBetween(loadU48(clockAt(slot)), clockOf(nonce))) : 0;
  // Only a proof is taken later than LATE_MS, and it starts the reckoning afresh.
  peer.heardAt = stampIn(lateMs > 0 && lateMs <= LATE_MS ? -i32(lateMs) : 0);
  peer.session = sessionOf(nonce);
  storeU48(clockAt(slot), clockOf(nonce));
}

/**
 * A proof shows where the sender's clock stands now, and so how old its other frames are. Returns the clock after
 * which they are recent, and cannot have been taken before.
 */
export function vouchedAfter(slot: i32, proofNonce: usize, challengeAgeMs: i32): u64 {
  const sameBoot = isSameBoot(slot, proofNonce);
  const knownMs = sameBoot ? VOUCH_MS : i32(min<u64>(nowMs - remembersSinceMs, VOUCH_MS));
  const floor = clockOf(proofNonce) - (u64(max(0, knownMs - challengeAgeMs)) << TICK_SHIFT);
  if (!sameBoot) return floor;
  const last = loadU48(clockAt(slot));
  return ticksBetween(floor, last) > 0 ? last : floor;
}

/** A free slot is taken first, then a stranger's. */
function readinessToGo(slot: i32): i32 {
  return isFree(slot) ? i32.MAX_VALUE : peerSilentMs(slot) + (isProved(slot) ? 0 : 2 * FORGET_MS);
}

export function claimPeer(address: u64): i32 {
  let slot = 0;
  for (let other = 1; other < peerCapacity() && !isFree(slot); other++) {
    if (readinessToGo(other) > readinessToGo(slot)) slot = other;
  }
  if (isProved(slot)) remembersSinceMs = min(nowMs, max(remembersSinceMs, nowMs - peerSilentMs(slot) + 1));
  fillSlot(slot, address, true);
  return slot;
}

/** Keeps stamps far from their wrap. */
export function sweepPeers(): void {
  for (let slot = 0; slot < slotsUsed; slot++) {
    if (peerSilentMs(slot) > FORGET_MS) freeSlot(slot);
  }
}

/** Tables keep a neighbor in one byte: its slot here counted from 1, or 0 for none. */
export function viaOf(address: u64): u8 {
  return u8(findPeer(address) + 1);
}

export function addressOfVia(via: u8): u64 {
  return via !== 0 && isProved(i32(via) - 1) ? loadU48(addressAt(i32(via) - 1)) : NOBODY;
}
