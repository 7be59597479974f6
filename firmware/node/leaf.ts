// A leaf's waking: greet the remembered parent, or call for another, and say when there is nothing left to wait for.

import { Answer, Kind, PacketFlag, ReceiptField } from "../abi/frame";
import { Exchange, Output } from "../abi/host";
import { Setting } from "../abi/settings";
import { exchange, exchangeData } from "../base/exchange";
import { isLeaf, setting } from "../base/settings";
import { arm, armWithin, Timer } from "../base/timers";
import { bufferAt, bufferCount, bufferSlots, expireIn } from "../link/buffers";
import { findPeer, NO_PEER, peerSilentMs } from "../link/peers";
import { queueHello, Task } from "../link/pending-hellos";
import { sendControl } from "../link/queue";
import { isRadioIdle, isRadioSending, rest, SILENT_START_MS } from "../link/radio";
import { field } from "../routing/field";
import { mode } from "../routing/modes";
import { upwardHop } from "../routing/policy";
import { readRetained, retained, writeRetained } from "../transport/retained";
import { isCalled } from "../transport/waking";
import { keepsLeafAwake } from "../update/spread";
import { isNode } from "../wire/address";
import { manager } from "./manager";

/** While the parent's answer or its packets are outstanding. */
const RECALL_MS: i32 = 120;

@unmanaged
class Waking {
  /** A neighbor that has been greeted, and has yet to answer. */
  greeted: u64;
  isOver: bool;
  calls: u8;
}

const waking = changetype<Waking>(memory.data(offsetof<Waking>(), 8));

/** Call when the node has become a leaf, or started as one. */
export function wakeLeaf(): void {
  if (!isLeaf()) return;
  waking.isOver = false;
  arm(Timer.Leaf, setting(Setting.LeafAwakeMs));
  // A leaf tells repeats by their ids, so it has no need of the silence after a start.
  if (!isRadioSending()) rest(0);
  arm(Timer.Beacon, 0);
}

export function resumeLeaf(from: usize, bytes: i32): bool {
  if (!isLeaf() || !readRetained(from, bytes)) return false;
  if (!isNode(retained.parent)) return true;
  waking.greeted = retained.parent;
  queueHello(retained.parent, Task.Challenge);
  arm(Timer.Beacon, RECALL_MS);
  return true;
}

/** A hello of this leaf's has failed. If the parent is gone, there is no time to lose. */
export function noteHelloFailed(to: u64): void {
  if (isLeaf() && to === waking.greeted && field.parent === null) arm(Timer.Beacon, 0);
}

/** A parent answers for its leaf, and holds its messages, until a packet from the leaf comes by another way. */
export function followParent(): void {
  const parent = field.parent;
  if (!isLeaf() || parent === null || parent.address === retained.parent) return;
  if (isNode(retained.parent)) {
    // One that did not answer may be dead. The search for it would hold up the receipts that keep the leaf awake.
    if (retained.parent === waking.greeted && bufferCount !== 0) return;
    const receipt = memory.data(ReceiptField.Size);
    store<u8>(receipt, Answer.Moved, ReceiptField.Answer);
    const buffer = sendControl(Kind.Receipt, retained.parent, receipt, ReceiptField.Size);
    if (buffer === null) return;
    // In the papers' modes, relays seek a route only for a packet between nodes.
    if (!mode.repairsRoutes) buffer.flags = u8(PacketFlag.Trail);
    // A leaf that stays awake may go back to a neighbor that it has proved before.
    queueHello(parent.address, Task.Advertise);
  }
  retained.parent = parent.address;
}

/** Whoever gets a leaf's proof adopts it, and a second parent would hold messages that the leaf never comes for. */
export function mayProveTo(neighbor: u64): bool {
  return !isLeaf() || field.parent === null || upwardHop() === neighbor;
}

/** The parent of the last waking has been greeted, and the leaf has not yet begun to call for another. */
export function awaitsProofOf(neighbor: u64): bool {
  return neighbor === waking.greeted && waking.calls === 0;
}

/** A leaf remembers no recording through its sleep, and every answer to one would cost it battery. */
export function heedsUnproved(sender: u64): bool {
  if (!isLeaf() || !isNode(waking.greeted) || waking.calls !== 0 || waking.isOver) return true;
  const peer = findPeer(sender);
  // The parent cannot have restarted in less time than the silence that follows a start.
  return sender === waking.greeted && peer !== NO_PEER && peerSilentMs(peer) >= SILENT_START_MS;
}

/** Call as a leaf's beacon is made. */
export function callAgainSoon(): void {
  armWithin(Timer.Beacon, RECALL_MS << min(i32(waking.calls++), 3));
}

/** The time is up, and what is not done has failed. */
export function handleLeafTimer(): void {
  if (!isLeaf()) return;
  waking.isOver = true;
  retained.expected = 0;
  for (let slot = 0; slot < bufferSlots; slot++) expireIn(bufferAt(slot), 0);
}

export function isReadyToSleep(): bool {
  if (!isLeaf()) return false;
  const isDone = (waking.isOver && !isCalled()) || (field.parent !== null && retained.expected === 0);
  const hasOrders = manager.applying !== 0 || manager.rebootAtMs !== 0;
  const isReady = isDone && !hasOrders && bufferCount === 0 && isRadioIdle() && !keepsLeafAwake();
  if (!isReady) retained.isHandedOver = false;
  return isReady && !retained.isHandedOver;
}

export function handOverRetained(): Output {
  retained.wasLost = field.parent === null;
  store<u16>(exchange, writeRetained(exchangeData), Exchange.Length);
  return Output.Sleep;
}
