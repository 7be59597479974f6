// What one bridge can find out about each node: from its boards, its history, and asking over the air.
import type { Neighbor } from "../../../common/console/reports.js";
import { nameOf, valuesOf } from "../../../common/core/names.js";
import { NeighborFlag } from "../../../firmware/abi/host.js";
import { Role } from "../../../firmware/abi/settings.js";
import type { Bridge } from "../../../gateway/bridge.js";
import { appOf } from "../../../gateway/home/devices.js";
import type { BoardState, BridgeState } from "../../../gateway/state.js";
import { coldnessOf, NONE } from "../../model.js";
import { Poller, type Report } from "../poller.js";
import type { Sighting } from "./sighting.js";
import { statusOf } from "./status.js";

/** An answer has more in it than a health report, and gives way only to one that is so much later. */
const ANSWER_HOLDS_MS = 60_000;
/** A gateway counts as heard while it is on a line, and the history learns of its loss up to so much later. */
const LINE_LAG_MS = 2000;

export function boardsOf({ gateways }: BridgeState): Map<string, BoardState> {
  return new Map(
    gateways.flatMap(({ address, board }) => (address === null || board === null ? [] : [[address, board]])),
  );
}

export class Lookout {
  /** Nodes keep their index. There are as many as the bridge and its nodes have ever told of. */
  readonly indexes = new Map<string, number>();
  readonly poller: Poller;
  private state: BridgeState;
  private boards = new Map<string, BoardState>();
  private listeningSinceMs?: number;
  /** When each gateway was last on the line of any bridge. */
  private readonly onLineAtMs = new Map<string, number>();
  /** Known from more than the roster. Asking the others would only hold these up. */
  private readonly present = new Set<string>();

  constructor(
    private readonly bridge: Bridge,
    host: { isWatched(): boolean; answered(roundTripMs: number): void },
  ) {
    this.state = this.refresh();
    this.poller = new Poller(bridge, {
      wanted: () =>
        host.isWatched() && this.boards.size > 0 ? [...this.present].filter((node) => this.isAsked(node)) : [],
      indexOf: (address) => this.indexOf(address),
      heardAtMs: (address) => this.heardAtMs(address),
      isListening: () => this.listeningSinceMs !== undefined,
      answered: host.answered,
    });
  }

  /** Call it each second, also while no page is open, so that it knows since when a gateway has been lost. */
  refresh(): BridgeState {
    const state = this.bridge.state();
    const { peers, livePeers } = state;
    [this.state, this.boards] = [state, boardsOf(state)];
    for (const gateway of [...this.boards.keys(), ...(livePeers ?? [])]) this.onLineAtMs.set(gateway, Date.now());
    const hasUplink = [...this.boards.values()].some(({ status }) => status.uplink);
    // Without the broker, a bridge does not learn whom the others hear.
    const isListening = livePeers === null ? hasUplink && peers.length === 0 : hasUplink || livePeers.length > 0;
    this.listeningSinceMs = isListening ? (this.listeningSinceMs ?? Date.now()) : undefined;
    return state;
  }

  /** By index, as of the last refresh. */
  sightings(): Sighting[] {
    const { state, bridge } = this;
    const lines = state.gateways.flatMap(({ address }) => address ?? []);
    const gateways = new Set([...lines, ...state.peers, ...this.onLineAtMs.keys()]);
    const heard = [...state.nodes.map(({ address }) => address), ...bridge.health.history.nodes.keys()];
    for (const address of [...gateways, ...heard]) this.indexOf(address);
    for (const { address } of bridge.home.roster.nodes) this.indexOf(address, false);
    for (const [address, { status, neighbors }] of this.boards) {
      const entries = neighbors.flatMap((neighbor) => this.entryOf(neighbor));
      this.poller.reports.set(address, { ...status, role: "gateway", entries, atMs: Date.now() });
    }
    const sightings: Sighting[] = [];
    // A next hop that is new joins the end of the list.
    for (const address of this.indexes.keys()) sightings.push(this.sightingOf(address, gateways.has(address)));
    return sightings;
  }

  /** The node's last answer, unless a health report has outdated it. */
  reportOf(address: string): Report | undefined {
    const report = this.poller.reports.get(address);
    const latest = this.bridge.health.history.nodes.get(address)?.latest;
    return report && (latest?.atMs ?? 0) < report.atMs + ANSWER_HOLDS_MS ? report : undefined;
  }

  private indexOf(address: string, isPresent = true): number {
    if (isPresent) this.present.add(address);
    if (!this.indexes.has(address)) this.indexes.set(address, this.indexes.size);
    return this.indexes.get(address) as number;
  }

  private heardAtMs(address: string): number | undefined {
    const times = [this.bridge.health.history.nodes.get(address)?.heardAtMs, this.poller.answeredAtMs.get(address)];
    return Math.max(this.onLineAtMs.get(address) ?? 0, ...times.map((atMs) => atMs ?? 0)) || undefined;
  }

  private isLeaf(address: string): boolean {
    const { health, home } = this.bridge;
    return health.history.nodes.get(address)?.isLeaf ?? home.roster.at(address)?.role === Role.Leaf;
  }

  /** A request for a leaf would wait at its parent, and keep it awake. */
  private isAsked(address: string): boolean {
    return !this.boards.has(address) && !this.isLeaf(address) && !this.bridge.home.roster.isRetired(address);
  }

  private entryOf({ address, rssiDbm, delivery, flags, temperature, silentMs }: Neighbor): number[] {
    const bits = valuesOf(NeighborFlag).filter((bit) => flags.includes(nameOf(NeighborFlag, bit)));
    const mask = bits.reduce((all, bit) => all | bit, 0);
    const silentS = Math.floor(silentMs / 1000);
    return [this.indexOf(address), rssiDbm, Math.round(100 * delivery), mask, coldnessOf(temperature), silentS, NONE];
  }

  private routeOf(address: string): Sighting["route"] {
    const report = this.reportOf(address);
    if (report !== undefined)
      return { atMs: report.atMs, nextHop: report.nextHop ? this.indexOf(report.nextHop) : NONE };
    const latest = this.bridge.health.history.nodes.get(address)?.latest;
    if (!latest) return undefined;
    const hop = latest.report.nextHop;
    if (hop === null) return { atMs: latest.atMs, nextHop: NONE };
    const link = { rssiDbm: hop.rssiDbm, percent: Math.round(100 * hop.delivery) };
    return { atMs: latest.atMs, nextHop: this.indexOf(hop.address), link };
  }

  private sightingOf(address: string, wasGateway: boolean): Sighting {
    const { home, health } = this.bridge;
    const { livePeers, broker, gateways } = this.state;
    const [record, entry, report] = [
      health.history.nodes.get(address),
      home.roster.at(address),
      this.reportOf(address),
    ];
    const [heardAtMs, board] = [this.heardAtMs(address), this.boards.get(address)];
    const isOnLine = board !== undefined || livePeers?.includes(address) === true;
    const presumed = wasGateway ? "gateway" : this.isLeaf(address) ? "leaf" : nameOf(Role, entry?.role ?? Role.Node);
    const role = isOnLine ? "gateway" : (report?.role ?? record?.latest?.report.role ?? presumed);
    // Its name may have gone to another board.
    if (home.roster.isRetired(address))
      return { address, name: `${address} (retired)`, role, status: "retired", heardAtMs };
    const name = home.levels.nameOf(address) ?? (report?.name || address);
    const known = { address, name, role, heardAtMs, route: this.routeOf(address) };
    if (board !== undefined) {
      return { ...known, status: "up", uplink: !board.status.uplink ? "down" : broker.isUp ? "up" : "spool" };
    }
    if (isOnLine) return { ...known, status: "up", uplink: report?.nextHop ? "down" : "up" };

    const leftAtMs = this.onLineAtMs.get(address);
    const device = home.deviceAt(address);
    const isAwake = device !== undefined && appOf(device)?.sleeps === false && !record?.latest?.report.sleepS;
    const hasLeft = leftAtMs !== undefined && (heardAtMs ?? 0) <= leftAtMs + LINE_LAG_MS;
    const isOwn = gateways.some((line) => line.address === address);
    const status = statusOf({
      nowMs: Date.now(),
      record,
      heardAtMs,
      listeningSinceMs: this.listeningSinceMs,
      hasLeft,
      hasBoard: this.boards.size > 0,
      isListed: entry !== undefined,
      isOffline: home.presence.isOnline(address) === false,
      sleeps: role === "leaf" && !isAwake,
      misses: this.poller.missesOf(address),
    });
    // One that is as hot as can be has an uplink, to a bridge that this one does not hear.
    const isExit = status.status === "up" && report?.nextHop === null && report.temperature === 1;
    const isKnown = role === "gateway" && heardAtMs !== undefined && (isOwn || livePeers !== null);
    // One that went on as a relay fell silent later than it lost its line.
    const wellUntilMs = hasLeft || status.status === "up" ? leftAtMs : undefined;
    return { ...known, ...status, wellUntilMs, uplink: !isKnown ? undefined : isExit ? "up" : "down" };
  }
}
