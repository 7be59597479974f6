// One record for each remote node: the reverse route to it, and which of its messages have been delivered here.
// When the table is full, the stalest of a few candidates goes.
import { Counter } from "../abi/counters";
import { Extension, extensionAt, LeafSlots, remoteCapacity, SlotBytes } from "../base/capacity";
import { nowMs, START_MS } from "../base/clock";
import { count } from "../base/counters";
import { SILENT_START_MS } from "../link/radio";
import { hashOf, loadU48, storeU48 } from "../wire/address";

const BUCKETS: u32 = 128;
const EVICTION_CANDIDATES: i32 = 16;
const COARSE_SHIFT: i32 = 5;
/** Longer than any message lives, at one sweep a minute. */
const WINDOW_SWEEPS: i32 = 3;
const OLDEST: i32 = 15;
/** An age is short by the time that the packet spent in drivers. */
const AGE_ERROR_MS: i32 = 1000;

@unmanaged
export class Remote {
  /** The highest serial number delivered, and a bit for it and each of the 31 before. */
  top: u32;
  window: u32;
  addressLow: u32;
  addressHigh: u16;
  /** The next record in its bucket, counted from 1. */
  next: u16;
  /** When its newest delivered message was first sent, in 32 ms. */
  firstSentAt: u16;
  /** See routing/routes.ts. */
  via: u8;
  /** Sweeps since the route was learned in the low half, and sweeps until the window closes in the high half. */
  ages: u8;

  get address(): u64 {
    return loadU48(changetype<usize>(this) + offsetof<Remote>("addressLow"));
  }

  get hasWindow(): bool {
    return this.ages >> 4 !== 0;
  }

  /** In sweeps. */
  get routeAge(): i32 {
    return this.ages & OLDEST;
  }

  /** How long ago `firstSentAt` was. */
  get newestAgeMs(): i32 {
    return i32(u16(nowMs >> COARSE_SHIFT) - this.firstSentAt) << COARSE_SHIFT;
  }

  noteDelivery(ageMs: i32): void {
    if (!this.hasWindow || ageMs < this.newestAgeMs) this.firstSentAt = u16((nowMs - ageMs) >> COARSE_SHIFT);
    this.ages = u8((WINDOW_SWEEPS << 4) | (this.ages & OLDEST));
  }

  noteRoute(via: i32): void {
    this.via = u8(via);
    this.ages &= ~u8(OLDEST);
  }
}

if (i32(offsetof<Remote>()) > SlotBytes.Remote) ERROR("raise SlotBytes.Remote");

let hand: i32 = 0;
export let remoteCount: i32 = 0;
/** A message first sent before this may have been delivered here without a trace. */
export let forgottenBeforeMs: u64 = START_MS + SILENT_START_MS / 2;

export function remoteAt(index: i32): Remote {
  const first = memory.data(LeafSlots.Remotes * SlotBytes.Remote, 4);
  const rest = extensionAt(Extension.Remotes) - LeafSlots.Remotes * SlotBytes.Remote;
  return changetype<Remote>((index < LeafSlots.Remotes ? first : rest) + index * SlotBytes.Remote);
}

function bucketOf(address: u64): usize {
  const buckets = memory.data(BUCKETS * 2, 2);
  return buckets + (hashOf(address) % BUCKETS) * 2;
}

export function findRemote(address: u64): Remote | null {
  for (let number = i32(load<u16>(bucketOf(address))); number !== 0; number = remoteAt(number - 1).next) {
    if (remoteAt(number - 1).address === address) return remoteAt(number - 1);
  }
  return null;
}

function staleness(remote: Remote): i32 {
  return remote.hasWindow ? remote.newestAgeMs : 0x10000000 + (remote.via === 0 ? 16 : i32(remote.ages));
}

function evict(): i32 {
  let index = hand;
  for (let tried = 0; tried < EVICTION_CANDIDATES; tried++) {
    hand = (hand + 1) % remoteCount;
    if (staleness(remoteAt(hand)) > staleness(remoteAt(index))) index = hand;
  }
  const remote = remoteAt(index);
  if (remote.hasWindow) forgottenBeforeMs = max(forgottenBeforeMs, nowMs - max(0, remote.newestAgeMs - AGE_ERROR_MS));
  let link = bucketOf(remote.address);
  while (i32(load<u16>(link)) !== index + 1) {
    link = changetype<usize>(remoteAt(i32(load<u16>(link)) - 1)) + offsetof<Remote>("next");
  }
  store<u16>(link, remote.next);
  count(Counter.RemoteEvictions);
  return index;
}

export function claimRemote(address: u64): Remote {
  const known = findRemote(address);
  if (known !== null) return known;
  const index = remoteCount < remoteCapacity() ? remoteCount++ : evict();
  const remote = remoteAt(index);
  storeU48(changetype<usize>(remote) + offsetof<Remote>("addressLow"), address);
  remote.via = 0;
  remote.ages = 0;
  remote.next = load<u16>(bucketOf(address));
  store<u16>(bucketOf(address), index + 1);
  return remote;
}

export function sweepRemotes(): void {
  for (let index = 0; index < remoteCount; index++) {
    const remote = remoteAt(index);
    if (remote.routeAge !== OLDEST) remote.ages++;
    if (remote.hasWindow) remote.ages -= 16;
  }
}
