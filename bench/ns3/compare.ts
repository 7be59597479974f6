// One scenario in our simulator and in ns-3, and what must hold between the runs.

import { nameOf } from "../../common/core/names.js";
import { Percentiles } from "../../common/statistics.js";
import { Counter } from "../../firmware/abi/counters.js";
import { US_PER_MS } from "../../sim-host/engine/scheduler.js";
import type { Scenario } from "../../sim-host/scenario/model.js";
import { type Rehearsal, rehearse } from "./plan.js";
import { type Attributes, type Protocol, runInNs3 } from "./program.js";

const MOST_POINTS_APART = 3;
/** Where both lose more than this share of the messages with a path, the two error models decide what arrives. */
const SATURATED_LOSS = 0.05;
const MOST_POINTS_APART_SATURATED = 10;
/** A peer that loses more than this share must lose at least LOSS_FACTOR times as many messages as we do. */
const NOTABLE_LOSS = 0.01;
const LOSS_FACTOR = 5;

export interface Row {
  /** "simulator" is heatmesh in our simulator. The others ran in ns-3. */
  run: "simulator" | Protocol;
  sent: number;
  lost: number;
  /** Of the messages whose source had a path to a gateway when it sent them. */
  reachableSent: number;
  reachableLost: number;
  medianMs: number;
  p95Ms: number;
  transmissions: number;
  routingPackets?: number;
  cpuS?: number;
  /** Why cores in ns-3 gave up copies of messages. */
  drops?: Record<string, number>;
}

export interface Claim {
  text: string;
  holds: boolean;
}

/** Our simulator first, then each protocol as ns-3 finishes it. */
export function* compare(scenario: Scenario, protocols: readonly Protocol[], attributes?: Attributes): Generator<Row> {
  const rehearsal = rehearse(scenario);
  const ownUs = rehearsal.messages.map(({ arrivedAtUs }): number => arrivedAtUs ?? -1);
  yield { run: "simulator", ...tally(rehearsal, ownUs), transmissions: rehearsal.transmissions };
  for (const run of protocols) {
    const { arrivalsUs, drops, ...rest } = runInNs3(run, rehearsal.plan, attributes);
    const named = Object.entries(drops).map(([reason, count]) => [nameOf(Counter, Number(reason)), count]);
    yield { run, ...tally(rehearsal, arrivalsUs), ...rest, drops: Object.fromEntries(named) };
  }
}

export function claimsOf(rows: readonly Row[]): Claim[] {
  const [own, inNs3] = ["simulator", "heatmesh"].map((run: string) => rows.find((row: Row) => row.run === run));
  if (own === undefined || inNs3 === undefined) return [];
  const points = (100 * Math.abs(own.lost - inNs3.lost)) / own.sent;
  const isSaturated = [own, inNs3].every((row: Row) => row.reachableLost > SATURATED_LOSS * row.reachableSent);
  const mostPoints = isSaturated ? MOST_POINTS_APART_SATURATED : MOST_POINTS_APART;
  const peers = rows.filter((row: Row) => row !== own && row !== inNs3);
  return [
    {
      text: `the simulators are ${points.toFixed(2)} points apart, and may be ${mostPoints}`,
      holds: points <= mostPoints,
    },
    ...againstPeers(inNs3, peers, "of all messages", (row: Row): number => row.lost, own.sent),
    ...againstPeers(inNs3, peers, "of those with a path", (row: Row): number => row.reachableLost, own.reachableSent),
  ];
}

function againstPeers(ours: Row, peers: readonly Row[], of: string, lost: (row: Row) => number, sent: number): Claim[] {
  const [best] = peers.toSorted((one: Row, other: Row): number => lost(one) - lost(other));
  if (best === undefined || lost(best) <= NOTABLE_LOSS * sent) return [];
  const text = `${of} heatmesh lost ${lost(ours)}, and may lose 1/${LOSS_FACTOR} of ${best.run}'s ${lost(best)}`;
  return [{ text, holds: lost(ours) * LOSS_FACTOR <= lost(best) }];
}

/** One that does not hold also fails the process. */
export function printClaims(claims: readonly Claim[]): void {
  for (const { text, holds } of claims) {
    console.log(`${holds ? "ok  " : "FAIL"} ${text}`);
    if (!holds) process.exitCode = 1;
  }
}

function tally({ messages }: Rehearsal, arrivalsUs: readonly number[]): Omit<Row, "run" | "transmissions"> {
  const counts = { sent: messages.length, lost: 0, reachableSent: 0, reachableLost: 0 };
  const latencyUs = new Percentiles();
  for (const [index, { fewestHops, sentAtUs }] of messages.entries()) {
    const reachable = Number(Number.isFinite(fewestHops));
    counts.reachableSent += reachable;
    if (arrivalsUs[index] >= 0) latencyUs.add(arrivalsUs[index] - sentAtUs);
    else {
      counts.lost++;
      counts.reachableLost += reachable;
    }
  }
  const latencyMs = (percent: number): number => (latencyUs.at(percent) ?? Number.NaN) / US_PER_MS;
  return { ...counts, medianMs: latencyMs(50), p95Ms: latencyMs(95) };
}
