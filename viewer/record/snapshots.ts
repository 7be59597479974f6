// Reads a simulation for the page, without changing its course.

import { readAddress, writeAddress } from "../../common/core/address.js";
import type { Core } from "../../common/core/core.js";
import type { Status } from "../../common/core/inspect.js";
import { Kind } from "../../firmware/abi/frame.js";
import { Exchange, Limit, NeighborField } from "../../firmware/abi/host.js";
import { microseconds, US_PER_S } from "../../sim-host/engine/scheduler.js";
import type { Simulation } from "../../sim-host/engine/simulation.js";
import { GatewayRoutes } from "../../sim-host/metrics/gateway-routes.js";
import { Terrain } from "../../sim-host/radio/terrain.js";
import type { ScenarioEvent } from "../../sim-host/scenario/model.js";
import { coldnessOf, type Downtime, type Frame, NONE, PLACE_STEPS, State, type Tables } from "../model.js";
import { COUNTERS, entryAt } from "../tables.js";
import type { Fates } from "./fates.js";

/** Over less, a node's share of busy air would be that of a single beacon. */
const AIR_SPAN_US = microseconds(2);
/** Finer steps would change in every frame of a mesh that moves, and swell its report. */
const PERCENT_STEP = 5;

export function timeOf({ scheduler }: Simulation): number {
  return scheduler.nowUs / US_PER_S;
}

/** A lab runs for a moment before anything watches it. */
export function missedEvents({ scheduler: { nowUs }, scenario }: Simulation): ScenarioEvent[] {
  return scenario.events.filter(({ at }) => nowUs > 0 && microseconds(at) <= nowUs);
}

export class Snapshots {
  /** By node, and then by neighbor. An entry goes when the node has forgotten the neighbor. */
  private readonly ratesKbps: Map<number, number>[];
  private air: { sinceUs: number; busyUs: number[]; thousandths: number[] };

  constructor(
    private readonly simulation: Simulation,
    private readonly fates: Fates,
  ) {
    const { boards, drivers, scheduler, scenario } = simulation;
    this.ratesKbps = boards.map(() => new Map());
    this.air = {
      // The medium counts busy time from the end of the warmup.
      sinceUs: Math.max(scheduler.nowUs, microseconds(scenario.warmup)),
      busyUs: boards.map(({ node }) => drivers.busyUs(node)),
      thousandths: boards.map(() => NONE),
    };
    simulation.observers.push({
      received: (node, frame) => {
        // Hellos go at the slowest rate on any link.
        if (frame.receiver !== node || frame.kind === Kind.Hello) return;
        this.ratesKbps[frame.sender].set(node, 1000 * frame.phy.rate);
      },
    });
  }

  frame(destinations: readonly number[]): Frame {
    const { simulation } = this;
    const { boards, outside, propagation } = simulation;
    const routes = new GatewayRoutes(simulation);
    const beliefs = routes.statuses.map(beliefOf);
    const places: number[] = [];
    if (propagation instanceof Terrain) {
      for (const { node } of boards) places.push(propagation.places.x(node), propagation.places.y(node));
    } else {
      for (const metres of simulation.scenario.positions ?? []) places.push(metres);
    }
    return {
      time: timeOf(simulation),
      state: boards.map(
        ({ isAlive, asleep, node }) =>
          (isAlive ? State.Alive : 0) |
          (asleep ? State.Asleep : 0) |
          (outside.isGateway(node) ? State.Gateway : 0) |
          (routes.hasUplink(node) ? State.Uplink : 0),
      ),
      coldness: beliefs.map(({ coldness }) => coldness),
      nextHop: beliefs.map(({ nextHop }) => nextHop),
      queue: beliefs.map(({ queue }) => queue),
      // A community map places only some of its nodes.
      places: places.every(Number.isFinite) ? places.map((metres) => Math.round(metres * PLACE_STEPS)) : [],
      trails: Object.fromEntries(
        destinations.map((node) => [node, boards.map(({ core }) => (core ? trailAt(core, node) : NONE))]),
      ),
      hopPercent: routes.deliveries.map(
        (delivery) => delivery && Math.max(1, PERCENT_STEP * Math.round((100 * delivery) / PERCENT_STEP)),
      ),
      ends: [...routes.ends],
      waiting: [...this.fates.waiting],
      air: [...this.busyAir()],
    };
  }

  tables(): Tables {
    const { boards } = this.simulation;
    return {
      time: timeOf(this.simulation),
      neighbors: boards.map(({ node }) => this.neighborsOf(node)),
      counters: boards.flatMap(({ core }) => countersOf(core)),
    };
  }

  stateOf(node: number): Downtime["last"] {
    const { status, core } = this.simulation.boards[node];
    return { ...beliefOf(status), neighbors: this.neighborsOf(node), counters: countersOf(core) };
  }

  private busyAir(): number[] {
    const { boards, drivers, scheduler } = this.simulation;
    const spanUs = scheduler.nowUs - this.air.sinceUs;
    if (spanUs >= AIR_SPAN_US) {
      const busyUs = boards.map(({ node }) => drivers.busyUs(node));
      const thousandths = busyUs.map((us, node) => Math.round((1000 * (us - this.air.busyUs[node])) / spanUs));
      this.air = { sinceUs: scheduler.nowUs, busyUs, thousandths };
    }
    return this.air.thousandths;
  }

  private neighborsOf(node: number): number[] | null {
    const { core } = this.simulation.boards[node];
    if (core === undefined) return null;
    const { memory, exports } = core;
    const at = core.at + Exchange.Data;
    const [rates, kept] = [this.ratesKbps[node], new Map<number, number>()];
    const entries: number[] = [];
    for (let index = 0; index < Limit.Neighbors; index++) {
      const other = exports.readNeighbor(index) ? readAddress(memory, at + NeighborField.Address) : NONE;
      if (other < 0) continue;
      const rate = rates.get(other);
      if (rate !== undefined) kept.set(other, rate);
      entries.push(...entryAt(memory, at, other, rate));
    }
    this.ratesKbps[node] = kept;
    return entries;
  }
}

function beliefOf(status: Status | undefined): { coldness: number; nextHop: number; queue: number } {
  return {
    coldness: coldnessOf(status?.temperature ?? 0),
    nextHop: Math.max(NONE, status?.nextHop ?? NONE),
    queue: status?.parcels ?? 0,
  };
}

function countersOf(core: Core | undefined): number[] {
  return COUNTERS.map((counter) => (core ? core.exports.readCounter(counter) >>> 0 : 0));
}

function trailAt({ memory, at, exports }: Core, destination: number): number {
  writeAddress(memory, at + Exchange.Destination, destination);
  return exports.readTrail();
}
