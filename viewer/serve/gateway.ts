import type { Neighbor } from "../../common/console/reports.js";
import { nameOf, valuesOf } from "../../common/core/names.js";
import { counted } from "../../common/input/wording.js";
import { Mean, ratio } from "../../common/statistics.js";
import { NeighborFlag } from "../../firmware/abi/host.js";
import type { Bridge } from "../../gateway/bridge.js";
import type { BoardState, BridgeState, UpMessage } from "../../gateway/state.js";
import {
  CHART_POINTS,
  type Charts,
  coldnessOf,
  type Header,
  type Mark,
  NONE,
  State,
  type Trip,
  type Update,
} from "../model.js";
import { COUNTER_NAMES } from "../tables.js";
import { Poller } from "./poller.js";
import type { Audience, Source } from "./server.js";

const TICK_MS = 1000;
const BUCKET_TICKS = 5;
const KEPT_MARKS = 50;

class Bucket {
  time = 0;
  framesSent: number | undefined;
  asked = 0;
  readonly roundTripsMs = new Mean();
  readonly hops = new Mean();
}

function boardsOf({ gateways }: BridgeState): Map<string, BoardState> {
  return new Map(
    gateways.flatMap(({ address, board }) => (address === null || board === null ? [] : [[address, board]])),
  );
}

/** A real mesh, as far as one bridge can learn of it. Nodes are asked for their state only while a page is open. */
export class GatewayView implements Source {
  private readonly indexes = new Map<string, number>();
  private readonly poller: Poller;
  private readonly stopper = new AbortController();
  private readonly startMs = performance.now();
  private buckets: Bucket[] = [];
  private bucket = new Bucket();
  private marks: Mark[] = [];
  private messages: UpMessage[] = [];
  /** Missing or retired. Asking them would only hold up the others. */
  private absent = new Set<string>();
  private taken = 0;
  private toldNames = "";

  constructor(private readonly bridge: Bridge) {
    this.poller = new Poller(bridge, (address) => this.indexOf(address));
    this.poller.onAnswer = (roundTripMs): void => {
      this.bucket.asked++;
      if (roundTripMs !== undefined) this.bucket.roundTripsMs.add(roundTripMs);
    };
    bridge.on("log", (text) => {
      this.marks = [...this.marks, { time: this.time, text }].slice(-KEPT_MARKS);
    });
    bridge.on("message", (message) => {
      this.taken++;
      this.bucket.hops.add(message.hops);
      this.messages.push(message);
    });
  }

  private get time(): number {
    return (performance.now() - this.startMs) / 1000;
  }

  start(audience: Audience): void {
    let ticks = 0;
    const timer = setInterval(() => {
      if (++ticks % BUCKET_TICKS === 0) this.closeBucket();
      const messages = this.messages.splice(0);
      if (audience.size === 0) return;
      const { header, ...update } = this.snapshot(messages);
      const names = JSON.stringify(header.names);
      audience.tell(names === this.toldNames ? update : { header, ...update });
      this.toldNames = names;
    }, TICK_MS);
    const { signal } = this.stopper;
    signal.addEventListener("abort", () => clearInterval(timer));
    void this.poller.run(() => {
      const state = audience.size > 0 ? this.bridge.state() : undefined;
      const boards = state === undefined ? new Map() : boardsOf(state);
      const isAsked = (address: string): boolean => !boards.has(address) && !this.absent.has(address);
      return boards.size > 0 ? [...this.indexes.keys()].filter(isAsked) : [];
    }, signal);
  }

  stop(): void {
    this.stopper.abort();
  }

  snapshot(messages: readonly UpMessage[] = []): Update & { header: Header } {
    const { time } = this;
    const bridge = this.bridge.state();
    const { peers } = bridge;
    const boards = boardsOf(bridge);
    const gateways = bridge.gateways.flatMap(({ address }) => address ?? []);
    const reports = new Map(this.poller.reports);
    for (const gateway of gateways) this.indexOf(gateway);
    for (const [gateway, board] of boards) {
      const entries = board.neighbors.flatMap((neighbor) => this.entryOf(neighbor));
      reports.set(gateway, { ...board.status, role: "gateway", isGateway: true, isOnTrial: false, entries });
    }
    const hops = [...reports.values()].flatMap(({ nextHop }) => nextHop ?? []);
    for (const address of [...peers, ...bridge.nodes.map((node) => node.address), ...hops]) this.indexOf(address);
    const { roster, levels } = this.bridge.home;
    const heard = new Set([...gateways, ...peers, ...bridge.nodes.map(({ address }) => address), ...reports.keys()]);
    const missing = roster.nodes.map(({ address }) => address).filter((address) => !heard.has(address));
    for (const address of missing) this.indexOf(address);
    const addresses = [...this.indexes.keys()];
    const known = addresses.map((address) => reports.get(address));
    const offline = new Set(bridge.nodes.flatMap(({ address, online }) => (online ? [] : address)));
    this.absent = new Set([...missing, ...addresses.filter((address) => roster.isRetired(address))]);
    for (const address of this.absent) offline.add(address);
    const state = addresses.map((address, node) => {
      const report = known[node];
      const isGateway = report?.isGateway ?? (gateways.includes(address) || peers.includes(address));
      const role = isGateway ? State.Gateway | (report?.nextHop || report?.temperature === 0 ? 0 : State.Uplink) : 0;
      if (report !== undefined) return role | State.Alive;
      return offline.has(address) || gateways.includes(address) ? role : role | State.Alive | State.Unasked;
    });
    const names = addresses.map((address, node) =>
      // Its name may have gone to another board.
      roster.isRetired(address) ? `${address} (retired)` : (levels.nameOf(address) ?? (known[node]?.name || address)),
    );
    const nextHop = known.map((report) => (report?.nextHop ? this.indexOf(report.nextHop) : NONE));
    const queue = addresses.map((address) => boards.get(address)?.status.parcels ?? NONE);
    const coldness = known.map((report) => coldnessOf(report?.temperature ?? 0));
    const counters = addresses.flatMap((address) =>
      COUNTER_NAMES.map((name) => boards.get(address)?.counters[name] ?? 0),
    );
    return {
      header: { job: "mesh", title: bridge.network, names, counterNames: COUNTER_NAMES, isSimulated: false },
      frames: [{ time, state, coldness, nextHop, queue, places: [], trails: {} }],
      tables: [{ time, neighbors: known.map((report) => report?.entries ?? null), counters }],
      trips: messages.flatMap((message) => this.tripOf(message, nextHop)),
      marks: this.marks,
      charts: this.charts(),
      results: [
        ...this.results(bridge, reports.size),
        ["Missing", ...missing.map((address) => roster.nameOf(address))],
      ],
    };
  }

  private indexOf(address: string): number {
    if (!this.indexes.has(address)) this.indexes.set(address, this.indexes.size);
    return this.indexes.get(address) as number;
  }

  private entryOf({ address, rssiDbm, delivery, flags, temperature, silentMs }: Neighbor): number[] {
    const bits = valuesOf(NeighborFlag).filter((bit) => flags.includes(nameOf(NeighborFlag, bit)));
    const mask = bits.reduce((all, bit) => all | bit, 0);
    const silentS = Math.floor(silentMs / 1000);
    return [this.indexOf(address), rssiDbm, Math.round(100 * delivery), mask, coldnessOf(temperature), silentS, NONE];
  }

  /** A message does not carry its path. It is drawn along the next hops if they lead here in as many hops as it took. */
  private tripOf({ node, gateway, hops }: UpMessage, nextHop: readonly number[]): Trip[] {
    const path = [this.indexes.get(node) ?? NONE];
    while (path.length <= hops) path.push(nextHop[path[path.length - 1]] ?? NONE);
    if (path.at(-1) !== this.indexes.get(gateway)) return [];
    return [{ serial: 0, from: node, to: gateway, sent: this.time, ended: this.time, path }];
  }

  private closeBucket(): void {
    const counts = Array.from(boardsOf(this.bridge.state()).values(), ({ counters }) => counters.framesSent);
    const framesSent = counts.length > 0 ? counts.reduce((sum, count) => sum + count) : undefined;
    Object.assign(this.bucket, { time: this.time, framesSent });
    this.buckets = [...this.buckets, this.bucket].slice(-CHART_POINTS);
    this.bucket = new Bucket();
  }

  private charts(): Charts {
    const { buckets } = this;
    const bucketS = (BUCKET_TICKS * TICK_MS) / 1000;
    type Figure = (bucket: Bucket, index: number) => number | null;
    const plot = (title: string, unit: string, label: string, figure: Figure): Charts["plots"][0] => ({
      title,
      unit,
      lines: [{ label, values: buckets.map(figure).map((value) => value && Number(value.toPrecision(3))) }],
    });
    const frameRate: Figure = ({ framesSent = Number.NaN }, index) => {
      const count = framesSent - (buckets[index - 1]?.framesSent ?? Number.NaN);
      return count >= 0 ? count / bucketS : null;
    };
    return {
      times: buckets.map(({ time }) => time),
      plots: [
        plot("Delivery", "%", "requests answered", ({ asked, roundTripsMs }) => ratio(100 * roundTripsMs.count, asked)),
        plot("Latency", "ms", "round trip of a request", ({ roundTripsMs }) => roundTripsMs.mean),
        plot("Radio", "frames per second", "sent by this bridge's gateways", frameRate),
        plot("Gateway load", "messages per second", "at this bridge", ({ hops }) => hops.count / bucketS),
      ],
    };
  }

  private results({ gateways, broker, spool, peers, problems }: BridgeState, reported: number): string[][] {
    return [
      ["Problems", ...problems],
      [
        "Gateway",
        ...gateways.map(({ address, board }) =>
          board === null ? "no board" : `${address}, uplink ${board.status.uplink ? "up" : "down"}`,
        ),
      ],
      ["Nodes", `${this.indexes.size} known, ${reported} with a state`],
      ["Others", ...(peers.length > 0 ? [counted(peers.length, "gateway")] : [])],
      ["Taken", counted(this.taken, "message")],
      ["Broker", `${broker.url}, ${broker.isUp ? "connected" : "not connected"}`],
      ["Spool", `${(spool.bytes / 1e6).toFixed(1)} of ${Math.round(spool.limitBytes / 1e6)} MB`],
    ];
  }
}
