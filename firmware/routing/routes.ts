// Reverse routes: the next hop to a node is the neighbor from which its last packet came.

import { RelaySlots } from "../base/capacity";
import { arm, Timer } from "../base/timers";
import { addressOfVia, viaOf } from "../link/peers";
import { wakeQueue } from "../link/queue";
import { NOBODY } from "../wire/address";
import { claimRemote, findRemote, Remote, remoteAt, remoteCount } from "./remotes";

/** `Remote.via` is one of these, or a slot of the peer table counted from 1. */
const NO_ROUTE: i32 = 0;
const DIRECT: i32 = 255;
/** Directly, to a leaf that may be asleep. */
const OWN_LEAF: i32 = 254;
/** The same, and it is to stay awake at its next waking. */
const CALLED_LEAF: i32 = 253;
if (RelaySlots.Peers >= CALLED_LEAF) ERROR("a peer's slot must fit a byte");

function isToLeaf(remote: Remote): bool {
  return i32(remote.via) === OWN_LEAF || i32(remote.via) === CALLED_LEAF;
}

export function learnRoute(node: u64, neighbor: u64): void {
  let via = node === neighbor ? DIRECT : i32(viaOf(neighbor));
  if (via === NO_ROUTE) return;
  const remote = claimRemote(node);
  if (i32(remote.via) !== via) wakeQueue();
  if (isToLeaf(remote)) {
    if (via === DIRECT) via = i32(remote.via);
    // What was held for a leaf follows it to its new parent.
    else arm(Timer.Buffers, 0);
  }
  remote.noteRoute(via);
}

export function adoptLeaf(leaf: u64): void {
  claimRemote(leaf).noteRoute(OWN_LEAF);
}

export function isOwnLeaf(node: u64): bool {
  const remote = findRemote(node);
  return remote !== null && isToLeaf(remote);
}

/** Until it is next adopted. This takes no room, so any number of leaves can be called. */
export function callLeaf(leaf: u64): void {
  claimRemote(leaf).noteRoute(CALLED_LEAF);
}

export function isCalledLeaf(node: u64): bool {
  const remote = findRemote(node);
  return remote !== null && i32(remote.via) === CALLED_LEAF;
}

export function nextHopOf(remote: Remote): u64 {
  return i32(remote.via) >= CALLED_LEAF ? remote.address : addressOfVia(remote.via);
}

export function routeTo(node: u64): u64 {
  const remote = findRemote(node);
  return remote === null ? NOBODY : nextHopOf(remote);
}

/** Up to 15. */
export function routeAgeMinutes(node: u64): i32 {
  const remote = findRemote(node);
  return remote === null ? 0 : remote.routeAge;
}

export function forgetRoute(node: u64): void {
  const remote = findRemote(node);
  if (remote !== null) remote.via = u8(NO_ROUTE);
}

/** The slot is about to name another neighbor. */
export function forgetRoutesThrough(peerSlot: i32): void {
  for (let index = 0; index < remoteCount; index++) {
    if (i32(remoteAt(index).via) === peerSlot + 1) remoteAt(index).via = u8(NO_ROUTE);
  }
}
