// The bytes of a health report. firmware/abi/health.ts lays them out.
import { HealthField, HealthFormat, HostHealthField, LinkField, RestartCause } from "../../firmware/abi/health.js";
import { Limit, NeighborFlag } from "../../firmware/abi/host.js";
import { TrialEntry } from "../../firmware/abi/manage.js";
import { Role, Setting } from "../../firmware/abi/settings.js";
import { addressText, NOBODY } from "../console/address.js";
import { nameOf } from "../core/names.js";
import { chipOfBoard } from "../pins.js";

const COUNT_FIELDS = {
  framesSent: HealthField.FramesSent,
  sendFailures: HealthField.SendFailures,
  beaconsSent: HealthField.BeaconsSent,
  beaconsDeferred: HealthField.BeaconsDeferred,
  routeChanges: HealthField.RouteChanges,
  nextHopsLost: HealthField.NextHopsLost,
  messagesConfirmed: HealthField.MessagesConfirmed,
  messagesFailed: HealthField.MessagesFailed,
} as const;

export type Counts = Record<keyof typeof COUNT_FIELDS, number>;
export const COUNT_NAMES = Object.keys(COUNT_FIELDS) as (keyof Counts)[];

/** A neighbor, as the node hears it. */
export interface Link {
  address: string;
  rssiDbm: number;
  /** The share of its beacons that arrive. */
  delivery: number;
  /** It has answered, so the link works both ways. */
  proved: boolean;
}

/** Null stands for what the node's host does not know. */
export interface Report {
  name: string;
  /** "node", "gateway" or "leaf". */
  role: string;
  chip: string | null;
  /** Of the last update, or 0 as flashed. */
  version: number;
  /** Differs from start to start, and at a leaf from waking to waking. */
  boot: number;
  uptimeS: number;
  restartCause: string | null;
  /** 0 if no further report will come. */
  intervalS: number;
  registerS: number;
  sleepS: number | null;
  channel: number;
  /** A WifiState. */
  wifi: number;
  neighbors: number;
  nextHop: Link | null;
  /** The best first. */
  spares: Link[];
  /** The next hop that last stopped answering. */
  lostHop: string | null;
  /** Its beacons, modulo 2^16, and their signal. */
  lostHopBeacons: { heard: number; missed: number; rssiDbm: number | null };
  /** Since `boot`, modulo 2^32. */
  counts: Counts;
  coreTraps: number;
  appTraps: number;
  batteryMv: number | null;
  emptyMv: number | null;
  leastFreeHeap: number | null;
  /** Those that differ from their defaults, but for the role and the position. */
  settings: Record<string, number>;
  /** The id of the settings that are on trial, or else of the last that were kept since `boot`, or 0. */
  trial: number;
  /** The report as it came. */
  base64: string;
}

function addressAt(bytes: Buffer, at: number): string {
  return addressText(bytes.subarray(at, at + Limit.AddressBytes));
}

function linkAt(bytes: Buffer, at: number): Link {
  return {
    address: addressAt(bytes, at + LinkField.Address),
    rssiDbm: bytes.readInt8(at + LinkField.Rssi),
    delivery: Math.round(bytes[at + LinkField.Delivery] / 2.55) / 100,
    proved: (bytes[at + LinkField.Flags] & NeighborFlag.Proved) !== 0,
  };
}

/** Undefined for one that is cut short, or of another version. */
export function decodeReport(bytes: Buffer): Report | undefined {
  if (bytes.length < HealthField.Size || bytes[HealthField.Version] !== HealthFormat.Version) return undefined;
  const settingsAt = HealthField.Size + bytes[HealthField.Links] * LinkField.Size;
  const nameAt = settingsAt + bytes[HealthField.Settings] * TrialEntry.Size;
  const end = nameAt + bytes[HealthField.NameBytes];
  if (end > bytes.length || end - nameAt > Limit.NameBytes) return undefined;
  const links = Array.from({ length: Math.min(HealthFormat.Links, bytes[HealthField.Links]) }, (_, index) =>
    linkAt(bytes, HealthField.Size + index * LinkField.Size),
  );
  const settings: Record<string, number> = {};
  for (let at = settingsAt; at < nameAt; at += TrialEntry.Size) {
    settings[nameOf(Setting, bytes[at + TrialEntry.Setting])] = bytes.readInt32LE(at + TrialEntry.Value);
  }
  const host = bytes.subarray(HealthField.Host);
  const cause = host[HostHealthField.Cause];
  const lostHop = addressAt(bytes, HealthField.LostHop);
  const nextHop = (bytes[HealthField.HasNextHop] !== 0 && links.shift()) || null;
  return {
    name: bytes.toString("utf8", nameAt, end),
    role: nameOf(Role, bytes[HealthField.Role]),
    chip: chipOfBoard(host[HostHealthField.Chip]) ?? null,
    version: bytes.readUInt32LE(HealthField.Running),
    boot: bytes.readUInt32LE(HealthField.Boot),
    uptimeS: bytes.readUInt32LE(HealthField.UptimeS),
    restartCause: cause === RestartCause.Unknown ? null : nameOf(RestartCause, cause),
    intervalS: bytes.readUInt16LE(HealthField.IntervalS),
    registerS: bytes.readUInt16LE(HealthField.RegisterS),
    sleepS: host.readUInt32LE(HostHealthField.SleepS) || null,
    channel: bytes[HealthField.Channel],
    wifi: bytes[HealthField.Wifi],
    neighbors: bytes[HealthField.Neighbors],
    nextHop,
    spares: links,
    lostHop: lostHop === NOBODY ? null : lostHop,
    lostHopBeacons: {
      heard: bytes.readUInt16LE(HealthField.LostHopHeard),
      missed: bytes.readUInt16LE(HealthField.LostHopMissed),
      rssiDbm: bytes.readInt8(HealthField.LostHopRssi) || null,
    },
    counts: Object.fromEntries(COUNT_NAMES.map((name) => [name, bytes.readUInt32LE(COUNT_FIELDS[name])])) as Counts,
    coreTraps: host.readUInt16LE(HostHealthField.CoreTraps),
    appTraps: host.readUInt16LE(HostHealthField.AppTraps),
    batteryMv: host.readUInt16LE(HostHealthField.BatteryMv) || null,
    emptyMv: host.readUInt16LE(HostHealthField.EmptyMv) || null,
    leastFreeHeap: host.readUInt32LE(HostHealthField.LeastFreeHeap) || null,
    settings,
    trial: bytes.readUInt16LE(HealthField.Trial),
    base64: bytes.toString("base64", 0, end),
  };
}
