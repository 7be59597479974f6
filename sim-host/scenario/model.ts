// A scenario after checking: files are read, defaults filled in, and node ids replaced by indexes into `nodes`.
// Times are seconds and distances metres.

import type { Place } from "../../common/input/input-error.js";
import type { Image } from "../../common/update/manifest.js";
import type { AppPlan } from "../apps/plan.js";
import type { Marks } from "../import/marks.js";
import type { Site } from "../site/site.js";
import type { LargeCore } from "./large-core.js";

/** A program may read `seed`, `duration`, `warmup`, `nodes` and `notes`. The rest is the simulator's own, and may change. */
export interface Scenario {
  seed: number;
  duration: number;
  warmup: number;
  secure: boolean;
  /** When present, the nodes run the large core in place of a board's. */
  largeCore?: LargeCore;
  /** Core settings by `Setting` number, the routing mode among them. The simulator adds role, radio and position. */
  settings: ReadonlyMap<number, number>;
  /** What single nodes have in place of `settings`. */
  nodeSettings?: ReadonlyMap<number, ReadonlyMap<number, number>>;
  nodes: readonly string[];
  /** x and y of each node in turn. Absent where a link topology has none. */
  positions?: Float64Array;
  /** By node, what its file says of it besides its position. */
  marks?: readonly Marks[];
  site?: Site;
  /** For `heatmesh plan`. */
  plan?: { marginDb?: number; gatewayCost?: number };
  /** When present, only these links exist and the radio model plays no part. */
  links?: readonly Link[];
  /** Later states of `links`, sorted by time. Each names a link that is in `links`, where its delivery may be 0. */
  linkTrace?: readonly LinkChange[];
  /** When present, `positions` is where the nodes are at time 0, and `links` is absent. */
  movement?: Movement;
  gateways: readonly number[];
  /** One for each gateway on Wi-Fi. */
  accessPoints?: readonly AccessPoint[];
  /** Leaves that switch off between their own messages. */
  sleepy: readonly number[];
  /** Further leaves, which stay awake. */
  leaves?: readonly number[];
  battery: Battery;
  radio: Radio;
  /** The wire between the gateways. `loss` is the chance for each frame and receiver. */
  backbone: { delayMs: number; loss: number };
  flows: readonly Flow[];
  /** By node. */
  apps?: ReadonlyMap<number, AppPlan>;
  /** Sorted by time. */
  events: readonly ScenarioEvent[];
  expectations: readonly Expectation[];
  /** What was chosen or skipped on the user's behalf, as sentences. */
  notes: readonly string[];
  /** What it was built from, overrides included, and what the paths in that are relative to. */
  source?: { value: unknown; directory: string };
  /** The paths of the files that it was read from. */
  files?: readonly string[];
  /** Where a key was written, for a fault that shows only once the core is running. */
  placeOf?(path: readonly string[]): Place;
}

export interface AccessPoint {
  gateway: number;
  channel: number;
}

/** What a sleepy node draws: with its radio on, while it starts after each sleep, and asleep. */
export interface Battery {
  capacityMah: number;
  radioMa: number;
  bootMa: number;
  bootMs: number;
  sleepUa: number;
}

/** One direction of a link. */
export interface Link {
  from: number;
  to: number;
  /** Per attempt. */
  delivery: number;
  rssi?: number;
}

export interface LinkChange extends Link {
  at: number;
}

export interface Movement {
  /**
   * A node's legs from time 0, made as they are asked for, the same on every call. Each starts when the one before
   * ends. They never run out: a node that stops for good, as a gateway does at once, has a leg that ends at Infinity.
   * Only a movement file can make a node jump, so that a leg starts elsewhere than the one before ended.
   */
  legs(node: number): Iterator<Leg, never>;
  /** No leg is faster, in m/s. */
  maxSpeed: number;
  /** For drawing: x and y of one end, then of the other, for each piece of street in turn. */
  streets?: Float64Array;
}

/** From `start` until `end` a node is at x + vx * (time - start), y + vy * (time - start). */
export interface Leg {
  start: number;
  end: number;
  x: number;
  y: number;
  vx: number;
  vy: number;
}

export type Driver = "esp32" | "dcf";

/** Each pair of nodes loses `depthDb` for `lasts` seconds, once in `every` seconds on average. */
export interface Fades {
  depthDb: number;
  lasts: number;
  every: number;
}

/** A station of another network, beside the node `near`, that wants `share` of the time on the air. */
export interface WifiStation {
  near: number;
  share: number;
  frameMs: number;
  /** Without one, it is on every channel. */
  channel?: number;
}

export type Radio = {
  /** "dcf" unless given. */
  driver?: Driver;
  /** Mbit/s */
  rate: number;
  /** Whether the hosts let their cores choose a rate for each link. */
  linkRates?: boolean;
  /** The time that a change of channel takes. Without it, the hosts keep to the channel of their settings. */
  switchMs?: number;
  mtu: number;
  attempts: number;
  /** An RTS and a CTS come before every unicast frame. */
  rts?: boolean;
  captureDb?: number;
  fades?: Fades;
  wifi?: readonly WifiStation[];
  /** Chances per frame that the emulated driver misbehaves. */
  faults: { noMemory: number; lostCallback: number; truncate: number };
} & (
  | { model: "disc" | "two-ray"; range: number; senseRange?: number; antennaHeight?: number }
  | { model: "espnow"; environment: "open-air" | "indoor" }
);

export interface Flow {
  /** "gateway" is the outside world, through the gateway that last heard from the destination, else any. */
  from: number | "gateway";
  to: number | "gateway" | "broadcast";
  every: number;
  bytes: number;
  confirm: boolean;
  start: number;
  stop: number;
  /** `every` is the mean of exponential gaps. */
  poisson?: boolean;
  /** This flow sends only when a message of the flow before it arrives: a reply, in pieces of `bytes`. */
  replies?: ReplySizes;
}

/** A Pareto II distribution, cut off at its most. */
export interface ReplySizes {
  meanBytes: number;
  leastBytes: number;
  mostBytes: number;
}

export type ScenarioEvent = { at: number } & (
  | { kind: "kill" | "start" | "reboot" | "uplinkDown" | "uplinkUp" | "rotateKey"; nodes: readonly number[] }
  | { kind: "backboneDown" | "backboneUp" | "accessPointDown" | "accessPointUp"; nodes: readonly number[] }
  | { kind: "accessPointMoves"; nodes: readonly number[]; channel: number; announced: boolean }
  /** Without an image, the one that runs. `nodes` are the gateways, unless it is aimed. */
  | { kind: "update"; nodes: readonly number[]; image?: Image; isAimed?: boolean }
  | { kind: "rollback"; nodes: readonly number[]; isAimed: boolean }
  /** With `share`, that share of the links that are usable at the time, in place of `links`. */
  | { kind: "cut" | "mend"; links: readonly (readonly [number, number])[]; share?: number }
);

export interface Expectation {
  /** As the user wrote them. */
  key: string;
  comparison: string;
  /** The steps into the result. */
  path: readonly string[];
  holds(actual: unknown): boolean;
}
