import { InputError } from "../../common/input/input-error.js";
import { counted } from "../../common/input/wording.js";
import type { Bridge } from "../../gateway/bridge.js";
import type { BridgeState, UpMessage } from "../../gateway/state.js";
import { coldnessOf, type Frame, type Header, type Mark, NONE, State, type Trip, type Update } from "../model.js";
import { COUNTER_NAMES } from "../tables.js";
import { boardsOf, Lookout } from "./owner/lookout.js";
import { Overseer, type OwnerOptions } from "./owner/overseer.js";
import { placeText } from "./owner/places.js";
import type { Sighting } from "./owner/sighting.js";
import { BUCKET_S, RequestCharts } from "./request-charts.js";
import type { Audience, Source } from "./server.js";

const TICK_MS = 1000;
const KEPT_MARKS = 50;
const UPLINKS = { up: "uplink up", spool: "into the spool", down: "no uplink" };

function stateOf({ role, status, uplink }: Sighting, hasAnswered: boolean): number {
  const kind = role === "gateway" ? State.Gateway : 0;
  if (status === "unknown") return kind | State.Unknown;
  if (status !== "up" && status !== "asleep") return kind;
  const exit = uplink === "up" ? State.Uplink : uplink === "spool" ? State.Uplink | State.Spooling : 0;
  return kind | exit | State.Alive | (status === "asleep" ? State.Asleep : 0) | (hasAnswered ? 0 : State.Unasked);
}

/** A real mesh, as far as one bridge can learn of it. Nodes are asked for their state only while a page is open. */
export class GatewayView implements Source {
  private readonly lookout: Lookout;
  private readonly overseer: Overseer;
  private readonly requests = new RequestCharts();
  private readonly stopper = new AbortController();
  private readonly startMs = performance.now();
  private audience?: Audience;
  private marks: Mark[] = [];
  private messages: UpMessage[] = [];
  private taken = 0;

  constructor(
    private readonly bridge: Bridge,
    options: OwnerOptions = {},
  ) {
    this.overseer = new Overseer([bridge], options);
    this.lookout = new Lookout(bridge, {
      isWatched: () => (this.audience?.size ?? 0) > 0,
      answered: (roundTripMs) => this.requests.noteAnswer(roundTripMs),
    });
    bridge.on("log", (text) => {
      this.marks = [...this.marks, { time: this.time, text }].slice(-KEPT_MARKS);
    });
    bridge.on("message", (message) => {
      this.taken++;
      this.requests.noteMessage();
      this.messages.push(message);
    });
  }

  private get time(): number {
    return (performance.now() - this.startMs) / 1000;
  }

  start(audience: Audience): void {
    this.audience = audience;
    let ticks = 0;
    const timer = setInterval(() => {
      const state = this.lookout.refresh();
      if (++ticks % ((1000 * BUCKET_S) / TICK_MS) === 0) {
        const counts = Array.from(boardsOf(state).values(), ({ counters }) => counters.framesSent);
        const framesSent = counts.length > 0 ? counts.reduce((sum, count) => sum + count) : undefined;
        this.requests.closeBucket(this.time, framesSent, this.lookout.poller.percentAnswering);
      }
      if (!this.overseer.tick([state])) return;
      const messages = this.messages.splice(0);
      if (audience.size === 0) return;
      const { header, ...update } = this.snapshot(messages);
      audience.tell(this.overseer.isNews(header) ? { header, ...update } : update);
    }, TICK_MS);
    const { signal } = this.stopper;
    signal.addEventListener("abort", () => clearInterval(timer));
    void this.lookout.poller.run(signal);
  }

  stop(): void {
    this.stopper.abort();
  }

  command(request: unknown): string {
    const answer = this.overseer.command(request);
    if (answer === undefined) throw new InputError("That is not a command.");
    return answer;
  }

  snapshot(messages: readonly UpMessage[] = []): Update & { header: Header } {
    const { time, lookout } = this;
    const state = lookout.refresh();
    const sightings = lookout.sightings();
    const boards = boardsOf(state);
    const addresses = sightings.map(({ address }) => address);
    const reports = addresses.map((address) => lookout.reportOf(address));
    const { places, site } = this.overseer.places.of(addresses);
    const states = sightings.map((sighting, node) => stateOf(sighting, reports[node] !== undefined));
    const isAlive = (node: number): boolean => (states[node] & State.Alive) !== 0;
    const frame: Frame = {
      time,
      state: states,
      coldness: reports.map((report, node) => (isAlive(node) ? coldnessOf(report?.temperature ?? 0) : NONE)),
      nextHop: sightings.map(({ route }, node) => (isAlive(node) ? (route?.nextHop ?? NONE) : NONE)),
      queue: addresses.map((address) => boards.get(address)?.status.parcels ?? NONE),
      places,
      trails: {},
      heardAt: sightings.map(({ route }) => (route ? time - (Date.now() - route.atMs) / 1000 : null)),
    };
    const counters = addresses.flatMap((address) =>
      COUNTER_NAMES.map((name) => boards.get(address)?.counters[name] ?? 0),
    );
    const { roster } = this.bridge.home;
    return {
      header: {
        job: "mesh",
        title: state.network,
        names: sightings.map(({ name }) => name),
        aliases: addresses.map((address) => [address, placeText(roster.at(address)) ?? []].flat()),
        counterNames: COUNTER_NAMES,
        site,
        isSimulated: false,
      },
      frames: [frame],
      tables: [{ time, neighbors: reports.map((report) => report?.entries ?? null), counters }],
      trips: messages.flatMap((message) => this.tripOf(message, frame.nextHop)),
      marks: this.marks,
      charts: this.requests.charts(),
      results: this.results(state, sightings, frame),
      overview: this.overseer.overview([state], sightings),
    };
  }

  /** A message does not carry its path. It is drawn along the next hops if they lead here in as many hops as it took. */
  private tripOf({ node, gateway, hops }: UpMessage, nextHop: readonly number[]): Trip[] {
    const { indexes } = this.lookout;
    const path = [indexes.get(node) ?? NONE];
    while (path.length <= hops) path.push(nextHop[path[path.length - 1]] ?? NONE);
    if (path.at(-1) !== indexes.get(gateway)) return [];
    return [{ serial: 0, from: node, to: gateway, sent: this.time, ended: this.time, path }];
  }

  private results({ broker, spool }: BridgeState, sightings: readonly Sighting[], { state }: Frame): string[][] {
    const gateways = sightings.filter(({ role, status }) => role === "gateway" && status !== "retired");
    const answered = state.filter((flags) => (flags & (State.Alive | State.Unasked)) === State.Alive).length;
    return [
      ["Gateways", ...gateways.map(({ name, uplink }) => `${name}, ${uplink ? UPLINKS[uplink] : "uplink unknown"}`)],
      ["Nodes", `${sightings.length} known, ${answered} with a state`],
      ["Taken", counted(this.taken, "message")],
      ["Broker", `${broker.url}, ${broker.isUp ? "connected" : "not connected"}`],
      ["Spool", `${(spool.bytes / 1e6).toFixed(1)} of ${Math.round(spool.limitBytes / 1e6)} MB`],
      ["Missing", ...sightings.filter(({ status }) => status === "missing").map(({ name }) => name)],
    ];
  }
}
