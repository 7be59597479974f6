import { US_PER_MS } from "../engine/scheduler.js";
import type { Simulation } from "../engine/simulation.js";
import { batteryDays } from "./battery.js";
import { GatewayRoutes } from "./gateway-routes.js";
import type { NodeResult, Result } from "./result.js";

/** The result so far. Asking for it does not change the run. `ids` are what it calls the nodes. */
export function report(simulation: Simulation, ids: readonly string[] = simulation.scenario.nodes): Result {
  const { scenario, ledger, radioUsage, outside, channels } = simulation;
  const nameOfEnd = (end: number | string): string => (typeof end === "number" ? ids[end] : end);
  const spanMs = simulation.scheduler.nowUs / US_PER_MS - 1000 * scenario.warmup;
  const routes = new GatewayRoutes(simulation);
  const nodes = simulation.boards.map(({ node, isSleepy }): NodeResult => {
    const status = routes.statuses[node];
    const radioOnMs = radioUsage.radioOnUs(node) / US_PER_MS;
    const wakes = radioUsage.wakes[node];
    return {
      alive: status !== undefined,
      temperature: status?.temperature ?? 0,
      nextHop: (status && ids[status.nextHop]) ?? null,
      channel: channels.homeOf(node),
      radioOnMs,
      relayed: radioUsage.relayed[node],
      ...(isSleepy && { wakes, batteryDays: batteryDays(scenario.battery, spanMs, radioOnMs, wakes) }),
    };
  });
  const believers = [...nodes.keys()].filter((node) => nodes[node].temperature > 0 && !outside.isGateway(node));
  const { digest, ...frames } = radioUsage.result();
  return {
    ...ledger.score.tallies(),
    ...ledger.losses(),
    ...ledger.score.figures(),
    ...frames,
    air: airOf(simulation, ids, spanMs),
    channels: {
      moves: channels.moves,
      awayMs: channels.awayMs,
      inUse: new Set(nodes.filter(({ alive }) => alive).map(({ channel }) => channel)).size,
    },
    routes: ledger.routes.result(),
    nodeCount: ids.length,
    linkCount: simulation.linkCount,
    nodesWithGateway: believers.length,
    nodesReachingGateway: believers.filter((node) => routes.hasPath(node)).length,
    nodesUpdated: simulation.offers.countUpdated(),
    flows: scenario.flows.map(({ from, to }, index) => {
      const { sent, delivered, longestGapMs } = ledger.score.flows[index];
      return { from: nameOfEnd(from), to: nameOfEnd(to), sent, delivered, longestGapMs };
    }),
    // fromEntries, because an id may be `__proto__`.
    nodes: Object.fromEntries(nodes.map((result, node) => [ids[node], result])),
    gateways: Object.fromEntries([...ledger.gateways].map(([node, load]) => [ids[node], { ...load }])),
    ...(simulation.apps && { apps: simulation.apps.result() }),
    digest,
  };
}

function airOf({ drivers, ledger }: Simulation, ids: readonly string[], spanMs: number): Result["air"] {
  const shares = ids.map((_, node) => (spanMs > 0 ? drivers.busyUs(node) / US_PER_MS / spanMs : 0));
  const busiest = shares.reduce((best, share, node) => (share > shares[best] ? node : best), 0);
  return {
    busiest: shares[busiest],
    busiestNode: ids[busiest],
    gateways: Object.fromEntries([...ledger.gateways.keys()].map((node) => [ids[node], shares[node]])),
  };
}
