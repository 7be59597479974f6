// Picks the next packet to send and its neighbor, and decides what follows when the driver has answered.

import { Counter } from "../abi/counters";
import { FrameFormat, Kind, PacketField, PacketFlag, TrailerField } from "../abi/frame";
import { Limit } from "../abi/host";
import { Setting } from "../abi/settings";
import { msUntil, stampIn } from "../base/clock";
import { count } from "../base/counters";
import { ownAddress } from "../base/identity";
import { hasRoomForNotice } from "../base/notices";
import { isSerialHeld } from "../base/serial";
import { isLeaf, setting } from "../base/settings";
import { armWithin, Timer } from "../base/timers";
import { IS_LARGE, isQueuePlain } from "../build";
import { ageOfMs, bufferAt, bufferCount, bufferSlots, PacketBuffer, releaseBuffer, State } from "../link/buffers";
import { backoffLeftMs, isAirBusy, serviceMs } from "../link/contention";
import { addToDuplicateCache, findInDuplicateCache } from "../link/duplicate-cache";
import { EVERYTHING, pausedForMs, pauseLink, retryPauseMs } from "../link/pauses";
import { readChain } from "../link/pool";
import { firstInLine, goesBefore, restQueue, takeTurn, waitsInLine, wakeQueue } from "../link/queue";
import { body, bodyRoom } from "../link/sealing";
import { hopToGroup, isPinned, noteMemberOutOfReach } from "../portals/anycast";
import { hasBackbone, liveRouteTo } from "../portals/backbone";
import { mayHaveSeveralGateways } from "../portals/members";
import { beaconWithin } from "../routing/beacons";
import { field } from "../routing/field";
import { mode } from "../routing/modes";
import { seemsDead, upwardHop, waitsForQueues } from "../routing/policy";
import { noteRegistered } from "../routing/registration";
import { forgetRoute, isOwnLeaf, routeTo } from "../routing/routes";
import { noteMessageClimbed, rankFor } from "../routing/upkeep";
import { noteOwnTraffic, seek } from "../trails/discovery";
import { layTunnel } from "../trails/gradient";
import { divertQuery, hopForQuery } from "../trails/queries";
import { ANY_GATEWAY, EVERYONE, isAnycast, isOnWire, NOBODY, WHOLE_WIRE } from "../wire/address";
import {
  bytesInUnits,
  isOnTrail,
  MOST_COUNTED_UNITS,
  unitMask,
  unitsIn,
  unitsPerFrame,
  writePacketHeader,
} from "../wire/packet";
import { isForThisNode } from "./arrival";
import { awaitReceipt, giveUp, isPaced, mayStart } from "./attempts";
import { isWorthRepeating, noteRepeated, writeAudience } from "./broadcast";
import { flowTo, noteAttempt } from "./flows";
import { holdForLeaf, TRIES_FOR_A_LEAF } from "./holding";
import { wantsReceipt } from "./outbox";
import { paceOwnTraffic, resumeSender } from "./pressure";

/** A mode that repairs its routes has other neighbors to try, so it holds on to a packet for longer. */
const TRIES_WITH_REPAIR: i32 = 24;
const TRIES_ON_A_REVERSE_ROUTE: i32 = 4;
const QUERY_TRIES: i32 = 3;
const RESEND_MS: i32 = 2500;
const SOLICIT_GAP_MS: i32 = 2500;

/** Where the packet that `pickBuffer` returned goes. */
export let pickedHop: u64 = NOBODY;
let unitsInFlight: u32 = 0;

function isBroadcast(buffer: PacketBuffer): bool {
  return buffer.destination === EVERYONE;
}

function isQuery(buffer: PacketBuffer): bool {
  return buffer.kind === Kind.Seek || buffer.kind === Kind.Found;
}

function nextHopFor(buffer: PacketBuffer): u64 {
  if (isBroadcast(buffer)) return buffer.isForWire ? WHOLE_WIRE : EVERYONE;
  if (isQuery(buffer)) return hopForQuery(buffer);
  if (isForThisNode(buffer)) return ownAddress;
  if (isLeaf()) return upwardHop();
  return isAnycast(buffer.destination) ? hopToGroup(buffer) : liveRouteTo(buffer.destination);
}

/** In the papers' modes a packet for or from a gateway that has no route is dropped. Others wait while one is found. */
function handleNoRoute(buffer: PacketBuffer): void {
  // A leaf's parent is sought by its beacon, and does all other seeking for it.
  if (isLeaf()) return;
  const target = isPinned(buffer) ? buffer.named : buffer.destination;
  if (buffer.kind === Kind.Register || isQuery(buffer) || target === ownAddress) {
    giveUp(buffer, Counter.NoRoute);
  } else if (buffer.kind === Kind.Receipt && isAirBusy() && ageOfMs(buffer) < RESEND_MS) {
    // The message will probably come again and lay a route, which costs a busy mesh less than a search.
    armWithin(Timer.Send, RESEND_MS - ageOfMs(buffer));
  } else if (target !== ANY_GATEWAY) {
    const mayWait =
      mode.repairsRoutes || buffer.isOwn || field.isGateway || isOnTrail(buffer) || isAnycast(buffer.destination);
    if (mayWait) armWithin(Timer.Send, seek(target, !buffer.isOwn || buffer.tries !== 0));
    else giveUp(buffer, Counter.NoWayBack);
  } else if (mode.repairsRoutes) {
    beaconWithin(200, SOLICIT_GAP_MS);
    armWithin(Timer.Send, SOLICIT_GAP_MS);
  } else if (waitsForQueues()) {
    armWithin(Timer.Send, setting(Setting.BeaconIntervalMs) / 4);
  } else if (!wantsReceipt(buffer)) {
    giveUp(buffer, Counter.NoRoute);
  }
}

function isBetweenRepeats(buffer: PacketBuffer): bool {
  return isBroadcast(buffer) && buffer.units === unitMask(0, unitsIn(buffer.length));
}

/** Returns the neighbor for a packet that can go now, else NOBODY, having seen to it that it is looked at again. */
function clearForSending(buffer: PacketBuffer): u64 {
  let waitMs = msUntil(buffer.dueAt);
  if (waitMs <= 0) {
    if (!hasBackbone()) buffer.isForWire = false;
    if (!buffer.isForWire && isBetweenRepeats(buffer) && !isWorthRepeating(buffer)) {
      releaseBuffer(buffer);
      return NOBODY;
    }
    const hop = nextHopFor(buffer);
    if (hop === NOBODY) {
      if (hasRoomForNotice()) handleNoRoute(buffer);
      else armWithin(Timer.Send, 1);
      return NOBODY;
    }
    if (isSerialHeld && isOnWire(hop)) return NOBODY;
    const isData = buffer.kind === Kind.Data;
    if (isLeaf() && field.parent === null && hop !== ownAddress) return NOBODY;
    if (isData && buffer.isOwn && !buffer.isUnderWay && !mayStart(buffer)) return NOBODY;
    waitMs = pausedForMs(hop, isData ? buffer.origin : EVERYTHING);
    // A gateway's own messages are those of the outside world, which it relays.
    const isNew = buffer.isOwn && !buffer.isUnderWay && !field.isGateway;
    if (buffer.kind !== Kind.Receipt && hop !== ownAddress && !isOnWire(hop) && !isQueuePlain())
      waitMs = max(waitMs, backoffLeftMs(isNew));
    if (waitMs === 0) return hop;
  }
  armWithin(Timer.Send, waitMs);
  return NOBODY;
}

export function pickBuffer(): PacketBuffer | null {
  let best: PacketBuffer | null = null;
  restQueue();
  const first = isQueuePlain() ? firstInLine() : null;
  for (let slot = 0; slot < bufferSlots; slot++) {
    const buffer = bufferAt(slot);
    if (buffer.state !== State.Queued || (best !== null && !goesBefore(buffer, best))) continue;
    if (isQueuePlain() && buffer !== first && waitsInLine(buffer)) continue;
    const hop = clearForSending(buffer);
    if (hop === NOBODY) continue;
    best = buffer;
    pickedHop = hop;
  }
  // The first in line may have been dropped.
  if (isQueuePlain() && first !== null && first.state !== State.Queued) wakeQueue();
  return best;
}

/** Long frames are cut short on the way by older radios, so only a first attempt uses them. The console carries none. */
function mtuFor(buffer: PacketBuffer): i32 {
  return buffer.attempt === 0 && !isOnWire(pickedHop) ? setting(Setting.Mtu) : Limit.DefaultFrameBytes;
}

/** Writes as many of the packet's next units as fit a frame to `body`, and returns its length. */
export function writeFragment(buffer: PacketBuffer): i32 {
  if (!buffer.wasSent) buffer.firstSentAt = stampIn(0);
  if (!buffer.isUnderWay && isPaced(buffer)) noteAttempt(flowTo(buffer.destination), wantsReceipt(buffer));
  buffer.isUnderWay = true;
  buffer.wasSent = true;
  const mtu = mtuFor(buffer);
  const first = i32(ctz(buffer.units));
  let units = min(i32(ctz(~(buffer.units >> first))), unitsPerFrame(mtu));
  if (IS_LARGE && first + units < unitsIn(buffer.length)) units = min(units, MOST_COUNTED_UNITS);
  const bytes = bytesInUnits(buffer.length, first, units);
  unitsInFlight = unitMask(first, units);
  const keepsRank = isQuery(buffer) || (buffer.flags & PacketFlag.Escaping) !== 0;
  // The time in the driver counts too, as well as it can be foreseen.
  writePacketHeader(
    body,
    buffer,
    first,
    units,
    ageOfMs(buffer) + serviceMs,
    keepsRank ? buffer.rank : rankFor(pickedHop),
  );
  const isLast = unitsInFlight === buffer.units;
  const endsAttempt = isLast && (buffer.isOwn || (buffer.flags & PacketFlag.EndOfAttempt) !== 0);
  const flags = load<u8>(body, PacketField.Flags) & ~PacketFlag.EndOfAttempt;
  store<u8>(body, endsAttempt ? flags | PacketFlag.EndOfAttempt : flags, PacketField.Flags);
  readChain(buffer.chain, (first - i32(buffer.firstUnit)) * FrameFormat.UnitBytes, body + PacketField.Payload, bytes);
  const end = PacketField.Payload + bytes;
  if (buffer.isOwn && buffer.kind === Kind.Data && findInDuplicateCache(buffer, unitsInFlight) === null) {
    addToDuplicateCache(buffer, unitsInFlight);
  }
  const isAnswered = buffer.kind === Kind.Data && (buffer.flags & PacketFlag.WantsReceipt) !== 0;
  if (isAnswered && end + TrailerField.Size <= bodyRoom(mtu)) {
    store<u16>(body + end, max(0, min(0xffff, msUntil(buffer.expiresAt))), TrailerField.LifeMs);
    return end + TrailerField.Size;
  }
  return pickedHop === EVERYONE && isBroadcast(buffer) && isLast
    ? end + writeAudience(body + end, bodyRoom(mtu) - end)
    : end;
}

function noteBroadcastSent(buffer: PacketBuffer): void {
  if (buffer.isForWire) buffer.units = unitMask(0, unitsIn(buffer.length));
  else noteRepeated(buffer);
  buffer.isForWire = false;
}

export function noteFragmentSent(buffer: PacketBuffer, hop: u64): void {
  const isData = buffer.kind === Kind.Data;
  takeTurn(buffer);
  buffer.units &= ~unitsInFlight;
  if (!buffer.isOwn) count(Counter.PacketsForwarded);
  if (isData && buffer.destination === ANY_GATEWAY) {
    // With one gateway, a detour around a queue only ends in the same crowd.
    if (bufferCount > 1 && mayHaveSeveralGateways()) noteMessageClimbed();
    if (buffer.isOwn) noteRegistered();
  }
  if (isData && !isBroadcast(buffer)) paceOwnTraffic(buffer, hop);
  if (!isBroadcast(buffer)) buffer.tries = 0;
  if (buffer.units !== 0) return;
  if (isData && buffer.isOwn && isOnTrail(buffer) && hop !== ownAddress && !isLeaf()) {
    layTunnel(buffer.destination);
    noteOwnTraffic(buffer.destination, hop);
  }
  const from = buffer.from;
  if (isBroadcast(buffer)) noteBroadcastSent(buffer);
  else if (wantsReceipt(buffer)) awaitReceipt(buffer);
  else releaseBuffer(buffer);
  resumeSender(from);
}

function abandonRoute(buffer: PacketBuffer, hop: u64): void {
  if (buffer.named !== NOBODY) noteMemberOutOfReach(buffer);
  else if (routeTo(buffer.destination) === hop) forgetRoute(buffer.destination);
}

/** The measured delay outlasts a flood by many seconds, so it counts only with a backlog to confirm it. */
function triesOnReverseRoute(): i32 {
  return isAirBusy() && bufferCount > 2 ? 2 * TRIES_ON_A_REVERSE_ROUTE : TRIES_ON_A_REVERSE_ROUTE;
}

export function noteFragmentFailed(buffer: PacketBuffer, hop: u64): void {
  const tries = i32(++buffer.tries);
  const repairs = mode.repairsRoutes || isOnTrail(buffer);
  // Messages between nodes meet the floods of each other's searches, so one failure says little.
  const isDead = !isOnTrail(buffer) && seemsDead(hop);
  pauseLink(hop, EVERYTHING, retryPauseMs(tries));
  if (hop === buffer.destination && isOwnLeaf(hop)) {
    if (tries >= TRIES_FOR_A_LEAF) holdForLeaf(buffer);
  } else if (isQuery(buffer)) {
    // A reply has no other way, and its loss would waste the whole search.
    const givesUpHop = buffer.kind === Kind.Seek && (isDead || tries >= QUERY_TRIES);
    if (tries > 2 * QUERY_TRIES || (givesUpHop && !divertQuery(buffer, hop))) giveUp(buffer, Counter.LinkFailed);
  } else if (tries > (repairs ? TRIES_WITH_REPAIR : setting(Setting.LinkRetries))) {
    abandonRoute(buffer, hop);
    giveUp(buffer, Counter.LinkFailed);
  } else if (isDead || (repairs && tries % triesOnReverseRoute() === 0)) {
    abandonRoute(buffer, hop);
  }
}
