// The result's keys, so that a misspelt expectation is refused before the run. The compiler keeps this in step.

import { nameOf, valuesOf } from "../../common/core/names.js";
import { Counter } from "../../firmware/abi/counters.js";
import { Outcome } from "../../firmware/abi/host.js";
import type { Result, Tally } from "../metrics/result.js";

export type Leaf = "number" | "boolean" | "text" | "any";

/** `*` stands for any key or index. */
type ShapeOf<T> = [T] extends [number | null | undefined]
  ? "number"
  : [T] extends [boolean]
    ? "boolean"
    : [T] extends [string | null]
      ? "text"
      : [T] extends [number | boolean | string | null]
        ? "any"
        : T extends readonly (infer Item)[]
          ? { "*": ShapeOf<Item> }
          : string extends keyof T
            ? { "*": ShapeOf<T[keyof T]> }
            : { [Key in keyof T]-?: ShapeOf<Required<T>[Key]> };

export type Shape = Leaf | { [key: string]: Shape };

function numbers<Key extends string>(...keys: Key[]): Record<Key, "number"> {
  return Object.fromEntries(keys.map((key) => [key, "number"])) as Record<Key, "number">;
}

const tally: ShapeOf<Tally> = numbers("sent", "delivered", "deliveryRatio");

export const RESULT_SHAPE: ShapeOf<Result> = {
  ...tally,
  ...numbers("inFlight", "duplicates", "corrupted", "falseConfirmations", "loops", "longestGapMs"),
  ...numbers("throughputKbps", "fairness", "nodeCount", "linkCount", "nodesUpdated"),
  ...numbers("nodesWithGateway", "nodesReachingGateway"),
  reachable: tally,
  accepted: tally,
  dropped: numbers("*"),
  latencyMs: numbers("p50", "p95", "p99", "max", "mean"),
  hops: numbers("mean", "max"),
  control: numbers("framesPerNodePerSecond", "bytesPerNodePerSecond"),
  data: numbers("frames"),
  air: { busiest: "number", busiestNode: "text", gateways: numbers("*") },
  channels: numbers("moves", "awayMs", "inUse"),
  routes: numbers("lifetimeS", "breakWithinSecond", "stretch"),
  discovery: numbers("count", "timeMs", "framesPerDiscovery"),
  flows: { "*": { from: "text", to: "text", ...numbers("sent", "delivered", "longestGapMs") } },
  nodes: {
    "*": {
      alive: "boolean",
      nextHop: "text",
      ...numbers("temperature", "channel", "radioOnMs", "relayed", "wakes", "batteryDays"),
    },
  },
  gateways: { "*": numbers("up", "down") },
  apps: { "*": { ...numbers("reports", "traps"), readings: { "*": "any" }, stopped: "text" } },
  digest: "text",
};

/** The keys that `dropped` can have: the core's reasons, then those that only the simulator sees. */
export const DROP_REASONS: readonly string[] = [
  ...new Set([
    ...valuesOf(Counter)
      .filter((counter) => counter >= Counter.Refused)
      .map((counter) => nameOf(Counter, counter)),
    ...valuesOf(Outcome).map((outcome) => nameOf(Outcome, outcome)),
    ...["powerOff", "truncated", "backboneLost", "corrupted", "notReached", "unaccounted"],
  ]),
];
