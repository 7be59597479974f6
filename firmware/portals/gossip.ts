// The table spreads in beacons as a distance vector with sequence numbers. Only changed entries travel. They hurry
// only where packets are routed by them: for the gateways, the temperature field usually does that.
import { MemberEntry, Part } from "../abi/frame";
import { NeighborFlag } from "../abi/host";
import { UNREACHABLE } from "../algorithms/portal";
import { msSince, nowMs, stampIn } from "../base/clock";
import { ownAddress } from "../base/identity";
import { replyTimeoutMs } from "../link/contention";
import { Neighbor } from "../link/neighbors";
import { viaOf } from "../link/peers";
import { PendingHello, queueHello, Task } from "../link/pending-hellos";
import { linkCost, ONE } from "../link/quality";
import { wakeQueue } from "../link/queue";
import { field } from "../routing/field";
import { beaconEarly } from "../routing/policy";
import { isNode, loadU48, NOBODY, storeU48 } from "../wire/address";
import { addPart, hasPart, helloBytes, partAt, partBytes, partRoom } from "../wire/hello";
import {
  addMember,
  countsHops,
  findMember,
  lifeStepMs,
  Member,
  memberAt,
  memberSlots,
  routesToGateways,
  usesEat,
} from "./members";

const HOP_COST: i32 = 2;
const UNHURRIED_GAP_MS: i32 = 8000;
/** An entry that has gained less life than this is no news. */
const RENEWAL: i32 = 16;

@unmanaged
class Gossip {
  toldAtMs: u64;
  /** The last next hop. The first is asked for the table, and later ones where packets are routed by it. */
  askedOf: u64;
  nextSlot: i32;
  askFrom: i32;
  hasNews: bool;
  isUrgent: bool;
}

const gossip = changetype<Gossip>(memory.data(offsetof<Gossip>(), 8));

function isRoutedByTable(group: i32): bool {
  return group !== 0 || routesToGateways();
}

export function markNews(member: Member, isNewRoute: bool): void {
  const isUrgent = isNewRoute && isRoutedByTable(member.group);
  member.news = max<u8>(member.news, isUrgent ? 2 : 1);
  gossip.hasNews = true;
  if (!isUrgent) return;
  gossip.isUrgent = true;
  beaconEarly();
  wakeQueue();
}

export function markUnreachable(member: Member): void {
  if (i32(member.cost) === UNREACHABLE) return;
  member.cost = u8(UNREACHABLE);
  member.via = 0;
  markNews(member, true);
}

/** The slot is about to name another neighbor. */
export function forgetMembersThrough(peerSlot: i32): void {
  for (let slot = 0; slot < memberSlots; slot++) {
    if (i32(memberAt(slot).via) === peerSlot + 1) markUnreachable(memberAt(slot));
  }
}

export function renewOwn(member: Member, isNewRoute: bool): void {
  member.sequence++;
  markNews(member, isNewRoute);
}

/** Life only ever shrinks on the way, so a member that has gone dies out of every table. */
export function extendLife(member: Member, life: i32): bool {
  if (life <= member.life) return false;
  const isRenewal = life > member.life + RENEWAL;
  member.expiresAt = stampIn(life * lifeStepMs());
  return isRenewal;
}

function isBetter(member: Member, via: u8, sequence: u8, offered: i32, cost: i32): bool {
  const ahead = i32(i8(sequence - member.sequence));
  if (i32(member.bestCost) === UNREACHABLE || ahead >= 2) return true;
  if (ahead < 0) return false;
  if (member.via === via) return true;
  // A new sequence number often comes first by a longer path.
  return ahead === 1 ? cost <= i32(member.cost) : offered < i32(member.bestCost) && cost < i32(member.cost);
}

function takeRoute(member: Member, via: u8, sequence: u8, cost: i32): void {
  const isNewRoute = i32(member.cost) === UNREACHABLE || abs(cost - i32(member.cost)) >= HOP_COST;
  if (isNewRoute || sequence !== member.sequence) markNews(member, isNewRoute);
  member.bestCost = u8(sequence === member.sequence ? min(cost, i32(member.bestCost)) : cost);
  member.sequence = sequence;
  member.cost = u8(cost);
  member.via = via;
}

/** With no `via` nothing is taken. Returns whether the entry offers a better route that is needed. */
function readEntry(at: usize, via: u8, linkUnits: i32): bool {
  const address = loadU48(at + MemberEntry.Address);
  const group = i32(load<u8>(at, MemberEntry.Group));
  const sequence = load<u8>(at, MemberEntry.Sequence);
  const offered = i32(load<u8>(at, MemberEntry.Cost));
  const cost = min(UNREACHABLE, offered + linkUnits);
  if (!isNode(address)) return false;
  let member = findMember(address, group);
  if (via === 0) {
    return (
      isRoutedByTable(group) && cost < (member === null ? UNREACHABLE : i32(member.cost) - 1) && address !== ownAddress
    );
  }
  if (address === ownAddress) {
    // The mesh remembers a higher number from before this node's restart.
    if (member !== null && i8(sequence - member.sequence) > 0) {
      member.sequence = sequence;
      renewOwn(member, true);
    }
    return false;
  }
  if (member === null) member = addMember(address, group, cost);
  if (member === null) return false;
  if (extendLife(member, load<u8>(at, MemberEntry.Life))) markNews(member, false);
  if (cost === UNREACHABLE && member.via === via) markUnreachable(member);
  else if (cost !== UNREACHABLE && isBetter(member, via, sequence, offered, cost))
    takeRoute(member, via, sequence, cost);
  else if (offered === 0 && i8(sequence - member.sequence) < 0) markNews(member, true);
  else if (cost === UNREACHABLE && isRoutedByTable(group) && member.via !== 0) markNews(member, false);
  return false;
}

function askForTable(neighbor: Neighbor, fromSlot: i32): void {
  gossip.askFrom = fromSlot;
  queueHello(neighbor.address, neighbor.has(NeighborFlag.Proved) ? Task.AskMembers : Task.AskMembers | Task.Challenge);
}

/** Returns whether an entry offers a better route that is needed. */
function readEntries(neighbor: Neighbor, via: u8): bool {
  if (!usesEat() || !hasPart(Part.Members)) return false;
  const linkUnits = countsHops() ? HOP_COST : HOP_COST + linkCost(neighbor) / ONE;
  const end = partAt(Part.Members) + partBytes(Part.Members);
  let isWanted = false;
  for (let at = partAt(Part.Members); at + MemberEntry.Size <= end; at += MemberEntry.Size) {
    if (readEntry(at, via, linkUnits)) isWanted = true;
  }
  return isWanted;
}

/** Takes nothing from the hello. */
export function offersBetterMembers(neighbor: Neighbor): bool {
  return neighbor.probeAtMs <= nowMs && readEntries(neighbor, 0);
}

export function askForOfferedMembers(neighbor: Neighbor): void {
  neighbor.probeAtMs = nowMs + replyTimeoutMs();
  askForTable(neighbor, 0);
}

export function readGossip(neighbor: Neighbor, isBeacon: bool): void {
  if (!usesEat()) return;
  if (neighbor === field.parent && neighbor.address !== gossip.askedOf) {
    if (gossip.askedOf === NOBODY || isRoutedByTable(0)) askForTable(neighbor, 0);
    gossip.askedOf = neighbor.address;
  }
  // A route needs a link that works both ways, which a fresh hello alone does not show.
  if (!neighbor.has(NeighborFlag.Proved)) {
    if (offersBetterMembers(neighbor)) askForOfferedMembers(neighbor);
  } else if (hasPart(Part.Members)) {
    readEntries(neighbor, viaOf(neighbor.address));
    if (!isBeacon && hasPart(Part.MoreMembers)) askForTable(neighbor, load<u8>(partAt(Part.MoreMembers)));
  }
}

export function handleTableRequest(from: u64): void {
  if (!usesEat() || !hasPart(Part.AskMembers)) return;
  const pending = queueHello(from, Task.TellMembers);
  if (pending !== null) pending.firstMember = load<u8>(partAt(Part.AskMembers));
}

export function writeEntry(at: usize, member: Member): void {
  storeU48(at + MemberEntry.Address, member.address);
  store<u8>(at, member.group, MemberEntry.Group);
  store<u8>(at, member.sequence, MemberEntry.Sequence);
  store<u8>(at, member.cost, MemberEntry.Cost);
  store<u8>(at, member.life, MemberEntry.Life);
}

/** Writes entries from a slot on, leaving `spare` bytes. Returns the first slot that it did not get to. */
function writeEntries(first: i32, onlyNews: bool, spare: i32): i32 {
  const room = (partRoom() - spare) / MemberEntry.Size;
  let end = first;
  let entries = 0;
  for (; end < memberSlots && entries < room; end++) entries += i32(isToBeTold(memberAt(end), onlyNews));
  if (entries === 0) return end;
  let at = addPart(Part.Members, entries * MemberEntry.Size);
  for (let slot = first; slot < end; slot++) {
    const member = memberAt(slot);
    if (!isToBeTold(member, onlyNews)) continue;
    if (onlyNews) member.news--;
    writeEntry(at, member);
    at += MemberEntry.Size;
  }
  return end;
}

function isToBeTold(member: Member, onlyNews: bool): bool {
  return member.isLive && (member.news !== 0 || !onlyNews);
}

export function writeNews(): void {
  // Neighbors that have proved a gateway only after its last news would otherwise wait for the next announcement.
  if (field.isGateway && msSince(gossip.toldAtMs) >= UNHURRIED_GAP_MS) {
    const own = findMember(ownAddress, 0);
    if (own !== null) markNews(own, false);
  }
  if (!gossip.hasNews || !usesEat() || (!gossip.isUrgent && msSince(gossip.toldAtMs) < UNHURRIED_GAP_MS)) return;
  let first = gossip.nextSlot;
  while (first < memberSlots && !isToBeTold(memberAt(first), true)) first++;
  const before = helloBytes();
  gossip.nextSlot = writeEntries(first < memberSlots ? first : 0, true, 0);
  if (helloBytes() !== before) gossip.toldAtMs = nowMs;
  gossip.hasNews = false;
  for (let slot = 0; slot < memberSlots; slot++) if (isToBeTold(memberAt(slot), true)) gossip.hasNews = true;
  gossip.isUrgent = gossip.isUrgent && gossip.hasNews;
}

export function writeTableTasks(pending: PendingHello): void {
  if ((pending.tasks & Task.AskMembers) !== 0) store<u8>(addPart(Part.AskMembers, 1), gossip.askFrom);
  if ((pending.tasks & Task.TellMembers) === 0) return;
  const end = writeEntries(pending.firstMember, false, 3);
  if (end < memberSlots) store<u8>(addPart(Part.MoreMembers, 1), end);
}
