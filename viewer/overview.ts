// What the page of a lab or a bridge tells an owner. Nodes are indexes into `Header.names`. Times are in ms since 1970,
// by the server's clock, and what is absent is not known.
import type { EntityKind, Reading } from "../common/app/messages.js";
import type { Finding } from "../common/health/diagnosis/finding.js";

export interface Overview {
  timeMs: number;
  /** The worst first. */
  problems: Problem[];
  nodes: NodeRow[];
  mayCommand: boolean;
}

export interface Problem extends Pick<Finding, "severity" | "problem"> {
  when?: { label: string; atMs: number };
  /** What the bridge itself has said of it. */
  cause?: string;
  cost?: string;
  advice?: string;
  /** Those to see to. */
  nodes: number[];
}

/** The worst first. */
export const STATUSES = ["silent", "missing", "unknown", "asleep", "up", "retired"] as const;
export type Status = (typeof STATUSES)[number];

export interface NodeRow {
  address: string;
  name: string;
  role: string;
  /** Its area, floor and place in the roster. */
  place?: string;
  status: Status;
  /** How the status is known. */
  note?: string;
  /** By a gateway. */
  heardAtMs?: number;
  /** A gateway's. */
  uplink?: "up" | "down" | "spool";
  route?: Route;
  values: Value[];
  /** From its last health report. */
  health?: { atMs: number; version: number; batteryV: number | null; batteryDaysLeft: number | null };
}

/** The last next hop that a node is known to have had. */
export interface Route {
  atMs: number;
  /** NONE if it had none. */
  nextHop: number;
  /** Where the next hops lead now, if that is to a gateway with an uplink. */
  end?: { gateway: number; hops: number };
  /** Of a node whose neighbor table is not known. */
  link?: { rssiDbm: number; percent: number };
}

/** As the node last reported it. */
export interface Value {
  name: string;
  kind: EntityKind;
  value: Reading;
  /** With its unit. */
  text: string;
  atMs?: number;
  /** A setpoint's. */
  range?: { min: number; max: number; step: number };
  /** The last command for it from a page. It has no `outcome` while it is under way. */
  command?: { text: string; atMs: number; outcome?: string };
}

/** A node's history, which the page asks for. The latest comes first. */
export interface Past {
  events: { atMs: number; text: string }[];
  hours: Span[];
  days: Span[];
}

/** It has only its start if no report came in it. */
export interface Span {
  startMs: number;
  figures?: { rssiDbm: number | null; batteryV: number | null; hopsLost: number; failed: number; restarts: number };
}

export type OwnerCommand =
  { do: "history"; address: string } | { do: "set"; address: string; name: string; value: number | boolean };
