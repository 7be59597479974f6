// The capacity of the tables that depend on the role, and where their slots lie.
//
// A leaf's slots are static data. The slots that a relay has beyond those follow the static data, and a gateway's
// come last. So a host need only provide the start of the page, and no slot moves when the role changes: a table that
// is over its new capacity takes nothing new until it has drained.
// biome-ignore-all lint/style/useLiteralEnumMembers: AssemblyScript works these out at compile time.

import { Limit } from "../abi/host";
import { Role, Setting } from "../abi/settings";
import { IS_LARGE, isQueuePlain, queueLimit } from "../build";
import { setting } from "./settings";

/** Enough to send one message of the largest size, and to receive one. */
export enum LeafSlots {
  Blocks = 128,
  Buffers = 32,
  Neighbors = 16,
  Peers = 16,
  Members = 12,
  Queries = 4,
  FilterLevels = 0,
  Remotes = 24,
}

/** A gateway has the same, but for Limit.Remotes. */
export enum RelaySlots {
  /** Two messages of the largest size to send, one to receive, and the reserve for control packets. */
  Blocks = 198,
  Buffers = Limit.Parcels,
  Neighbors = Limit.Neighbors,
  Peers = 128,
  Members = Limit.Members,
  Queries = 96,
  FilterLevels = 6,
  Remotes = 512,
}

/** Each table checks its own at compile time. */
export enum SlotBytes {
  Block = 64,
  Buffer = 96,
  Neighbor = 88,
  Peer = 20,
  Member = 20,
  Query = 12,
  FilterLevel = 256,
  Remote = 20,
}

/** Where each table goes on after a leaf's slots, counted from the end of the static data. */
export enum Extension {
  Blocks = 0,
  Buffers = Blocks + (RelaySlots.Blocks - LeafSlots.Blocks) * SlotBytes.Block,
  Neighbors = Buffers + (RelaySlots.Buffers - LeafSlots.Buffers) * SlotBytes.Buffer,
  Peers = Neighbors + (RelaySlots.Neighbors - LeafSlots.Neighbors) * SlotBytes.Neighbor,
  Members = Peers + (RelaySlots.Peers - LeafSlots.Peers) * SlotBytes.Peer,
  Queries = Members + (RelaySlots.Members - LeafSlots.Members) * SlotBytes.Member,
  FilterLevels = Queries + (RelaySlots.Queries - LeafSlots.Queries) * SlotBytes.Query,
  Remotes = FilterLevels + (RelaySlots.FilterLevels - LeafSlots.FilterLevels) * SlotBytes.FilterLevel,
  RelayEnd = Remotes + (RelaySlots.Remotes - LeafSlots.Remotes) * SlotBytes.Remote,
  GatewayEnd = Remotes + (Limit.Remotes - LeafSlots.Remotes) * SlotBytes.Remote,
}

/** Buffers and blocks that are kept back from messages, so that control packets always find room. */
export const CONTROL_RESERVE: i32 = 6;

/** How far the host's memory reaches beyond the static data. A host that never says provides the whole page. */
let providedBytes: i32 = Extension.GatewayEnd;

export function extensionAt(offset: Extension): usize {
  return ((__heap_base + 7) & ~7) + offset;
}

function wantedBytes(): i32 {
  const role = setting(Setting.Role);
  return role === Role.Leaf ? 0 : role === Role.Node ? Extension.RelayEnd : Extension.GatewayEnd;
}

/** Notes how much of the page the host provides, and returns how much the role needs. */
export function providePage(bytes: i32): i32 {
  providedBytes = bytes - i32(extensionAt(0));
  return i32(extensionAt(wantedBytes()));
}

/** A host that is short of memory leaves the node with the tables of a smaller role. */
function byRole(leaf: i32, relay: i32): i32 {
  return setting(Setting.Role) === Role.Leaf || providedBytes < Extension.RelayEnd ? leaf : relay;
}

/** Blocks of packet bytes. With none left, messages are refused and their senders are paused. */
export function blockCapacity(): i32 {
  return byRole(LeafSlots.Blocks, RelaySlots.Blocks);
}

/** Packet buffers. The rule is that of the blocks. */
export function bufferCapacity(): i32 {
  if (!IS_LARGE || isQueuePlain()) return byRole(LeafSlots.Buffers, RelaySlots.Buffers);
  return byRole(LeafSlots.Buffers, queueLimit + CONTROL_RESERVE);
}

/** The least useful neighbor gives way to a hotter or clearly stronger one. */
export function neighborCapacity(): i32 {
  return byRole(LeafSlots.Neighbors, RelaySlots.Neighbors);
}

/** Senders that have answered a challenge. The longest silent gives way, and has to answer again. */
export function peerCapacity(): i32 {
  return byRole(LeafSlots.Peers, RelaySlots.Peers);
}

/** Gateways and members of groups. The farthest gives way to a nearer one. */
export function memberCapacity(): i32 {
  return byRole(LeafSlots.Members, RelaySlots.Members);
}

/** Route queries under way. New ones are dropped while all are live. */
export function queryCapacity(): i32 {
  return byRole(LeafSlots.Queries, RelaySlots.Queries);
}

/** Levels of HRAN's filters. A leaf passes no query on, and keeps none. */
export function filterLevelCapacity(): i32 {
  return byRole(LeafSlots.FilterLevels, RelaySlots.FilterLevels);
}

/** Reverse routes and duplicate windows. The stalest of a few candidates gives way. */
export function remoteCapacity(): i32 {
  const isFullSize = min(wantedBytes(), providedBytes) === Extension.GatewayEnd;
  return isFullSize ? Limit.Remotes : byRole(LeafSlots.Remotes, RelaySlots.Remotes);
}
