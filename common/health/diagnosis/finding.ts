// What a diagnosis is made of, and what each check is given.
import { counted, listed } from "../../input/wording.js";
import type { Roster } from "../../roster/roster.js";
import type { NodeRecord } from "../history.js";
import type { Link, Report } from "../report.js";

/** The worst first. A notice raises no alarm. */
export const SEVERITIES = ["critical", "warning", "notice"] as const;

/** Within one severity, a cause comes before what it may bring about. */
export const KINDS = [
  "unwatched",
  "deadGateway",
  "deadRelay",
  "flatBattery",
  "silent",
  "noUplink",
  "restarting",
  "missing",
  "battery",
  "traps",
  "lowHeap",
  "crowded",
  "flapping",
  "soleRelay",
  "versions",
  "settings",
] as const;

export interface Finding {
  severity: (typeof SEVERITIES)[number];
  kind: (typeof KINDS)[number];
  /** The addresses of the nodes to see to, and of others that suffer or would. */
  nodes: string[];
  affected: string[];
  /** Sentences: what is wrong, and what to do. They may hold the nodes' own names. */
  problem: string;
  advice: string;
}

export type Reporting = NodeRecord & { latest: NonNullable<NodeRecord["latest"]> };

/** What a watcher who asks the nodes knows of one, sooner than the history can. */
export interface Observation {
  name: string;
  isGateway: boolean;
  /** It has missed an answer, or so many that it counts as silent before its deadline. */
  silence?: "late" | "silent";
}

export interface Examination {
  nowMs: number;
  roster: Roster;
  /** All but the retired, by address. */
  nodes: ReadonlyMap<string, NodeRecord>;
  /** Those that have reported and are not silent. */
  living: readonly Reporting[];
  observed: ReadonlyMap<string, Observation>;
  nameOf(address: string): string;
  isSilent(node: NodeRecord): boolean;
}

const SHOWN_NAMES = 6;
const DEFAULT_SENSITIVITY_DBM = -95;
const USABLE_MARGIN_DB = 3;
const USABLE_DELIVERY = 0.5;

export function namesOf({ nameOf }: Examination, addresses: readonly string[]): string {
  const names = addresses.map(nameOf).sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  return listed(names, SHOWN_NAMES);
}

export function addressesOf(nodes: readonly NodeRecord[]): string[] {
  return nodes.map(({ address }) => address);
}

export function grouped<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (groups.get(key)?.push(item) === undefined) groups.set(key, [item]);
  }
  return groups;
}

export function sensitivityOf({ settings }: Report): number {
  return settings.sensitivityDbm ?? DEFAULT_SENSITIVITY_DBM;
}

/** The next hop, then the spare ones that could carry messages. */
export function usableLinks(report: Report): Link[] {
  const { nextHop, spares } = report;
  const leastDbm = sensitivityOf(report) + USABLE_MARGIN_DB;
  const isUsable = ({ proved, rssiDbm, delivery }: Link): boolean =>
    delivery >= USABLE_DELIVERY && (proved || rssiDbm >= leastDbm);
  return [...(nextHop === null ? [] : [nextHop]), ...spares.filter(isUsable)];
}

/** In the largest unit of which it is two or more. */
export function spanText(seconds: number): string {
  const units = Object.entries({ day: 86_400, hour: 3600, minute: 60 });
  const [unit, size] = units.find(([, length]) => seconds >= 2 * length) ?? ["second", 1];
  return counted(Math.round(seconds / size), unit);
}
