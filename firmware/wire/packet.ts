import { FrameField, FrameFormat, Kind, PacketField, PacketFlag, QueryField, ReceiptField } from "../abi/frame";
import { Limit } from "../abi/host";
import { IS_LARGE } from "../build";
import { ANY_GATEWAY, EVERYONE, groupAddress, groupOf, isAnycast, isNode, loadU48, NOBODY, storeU48 } from "./address";

const NAMING_FLAGS: u8 = u8(PacketFlag.ToGateway | PacketFlag.ToGroup);
/** The header has three bits for the count. In the large core a frame may have more units, and 0 means all the rest. */
export const MOST_COUNTED_UNITS: i32 = 7;
const PACKET_OVERHEAD_BYTES: i32 = FrameField.Body + PacketField.Payload + FrameFormat.TagBytes;
if (PACKET_OVERHEAD_BYTES + FrameFormat.UnitBytes > Limit.DefaultFrameBytes) ERROR("a unit must fit a frame");
if (Limit.MessageBytes > 31 * FrameFormat.UnitBytes) ERROR("a message's units must fit one word");

/** What every hop knows about a packet. */
@unmanaged
export class Header {
  origin: u64;
  destination: u64;
  id: u64;
  /** For a group: the member that it is heading for, or NOBODY. On the air this takes the destination's place. */
  named: u64;
  length: u16;
  kind: u8;
  flags: u8;
  hops: u8;
  port: u8;
  attempt: u8;
  firstUnit: u8;
}

/** A checked packet. Its pointers lead into the frame being handled. */
@unmanaged
export class Packet extends Header {
  payload: usize;
  payloadBytes: i32;
  trailerBytes: i32;
  /** A bit for each unit of the message that it carries. */
  units: u32;
  ageMs: u16;
  rank: u16;
}

export const packet = changetype<Packet>(memory.data(offsetof<Packet>(), 8));

/** An empty message still takes one unit. */
export function unitsIn(length: i32): i32 {
  return max(1, (length + FrameFormat.UnitBytes - 1) / FrameFormat.UnitBytes);
}

export function unitMask(first: i32, count: i32): u32 {
  return ((u32(1) << count) - 1) << first;
}

export function lastUnit(units: u32): u32 {
  return u32(1) << (31 - clz(units));
}

export function bytesInUnits(length: i32, first: i32, count: i32): i32 {
  return min(count * FrameFormat.UnitBytes, length - first * FrameFormat.UnitBytes);
}

export function unitsPerFrame(mtu: i32): i32 {
  return min(IS_LARGE ? 31 : MOST_COUNTED_UNITS, (mtu - PACKET_OVERHEAD_BYTES) / FrameFormat.UnitBytes);
}

export function copyHeader(to: Header, from: Header): void {
  memory.copy(changetype<usize>(to), changetype<usize>(from), offsetof<Header>());
}

/** Fills `packet` from a body, and returns whether it is well-formed. */
export function parsePacket(body: usize, bytes: i32): bool {
  if (bytes < PacketField.Payload) return false;
  const length = i32(load<u16>(body, PacketField.Length));
  const first = i32(load<u8>(body, PacketField.Units)) & 31;
  let count = i32(load<u8>(body, PacketField.Units)) >> 5;
  if (IS_LARGE && count === 0) count = max(0, unitsIn(length) - first);
  if (length > Limit.MessageBytes || count === 0 || first + count > unitsIn(length)) return false;
  packet.kind = load<u8>(body, PacketField.Kind);
  packet.flags = load<u8>(body, PacketField.Flags);
  packet.hops = load<u8>(body, PacketField.Hops);
  packet.port = load<u8>(body, PacketField.Port);
  packet.origin = loadU48(body + PacketField.Origin);
  packet.destination = loadU48(body + PacketField.Destination);
  packet.id = load<u64>(body, PacketField.Id);
  packet.length = u16(length);
  packet.firstUnit = u8(first);
  packet.units = unitMask(first, count);
  packet.attempt = load<u8>(body, PacketField.Attempt);
  packet.ageMs = load<u16>(body, PacketField.AgeMs);
  packet.rank = load<u16>(body, PacketField.Rank);
  packet.payload = body + PacketField.Payload;
  packet.payloadBytes = bytesInUnits(length, first, count);
  packet.trailerBytes = bytes - PacketField.Payload - packet.payloadBytes;
  return packet.trailerBytes >= 0 && isNode(packet.origin) && readDestination() && fitsItsKind(length);
}

function readDestination(): bool {
  const written = packet.destination;
  const naming = packet.flags & NAMING_FLAGS;
  packet.flags &= ~NAMING_FLAGS;
  packet.named = naming === 0 ? NOBODY : written;
  if (naming === 0) return isNode(written) || isAnycast(written) || written === EVERYONE;
  packet.destination = (naming & PacketFlag.ToGateway) !== 0 ? ANY_GATEWAY : groupAddress(packet.rank & 0xff);
  return isNode(written);
}

function fitsItsKind(length: i32): bool {
  const kind = i32(packet.kind);
  if (kind === Kind.Data) return true;
  if (length > FrameFormat.UnitBytes) return false;
  if (kind === Kind.Register) return length % Limit.AddressBytes === 0;
  if (kind === Kind.Receipt) return length >= ReceiptField.Size && isNode(packet.destination);
  if (kind === Kind.Seek) return length >= QueryField.Size && packet.destination !== EVERYONE;
  return kind === Kind.Found && isNode(packet.destination);
}

export function writePacketHeader(body: usize, header: Header, first: i32, count: i32, ageMs: u32, rank: u32): void {
  const isNamed = header.named !== NOBODY;
  const naming = !isNamed ? 0 : header.destination === ANY_GATEWAY ? PacketFlag.ToGateway : PacketFlag.ToGroup;
  store<u8>(body, header.kind, PacketField.Kind);
  store<u8>(body, header.flags | naming, PacketField.Flags);
  store<u8>(body, header.hops, PacketField.Hops);
  store<u8>(body, header.port, PacketField.Port);
  storeU48(body + PacketField.Origin, header.origin);
  storeU48(body + PacketField.Destination, isNamed ? header.named : header.destination);
  store<u64>(body, header.id, PacketField.Id);
  store<u16>(body, header.length, PacketField.Length);
  store<u8>(body, IS_LARGE && count > MOST_COUNTED_UNITS ? first : first | (count << 5), PacketField.Units);
  store<u8>(body, header.attempt, PacketField.Attempt);
  store<u16>(body, min<u32>(ageMs, 0xffff), PacketField.AgeMs);
  store<u16>(body, naming === PacketFlag.ToGroup ? groupOf(header.destination) : rank, PacketField.Rank);
}

export function isOnTrail(header: Header): bool {
  return (header.flags & PacketFlag.Trail) !== 0;
}
