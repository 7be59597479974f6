// The equivalent address table (EAT, Ariza-Quintana et al.): the members of each group, and the cost of reaching each.
// When it is full, a nearer member takes the place of the farthest.
import { Portals, Setting } from "../abi/settings";
import { UNREACHABLE } from "../algorithms/portal";
import { Extension, extensionAt, LeafSlots, memberCapacity, SlotBytes } from "../base/capacity";
import { msUntil, stampIn } from "../base/clock";
import { ownAddress } from "../base/identity";
import { setting } from "../base/settings";
import { field } from "../routing/field";
import { Cost, mode, Steering } from "../routing/modes";
import { loadU48, NOBODY, storeU48 } from "../wire/address";

/** A life is counted in this many parts of the announcement interval, so the longest lasts eight intervals. */
const LIFE_STEPS: i32 = 32;
export const FULL_LIFE: i32 = 255;

@unmanaged
export class Member {
  addressLow: u32;
  addressHigh: u16;
  group: u8;
  cost: u8;
  /** Stamps. */
  expiresAt: u32;
  onWireUntil: u32;
  /** See `viaOf`. With none, the ordinary route to its address serves. */
  via: u8;
  /** Raised by the member itself. With `bestCost`, the least advertised under it, it keeps routes free of loops. */
  sequence: u8;
  bestCost: u8;
  /** Beacons that have yet to carry it. */
  news: u8;

  get address(): u64 {
    return loadU48(changetype<usize>(this));
  }

  get isLive(): bool {
    return this.address !== NOBODY && (this.address === ownAddress || msUntil(this.expiresAt) > 0);
  }

  get life(): i32 {
    return this.address === ownAddress ? FULL_LIFE : min(FULL_LIFE, msUntil(this.expiresAt) / lifeStepMs());
  }
}

if (i32(offsetof<Member>()) > SlotBytes.Member) ERROR("raise SlotBytes.Member");

/** No slot from here on has been used. */
export let memberSlots: i32 = 0;
let foundSlot: i32 = 0;

export function usesEat(): bool {
  return setting(Setting.Eat) !== 0;
}

/** In a field of hop counts the table counts hops too, as in the paper. */
export function countsHops(): bool {
  return mode.cost === Cost.Hop && mode.steering === Steering.None;
}

/** Whether messages for any gateway follow the table, and not the field. */
export function routesToGateways(): bool {
  return setting(Setting.Portals) === Portals.Fixed || (setting(Setting.Portals) === Portals.Anycast && countsHops());
}

export function lifeStepMs(): i32 {
  return (setting(Setting.AnnounceIntervalS) * 1000) / LIFE_STEPS;
}

export function memberAt(slot: i32): Member {
  const first = memory.data(LeafSlots.Members * SlotBytes.Member, 4);
  const rest = extensionAt(Extension.Members) - LeafSlots.Members * SlotBytes.Member;
  return changetype<Member>((slot < LeafSlots.Members ? first : rest) + slot * SlotBytes.Member);
}

function findMemberIn(first: i32, end: i32, address: u64, group: i32): Member | null {
  for (let slot = first; slot < end; slot++) {
    const member = memberAt(slot);
    if (member.addressLow !== u32(address) || member.addressHigh !== u16(address >> 32)) continue;
    if (i32(member.group) !== group || !member.isLive) continue;
    foundSlot = slot;
    return member;
  }
  return null;
}

/** Goes on from the last one found: a neighbor lists its entries in much the same order as they lie here. */
export function findMember(address: u64, group: i32): Member | null {
  const later = findMemberIn(foundSlot, memberSlots, address, group);
  return later !== null ? later : findMemberIn(0, foundSlot, address, group);
}

/** A new entry that is unreachable and has a short life, or null if all others are worth more. */
export function addMember(address: u64, group: i32, cost: i32): Member | null {
  const capacity = memberCapacity();
  let slot = 0;
  let farthest = memberAt(0);
  for (; slot < min(memberSlots, capacity) && memberAt(slot).isLive; slot++) {
    if (keepingCost(memberAt(slot)) > keepingCost(farthest)) farthest = memberAt(slot);
  }
  if (slot === capacity && keepingCost(farthest) <= cost) return null;
  const member = slot === capacity ? farthest : memberAt(slot);
  memberSlots = max(memberSlots, min(slot + 1, capacity));
  memory.fill(changetype<usize>(member), 0, offsetof<Member>());
  storeU48(changetype<usize>(member), address);
  member.group = u8(group);
  member.cost = u8(UNREACHABLE);
  member.bestCost = u8(UNREACHABLE);
  member.expiresAt = stampIn(lifeStepMs());
  member.onWireUntil = stampIn(0);
  return member;
}

function keepingCost(member: Member): i32 {
  return member.address === ownAddress ? -1 : msUntil(member.onWireUntil) > 0 ? 0 : i32(member.cost);
}

export function belongsTo(group: i32): bool {
  if (group === 0) return field.isGateway;
  const own = findMember(ownAddress, group);
  return own !== null && own.cost === 0;
}

/** Keeps stamps far from their wrap. */
export function sweepMembers(): void {
  for (let slot = 0; slot < memberSlots; slot++) {
    const member = memberAt(slot);
    if (!member.isLive) storeU48(changetype<usize>(member), NOBODY);
    if (msUntil(member.onWireUntil) < 0) member.onWireUntil = stampIn(0);
  }
}

export function clearMembers(): void {
  for (let slot = 0; slot < memberSlots; slot++) {
    if (memberAt(slot).address !== ownAddress) storeU48(changetype<usize>(memberAt(slot)), NOBODY);
  }
}

/** Without the table a node cannot tell, and has to reckon with several. */
export function mayHaveSeveralGateways(): bool {
  let found = 0;
  for (let slot = 0; slot < memberSlots && found < 2; slot++)
    found += i32(memberAt(slot).group === 0 && memberAt(slot).isLive);
  return found === 2 || !usesEat();
}
