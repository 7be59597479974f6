// One scenario in our simulator and in ns-3, and what must hold between the runs.

import { nameOf } from "../../common/core/names.js";
import { Percentiles } from "../../common/statistics.js";
import { Counter } from "../../firmware/abi/counters.js";
import { US_PER_MS } from "../../sim-host/engine/scheduler.js";
import type { Scenario } from "../../sim-host/scenario/model.js";
import { groupedBy } from "../../studies/sweep/summary.js";
import { type Rehearsal, rehearse } from "./plan.js";
import { type Attributes, keptOrRun, type Protocol } from "./program.js";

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
    const { arrivalsUs, drops, ...rest } = keptOrRun(run, rehearsal.plan, attributes);
    const named = Object.entries(drops).map(([reason, count]) => [nameOf(Counter, Number(reason)), count]);
    yield { run, ...tally(rehearsal, arrivalsUs), ...rest, drops: Object.fromEntries(named) };
  }
}

/** Gets the rows of each seed. */
export function claimsOf(seeds: readonly (readonly Row[])[]): Claim[] {
  if (!seeds[0].some(({ run }) => run === "heatmesh")) return [];
  const gaps = seeds.map((rows) => {
    const [own, inNs3] = rows.filter(({ run }) => !isPeer(run));
    const isSaturated = [own, inNs3].every((row: Row) => row.reachableLost > SATURATED_LOSS * row.reachableSent);
    const most = isSaturated ? MOST_POINTS_APART_SATURATED : MOST_POINTS_APART;
    return { points: (100 * Math.abs(own.lost - inNs3.lost)) / own.sent, most };
  });
  const [{ points, most }] = gaps.toSorted((one, other) => other.points - other.most - (one.points - one.most));
  const connected = seeds.filter(([{ sent, reachableSent }]) => reachableSent === sent);
  return [
    { text: `the simulators are up to ${points.toFixed(2)} points apart, and may be ${most}`, holds: points <= most },
    ...againstPeers(connected.flat(), "on seeds where all messages had a path,"),
    ...againstPeers(seeds.flat(), "of those with a path"),
  ];
}

function isPeer(run: Row["run"]): boolean {
  return run === "aodv" || run === "olsr";
}

function againstPeers(rows: readonly Row[], of: string): Claim[] {
  const totals = groupedBy(rows, ({ run }) => [run]).map((ofRun) => ({
    run: ofRun[0].run,
    sent: ofRun.reduce((sum, row) => sum + row.reachableSent, 0),
    lost: ofRun.reduce((sum, row) => sum + row.reachableLost, 0),
  }));
  const ours = totals.find(({ run }) => run === "heatmesh");
  const [best] = totals.filter(({ run }) => isPeer(run)).toSorted((one, other) => one.lost - other.lost);
  if (ours === undefined || best === undefined || best.lost <= NOTABLE_LOSS * best.sent) return [];
  const text = `${of} heatmesh lost ${ours.lost}, and may lose 1/${LOSS_FACTOR} of ${best.run}'s ${best.lost}`;
  return [{ text, holds: ours.lost * LOSS_FACTOR <= best.lost }];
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
