// Sessions that have been heard but not proved, each with the last clock seen, so that a recording counts once and not
// each time that it is played. They lodge in the slots that the peer table does not need, and give way in turn.
import { peerCapacity, RelaySlots } from "../base/capacity";
import { loadU48, storeU48 } from "../wire/address";
import {
  clockAt,
  fillSlot,
  freeSlot,
  isFree,
  isProved,
  isSameBoot,
  NO_PEER,
  nextStranger,
  peerAt,
  peerSilentMs,
  slotsUsed,
} from "./peers";
import { clockOf, sessionOf, ticksBetween } from "./sealing";

enum Mark {
  /** The last hello to its address was not acknowledged. */
  Absent = 1,
  /** A later session has been proved. */
  Over = 2,
}

const marks = memory.data(RelaySlots.Peers);
let hand: i32 = 0;

function findRoom(): i32 {
  const capacity = peerCapacity();
  for (let slot = 0; slot < min(slotsUsed + 1, capacity); slot++) if (isFree(slot)) return slot;
  for (let tried = 0; tried < capacity; tried++) {
    hand = (hand + 1) % capacity;
    if (!isProved(hand)) return hand;
  }
  return NO_PEER;
}

/** A stranger's `heardAt` is when its session was first heard. */
function remember(address: u64, session: u32, clock: u64, mark: i32): void {
  const slot = findRoom();
  if (slot === NO_PEER) return;
  fillSlot(slot, address, false);
  store<u8>(marks + slot, mark);
  peerAt(slot).session = session;
  storeU48(clockAt(slot), clock);
}

/** Notes the frame. Returns false if it, or a later one of its session, has been seen. */
export function isFirstSighting(address: u64, nonce: usize): bool {
  for (let slot = nextStranger(address, 0); slot !== NO_PEER; slot = nextStranger(address, slot + 1)) {
    if (!isSameBoot(slot, nonce)) continue;
    if (hasMark(slot, Mark.Over) || ticksBetween(loadU48(clockAt(slot)), clockOf(nonce)) <= 0) return false;
    storeU48(clockAt(slot), clockOf(nonce));
    return true;
  }
  remember(address, sessionOf(nonce), clockOf(nonce), 0);
  return true;
}

/** One session has answered a challenge. Any other of that address that was heard before the challenge is over. */
export function closeOtherSessions(address: u64, peer: i32, proofNonce: usize, challengeAgeMs: i32): void {
  for (let slot = nextStranger(address, 0); slot !== NO_PEER; slot = nextStranger(address, slot + 1)) {
    if (isSameBoot(slot, proofNonce)) freeSlot(slot);
    else if (peerSilentMs(slot) > challengeAgeMs) store<u8>(marks + slot, Mark.Over);
  }
  if (peer !== NO_PEER && !isSameBoot(peer, proofNonce)) remember(address, peerAt(peer).session, 0, Mark.Over);
}

function hasMark(slot: i32, mark: Mark): bool {
  return (load<u8>(marks + slot) & mark) !== 0;
}

/** A hello to that address was acknowledged, or was not. */
export function notePresence(address: u64, isPresent: bool): void {
  for (let slot = nextStranger(address, 0); slot !== NO_PEER; slot = nextStranger(address, slot + 1)) {
    const others = load<u8>(marks + slot) & ~u8(Mark.Absent);
    store<u8>(marks + slot, others | u8(isPresent ? 0 : Mark.Absent));
  }
}

/** A new session is a new chance: a leaf that slept through the answers to its old frames may have woken. */
export function isAbsent(address: u64): bool {
  const first = nextStranger(address, 0);
  for (let slot = first; slot !== NO_PEER; slot = nextStranger(address, slot + 1)) {
    if (!hasMark(slot, Mark.Absent | Mark.Over)) return false;
  }
  return first !== NO_PEER;
}
