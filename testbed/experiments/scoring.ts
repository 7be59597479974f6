// The result of a run on boards, from what nodes counted and what came up the cables.

import type { Findings, Tally } from "../../common/console/management.js";
import { fairness, Percentiles, ratio } from "../../common/statistics.js";
import { TrafficField } from "../../firmware/abi/manage.js";
import type { NodeResult, Result } from "../../sim-host/metrics/result.js";
import type { Expectation, Scenario } from "../../sim-host/scenario/model.js";
import { type Script, toMs } from "./script.js";

const MEASURED = [
  "sent",
  "delivered",
  "deliveryRatio",
  "accepted",
  "dropped",
  "latencyMs",
  "hops",
  "longestGapMs",
  "throughputKbps",
  "fairness",
  "control",
  "data",
  "nodeCount",
  "nodesWithGateway",
  "flows",
  "gateways",
] as const;

/** The keys of the simulator's result that boards can measure. */
export interface FieldResult extends Pick<Result, (typeof MEASURED)[number]> {
  nodes: Record<string, Pick<NodeResult, "alive" | "temperature" | "nextHop" | "relayed">>;
}

type Arrivals = Omit<Tally, "peer" | "flow">;

export function isMeasurable({ path: [key, part, field] }: Expectation, { flows }: Scenario): boolean {
  if (key === "dropped") return part === "refused";
  if (key === "nodes") return field !== "radioOnMs";
  if (key === "latencyMs") return flows.every(({ to }) => to === "gateway");
  return MEASURED.some((measured) => measured === key);
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

function most(values: readonly number[]): number {
  return values.reduce((largest, value) => Math.max(largest, value), 0);
}

export class Scoring {
  /** For each flow, what each place that it reached has counted. */
  readonly #arrivals: Arrivals[][];
  readonly #offers = new Map<number, { offered: number; refused: number }>();
  readonly #latencyMs = new Percentiles();
  readonly #loads: Map<number, { up: number; down: number }>;
  readonly #findings = new Map<number, Findings>();

  constructor(private readonly script: Script) {
    this.#arrivals = script.flows.map(() => []);
    this.#loads = new Map(script.scenario.gateways.map((gateway) => [gateway, { up: 0, down: 0 }]));
  }

  /** A message has come up a gateway's cable for the first time. */
  cameUp(flow: number, gateway: number, hops: number, offeredMs: number, nowMs: number): void {
    if (this.script.scenario.flows[flow]?.to !== "gateway") return;
    this.#arrivals[flow][0] ??= { count: 0, sum: 0, most: 0, lastMs: nowMs, longestGapMs: 0 };
    const [tally] = this.#arrivals[flow];
    tally.count++;
    tally.sum += hops;
    tally.most = Math.max(tally.most, hops);
    tally.longestGapMs = Math.max(tally.longestGapMs, nowMs - tally.lastMs);
    tally.lastMs = nowMs;
    this.#latencyMs.add(Math.max(0, nowMs - offeredMs));
    this.#carried(gateway, "up");
  }

  /** No gateway means that none took it. */
  wentDown(flow: number, gateway?: number): void {
    const { offered, refused } = this.#offers.get(flow) ?? { offered: 0, refused: 0 };
    this.#offers.set(flow, { offered: offered + 1, refused: refused + Number(gateway === undefined) });
    if (gateway !== undefined) this.#carried(gateway, "down");
  }

  /** `flows` are those of the node's steps, in their order. */
  found(node: number, flows: readonly (number | undefined)[], findings: Findings): void {
    this.#findings.set(node, findings);
    for (const [step, flow] of flows.entries()) if (flow !== undefined) this.#offers.set(flow, findings.steps[step]);
    for (const tally of findings.tallies) this.#arrivals[tally.flow]?.push(tally);
  }

  result(idOf: (address: string) => string): FieldResult {
    const { scenario, durationMs } = this.script;
    const ids = scenario.nodes;
    const flows = scenario.flows.map((_, flow) => this.#flow(flow));
    const total = (key: "sent" | "delivered" | "refused" | "bytes", among = flows): number =>
      sum(among.map((flow) => flow[key]));
    const [sent, delivered, refused] = [total("sent"), total("delivered"), total("refused")];
    const arrivals = this.#arrivals.flat();
    const active = this.script.flows.filter(({ offers }) => offers > 0);
    const firstMs = active.reduce((first, { firstMs }) => Math.min(first, firstMs), durationMs);
    const lastMs = most([...active, ...arrivals].map(({ lastMs }) => lastMs));
    const sources = [...new Set(flows.map(({ from }) => from))].map((id) => flows.filter(({ from }) => from === id));
    const findings = [...this.#findings.values()];
    const perNodeSecond = (key: "controlFrames" | "controlBytes"): number =>
      ratio(1000 * sum(findings.map((found) => found[key])), findings.length * (durationMs - toMs(scenario.warmup))) ??
      0;
    const nodes = [...this.#findings]
      .sort(([a], [b]) => a - b)
      .map(([node, found]) => {
        const alive = this.script.isAlive(node, durationMs);
        const nextHop = alive && found.nextHop !== null ? idOf(found.nextHop) : null;
        return { node, alive, temperature: alive ? found.temperature : 0, nextHop, relayed: found.relayedFrames };
      });
    const at = (percent: number): number | null => this.#latencyMs.at(percent);
    return {
      sent,
      delivered,
      deliveryRatio: ratio(delivered, sent),
      accepted: { sent: sent - refused, delivered, deliveryRatio: ratio(delivered, sent - refused) },
      dropped: { refused, unaccounted: Math.max(0, sent - delivered - refused) },
      latencyMs: { p50: at(50), p95: at(95), p99: at(99), max: at(100), mean: this.#latencyMs.mean },
      hops: {
        mean: ratio(sum(arrivals.map((tally) => tally.sum)), delivered),
        max: delivered > 0 ? most(arrivals.map((tally) => tally.most)) : null,
      },
      longestGapMs: most(flows.map(({ longestGapMs }) => longestGapMs)),
      throughputKbps: ratio(8 * total("bytes"), lastMs - firstMs) ?? 0,
      fairness: fairness(sources.flatMap((own) => ratio(total("delivered", own), total("sent", own)) ?? [])),
      control: {
        framesPerNodePerSecond: perNodeSecond("controlFrames"),
        bytesPerNodePerSecond: perNodeSecond("controlBytes"),
      },
      data: { frames: sum(findings.map(({ dataFrames }) => dataFrames)) },
      nodeCount: ids.length,
      nodesWithGateway: nodes.filter(({ node, temperature }) => temperature > 0 && !this.#loads.has(node)).length,
      flows: flows.map(({ refused: _, bytes: __, ...flow }) => flow),
      nodes: Object.fromEntries(nodes.map(({ node, ...state }) => [ids[node], state])),
      gateways: Object.fromEntries([...this.#loads].map(([node, load]) => [ids[node], load])),
    };
  }

  #carried(gateway: number, direction: "up" | "down"): void {
    const load = this.#loads.get(gateway);
    if (load !== undefined) load[direction]++;
  }

  #flow(flow: number): Result["flows"][number] & { refused: number; bytes: number } {
    const { nodes, flows } = this.script.scenario;
    const { from, to, bytes } = flows[flow];
    const planned = this.script.flows[flow];
    // A source that gave no findings is taken to have offered all that it should.
    const { offered, refused } = this.#offers.get(flow) ?? { offered: planned.offers, refused: 0 };
    const audience = ratio(planned.arrivals, planned.offers) ?? 1;
    const arrivals = this.#arrivals[flow];
    const delivered = sum(arrivals.map(({ count }) => count));
    const gapsMs = arrivals.map(({ longestGapMs, lastMs }) => Math.max(longestGapMs, planned.lastMs - lastMs));
    const idOf = (end: number | string): string => (typeof end === "number" ? nodes[end] : end);
    return {
      from: idOf(from),
      to: idOf(to),
      sent: Math.round(offered * audience),
      delivered,
      // A broadcast's gap is that at its best receiver.
      longestGapMs: gapsMs.length > 0 ? Math.min(...gapsMs) : planned.lastMs - planned.firstMs,
      refused: Math.round(refused * audience),
      bytes: delivered * Math.max(bytes, TrafficField.Size),
    };
  }
}
