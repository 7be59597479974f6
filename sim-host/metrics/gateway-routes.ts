import { ANY_GATEWAY } from "../../common/core/address.js";
import { readNeighbors, type Status } from "../../common/core/inspect.js";
import type { Simulation } from "../engine/simulation.js";
import { Reachability } from "./reachability.js";

export const NO_GATEWAY = -1;
const CIRCLE = -2;
/** A link that delivers less than this is as good as cut. */
const LEAST_DELIVERY = 0.01;

/** Where each node's next hops lead in fact, at one moment, whatever it believes. Asking does not change the run. */
export class GatewayRoutes {
  /** Undefined for a node that is off. */
  readonly statuses: readonly (Status | undefined)[];
  /** The gateways that are on and have an uplink. */
  readonly working: readonly number[];
  /** By node: the delivery of the link to its next hop, in the worse direction. 0 if nobody can be there. */
  readonly deliveries: readonly number[];
  /** By node: the working gateway at which its next hops end, or NO_GATEWAY. */
  readonly ends: Int32Array;
  private fewestHops: Float32Array | undefined;

  constructor(private readonly simulation: Simulation) {
    const { boards, outside } = simulation;
    this.statuses = boards.map(({ status }) => status);
    this.working = outside.gateways.filter((node) => this.statuses[node] && this.hasUplink(node));
    this.deliveries = this.statuses.map((status, node) => this.deliveryOf(node, status?.nextHop ?? -1));
    this.ends = this.follow((node) => this.hopOf(node));
    if (this.ends.includes(CIRCLE)) {
      // A mode that steers each message names only its usual choice, and has other ways out of a dead end. The field
      // beneath it says whether there is one.
      const climbed = this.follow((node) => this.hottestOf(node));
      for (const [node, end] of this.ends.entries())
        if (end === CIRCLE) this.ends[node] = Math.max(NO_GATEWAY, climbed[node]);
    }
  }

  /** In the lab the uplink is a console's client, of which only the core knows. */
  hasUplink(node: number): boolean {
    const { outside } = this.simulation;
    const status = this.statuses[node];
    return outside.hasUplink(node) || (outside.isGateway(node) && status?.temperature === 1 && status.nextHop < 0);
  }

  /** The node, its next hop, and so on for as long as frames could get there. */
  routeOf(start: number): number[] {
    const route = new Set([start]);
    for (const node of route) if (this.ends[node] !== node) route.add(this.hopOf(node) ?? node);
    return [...route];
  }

  /** By its next hops, or else over any usable links. Ask before the run goes on. */
  hasPath(node: number): boolean {
    if (this.ends[node] !== NO_GATEWAY) return true;
    const { simulation } = this;
    // The ledger's own is renewed when it is asked, so asking that one would change the result.
    this.fewestHops ??= new Reachability(simulation.scheduler, simulation.propagation, {
      version: 0,
      groups: simulation.groups,
      isAlive: (each) => simulation.isAlive(each),
      relays: (each) => simulation.relays(each),
      workingGateways: () => this.working,
      wiredGateways: () => simulation.wiredGateways(),
    }).hopsTo(ANY_GATEWAY);
    return Number.isFinite(this.fewestHops[node]);
  }

  /** By node: the working gateway at which these steps end, NO_GATEWAY or CIRCLE. */
  private follow(next: (node: number) => number | undefined): Int32Array {
    const ends = new Int32Array(this.statuses.length).fill(CIRCLE);
    const isSeen = new Uint8Array(ends.length);
    for (const gateway of this.working) [ends[gateway], isSeen[gateway]] = [gateway, 1];
    for (const start of ends.keys()) {
      const passed: number[] = [];
      let node: number | undefined = start;
      for (; node !== undefined && !isSeen[node]; node = next(node)) {
        isSeen[node] = 1;
        passed.push(node);
      }
      for (const each of passed) ends[each] = node === undefined ? NO_GATEWAY : ends[node];
    }
    return ends;
  }

  private hopOf(node: number): number | undefined {
    return this.deliveries[node] > 0 ? this.statuses[node]?.nextHop : undefined;
  }

  private hottestOf(node: number): number | undefined {
    const { core } = this.simulation.boards[node];
    if (core === undefined) return this.hopOf(node);
    const [hottest] = readNeighbors(core)
      .filter(({ contributes }) => contributes)
      .sort((a, b) => b.temperature - a.temperature);
    return hottest !== undefined && this.deliveryOf(node, hottest.node) > 0 ? hottest.node : undefined;
  }

  private deliveryOf(node: number, hop: number): number {
    const { propagation, channels } = this.simulation;
    if (this.statuses[hop] === undefined || channels.homeOf(node) !== channels.homeOf(hop)) return 0;
    const delivery = Math.min(propagation.delivery(node, hop), propagation.delivery(hop, node));
    return delivery < LEAST_DELIVERY ? 0 : delivery;
  }
}
