// What a run reports. docs/simulator.md says how each figure is counted. A figure over nothing is null.

export interface Tally {
  sent: number;
  delivered: number;
  deliveryRatio: number | null;
}

export interface FlowResult {
  /** A node id, or "gateway". */
  from: string;
  /** A node id, "gateway" or "broadcast". */
  to: string;
  sent: number;
  delivered: number;
  longestGapMs: number;
}

export interface NodeResult {
  alive: boolean;
  /** 1 at a gateway, 0 with no route. */
  temperature: number;
  nextHop: string | null;
  /** Where it is, or last was, at home. */
  channel: number;
  radioOnMs: number;
  /** Frames of other nodes' application data that it handed to its radio. */
  relayed: number;
  /** Of a sleepy node alone. */
  wakes?: number;
  batteryDays?: number | null;
}

export interface GatewayResult {
  /** Messages that left the mesh by this gateway's uplink. */
  up: number;
  /** Messages from the outside world that it took. */
  down: number;
}

export interface AppResult {
  /** Messages with readings that reached a gateway, and the last value of each name in them. */
  reports: number;
  readings: Record<string, number | boolean | string | null>;
  traps: number;
  /** Why it is stopped at the end, and where in its source. */
  stopped: string | null;
}

export interface Result extends Tally {
  reachable: Tally;
  accepted: Tally;
  /** By reason. `refused` is always there, any other only if it happened. */
  dropped: Record<string, number>;
  inFlight: number;
  duplicates: number;
  corrupted: number;
  falseConfirmations: number;
  loops: number;
  latencyMs: Record<"p50" | "p95" | "p99" | "max" | "mean", number | null>;
  hops: { mean: number | null; max: number | null };
  longestGapMs: number;
  control: { framesPerNodePerSecond: number; bytesPerNodePerSecond: number };
  data: { frames: number };
  /** The share of the time since the warmup in which a node sensed a signal or sent one. */
  air: { busiest: number; busiestNode: string; gateways: Record<string, number> };
  channels: {
    /** Since the warmup: how often a node made another channel its home, and the time of all visits to others. */
    moves: number;
    awayMs: number;
    /** The channels on which live nodes are at home. */
    inUse: number;
  };
  /** Application bytes that arrived, over the time in which flows were sending. */
  throughputKbps: number;
  /** Jain's index over the share of its messages that each source got delivered: 1 when all fare alike. */
  fairness: number | null;
  routes: {
    /** Mean time from a route's first use until one of its links broke. */
    lifetimeS: number | null;
    /** The chance that the route a message took is broken a second later. */
    breakWithinSecond: number | null;
    /** Hops taken over the fewest possible. */
    stretch: number | null;
  };
  discovery: { count: number; timeMs: number | null; framesPerDiscovery: number | null };
  nodeCount: number;
  /** Pairs of nodes with a link in at least one direction, at the start. */
  linkCount: number;
  /** Live nodes, not gateways, that believe that they can reach one, and those of them that in fact can. */
  nodesWithGateway: number;
  nodesReachingGateway: number;
  /** Live nodes that run the version offered last. */
  nodesUpdated: number;
  flows: FlowResult[];
  nodes: Record<string, NodeResult>;
  gateways: Record<string, GatewayResult>;
  /** By node id. Absent if no node has an app. */
  apps?: Record<string, AppResult>;
  digest: string;
}
