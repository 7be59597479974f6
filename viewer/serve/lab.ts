import { InputError } from "../../common/input/input-error.js";
import type { Bridge } from "../../gateway/bridge.js";
import type { BridgeState } from "../../gateway/state.js";
import { GatewayRoutes, NO_GATEWAY } from "../../sim-host/metrics/gateway-routes.js";
import type { Lab } from "../../testbed/lab/lab.js";
import { type Frame, type Header, NONE, State, type Update } from "../model.js";
import type { Overview, Problem } from "../overview.js";
import { parseCommand } from "./live.js";
import { Overseer, type OwnerOptions } from "./owner/overseer.js";
import { placeText } from "./owner/places.js";
import { recordOf, type Sighting } from "./owner/sighting.js";
import { OVERDUE_NOTE } from "./owner/status.js";
import type { Audience, Source } from "./server.js";
import { TICK_MS, Watch } from "./watch.js";

const LOOK_MS = 1000;
/** A mesh has mended a route by then, if it can. */
const CUT_OFF_MS = 10_000;
const NO_BRIDGE: Problem = {
  severity: "notice",
  problem: "This lab runs no bridge, so this page has no readings, health reports or history.",
  advice: "Give a gateway's port to `heatmesh gateway --port`, and open the page of that.",
  nodes: [],
};

/** Shows a lab as it is, and what its bridges know of it. It changes nothing in the simulation. */
export class LabView implements Source {
  private readonly watch: Watch;
  private readonly overseer: Overseer;
  private readonly addresses: string[];
  private readonly timers: NodeJS.Timeout[] = [];
  private states: BridgeState[] = [];
  private sightings: Sighting[] = [];
  private readonly isPlaced: boolean;
  /** The roster's, for a scenario that has no positions. */
  private places: number[] = [];

  constructor(
    private readonly lab: Lab,
    title: string,
    private readonly bridges: readonly Bridge[] = [],
    options: OwnerOptions = {},
  ) {
    this.watch = new Watch(lab.network.simulation, "mesh", title);
    this.overseer = new Overseer(bridges, options);
    this.addresses = lab.ids.map((id) => lab.address(id));
    this.isPlaced = this.watch.snapshot().frames?.[0].places.length !== 0;
  }

  start(audience: Audience): void {
    const amended: Audience = {
      get size(): number {
        return audience.size;
      },
      tell: (update) => audience.tell(this.amended(update)),
    };
    const look = (): void => {
      this.look();
      if (!this.overseer.tick(this.states) || audience.size === 0) return;
      if (this.overseer.isNews(this.header())) audience.tell(this.snapshot());
      else audience.tell({ overview: this.overview() });
    };
    this.timers.push(
      setInterval(() => this.watch.tell(amended), 2 * TICK_MS),
      setInterval(look, LOOK_MS),
    );
  }

  stop(): void {
    for (const timer of this.timers) clearInterval(timer);
  }

  snapshot(): Update {
    this.look();
    const header = this.header();
    return { ...this.amended(this.watch.snapshot()), header, overview: this.overview() };
  }

  command(request: unknown): string | undefined {
    const answer = this.overseer.command(request);
    if (answer !== undefined) return answer;
    const command = parseCommand(request, this.addresses.length);
    if (command.do !== "trail") throw new InputError("The page only watches a lab.");
    this.watch.showTrail(command.node);
    return undefined;
  }

  private overview(): Overview {
    return this.overseer.overview(this.states, this.sightings, this.bridges.length > 0 ? [] : [NO_BRIDGE]);
  }

  /** The scenario's own places and site come before the roster's. */
  private header(): Header {
    const { header } = this.watch;
    const { places, site } = this.overseer.places.of(this.addresses);
    const { isPlaced } = this;
    this.places = isPlaced ? [] : places;
    const roster = this.bridges[0]?.home.roster;
    const names = this.sightings.map(({ name }) => name);
    const aliases = this.addresses.map((address, node) => {
      const all = [
        header.names[node],
        ...(header.aliases?.[node] ?? []),
        address,
        placeText(roster?.at(address)) ?? [],
      ];
      return [...new Set(all.flat())].filter((alias) => alias !== names[node]);
    });
    return { ...header, names, aliases, site: header.site ?? (isPlaced ? { ...site, unplaced: [] } : site) };
  }

  /** A core knows only that its bridge takes its messages, and not whether they get any further. */
  private amended(update: Update): Update {
    const amend = (frame: Frame): Frame => ({
      ...frame,
      state: frame.state.map((state, node) => state | (this.sightings[node]?.uplink === "spool" ? State.Spooling : 0)),
      places: frame.places.length > 0 ? frame.places : this.places,
    });
    return { ...update, frames: update.frames?.map(amend) };
  }

  private look(): void {
    const routes = new GatewayRoutes(this.lab.network.simulation);
    this.states = this.bridges.map((bridge) => bridge.state());
    this.sightings = this.addresses.map((_, node) => this.sightingOf(node, routes));
  }

  private uplinkOf(node: number, { working }: GatewayRoutes): Sighting["uplink"] {
    if (!working.includes(node)) return "down";
    const bridge = this.states.find(({ gateways }) => gateways.some(({ address }) => address === this.addresses[node]));
    return bridge?.broker.isUp === false ? "spool" : "up";
  }

  private sightingOf(node: number, routes: GatewayRoutes): Sighting {
    const { bridges } = this;
    const { boards, outside } = this.lab.network.simulation;
    const [address, before, nowMs] = [this.addresses[node], this.sightings[node] as Sighting | undefined, Date.now()];
    const record = recordOf(bridges, address);
    const { isAlive, isSleepy, asleep } = boards[node];
    const role = outside.isGateway(node) ? "gateway" : isSleepy || record?.isLeaf ? "leaf" : "node";
    const uplink = role === "gateway" ? this.uplinkOf(node, routes) : undefined;
    // A leaf finds another parent when it wakes, if there is one.
    const hasWay = role === "leaf" ? routes.hasPath(node) : routes.ends[node] !== NO_GATEWAY;
    const wellUntilMs = isAlive && hasWay && uplink !== "down" ? nowMs : (before?.wellUntilMs ?? nowMs);
    const listed = bridges[0]?.home.roster.nameOf(address) ?? address;
    const name = listed === address ? this.watch.header.names[node] : listed;
    const known = { address, name, role, uplink, wellUntilMs, heardAtMs: record?.heardAtMs };
    if (!isAlive) return { ...known, status: "silent", note: "It is off.", route: before?.route };
    const nextHop = Math.max(NONE, routes.statuses[node]?.nextHop ?? NONE);
    const route = { nextHop, atMs: asleep ? (record?.heardAtMs ?? before?.route?.atMs ?? nowMs) : nowMs };
    if (role !== "gateway" && nowMs - wellUntilMs > CUT_OFF_MS) {
      return { ...known, route, status: "silent", note: "It has power, and no route to a gateway.", isCutOff: true };
    }
    // While the broker is away, a bridge gives up the nodes that only another hears.
    const online = bridges.map(({ home }) => home.presence.isOnline(address));
    if (online.includes(false) && !online.includes(true) && role !== "gateway" && record?.excusedMs === 0) {
      return { ...known, route, status: "silent", note: OVERDUE_NOTE, wellUntilMs: undefined };
    }
    return { ...known, route, status: asleep ? "asleep" : "up" };
  }
}
