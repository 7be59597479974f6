// All that a page or a test needs to watch a bridge.

import type { Neighbor, Status } from "../common/console/reports.js";
import type { Finding } from "../common/health/diagnosis/finding.js";
import type { History } from "../common/health/history.js";
import type { NodeHealth } from "../common/health/summary.js";
import type { Content } from "./formats.js";

/** As published on an `up` topic. */
export interface UpMessage extends Content {
  /** With `node` it names the message. A repeat has the same. */
  id: string;
  /** When the bridge took it. */
  time: string;
  node: string;
  port: number;
  gateway: string;
  hops: number;
}

/** As published on an `outcome` topic. */
export interface DownOutcome {
  outcome: "confirmed" | "timedOut" | "refused" | "forgotten" | "unknown" | "sent" | "rejected" | "expired";
  /** Names the command. An outcome that a fault repeats has the same. */
  command: string;
  /** Why it was not sent. */
  reason?: string;
  /** What followed the port in the topic. */
  reference?: string;
  /** The publication's Correlation Data, in base64. */
  correlation?: string;
  /** Once the board has taken the message. */
  id?: string;
  time: string;
  gateway: string;
}

/** As published on a `waiting` topic. */
export interface DownWaiting extends Pick<DownOutcome, "command" | "reference" | "correlation" | "time"> {
  expires?: string;
}

export interface HeardNode {
  address: string;
  /** The one that heard it last, of any bridge. Null if it is known only from the broker. */
  gateway: string | null;
  online: boolean;
  silentMs: number;
}

/** A gateway's board, as it was a moment ago. */
export interface BoardState {
  status: Status;
  /** As they were when the board was attached. */
  settings: Record<string, number>;
  neighbors: Neighbor[];
  counters: Record<string, number>;
}

/** A cable, or a gateway that calls over Wi-Fi. */
export interface GatewayState {
  /** These two are null until a board has been seen there. */
  address: string | null;
  port: string | null;
  /** Null while it is unplugged. */
  board: BoardState | null;
  /** Why there is no board. */
  problem: string | null;
}

export interface BridgeState {
  network: string;
  /** With one cable and no more, its board's address, which is null until a board has been seen. Else its own. */
  id: string | null;
  gateways: GatewayState[];
  broker: { url: string; isUp: boolean };
  spool: { bytes: number; limitBytes: number; hasRoom: boolean };
  /** How many publications the broker has refused and are kept. */
  setAside: number;
  /** `isTaking` if this is the bridge that takes them from the broker. */
  commands: { waiting: number; isTaking: boolean };
  /** The gateways of other bridges that have been seen on the broker. */
  peers: string[];
  /** Those that are on the line of another bridge now. Null while the broker is away. */
  livePeers: string[] | null;
  nodes: HeardNode[];
  /** What is wrong at present, as sentences. */
  problems: string[];
  /** Since the bridge started. */
  counts: Record<string, number>;
}

export type Outline = Omit<BridgeState, "nodes">;

export interface BridgeEvents {
  /** It is in the spool. Repeats are left out. */
  message: [message: UpMessage];
  outcome: [node: string, outcome: DownOutcome];
  /** A node has reported, to this bridge or another. */
  health: [node: string, health: NodeHealth];
  /** A sentence for the operator. */
  log: [line: string];
}

/** What the bridge knows of the nodes' health. The history changes as reports come. */
export interface HealthView {
  readonly history: History;
  /** As they were a few seconds ago. */
  readonly findings: readonly Finding[];
  nameOf(node: string): string;
}

export interface BridgeView {
  readonly health: HealthView;
  state(): BridgeState;
  on<Name extends keyof BridgeEvents>(name: Name, listener: (...args: BridgeEvents[Name]) => void): unknown;
}
