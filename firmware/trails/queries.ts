// What a node does with a query for another node: HRAN's walks, heat following, repair, improvement and flood.
import { Counter } from "../abi/counters";
import { Kind, PacketFlag, Query, QueryField } from "../abi/frame";
import { Discovery, Setting } from "../abi/settings";
import { stampIn } from "../base/clock";
import { count } from "../base/counters";
import { IdSpace, nextId, ownAddress } from "../base/identity";
import { randomBetween } from "../base/random";
import { setting } from "../base/settings";
import {
  bufferInFlight,
  bufferLikePacket,
  expireIn,
  findBuffer,
  hasRoomFor,
  PacketBuffer,
  releaseBuffer,
  State,
} from "../link/buffers";
import { contentionMs, isInCrowd, isUnloaded } from "../link/contention";
import { findNeighbor, Neighbor, neighborAt, neighborSlots } from "../link/neighbors";
import { addressOfVia, viaOf } from "../link/peers";
import { writeChain } from "../link/pool";
import { linkCost, ONE } from "../link/quality";
import { enqueue, sendControl } from "../link/queue";
import { mayQuery } from "../link/rate-limit";
import { cheapestMember, hopToMember, mayRewrite } from "../portals/anycast";
import { hasBackbone, liveRouteTo } from "../portals/backbone";
import { belongsTo } from "../portals/members";
import { field } from "../routing/field";
import { upwardHop } from "../routing/policy";
import { forgetRoute, isOwnLeaf, routeAgeMinutes, routeTo } from "../routing/routes";
import { EVERYONE, groupOf, isAnycast, isOnWire, NOBODY, WHOLE_WIRE } from "../wire/address";
import { Packet, packet } from "../wire/packet";
import { levelOf, NO_HEAT } from "./gradient";
import { addQuery, findQuery, QUERY_LIFE_MS, QueryEntry } from "./query-cache";

/** In the cost of a path. */
export const GOOD_HOP: i32 = 16;
const WIRE_HOP: i32 = 4;
/** A copy has to be this much cheaper to change the reverse route, and this much to be passed on again. */
const CHEAPER: i32 = 3;
const MUCH_CHEAPER: i32 = 9;
const WALKABLE_COST: i32 = (3 * ONE) / 2;
const COPIES_IN_A_CROWD: i32 = 5;
/** An improvement waits for its slower copies, one of which may be the best. */
const IMPROVE_WAIT_MS: i32 = 120;
/** By then the neighbors have passed the flood on, and the air is free again. */
const REPEAT_AFTER_MS: i32 = 70;
/** As the level of a Trace: it may climb to a gateway. As that of a Flood: no node may keep quiet. */
export const INSISTENT: i32 = 1;

const query = memory.data(QueryField.Size);
let repliesSent: u8 = 0;

// In a queued Seek, `noteA` is its next hop and `noteB` its style, with the copies heard since above the low byte.

export function hopCostOf(from: u64): i32 {
  if (isOnWire(from)) return WIRE_HOP;
  const neighbor = findNeighbor(from);
  return GOOD_HOP + (neighbor === null ? GOOD_HOP : (linkCost(neighbor) * GOOD_HOP) / (2 * ONE));
}

/** A parent answers for its leaves. */
function isSought(target: u64): bool {
  return target === ownAddress || isOwnLeaf(target) || (isAnycast(target) && belongsTo(groupOf(target)));
}

function isWalkable(neighbor: Neighbor): bool {
  return neighbor.address !== NOBODY && neighbor.failures === 0 && linkCost(neighbor) < WALKABLE_COST;
}

/** A query for a group goes to its cheapest member, as a message would. */
function knownHop(target: u64): u64 {
  if (isAnycast(target)) {
    const member = mayRewrite() ? cheapestMember(groupOf(target), NOBODY) : null;
    return member === null ? NOBODY : hopToMember(member);
  }
  const route = liveRouteTo(target);
  const neighbor = findNeighbor(target);
  return route === NOBODY && neighbor !== null && isWalkable(neighbor) ? target : route;
}

/** A walk that came back to its origin would end there. */
function randomNeighbor(except: u64, origin: u64): u64 {
  let chosen = NOBODY;
  let seen = 0;
  for (let slot = 0; slot < neighborSlots; slot++) {
    const neighbor = neighborAt(slot);
    if (
      neighbor.address !== except &&
      neighbor.address !== origin &&
      isWalkable(neighbor) &&
      randomBetween(0, seen++) === 0
    )
      chosen = neighbor.address;
  }
  return chosen;
}

function styleOf(): Query {
  return load<u8>(packet.payload, QueryField.Style);
}

function levelInQuery(): i32 {
  return load<u8>(packet.payload, QueryField.Level);
}

function passOn(entry: QueryEntry, style: Query, level: i32, hop: u64, afterMs: i32 = 0): void {
  if (hop === NOBODY || (entry.hasPassedOn(style) && style !== Query.Walk && hop !== WHOLE_WIRE)) return;
  if (!hasRoomFor(Kind.Data, QueryField.Size)) {
    count(Counter.QueueFull);
    return;
  }
  entry.notePassedOn(style, true);
  const buffer = bufferLikePacket(State.Writing, NOBODY, QueryField.Size);
  store<u8>(query, style, QueryField.Style);
  store<u8>(query, level, QueryField.Level);
  store<u8>(query, load<u8>(packet.payload, QueryField.Reach), QueryField.Reach);
  writeChain(buffer.chain, 0, query, QueryField.Size);
  buffer.length = u16(QueryField.Size);
  buffer.isOwn = packet.origin === ownAddress;
  buffer.noteA = hop;
  buffer.noteB = style;
  if (field.isGateway && !buffer.isOwn) buffer.flags |= u8(PacketFlag.ViaGateway);
  if (hop === EVERYONE && (!buffer.isOwn || afterMs !== 0))
    buffer.dueAt = stampIn(afterMs + randomBetween(2, 6 + contentionMs(3)));
  expireIn(buffer, QUERY_LIFE_MS - packet.ageMs);
  enqueue(buffer);
}

/** Whether a node that knows no route onward repeats a broadcast query. */
function isInItsPath(style: Query, hops: i32): bool {
  if (style === Query.Flood || packet.origin === ownAddress) return true;
  const level = levelOf(packet.destination);
  if (style === Query.Repair) return hops <= levelInQuery() || level <= levelInQuery();
  const onlyUphill = style === Query.Follow && setting(Setting.Discovery) === Discovery.Guided;
  return onlyUphill ? levelInQuery() > level : level !== NO_HEAT;
}

/** Floods and improvements look for a route of their own, so that no stale one can mislead them. */
function takesKnownRoutes(style: Query): bool {
  return style !== Query.Flood && style !== Query.Improve;
}

function climb(entry: QueryEntry, from: u64): void {
  if (!field.isGateway) {
    if (upwardHop() !== from) passOn(entry, Query.Trace, INSISTENT, upwardHop());
  } else if (hasBackbone() && !isOnWire(from) && !entry.hasPassedOn(Query.Trace)) {
    passOn(entry, Query.Trace, 0, WHOLE_WIRE);
  }
}

/**
 * A broadcast is tried once, so a first flood often stops at a lossy link that is the only way. A node with no load
 * sends it twice, and also along a route that it knows, where the driver retries. Plain flooding stays the baseline.
 */
function backUpFlood(entry: QueryEntry, from: u64): void {
  if (levelInQuery() !== 0 || !isUnloaded() || setting(Setting.Discovery) === Discovery.Flood) return;
  entry.notePassedOn(Query.Flood, false);
  passOn(entry, Query.Flood, 0, EVERYONE, REPEAT_AFTER_MS);
  const known = knownHop(packet.destination);
  if (known !== from && packet.origin !== ownAddress) passOn(entry, Query.Trace, 0, known);
}

function advance(entry: QueryEntry, from: u64): void {
  const style = styleOf();
  const target = packet.destination;
  const known = takesKnownRoutes(style) ? knownHop(target) : NOBODY;
  const isOwn = packet.origin === ownAddress;
  if (style === Query.Measure) {
    if (known !== from) passOn(entry, style, 0, known);
  } else if (known !== NOBODY && known !== from && !(isOwn && style === Query.Repair)) {
    passOn(entry, Query.Trace, 0, known);
    // A gateway's own route may be stale, and asking the others costs no air.
    if (style === Query.Trace && levelInQuery() === INSISTENT && hasBackbone()) passOn(entry, style, 0, WHOLE_WIRE);
  } else if (style === Query.Trace && levelInQuery() === INSISTENT) {
    climb(entry, from);
  } else if (style === Query.Walk || style === Query.Trace) {
    const level = levelOf(target);
    if (level !== NO_HEAT) passOn(entry, Query.Follow, level, EVERYONE);
    else if (style === Query.Walk && i32(packet.hops) < setting(Setting.WalkHops))
      passOn(entry, style, 0, randomNeighbor(from, packet.origin));
  } else if (isInItsPath(style, packet.hops)) {
    const isFirst = !entry.hasPassedOn(style);
    if (isFirst && style === Query.Flood && hasBackbone() && !isOnWire(from))
      passOn(entry, style, levelInQuery(), WHOLE_WIRE);
    if (isFirst) entry.notePassedOn(style, false);
    passOn(entry, style, style === Query.Follow ? levelOf(target) : levelInQuery(), EVERYONE);
    if (isFirst && style === Query.Flood) backUpFlood(entry, from);
  }
}

/** A leaf's parent adds to the level of its flood the minutes since it last heard the leaf. */
function isFromLaterParent(): bool {
  const minutes = levelInQuery() - INSISTENT;
  return styleOf() === Query.Flood && minutes > 0 && minutes <= routeAgeMinutes(packet.destination);
}

function reply(): void {
  const found = isAnycast(packet.destination) ? ownAddress : packet.destination;
  if (findBuffer(State.Queued, Kind.Found, found, packet.id) !== null) return;
  const buffer = sendControl(Kind.Found, packet.origin, 0, 0);
  if (buffer === null) return;
  buffer.origin = found;
  buffer.id = packet.id;
  buffer.attempt = repliesSent++;
  buffer.port = u8(isAnycast(packet.destination) ? groupOf(packet.destination) : 0);
  buffer.flags = packet.flags & u8(PacketFlag.ViaGateway);
  const style = styleOf();
  if (style === Query.Improve || style === Query.Measure) buffer.dueAt = stampIn(IMPROVE_WAIT_MS);
}

function costOfCopy(from: u64): i32 {
  return min(0xffff, i32(packet.rank) + hopCostOf(from));
}

/** Whether the Seek being handled can change anything here. One that cannot needs no proof of freshness. */
export function isOfInterest(from: u64, isBroadcast: bool): bool {
  const style = styleOf();
  if (packet.origin === ownAddress || style > Query.Flood || i32(packet.ageMs) >= QUERY_LIFE_MS) return false;
  if (!isBroadcast) return true;
  const entry = findQuery(packet.origin, packet.id);
  if (entry !== null && costOfCopy(from) + CHEAPER <= i32(entry.cost)) return true;
  if (isSought(packet.destination)) return entry === null;
  if (takesKnownRoutes(style) && knownHop(packet.destination) !== NOBODY) return entry === null;
  // The hop over which it came is not counted yet.
  if (entry === null || !entry.hasPassedOn(style)) return style !== Query.Trace && isInItsPath(style, packet.hops + 1);
  const waiting = findBuffer(State.Queued, Kind.Seek, packet.origin, packet.id);
  const mayKeepQuiet = isInCrowd() && !(style === Query.Flood && levelInQuery() === INSISTENT);
  if (waiting !== null && waiting.noteA === EVERYONE && waiting !== bufferInFlight && mayKeepQuiet) {
    waiting.noteB += 256;
    if (i32(waiting.noteB >> 8) >= COPIES_IN_A_CROWD) releaseBuffer(waiting);
  }
  return false;
}

function isWaitingToSpread(): bool {
  return findBuffer(State.Queued, Kind.Seek, packet.origin, packet.id) !== null;
}

export function handleSeek(from: u64): void {
  const cost = costOfCopy(from);
  let entry = findQuery(packet.origin, packet.id);
  const gain = entry === null ? 0xffff : i32(entry.cost) - cost;
  if (entry === null && mayQuery(packet.origin, styleOf() === Query.Flood)) {
    entry = addQuery(packet.origin, packet.id);
  }
  if (entry === null) {
    count(Counter.RateLimited);
    return;
  }
  if (gain >= CHEAPER) {
    entry.cost = u16(cost);
    entry.via = viaOf(from);
  }
  if (isSought(packet.destination)) {
    if (gain >= MUCH_CHEAPER && !isFromLaterParent()) reply();
    return;
  }
  // Discoveries want a route soon and cheaply. Only an improvement goes over old ground for a better one.
  if (gain >= MUCH_CHEAPER && styleOf() === Query.Improve && !isWaitingToSpread())
    entry.notePassedOn(Query.Improve, false);
  if (packet.hops < load<u8>(packet.payload, QueryField.Reach)) advance(entry, from);
}

/** Sets up `packet` as a new query of this node's. Returns null if too many are under way. */
export function openQuery(target: u64, reach: i32): QueryEntry | null {
  memory.fill(changetype<usize>(packet), 0, offsetof<Packet>());
  packet.kind = u8(Kind.Seek);
  packet.origin = ownAddress;
  packet.destination = target;
  packet.id = nextId(IdSpace.Control);
  packet.units = 1;
  packet.payload = query;
  store<u8>(query, min(reach, setting(Setting.HopLimit)), QueryField.Reach);
  return mayQuery(ownAddress, false) ? addQuery(ownAddress, packet.id) : null;
}

/** Sends the open query in one style. It may be sent in several. */
export function launchQuery(entry: QueryEntry, style: Query, level: i32): void {
  store<u8>(query, style, QueryField.Style);
  store<u8>(query, level, QueryField.Level);
  advance(entry, NOBODY);
}

export function hopForQuery(buffer: PacketBuffer): u64 {
  const isSeek = buffer.kind === Kind.Seek;
  const entry = findQuery(isSeek ? buffer.origin : buffer.destination, buffer.id);
  if (entry === null) return NOBODY;
  if (!isSeek) return addressOfVia(entry.via);
  // A cheaper copy may have come while it waited.
  buffer.rank = entry.cost;
  return buffer.noteA;
}

/** Returns whether the query goes on by other neighbors. */
export function divertQuery(buffer: PacketBuffer, hop: u64): bool {
  if (routeTo(buffer.destination) === hop) forgetRoute(buffer.destination);
  const style = i32(buffer.noteB & 0xff);
  // Of a broadcast trace, only the neighbors that know a route take notice.
  buffer.noteA = style === Query.Trace ? EVERYONE : style === Query.Walk ? randomNeighbor(hop, buffer.origin) : NOBODY;
  return buffer.noteA !== NOBODY;
}
