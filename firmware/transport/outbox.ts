// The application's own messages, from the first byte to the outcome.

import { Counter } from "../abi/counters";
import { Kind, PacketFlag } from "../abi/frame";
import { Exchange, Limit, Outcome, Output, Refusal, SendFlag } from "../abi/host";
import { ManagePort } from "../abi/manage";
import { Setting } from "../abi/settings";
import { blockCapacity, bufferCapacity } from "../base/capacity";
import { msUntil } from "../base/clock";
import { count } from "../base/counters";
import { exchange } from "../base/exchange";
import { IdSpace, nextId, ownAddress } from "../base/identity";
import { hasRoomForNotice } from "../base/notices";
import { isLeaf, setting } from "../base/settings";
import { arm, Timer } from "../base/timers";
import { IS_LARGE, isQueuePlain } from "../build";
import {
  bufferAt,
  bufferByHandle,
  bufferInFlight,
  bufferSlots,
  countQueued,
  expireIn,
  handleOf,
  hasRoomFor,
  isPlainQueueFull,
  newBuffer,
  PacketBuffer,
  releaseBuffer,
  reportDrop,
  State,
  setBufferInFlight,
} from "../link/buffers";
import { isAirBusy } from "../link/contention";
import { hasKey } from "../link/keys";
import { blocksFor, writeChain } from "../link/pool";
import { enqueue, wakeQueue } from "../link/queue";
import { mayBroadcast } from "../link/rate-limit";
import { field } from "../routing/field";
import { routeTo } from "../routing/routes";
import { isOutOfReach } from "../trails/discovery";
import { image } from "../update/image";
import { EVERYONE, isAnycast, isNode, NOBODY, storeU48 } from "../wire/address";
import { unitMask, unitsIn, unitsPerFrame } from "../wire/packet";
import { flowTo } from "./flows";
import { parkOne } from "./parked";

/** One dead destination cannot take all of the share of this node's own messages. */
const OWN_BUFFERS_PER_DESTINATION: i32 = 28;
/** So many messages are taken at any pace, which may be that of a backlog that is about to drain. */
const ALWAYS_QUEUED: i32 = 6;
const STALLED_MS: i32 = 1500;
const STALLED_ATTEMPTS: u64 = 2;
const WRITING_MS: i32 = 10000;
/** Of a longer message for a gateway or a group, only the first frame goes until the destination has room for all. */
const MOST_UNASKED_UNITS: i32 = 8;

let outcomes: i32 = 0;
/** Rises with each outcome of a message from the console, which collects those itself. */
export let claimedOutcomes: u32 = 0;

function isOwnMessage(buffer: PacketBuffer): bool {
  return buffer.state !== State.Free && buffer.isOwn && buffer.kind === Kind.Data;
}

export function wantsReceipt(buffer: PacketBuffer): bool {
  return buffer.isOwn && (buffer.flags & PacketFlag.WantsReceipt) !== 0;
}

export function asksForRoom(buffer: PacketBuffer): bool {
  return isAnycast(buffer.destination) && wantsReceipt(buffer) && unitsIn(buffer.length) > MOST_UNASKED_UNITS;
}

function hasShareLeft(bytes: i32): bool {
  let buffers = 0;
  let blocks = blocksFor(bytes);
  for (let slot = 0; slot < bufferSlots; slot++) {
    const buffer = bufferAt(slot);
    // The next poll frees one whose outcome is for the host.
    if (!isOwnMessage(buffer) || (buffer.state === State.Decided && buffer.claim === 0)) continue;
    buffers++;
    blocks += blocksFor(buffer.stored);
  }
  // Own messages leave the rest of the pool to relaying and receiving.
  const mostBlocks = min((blockCapacity() * 2) / 3, IS_LARGE ? i32.MAX_VALUE : 2 * blocksFor(Limit.MessageBytes));
  return buffers < (bufferCapacity() * 3) / 5 && blocks <= mostBlocks;
}

function countOwnFor(destination: u64): i32 {
  let found = 0;
  for (let slot = 0; slot < bufferSlots; slot++)
    found += i32(isOwnMessage(bufferAt(slot)) && bufferAt(slot).destination === destination);
  return found;
}

/** It has long waited for a route to a node, or that node does not answer though the air is free. */
function isStalled(buffer: PacketBuffer): bool {
  const isQueued = buffer.state === State.Queued;
  if ((!isQueued && buffer.state !== State.Awaiting) || buffer.isHeld || !isNode(buffer.destination)) return false;
  if (buffer.noteB >= STALLED_ATTEMPTS && !isAirBusy()) return true;
  if (!isQueued || routeTo(buffer.destination) !== NOBODY) return false;
  return -msUntil(buffer.dueAt) >= STALLED_MS || isOutOfReach(buffer.destination);
}

/** Messages for nodes that are out of reach must not shut out those for everyone else. */
function makeShare(destination: u64, bytes: i32): bool {
  if (isQueuePlain()) return !isPlainQueueFull();
  const most = IS_LARGE ? max(OWN_BUFFERS_PER_DESTINATION, bufferCapacity() / 3) : OWN_BUFFERS_PER_DESTINATION;
  if (countOwnFor(destination) >= most) return false;
  let fits = hasShareLeft(bytes);
  // Room taken by the destination's own messages is not made at the cost of others.
  if (!fits && countQueued(destination) >= OWN_BUFFERS_PER_DESTINATION / 4) return false;
  while (!fits && !isLeaf() && parkOne(destination)) fits = hasShareLeft(bytes);
  for (let slot = 0; !fits && slot < bufferSlots && hasRoomForNotice(); slot++) {
    const buffer = bufferAt(slot);
    if (!isOwnMessage(buffer) || isLeaf() || buffer.destination === destination || !isStalled(buffer)) continue;
    conclude(buffer, Outcome.TimedOut, Counter.NoWayBack);
    fits = hasShareLeft(bytes);
    // Its blocks come free only once the console's host has had the outcome.
    if (buffer.state === State.Decided && buffer.claim !== 0) break;
  }
  return fits;
}

/** Whether the pace is so slow that one more message might expire before its turn. */
function isOverloaded(destination: u64, confirm: bool): bool {
  if (isQueuePlain()) return false;
  const queued = countQueued(destination);
  // The rest of its life is left for the way, and for a pace that gets slower still.
  const patienceMs = (2 * setting(confirm ? Setting.ConfirmTimeoutMs : Setting.RouteWaitMs)) / 5;
  return queued >= ALWAYS_QUEUED && queued * i32(flowTo(destination).gapMs) > patienceMs;
}

function refusalOf(destination: u64, port: i32, bytes: i32, confirm: bool): Refusal {
  if (!hasKey) return Refusal.NoKey;
  if (u32(bytes) > u32(Limit.MessageBytes)) return Refusal.TooLarge;
  if (u32(port) > 255) return Refusal.OutOfRange;
  if (!isNode(destination) && !isAnycast(destination) && destination !== EVERYONE) return Refusal.BadDestination;
  if (destination === EVERYONE && confirm) return Refusal.ConfirmedBroadcast;
  if (!makeShare(destination, bytes) || !hasRoomFor(Kind.Data, bytes)) return Refusal.QueueFull;
  if (isOverloaded(destination, confirm) || (confirm && image.isClosing)) return Refusal.QueueFull;
  return destination === EVERYONE && !mayBroadcast(ownAddress) ? Refusal.TooOften : Refusal.None;
}

/** Returns a handle, or a Refusal negated. */
export function openMessage(destination: u64, port: i32, bytes: i32, flags: i32): i32 {
  const confirm = (flags & SendFlag.Confirm) !== 0;
  const refusal = refusalOf(destination, port, bytes, confirm);
  if (refusal !== Refusal.None) {
    count(Counter.Refused);
    return -refusal;
  }
  const buffer = newBuffer(State.Writing, Kind.Data, bytes);
  buffer.origin = ownAddress;
  buffer.destination = destination;
  buffer.port = u8(port);
  buffer.isOwn = true;
  // Fragments get receipts whether or not the application asks, so that a busy destination loses nothing.
  const isFragmented = destination !== EVERYONE && unitsIn(bytes) > unitsPerFrame(setting(Setting.Mtu));
  buffer.flags = u8((confirm ? PacketFlag.Confirm : 0) | (confirm || isFragmented ? PacketFlag.WantsReceipt : 0));
  if (isNode(destination) && !field.isGateway) buffer.flags |= u8(PacketFlag.Trail);
  buffer.isForWire = destination === EVERYONE;
  expireIn(buffer, WRITING_MS);
  return handleOf(buffer);
}

export function fillMessage(handle: i32, offset: i32, from: usize, bytes: i32): Refusal {
  const buffer = bufferByHandle(handle, State.Writing);
  if (buffer === null) return Refusal.BadHandle;
  if (offset < 0 || bytes < 0 || bytes > i32(buffer.length) - offset) return Refusal.OutOfRange;
  writeChain(buffer.chain, offset, from, bytes);
  return Refusal.None;
}

/** Leaves the message's id in the exchange. */
export function sendMessage(handle: i32): Refusal {
  const buffer = bufferByHandle(handle, State.Writing);
  if (buffer === null) return Refusal.BadHandle;
  const isBroadcast = buffer.destination === EVERYONE;
  buffer.id = nextId(isBroadcast ? IdSpace.Broadcast : IdSpace.Message);
  buffer.units = unitMask(0, unitsIn(buffer.length));
  if (!isBroadcast) buffer.noteA = buffer.units;
  if (asksForRoom(buffer)) buffer.units = unitMask(0, unitsPerFrame(setting(Setting.Mtu)));
  expireIn(buffer, setting(wantsReceipt(buffer) ? Setting.ConfirmTimeoutMs : Setting.RouteWaitMs));
  enqueue(buffer);
  if (isLeaf()) arm(Timer.Leaf, setting(Setting.LeafAwakeMs));
  count(Counter.MessagesSent);
  store<u64>(exchange, buffer.id, Exchange.Id);
  return Refusal.None;
}

export function conclude(buffer: PacketBuffer, outcome: Outcome, reason: Counter): void {
  if (outcome === Outcome.TimedOut) reportDrop(buffer, reason);
  wakeQueue();
  if ((buffer.flags & PacketFlag.Confirm) === 0) {
    releaseBuffer(buffer);
    return;
  }
  if (i32(buffer.port) < ManagePort.First) {
    count(outcome === Outcome.Confirmed ? Counter.MessagesConfirmed : Counter.MessagesFailed);
  }
  if (bufferInFlight === buffer) setBufferInFlight(null);
  buffer.state = u8(State.Decided);
  buffer.outcome = u8(outcome);
  if (buffer.claim === 0) outcomes++;
  else claimedOutcomes++;
}

export function pollOutcome(): Output {
  for (let slot = 0; outcomes > 0 && slot < bufferSlots; slot++) {
    const buffer = bufferAt(slot);
    if (buffer.state !== State.Decided || buffer.claim !== 0) continue;
    store<u64>(exchange, buffer.id, Exchange.Id);
    storeU48(exchange + Exchange.Destination, buffer.destination);
    store<u8>(exchange, buffer.port, Exchange.Port);
    store<u8>(exchange, buffer.outcome, Exchange.Detail);
    releaseBuffer(buffer);
    outcomes--;
    return Output.Outcome;
  }
  return Output.Idle;
}
