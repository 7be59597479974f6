// What followed from the events of one moment: who lost a route, who took them over, and which messages paid for it.
import { ANY_GATEWAY } from "../../common/core/address.js";
import { linkKey } from "../../sim-host/import/topology.js";
import { type GatewayRoutes, NO_GATEWAY } from "../../sim-host/metrics/gateway-routes.js";
import type { ScenarioEvent } from "../../sim-host/scenario/model.js";
import type { Fate } from "./fates.js";
import { Toll } from "./losses.js";

/** A scenario's event, or what a user does to a live run. */
export interface Happening {
  kind: ScenarioEvent["kind"] | "promote" | "routing";
  nodes?: readonly number[];
  channel?: number;
  routing?: string;
}

type Kind = Happening["kind"];
const HARMS: Kind[] = ["kill", "reboot", "cut", "uplinkDown", "backboneDown", "accessPointDown", "accessPointMoves"];
const HEALS: Kind[] = ["start", "mend", "uplinkUp", "backboneUp", "accessPointUp", "promote"];
/** A gateway notices within seconds that its access point or its bridge is gone. */
const NOTICED_WITHIN_S = 10;
/** A gateway may take this long to find its access point, or to trust its uplink again. */
const AFTERMATH_S = 60;

/** The messages between two ends, as in address.ts. */
export function flowKey(from: number, to: number): string {
  return `${from} ${to}`;
}

export interface Recovery {
  node: number;
  gateway: number;
  afterS: number;
  isTakenOver: boolean;
}

export class Episode {
  readonly happenings: Happening[] = [];
  readonly links: Record<"cut" | "mend", [number, number][]> = { cut: [], mend: [] };
  /** Nodes that lost their route, with the gateway that it had led to. */
  readonly unrouted = new Map<number, number>();
  /** Those of them that had no path left. */
  readonly stranded = new Set<number>();
  /** Those of them that are on, and have no route yet. */
  readonly seeking = new Set<number>();
  /** Those of them that were still without a route when a later event took their last path. */
  overtaken = 0;
  readonly recoveries: Recovery[] = [];
  /** Nodes that had no path before a repair, and have a route since. */
  readonly rejoined: Recovery[] = [];
  readonly toll = new Toll();
  hadNoGateway = false;
  /** Messages that did not arrive because they were for a node that it switched off. */
  forTheDead = 0;
  /** Nodes whose route may yet break, with its gateway. */
  private readonly suspects = new Map<number, number>();
  private readonly hopefuls = new Set<number>();
  /** By `flowKey`: when a message arrived again on a flow that was hit. */
  private readonly healedS = new Map<string, number>();

  constructor(readonly time: number) {}

  get harms(): boolean {
    return this.happenings.some(({ kind }) => HARMS.includes(kind));
  }

  get heals(): boolean {
    return this.happenings.some(({ kind }) => HEALS.includes(kind));
  }

  /** An update, a new key or a new routing mode can touch any message. */
  get isMeshWide(): boolean {
    return this.happenings.some(({ kind }) => !HARMS.includes(kind) && !HEALS.includes(kind));
  }

  get isSettled(): boolean {
    return this.suspects.size + this.seeking.size + this.hopefuls.size === 0;
  }

  nodesOf(...kinds: Kind[]): number[] {
    return this.happenings.flatMap(({ kind, nodes = [] }) => (kinds.includes(kind) ? nodes : []));
  }

  /** A repair is about to be made, which these nodes may be waiting for. */
  hopeFor(nodes: Iterable<number>): void {
    for (const node of nodes) this.hopefuls.add(node);
  }

  /** Finds what used the nodes and links that were hit. `paths` has that of each flow's last message. */
  assess(before: GatewayRoutes, paths: Map<string, readonly number[]>): void {
    const nodes = new Set(this.nodesOf(...HARMS).filter((node) => before.statuses[node]));
    const links = new Set(this.links.cut.flatMap(([one, other]) => [linkKey(one, other), linkKey(other, one)]));
    const isHit = (path: readonly number[]): boolean =>
      path.some((node, hop) => nodes.has(node) || links.has(linkKey(node, path[hop + 1])));
    for (const [key, path] of paths) {
      if (!isHit(path)) continue;
      this.hit(key);
      // It is broken now, so no later event can be blamed for breaking it.
      paths.delete(key);
    }
    for (const [node, gateway] of before.ends.entries()) {
      if (gateway === NO_GATEWAY || gateway === node) continue;
      const route = [...before.routeOf(node), gateway];
      if (isHit(route) && !this.unrouted.has(node)) this.suspect(node, gateway);
    }
    for (const node of this.nodesOf("kill")) this.forget(node);
  }

  /** The node's next route, if any, is not owed to this episode. */
  forget(node: number): void {
    for (const nodes of [this.suspects, this.seeking, this.hopefuls]) nodes.delete(node);
  }

  /** A later episode has a better claim to the routes that break or mend from now on. */
  giveWay(later: Episode, routes: GatewayRoutes): void {
    for (const node of later.harms ? this.seeking : []) {
      if (this.stranded.has(node) || !routes.statuses[node] || routes.hasPath(node)) continue;
      this.seeking.delete(node);
      this.overtaken++;
      later.suspect(node, this.unrouted.get(node) as number);
    }
    for (const node of later.suspects.keys()) this.suspects.delete(node);
    for (const node of later.hopefuls) this.hopefuls.delete(node);
    for (const node of later.nodesOf("kill")) this.forget(node);
  }

  check(routes: GatewayRoutes, time: number): void {
    const afterS = time - this.time;
    const { ends, statuses, working } = routes;
    for (const [node, gateway] of this.suspects) {
      if (ends[node] === gateway) continue;
      this.suspects.delete(node);
      this.unrouted.set(node, gateway);
      this.seeking.add(node);
      if (statuses[node] && !routes.hasPath(node)) this.stranded.add(node);
      this.hadNoGateway ||= working.length === 0;
    }
    const collect = (nodes: Set<number>, into: Recovery[]): void => {
      for (const node of nodes) {
        const gateway = ends[node];
        if (gateway === NO_GATEWAY) continue;
        nodes.delete(node);
        into.push({ node, gateway, afterS, isTakenOver: gateway !== this.unrouted.get(node) });
      }
    };
    collect(this.seeking, this.recoveries);
    collect(this.hopefuls, this.rejoined);
    if (afterS >= NOTICED_WITHIN_S) this.suspects.clear();
    if (afterS >= AFTERMATH_S) this.hopefuls.clear();
  }

  /** Takes a message that was under way on a flow that was hit, between the events and the flow's next arrival. */
  charge(fate: Fate, key: string, endS: number): boolean {
    const { sent } = fate.trip;
    const healedS = this.healedS.get(key);
    const isSoon = this.isMeshWide && sent >= this.time && sent < this.time + AFTERMATH_S;
    const hasDiedHere = fate.name === "powerOff" && endS === this.time;
    if (endS < this.time || !(isSoon || hasDiedHere || (healedS !== undefined && sent < healedS))) return false;
    // One that was already past the fault says nothing of the repair.
    if (fate.missing === 0 && healedS !== undefined && sent >= this.time)
      this.healedS.set(key, Math.min(healedS, endS));
    this.toll.add(fate);
    if (fate.missing > 0 && this.nodesOf("kill").includes(fate.message.offer.to)) this.forTheDead++;
    return true;
  }

  private suspect(node: number, gateway: number): void {
    this.suspects.set(node, gateway);
    this.hit(flowKey(node, ANY_GATEWAY));
    this.hit(flowKey(ANY_GATEWAY, node));
  }

  private hit(key: string): void {
    if (!this.healedS.has(key)) this.healedS.set(key, Number.POSITIVE_INFINITY);
  }
}
