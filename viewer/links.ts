// Neighbor tables as rows, and as links between pairs of nodes.
import { Entry, NONE, type Tables } from "./model.js";

/** Longer than a quiet mesh waits between two beacons. */
const SILENT_S = 40;

/** Each is indexed by `Entry`. */
export function entriesOf(table: readonly number[] | null | undefined): number[][] {
  const count = (table?.length ?? 0) / Entry.Size;
  return Array.from({ length: count }, (_, index) => table?.slice(index * Entry.Size, (index + 1) * Entry.Size) ?? []);
}

/** The share of beacons that arrived is then that of some time ago. */
export function isSilent(entry: readonly number[]): boolean {
  return entry[Entry.SilentS] >= SILENT_S;
}

export function pairKey(one: number, other: number): number {
  return Math.min(one, other) * 2 ** 20 + Math.max(one, other);
}

/** Each figure is that of the worse direction, among those that are known. */
export interface Link {
  ends: [number, number];
  percent: number;
  rateKbps: number;
  isSilent: boolean;
}

/** By `pairKey`. */
export function linksOf(tables: Tables | undefined): Map<number, Link> {
  const links = new Map<number, Link>();
  for (const [node, table] of (tables?.neighbors ?? []).entries()) {
    for (const entry of entriesOf(table)) {
      const key = pairKey(node, entry[Entry.Node]);
      const link = links.get(key) ?? { ends: [node, entry[Entry.Node]], percent: 100, rateKbps: NONE, isSilent: false };
      const rateKbps = entry[Entry.RateKbps];
      link.percent = Math.min(link.percent, entry[Entry.DeliveryPercent]);
      if (rateKbps !== NONE && (link.rateKbps === NONE || rateKbps < link.rateKbps)) link.rateKbps = rateKbps;
      link.isSilent ||= isSilent(entry);
      links.set(key, link);
    }
  }
  return links;
}
