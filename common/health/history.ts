// What is known of each node's health. It reads no clock: times are given, in ms since 1970.
import { COUNT_NAMES, type Counts, type Report } from "./report.js";

export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;
/** In each of these, the oldest gives way. */
export const CAPACITY = { nodes: 16_384, hours: 48, days: 35, events: 16 };
/** What was counted over longer than this cannot be put in any one hour, and is left out. */
const LONGEST_SPAN_S = 3 * 3600;
/** A share of a voltage. */
const SAME_SUPPLY = 0.85;

/** An hour or a day, by UTC. */
export interface Period extends Counts {
  startMs: number;
  restarts: number;
  traps: number;
  /** These are as last reported in it. */
  rssiDbm: number | null;
  leastFreeHeap: number | null;
  /** The mean of so many readings. */
  batteryMv: number | null;
  batteryReadings: number;
}

export interface Restart {
  atMs: number;
  cause: string | null;
  boot: number;
}

/** What happened between two reports to the next hop that the node lost last. */
export interface Loss {
  atMs: number;
  hop: string;
  /** How often it was lost. */
  count: number;
  /** Of its beacons. */
  heard: number;
  missed: number;
  rssiDbm: number | null;
}

export interface Arrival {
  atMs: number;
  hops: number;
  gateway: string;
}

export interface NodeRecord {
  address: string;
  isLeaf: boolean;
  heardAtMs: number;
  /** How much of the time since then no gateway was listening. */
  excusedMs: number;
  /** Since when it has been heard without a report, or null if the last that was heard was one. */
  unreportedSinceMs: number | null;
  /** Null for a node that has sent none, as a core of release 0.1.0 does not. */
  latest: (Arrival & { report: Report }) | null;
  /** Which tells the kind of battery, where the node does not say at what voltage it is empty. */
  highestMv: number;
  /** These four have the oldest first. */
  restarts: Restart[];
  losses: Loss[];
  hours: Period[];
  days: Period[];
}

export function emptyPeriod(startMs: number): Period {
  return {
    startMs,
    framesSent: 0,
    sendFailures: 0,
    beaconsSent: 0,
    beaconsDeferred: 0,
    routeChanges: 0,
    nextHopsLost: 0,
    messagesConfirmed: 0,
    messagesFailed: 0,
    restarts: 0,
    traps: 0,
    rssiDbm: null,
    leastFreeHeap: null,
    batteryMv: null,
    batteryReadings: 0,
  };
}

function append<Item>(items: Item[], item: Item, capacity: number): Item {
  if (items.push(item) > capacity) items.shift();
  return item;
}

function periodAt(periods: Period[], atMs: number, lengthMs: number, capacity: number): Period {
  const startMs = atMs - (atMs % lengthMs);
  // What was counted while the clock was far ahead goes. A clock that is behind, as on a computer without one of its
  // own, must not cost the whole history.
  const isAhead = (period: Period): boolean => period.startMs > startMs + DAY_MS;
  while (periods.length > 0 && !isAhead(periods[0]) && isAhead(periods[periods.length - 1])) periods.pop();
  const last = periods.at(-1);
  return last !== undefined && last.startMs >= startMs ? last : append(periods, emptyPeriod(startMs), capacity);
}

/** A leaf draws a new boot at each waking, so only its host's count of time can tell. */
function hasRestarted(report: Report, before: NodeRecord["latest"], atMs: number): boolean {
  if (report.role !== "leaf") return report.boot !== before?.report.boot;
  if (report.restartCause === null || report.boot === before?.report.boot) return false;
  // The clock of a sleeping chip can be several percent off.
  return before === null || report.uptimeS < before.report.uptimeS + (0.8 * (atMs - before.atMs)) / 1000 - 60;
}

/** What has been counted since the report before. */
function growth(report: Report, before: Report | undefined): Counts {
  const from = before?.boot === report.boot ? before : undefined;
  const spanS = report.role === "leaf" && from === undefined ? 0 : report.uptimeS - (from?.uptimeS ?? 0);
  const isRecent = spanS <= Math.max(LONGEST_SPAN_S, 2 * report.intervalS);
  const grown = (name: keyof Counts): number => Math.max(0, (report.counts[name] - (from?.counts[name] ?? 0)) | 0);
  return Object.fromEntries(COUNT_NAMES.map((name) => [name, isRecent ? grown(name) : 0])) as Counts;
}

function lossIn(report: Report, before: Report | undefined, count: number): Omit<Loss, "atMs"> | undefined {
  const { lostHop: hop, lostHopBeacons: beacons } = report;
  const earlier = before?.boot === report.boot ? before.lostHopBeacons : undefined;
  const [heard, missed] = (["heard", "missed"] as const).map(
    (name) => (beacons[name] - (earlier?.[name] ?? 0)) & 0xffff,
  );
  return hop === null || count + missed === 0 ? undefined : { hop, count, heard, missed, rssiDbm: beacons.rssiDbm };
}

/** The host counts them, and goes on when only the core starts again. */
function newTraps(report: Report, before: Report | undefined, isRestart: boolean): number {
  const traps = report.coreTraps + report.appTraps;
  if (before === undefined) return report.uptimeS <= LONGEST_SPAN_S ? traps : 0;
  const earlier = isRestart && report.restartCause !== "coreTrap" ? 0 : before.coreTraps + before.appTraps;
  return traps >= earlier ? traps - earlier : traps;
}

/** No battery that is still fresh falls so far within a day. It was USB, a spike, or a battery of another kind. */
function highestMvOf({ highestMv, latest }: NodeRecord, mv: number | null, atMs: number): number {
  if (mv === null) return highestMv;
  const beforeMv = latest !== null && atMs - latest.atMs < DAY_MS ? (latest.report.batteryMv ?? 0) : 0;
  const isOtherSupply = beforeMv > SAME_SUPPLY * highestMv && mv < SAME_SUPPLY * beforeMv;
  return isOtherSupply ? mv : Math.max(highestMv, mv);
}

function add(period: Period, report: Report, counts: Counts): void {
  for (const name of COUNT_NAMES) period[name] += counts[name];
  period.rssiDbm = report.nextHop?.rssiDbm ?? null;
  period.leastFreeHeap = report.leastFreeHeap;
  if (report.batteryMv === null) return;
  const mean = period.batteryMv ?? 0;
  period.batteryMv = Math.round(10 * (mean + (report.batteryMv - mean) / ++period.batteryReadings)) / 10;
}

export class History {
  /** The one that was heard longest ago comes first. */
  readonly nodes = new Map<string, NodeRecord>();
  /** When a gateway was last known to be listening, or null if none has been. */
  listenedAtMs: number | null = null;
  /** For how long gateways have listened, in all. */
  listenedMs = 0;

  /** Call every few seconds while a gateway listens. A longer gap is not held against any node. */
  listening(nowMs: number, longestGapMs: number): void {
    const gapMs = nowMs - (this.listenedAtMs ?? nowMs);
    this.listenedAtMs = nowMs;
    if (gapMs >= 0 && gapMs <= longestGapMs) {
      this.listenedMs += gapMs;
      return;
    }
    for (const node of this.nodes.values()) {
      if (gapMs > 0) node.excusedMs += Math.max(0, Math.min(gapMs, nowMs - node.heardAtMs));
      else node.heardAtMs = Math.min(nowMs, node.heardAtMs + gapMs);
      if (node.unreportedSinceMs !== null) node.unreportedSinceMs = Math.min(nowMs, node.unreportedSinceMs + gapMs);
    }
  }

  heard(address: string, atMs: number): NodeRecord {
    const node = this.nodes.get(address) ?? {
      address,
      isLeaf: false,
      heardAtMs: atMs,
      excusedMs: 0,
      unreportedSinceMs: null,
      latest: null,
      highestMv: 0,
      restarts: [],
      losses: [],
      hours: [],
      days: [],
    };
    // One that is back from a silence has had no chance to report.
    if (node.unreportedSinceMs === null || atMs - node.heardAtMs > HOUR_MS / 4) node.unreportedSinceMs = atMs;
    node.heardAtMs = atMs;
    node.excusedMs = 0;
    this.put(node);
    return node;
  }

  put(node: NodeRecord): void {
    this.nodes.delete(node.address);
    this.nodes.set(node.address, node);
    if (this.nodes.size > CAPACITY.nodes) this.nodes.delete(this.nodes.keys().next().value as string);
  }

  /** Undefined if a later report has overtaken it. */
  take(address: string, report: Report, arrival: Arrival): NodeRecord | undefined {
    const { atMs } = arrival;
    const node = this.heard(address, atMs);
    const before = node.latest?.report;
    const isOvertaken =
      before?.boot === report.boot
        ? report.uptimeS < before.uptimeS || ((report.counts.framesSent - before.counts.framesSent) | 0) < 0
        : node.restarts.some(({ boot }) => boot === report.boot);
    if (isOvertaken) return undefined;
    const isRestart = hasRestarted(report, node.latest, atMs);
    const counts = growth(report, before);
    if (isRestart) {
      const restart = { atMs: atMs - 1000 * report.uptimeS, cause: report.restartCause, boot: report.boot };
      append(node.restarts, restart, CAPACITY.events);
    }
    const loss = lossIn(report, before, counts.nextHopsLost);
    if (loss !== undefined) append(node.losses, { atMs, ...loss }, CAPACITY.events);
    const hour = periodAt(node.hours, atMs, HOUR_MS, CAPACITY.hours);
    for (const period of [hour, periodAt(node.days, atMs, DAY_MS, CAPACITY.days)]) {
      add(period, report, counts);
      period.restarts += Number(isRestart && before !== undefined);
      period.traps += newTraps(report, before, isRestart);
    }
    node.isLeaf = report.role === "leaf";
    node.highestMv = highestMvOf(node, report.batteryMv, atMs);
    node.unreportedSinceMs = null;
    node.latest = { ...arrival, report };
    return node;
  }
}
