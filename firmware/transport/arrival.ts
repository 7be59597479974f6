// A fresh packet has come: it is for this node, or it joins the queue.

import { Counter } from "../abi/counters";
import { FrameFormat, Kind, PacketFlag, TrailerField } from "../abi/frame";
import { Output } from "../abi/host";
import { ManagePort } from "../abi/manage";
import { Setting } from "../abi/settings";
import { stampIn } from "../base/clock";
import { count } from "../base/counters";
import { ownAddress } from "../base/identity";
import { notify } from "../base/notices";
import { isLeaf, setting } from "../base/settings";
import { IS_LARGE } from "../build";
import {
  bufferAt,
  bufferFromPacket,
  bufferInFlight,
  bufferLikePacket,
  bufferSlots,
  expireIn,
  hasRoomFor,
  isPlainQueueFull,
  PacketBuffer,
  releaseBuffer,
  reportDrop,
  State,
} from "../link/buffers";
import { addToDuplicateCache, findInDuplicateCache } from "../link/duplicate-cache";
import { copyChain, writeChain } from "../link/pool";
import { CONTROL_WAIT_MS, enqueue, makeRoom } from "../link/queue";
import { acceptsAsMember, mayRewrite, noteMemberOutOfReach } from "../portals/anycast";
import { field } from "../routing/field";
import { handleRegister } from "../routing/registration";
import { forgetRoute, learnRoute } from "../routing/routes";
import { noteClimbingPacket } from "../routing/upkeep";
import { handleFound } from "../trails/discovery";
import { giveOffHeat, layTunnel } from "../trails/gradient";
import { handleSeek, hopCostOf, isOfInterest } from "../trails/queries";
import { ANY_GATEWAY, EVERYONE, isAnycast, isOnWire, NOBODY } from "../wire/address";
import { Header, isOnTrail, packet, unitMask, unitsIn, unitsPerFrame } from "../wire/packet";
import { handleReceipt } from "./attempts";
import { handleBroadcast, overhearBroadcast } from "./broadcast";
import { handleLeavesHeard } from "./holding";
import { takeFragment } from "./inbox";
import { BACKLOG, pushBack } from "./pressure";
import { handleWakeCall, noteHeldArrived } from "./waking";

/** A piece takes about this long over a gateway's serial port. */
const NEXT_PIECE_MS: i32 = 30;
const OLDEST_MS: i32 = 0xffff;

export function isForThisNode(header: Header): bool {
  return header.destination === ownAddress || (isAnycast(header.destination) && acceptsAsMember(header));
}

/** Whether the packet being handled is a copy of a flood that changes nothing, and so needs no proof of freshness. */
export function isIdleCopy(from: u64, isBroadcast: bool): bool {
  if (packet.kind === Kind.Seek) return isLeaf() || !isOfInterest(from, isBroadcast);
  return packet.kind === Kind.Data && packet.destination === EVERYONE && overhearBroadcast(from);
}

/** The wire cuts long frames short. Joined again, they cross the air as one. */
function joinPieces(from: u64): PacketBuffer {
  const isJoinable = unitsPerFrame(setting(Setting.Mtu)) > 1 && packet.attempt === 0;
  let before: PacketBuffer | null = null;
  for (let slot = 0; isJoinable && slot < bufferSlots; slot++) {
    const other = bufferAt(slot);
    if (other.state !== State.Queued || other.id !== packet.id || other.origin !== packet.origin) continue;
    const isUntouched = other !== bufferInFlight && i32(other.stored) === popcnt(other.units) * FrameFormat.UnitBytes;
    const endsHere = other.units === unitMask(other.firstUnit, i32(packet.firstUnit) - i32(other.firstUnit));
    if (isUntouched && endsHere && other.from === from && other.length === packet.length) before = other;
  }
  let buffer: PacketBuffer;
  if (before !== null && hasRoomFor(Kind.Data, i32(before.stored) + packet.payloadBytes)) {
    buffer = bufferLikePacket(State.Writing, from, i32(before.stored) + packet.payloadBytes);
    copyChain(buffer.chain, before.chain);
    writeChain(buffer.chain, before.stored, packet.payload, packet.payloadBytes);
    buffer.firstUnit = before.firstUnit;
    buffer.units |= before.units;
    releaseBuffer(before);
  } else {
    buffer = bufferFromPacket(State.Writing, from);
  }
  if (isJoinable && (packet.flags & PacketFlag.EndOfAttempt) === 0) buffer.dueAt = stampIn(NEXT_PIECE_MS);
  return buffer;
}

/** How long the packet being handled may wait here: no longer than its origin waits for it. */
function lifeMs(): i32 {
  if (packet.kind !== Kind.Data) return CONTROL_WAIT_MS;
  const waitMs = setting(Setting.RouteWaitMs);
  if (packet.trailerBytes < TrailerField.Size) return waitMs;
  return min(waitMs, i32(load<u16>(packet.payload + packet.payloadBytes, TrailerField.LifeMs)));
}

/** A resend has caught up with an earlier attempt, or has met its receipt. */
function isNeedlessResend(): bool {
  if (packet.kind !== Kind.Data || packet.attempt === 0) return false;
  for (let slot = 0; slot < bufferSlots; slot++) {
    const other = bufferAt(slot);
    if (other.state !== State.Queued || other.id !== packet.id || other.isOwn) continue;
    if (
      other.kind === Kind.Receipt &&
      other.destination === packet.origin &&
      popcnt(packet.units) === 1 &&
      unitsIn(packet.length) === 1
    )
      return true;
    if (other.kind !== Kind.Data || other.origin !== packet.origin || (packet.units & ~other.units) !== 0) continue;
    other.flags |= packet.flags & u8(PacketFlag.EndOfAttempt);
    if (!other.isHeld) expireIn(other, lifeMs());
    return true;
  }
  return false;
}

function relay(from: u64): void {
  const isData = packet.kind === Kind.Data;
  if (packet.destination === ANY_GATEWAY && (packet.named === NOBODY || mayRewrite()))
    noteClimbingPacket(from, packet.rank);
  if (isData && isOnTrail(packet)) layTunnel(packet.destination);
  if (i32(packet.hops) >= setting(Setting.HopLimit)) {
    reportDrop(packet, Counter.HopLimit);
  } else if (isNeedlessResend()) {
    count(Counter.Duplicate);
  } else if ((isPlainQueueFull() && isData) || !makeRoom(packet.kind, packet.origin, packet.payloadBytes)) {
    reportDrop(packet, Counter.QueueFull);
    pushBack(from, 2 * BACKLOG);
  } else {
    const buffer = isData && isOnWire(from) ? joinPieces(from) : bufferFromPacket(State.Writing, from);
    expireIn(buffer, lifeMs());
    const backlog = enqueue(buffer);
    if (isData) pushBack(from, backlog);
  }
}

function consume(from: u64): void {
  if (packet.kind === Kind.Receipt) handleReceipt();
  else if (packet.kind === Kind.Found) handleFound(from);
  else if (packet.kind === Kind.Data && i32(packet.port) === ManagePort.Wake) handleWakeCall();
  else if (packet.kind === Kind.Data) takeFragment(from);
  if (isOnTrail(packet) && !isLeaf()) giveOffHeat();
}

/** Returns false for a repeat, which follows a lost link acknowledgement. */
function learnFromPacket(from: u64): bool {
  const entry = findInDuplicateCache(packet, packet.units);
  if (entry === null) {
    addToDuplicateCache(packet, packet.units);
    const isOwnReply = packet.kind === Kind.Found && packet.destination === ownAddress;
    if (packet.origin !== ownAddress && !isOwnReply) learnRoute(packet.origin, from);
    return true;
  }
  if (entry.hops === packet.hops && !isForThisNode(packet) && !isOnWire(from)) return false;
  // A packet that comes back says nothing about the route to its origin. A second return shows a loop onward.
  if ((packet.hops > entry.hops || isOnWire(from)) && ++entry.returns >= 2) {
    if (packet.named !== NOBODY) noteMemberOutOfReach(packet);
    else forgetRoute(packet.destination);
  }
  entry.hops = packet.hops;
  return true;
}

/** The packet never left: this node is its own destination. */
export function handleOwnPacket(): void {
  consume(ownAddress);
}

export function handlePacket(from: u64): void {
  if (!isOnWire(from)) packet.hops = u8(min(i32(packet.hops) + 1, 255));
  if (packet.kind === Kind.Found) packet.rank = u16(min(0xffff, i32(packet.rank) + hopCostOf(from)));
  if (isLeaf() && packet.kind === Kind.Data) noteHeldArrived(packet.destination === ownAddress);
  if (isLeaf() && !isForThisNode(packet) && packet.destination !== EVERYONE) {
    reportDrop(packet, Counter.NoRoute);
  } else if (i32(packet.ageMs) === OLDEST_MS && !(IS_LARGE && setting(Setting.RouteWaitMs) > OLDEST_MS)) {
    reportDrop(packet, Counter.Expired);
  } else if (packet.kind === Kind.Seek) {
    if (packet.origin !== ownAddress) handleSeek(from);
  } else if (packet.destination === EVERYONE) {
    if (packet.kind === Kind.Data) handleBroadcast(from, !isLeaf() && i32(packet.hops) < setting(Setting.HopLimit));
    else count(Counter.Malformed);
  } else if (packet.kind === Kind.Register) {
    if (!field.isGateway) noteClimbingPacket(from, packet.rank);
    const parent = field.parent;
    if (parent === null || parent.address !== from) handleRegister(from);
    handleLeavesHeard();
  } else if (!learnFromPacket(from)) {
    count(Counter.Duplicate);
  } else if (isForThisNode(packet)) {
    if (packet.destination === ANY_GATEWAY) notify(Output.Heard, packet.origin, 0, 0);
    consume(from);
  } else {
    relay(from);
  }
}
