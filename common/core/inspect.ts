import { Counter } from "../../firmware/abi/counters.js";
import { Exchange, HeatFormat, Limit, NeighborField, NeighborFlag, StatusField } from "../../firmware/abi/host.js";
import { FetchPause, ImageFormat, ProgressField } from "../../firmware/abi/image.js";
import { readAddress, viewOf } from "./address.js";
import type { Core } from "./core.js";
import { nameOf, valuesOf } from "./names.js";

// Reads a core's status, neighbors and counters. Nodes are named by their index, as in address.ts.

export interface Status {
  temperature: number;
  nextHop: number;
  uptimeS: number;
  remotes: number;
  /** Packet buffers in use, under the name that was released. */
  parcels: number;
  hasKey: boolean;
  keyGeneration: number;
  recordState: number;
  /** Where it is at home. 0 for a core of release 0.1.0. */
  channel: number;
}

export interface Neighbor {
  node: number;
  temperature: number;
  silentMs: number;
  rssi: number;
  /** The share of its hellos that arrive. */
  delivery: number;
  proved: boolean;
  contributes: boolean;
  depends: boolean;
}

/** A node's part in updates. */
export interface Progress {
  running: number;
  newest: number;
  refused: number;
  pagesHeld: number;
  pages: number;
  hasUpdateKey: boolean;
  isOpen: boolean;
  kinds: number;
  chip: number;
  hostInterface: number;
  slotBytes: number;
  /** In hexadecimal. */
  digestStart: string;
  keyStart: string;
  /** An Aim, or 0 without a manifest. Undefined for a core of release 0.1.0, which knows no aims. */
  aim: number | undefined;
  /** A FetchPause. */
  pause: number;
}

/** No Aim, and so the sign of a core that writes less. */
const UNWRITTEN = 0xff;
const double = new DataView(new ArrayBuffer(8));

/** HeatFormat is the top of a double without its sign and highest exponent bit, so this is exact. */
export function temperatureOf(heat: number): number {
  const exponent = heat >>> HeatFormat.MantissaBits;
  const mantissa = heat & ((1 << HeatFormat.MantissaBits) - 1);
  if (exponent === 0) return heat === 0 ? 0 : Number.MIN_VALUE * mantissa;
  double.setBigUint64(0, BigInt(heat >>> 0) << BigInt(52 - HeatFormat.MantissaBits));
  return double.getFloat64(0);
}

export function readStatus(core: Core): Status {
  const { memory } = core;
  const at = core.at + Exchange.Data;
  memory.setUint8(at + StatusField.Channel, 0);
  core.exports.readStatus();
  return {
    temperature: temperatureOf(memory.getUint32(at + StatusField.Temperature, true)),
    nextHop: readAddress(memory, at + StatusField.NextHop),
    uptimeS: memory.getUint32(at + StatusField.UptimeS, true),
    remotes: memory.getUint16(at + StatusField.Remotes, true),
    parcels: memory.getUint8(at + StatusField.Parcels),
    hasKey: memory.getUint8(at + StatusField.HasKey) !== 0,
    keyGeneration: memory.getUint8(at + StatusField.KeyGeneration),
    recordState: memory.getUint8(at + StatusField.RecordState),
    channel: memory.getUint8(at + StatusField.Channel),
  };
}

export function readNeighbors(core: Core): Neighbor[] {
  const { memory } = core;
  const at = core.at + Exchange.Data;
  const neighbors: Neighbor[] = [];
  for (let index = 0; index < Limit.Neighbors; index++) {
    if (!core.exports.readNeighbor(index)) continue;
    const flags = memory.getUint8(at + NeighborField.Flags);
    neighbors.push({
      node: readAddress(memory, at + NeighborField.Address),
      temperature: temperatureOf(memory.getUint32(at + NeighborField.Temperature, true)),
      silentMs: memory.getUint32(at + NeighborField.SilentMs, true),
      rssi: memory.getInt8(at + NeighborField.Rssi),
      delivery: memory.getUint8(at + NeighborField.Delivery) / 255,
      proved: (flags & NeighborFlag.Proved) !== 0,
      contributes: (flags & NeighborFlag.Contributes) !== 0,
      depends: (flags & NeighborFlag.Depends) !== 0,
    });
  }
  return neighbors;
}

export function decodeProgress(bytes: Uint8Array): Progress {
  const view = viewOf(bytes);
  const startAt = (at: number): string => Buffer.from(bytes).toString("hex", at, at + ImageFormat.StartBytes);
  return {
    running: view.getUint32(ProgressField.Running, true),
    newest: view.getUint32(ProgressField.Newest, true),
    refused: view.getUint32(ProgressField.Refused, true),
    pagesHeld: view.getUint16(ProgressField.PagesHeld, true),
    pages: view.getUint16(ProgressField.Pages, true),
    hasUpdateKey: bytes[ProgressField.HasUpdateKey] !== 0,
    isOpen: bytes[ProgressField.IsOpen] !== 0,
    kinds: bytes[ProgressField.Kinds],
    chip: bytes[ProgressField.Chip],
    hostInterface: view.getUint8(ProgressField.Interface),
    slotBytes: view.getUint32(ProgressField.SlotBytes, true),
    digestStart: startAt(ProgressField.DigestStart),
    keyStart: startAt(ProgressField.KeyStart),
    aim: bytes.at(ProgressField.Aim),
    pause: bytes.at(ProgressField.Pause) ?? FetchPause.None,
  };
}

export function readProgress(core: Core): Progress {
  const bytes = core.field(Exchange.Data, ProgressField.FullSize).fill(UNWRITTEN);
  core.exports.readImage();
  return decodeProgress(bytes[ProgressField.Aim] === UNWRITTEN ? bytes.subarray(0, ProgressField.Size) : bytes);
}

export function readCounters(core: Core): Record<string, number> {
  return Object.fromEntries(
    valuesOf(Counter).map((counter) => [nameOf(Counter, counter), core.exports.readCounter(counter) >>> 0]),
  );
}

/** Calls `visit` for each message that the core holds, while its Source and Id are in the exchange. */
export function forEachHeld(core: Core, visit: () => void): void {
  const end = core.exports.heldEnd?.() ?? Limit.Parcels;
  for (let index = 0; index < end; index++) if (core.exports.readHeld(index)) visit();
}
