// The figures of a result in words.
import { lossText } from "../../sim-host/metrics/summary.js";

const TITLES = new Map(
  Object.entries({
    sent: "Messages sent",
    delivered: "Messages delivered",
    deliveryRatio: "Delivery",
    "reachable.sent": "Messages that had a path",
    "reachable.delivered": "Messages that had a path, and arrived",
    "reachable.deliveryRatio": "Delivery of messages that had a path",
    "accepted.sent": "Messages that their source took",
    "accepted.delivered": "Messages that their source took, and that arrived",
    "accepted.deliveryRatio": "Delivery of messages that their source took",
    inFlight: "Messages still under way at the end",
    duplicates: "Duplicate deliveries",
    corrupted: "Corrupted deliveries",
    falseConfirmations: "False confirmations",
    loops: "Messages that looped",
    "latencyMs.p50": "Median delay, ms",
    "latencyMs.p95": "95th percentile of delay, ms",
    "latencyMs.p99": "99th percentile of delay, ms",
    "latencyMs.max": "Longest delay, ms",
    "latencyMs.mean": "Mean delay, ms",
    "hops.mean": "Mean hops",
    "hops.max": "Most hops",
    longestGapMs: "Longest gap between deliveries, ms",
    "control.framesPerNodePerSecond": "Control frames per node and second",
    "control.bytesPerNodePerSecond": "Control bytes per node and second",
    "data.frames": "Data frames",
    "air.busiest": "Share of the time that the air is busy, at the busiest node",
    "channels.moves": "Moves to another channel",
    "channels.awayMs": "Time on other channels, ms",
    "channels.inUse": "Channels in use",
    throughputKbps: "Throughput, kbit/s",
    fairness: "Fairness, by Jain's index",
    "routes.lifetimeS": "Route lifetime, s",
    "routes.breakWithinSecond": "Routes that break within a second",
    "routes.stretch": "Hops over the fewest possible",
    "discovery.count": "Searches for a route",
    "discovery.timeMs": "Time of a search, ms",
    "discovery.framesPerDiscovery": "Frames of a search",
    nodeCount: "Nodes",
    linkCount: "Links",
    nodesWithGateway: "Nodes that believe that they can reach a gateway",
    nodesReachingGateway: "Nodes that can reach a gateway",
    nodesUpdated: "Nodes that run the last update",
    failedExpectations: "Failed expectations",
  }),
);

/** The key itself, if it has no title. */
export function titleOf(figure: string): string {
  const [, table, entry] = /^(dropped|air\.gateways)\.(.*)$/s.exec(figure) ?? [];
  if (table === "dropped") return `Messages lost ${lossText(entry).replace(/^refused /, "by refusal ")}`;
  if (table !== undefined) return `Share of the time that the air is busy, at gateway ${entry}`;
  return TITLES.get(figure) ?? figure;
}

/** With its space. Empty for a count or a share. */
export function unitOf(figure: string): string {
  return /,( (ms|s|kbit\/s))$/.exec(titleOf(figure))?.[1] ?? "";
}
