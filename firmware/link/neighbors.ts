// The neighbor table. Which entry gives way when it is full is decided in routing/neighborhood.ts.
import { Limit, NeighborFlag } from "../abi/host";
import { Extension, extensionAt, LeafSlots, SlotBytes } from "../base/capacity";
import { nowMs } from "../base/clock";
import { NOBODY } from "../wire/address";
import { tagOf } from "./peers";

@unmanaged
export class Neighbor {
  address: u64;
  /** Its last hello that counted. */
  heardAtMs: u64;
  /** When the heat that it reported left a gateway. */
  evidenceAtMs: u64;
  /** It is not challenged or asked for fresh heat again before this. */
  probeAtMs: u64;
  heat: u32;
  /** What its heat is worth here, after the link's cost. */
  offer: u32;
  /** It promised another beacon within this. */
  intervalMs: u32;
  /** A stamp: when the signal was last sampled. */
  sampledAt: u32;
  /** Smoothed signal strength, and below its measures, in 1/256 dBm. */
  rssi: i16;
  rssiPerS: i16;
  rssiDeviation: i16;
  /** Where `rssi` stood when it last moved far, and the mean of all frames since. */
  rssiAnchor: i16;
  restingRssi: i16;
  /** Shares in 1/4096: of its beacons that were missed, and of frames to it that the driver gave up on. */
  helloLoss: u16;
  sendLoss: u16;
  /** Names the gateway that heats it, and that gateway's boot. */
  epoch: u16;
  flags: u8;
  sequence: u8;
  /** Failed sends in a row. */
  failures: u8;
  /** Challenges and requests since the last answer. */
  unanswered: u8;
  depth: u8;
  /** Frames heard in about the last second, in sixteenths. */
  recentFrames: u8;
  /** What failures at fast rates take off its signal when a rate is chosen. */
  ratePenalty: u8;
  /** The last frame to it failed at a fast rate. */
  hasFailedFast: bool;
  /** Its position in cm, in the modes that use one. */
  x: i32;
  y: i32;
  /** What a steered message descends: ALFA's potential, or the length of its queue. */
  level: i32;
  /** What a lasting queue for a gateway adds to the link's cost. */
  queueCost: u16;
  /** How many frames `restingRssi` rests on, up to a limit. */
  restingFrames: u8;

  has(flag: NeighborFlag): bool {
    return (this.flags & flag) !== 0;
  }

  mark(flag: NeighborFlag, on: bool): void {
    this.flags = u8(on ? this.flags | flag : this.flags & ~flag);
  }
}

if (i32(offsetof<Neighbor>()) > SlotBytes.Neighbor) ERROR("raise SlotBytes.Neighbor");

const tags = memory.data(Limit.Neighbors);
/** No slot from here on is in use. */
export let neighborSlots: i32 = 0;
export let neighborCount: i32 = 0;

/** A free slot is all zeros: it has no address and offers nothing. */
export function neighborAt(slot: i32): Neighbor {
  const first = memory.data(LeafSlots.Neighbors * SlotBytes.Neighbor, 8);
  const rest = extensionAt(Extension.Neighbors) - LeafSlots.Neighbors * SlotBytes.Neighbor;
  return changetype<Neighbor>((slot < LeafSlots.Neighbors ? first : rest) + slot * SlotBytes.Neighbor);
}

export function slotOf(neighbor: Neighbor): i32 {
  const at = changetype<usize>(neighbor);
  const first = at < extensionAt(0) ? 0 : LeafSlots.Neighbors;
  return first + i32((at - changetype<usize>(neighborAt(first))) / SlotBytes.Neighbor);
}

export function findNeighbor(address: u64): Neighbor | null {
  const tag = tagOf(address);
  for (let slot = 0; slot < neighborSlots; slot++) {
    if (load<u8>(tags + slot) === tag && neighborAt(slot).address === address) return neighborAt(slot);
  }
  return null;
}

/** Only while the table has room. */
export function addNeighbor(address: u64): Neighbor {
  let slot = 0;
  while (load<u8>(tags + slot) !== 0) slot++;
  store<u8>(tags + slot, tagOf(address));
  neighborSlots = max(neighborSlots, slot + 1);
  neighborCount++;
  const neighbor = neighborAt(slot);
  neighbor.address = address;
  neighbor.heardAtMs = nowMs;
  return neighbor;
}

export function removeNeighbor(neighbor: Neighbor): void {
  if (neighbor.address === NOBODY) return;
  store<u8>(tags + slotOf(neighbor), 0);
  memory.fill(changetype<usize>(neighbor), 0, offsetof<Neighbor>());
  neighborCount--;
  while (neighborSlots > 0 && load<u8>(tags + neighborSlots - 1) === 0) neighborSlots--;
}
