// Where a packet for a group goes. It may name one member, and any relay that knows a cheaper one names that instead.
import { Kind } from "../abi/frame";
import { NeighborFlag } from "../abi/host";
import { Portals, Setting } from "../abi/settings";
import { beginChoice, considerPortal, isContender, NO_PORTAL, PortalChoice, UNREACHABLE } from "../algorithms/portal";
import { ownAddress } from "../base/identity";
import { setting } from "../base/settings";
import { PacketBuffer } from "../link/buffers";
import { findNeighbor } from "../link/neighbors";
import { addressOfVia } from "../link/peers";
import { mode } from "../routing/modes";
import { hopForMessage, upwardHop } from "../routing/policy";
import { forgetRoute } from "../routing/routes";
import { groupOf, NOBODY } from "../wire/address";
import { Header } from "../wire/packet";
import { liveRouteTo } from "./backbone";
import { extendLife, markUnreachable } from "./gossip";
import {
  addMember,
  belongsTo,
  FULL_LIFE,
  findMember,
  Member,
  memberAt,
  memberSlots,
  routesToGateways,
  usesEat,
} from "./members";

const choice = changetype<PortalChoice>(memory.data(offsetof<PortalChoice>(), 4));

export function mayRewrite(): bool {
  return usesEat() && setting(Setting.Portals) !== Portals.Fixed;
}

export function acceptsAsMember(header: Header): bool {
  if (!belongsTo(groupOf(header.destination))) return false;
  return header.named === NOBODY || header.named === ownAddress || mayRewrite();
}

export function hopToMember(member: Member): u64 {
  if (i32(member.cost) === UNREACHABLE || member.address === ownAddress) return NOBODY;
  let hop = liveRouteTo(member.address);
  if (member.via !== 0) {
    const neighbor = findNeighbor(addressOfVia(member.via));
    hop = neighbor !== null && neighbor.has(NeighborFlag.Proved) ? neighbor.address : NOBODY;
  }
  if (hop === NOBODY) markUnreachable(member);
  return hop;
}

/** Of equal costs, one reached through `preferredHop` wins. */
export function cheapestMember(group: i32, preferredHop: u64): Member | null {
  beginChoice(choice);
  for (let slot = 0; slot < memberSlots; slot++) {
    const member = memberAt(slot);
    if (i32(member.group) !== group || !isContender(choice, member.cost) || !member.isLive) continue;
    const hop = hopToMember(member);
    if (hop !== NOBODY) considerPortal(choice, slot, member.cost, hop === preferredHop);
  }
  return choice.portal === NO_PORTAL ? null : memberAt(choice.portal);
}

/** To a node with EAT turned off, or with portals fixed, a named member is an address like any other. */
export function isPinned(buffer: PacketBuffer): bool {
  return buffer.named !== NOBODY && !mayRewrite() && !(buffer.named === ownAddress && !usesEat());
}

function hopToNamed(buffer: PacketBuffer): u64 {
  const member = findMember(buffer.named, groupOf(buffer.destination));
  const hop = member === null ? NOBODY : hopToMember(member);
  return hop !== NOBODY ? hop : liveRouteTo(buffer.named);
}

function namesGateway(): bool {
  return mode.namesGateway || setting(Setting.Portals) !== Portals.Backbone;
}

function hopUpTheField(buffer: PacketBuffer): u64 {
  const hop = buffer.kind === Kind.Data ? hopForMessage(buffer) : upwardHop();
  buffer.named = NOBODY;
  if (!mayRewrite() || buffer.kind !== Kind.Data || !namesGateway()) return hop;
  const gateway = cheapestMember(0, hop);
  if (gateway !== null) buffer.named = gateway.address;
  return hop;
}

export function hopToGroup(buffer: PacketBuffer): u64 {
  if (isPinned(buffer)) return hopToNamed(buffer);
  const group = groupOf(buffer.destination);
  // A leaf has no table, so with portals fixed it is its parent that chooses.
  if (group === 0 && !(buffer.kind === Kind.Data && routesToGateways())) return hopUpTheField(buffer);
  const member = cheapestMember(group, NOBODY);
  if (member === null && group === 0) return hopUpTheField(buffer);
  const hop = member === null ? NOBODY : hopToMember(member);
  // The last relay has chosen against what lies behind it, and may know better.
  if (buffer.named !== NOBODY && (member === null || hop === buffer.from)) {
    const onward = hopToNamed(buffer);
    if (onward !== NOBODY && onward !== buffer.from) return onward;
  }
  if (member !== null) buffer.named = member.address;
  return hop;
}

/** A discovery has found a member, and laid an ordinary route to it. */
export function noteFoundMember(address: u64, group: i32, cost: i32): void {
  let member = findMember(address, group);
  if (member === null) member = addMember(address, group, cost);
  if (member === null || address === ownAddress) return;
  extendLife(member, FULL_LIFE / 8);
  member.cost = u8(min(cost, UNREACHABLE - 1));
  member.via = 0;
}

export function noteMemberOutOfReach(header: Header): void {
  const member = findMember(header.named, groupOf(header.destination));
  if (member !== null && header.named !== ownAddress) markUnreachable(member);
  forgetRoute(header.named);
}
