// The node's state, for hosts that show or check it.

import { Kind } from "../abi/frame";
import { Exchange, HeatFormat, MemberField, NeighborField, StatusField } from "../abi/host";
import { EXPONENT_BIAS, MANTISSA_BITS } from "../algorithms/temperature";
import { homeChannel } from "../base/channel";
import { msSince, nowMs, START_MS } from "../base/clock";
import { exchange } from "../base/exchange";
import { IS_LARGE } from "../build";
import { bufferAt, bufferCount, bufferSlots, State } from "../link/buffers";
import { hasKey, rotations } from "../link/keys";
import { neighborAt, neighborCount, neighborSlots } from "../link/neighbors";
import { addressOfVia } from "../link/peers";
import { ALL_LOST, ONE } from "../link/quality";
import { isHeardOnWire } from "../portals/backbone";
import { memberAt, memberSlots } from "../portals/members";
import { field } from "../routing/field";
import { asTemperature, usualHop } from "../routing/policy";
import { heardNodes } from "../update/duties";
import { NOBODY, storeU48 } from "../wire/address";
import { recordState } from "./configure";

if (MANTISSA_BITS !== u32(HeatFormat.MantissaBits) || EXPONENT_BIAS !== u32(HeatFormat.ExponentBias)) {
  ERROR("hosts would misread temperatures");
}

export function writeStatus(at: usize): void {
  const parent = usualHop();
  store<i32>(at, field.potential, StatusField.Potential);
  store<u32>(at, asTemperature(field.heat), StatusField.Temperature);
  store<u32>(at, u32((nowMs - START_MS) / 1000), StatusField.UptimeS);
  storeU48(at + StatusField.NextHop, parent === null ? NOBODY : parent.address);
  store<u16>(at, heardNodes(), StatusField.Remotes);
  store<u8>(at, neighborCount, StatusField.Neighbors);
  store<u8>(at, IS_LARGE ? min(bufferCount, 255) : bufferCount, StatusField.Parcels);
  store<u8>(at, u8(hasKey), StatusField.HasKey);
  store<u8>(at, rotations, StatusField.KeyGeneration);
  store<u8>(at, recordState, StatusField.RecordState);
  store<u8>(at, homeChannel(), StatusField.Channel);
}

export function writeNeighbor(at: usize, slot: i32): bool {
  if (u32(slot) >= u32(neighborSlots) || neighborAt(slot).address === NOBODY) return false;
  const neighbor = neighborAt(slot);
  store<u32>(at, asTemperature(neighbor.heat), NeighborField.Temperature);
  store<u32>(at, msSince(neighbor.heardAtMs), NeighborField.SilentMs);
  storeU48(at + NeighborField.Address, neighbor.address);
  store<i8>(at, (i32(neighbor.rssi) + ONE / 2) >> 8, NeighborField.Rssi);
  store<u8>(at, neighbor.flags, NeighborField.Flags);
  store<u8>(at, ((ALL_LOST - i32(neighbor.helloLoss)) * 255) / ALL_LOST, NeighborField.Delivery);
  return true;
}

export function describeHeld(slot: i32): bool {
  if (u32(slot) >= u32(bufferSlots)) return false;
  const buffer = bufferAt(slot);
  const state = i32(buffer.state);
  if (buffer.kind !== Kind.Data || state === State.Free || state === State.Writing || state === State.Decided) {
    return false;
  }
  storeU48(exchange + Exchange.Source, buffer.origin);
  store<u64>(exchange, buffer.id, Exchange.Id);
  return true;
}

export function writeMember(at: usize, slot: i32): bool {
  if (u32(slot) >= u32(memberSlots) || !memberAt(slot).isLive) return false;
  const member = memberAt(slot);
  storeU48(at + MemberField.Address, member.address);
  storeU48(at + MemberField.NextHop, addressOfVia(member.via));
  store<u8>(at, member.group, MemberField.Group);
  store<u8>(at, member.cost, MemberField.Cost);
  store<u8>(at, u8(isHeardOnWire(member)), MemberField.OnWire);
  return true;
}
