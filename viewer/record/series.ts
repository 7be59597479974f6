import { Percentiles, ratio } from "../../common/statistics.js";
import { microseconds, US_PER_MS, US_PER_S } from "../../sim-host/engine/scheduler.js";
import type { Simulation } from "../../sim-host/engine/simulation.js";
import { carriesData } from "../../sim-host/metrics/radio-usage.js";
import { CHART_POINTS, type Charts, PENDING } from "../model.js";
import { arrivalsDue, type Fate, type Fates } from "./fates.js";
import { namesOf } from "./header.js";

const FEWEST_POINTS = 8;
/** More gateways than this are drawn as the busiest, the mean and the idlest. */
const NAMED_GATEWAYS = 6;

class Bucket {
  due = 0;
  arrived = 0;
  pending = 0;
  controlFrames = 0;
  dataFrames = 0;
  readonly latenciesUs = new Percentiles();
  readonly byGateway = new Map<number, number>();
}

/** Figures over time. Delivery and latency count at the time a message was sent, and load when it left the mesh. */
export class Series {
  private readonly buckets = new Map<number, Bucket>();
  private readonly bucketUs: number;

  constructor(
    private readonly simulation: Simulation,
    private readonly fates: Fates,
    shortestS: number,
  ) {
    // A bucket that holds no whole number of the traffic's periods would draw a ripple that is not there.
    const { flows, duration } = simulation.scenario;
    const periodS = flows[0]?.every ?? Number.POSITIVE_INFINITY;
    const bucketS = periodS <= duration / FEWEST_POINTS ? periodS * Math.ceil(shortestS / periodS) : shortestS;
    this.bucketUs = Math.max(1, microseconds(bucketS));
    fates.listeners.push((fate) => this.count(fate));
    simulation.observers.push({
      handedOver: (frame) => {
        const bucket = this.bucketAt(simulation.scheduler.nowUs);
        if (carriesData(frame)) bucket.dataFrames++;
        else bucket.controlFrames++;
      },
    });
  }

  /** Returns the first bucket that is kept. */
  forgetOld(): number {
    const first = Math.max(0, this.indexAt(this.simulation.scheduler.nowUs) - CHART_POINTS);
    for (const index of this.buckets.keys()) if (index < first) this.buckets.delete(index);
    return first;
  }

  /** Of the buckets that are complete, and at the end of a run of the rest too. A figure over nothing is null. */
  charts({ isEnd = false } = {}): Charts {
    const { bucketUs, simulation } = this;
    const { nowUs } = simulation.scheduler;
    const first = this.forgetOld();
    const end = isEnd ? Math.ceil(nowUs / bucketUs) : this.indexAt(nowUs);
    const buckets = Array.from({ length: end - first }, (_, index) => this.bucketAt((first + index) * bucketUs));
    const seconds = buckets.map((_, index) => Math.min(bucketUs, nowUs - (first + index) * bucketUs) / US_PER_S);
    // Left out, messages that still wait would make delivery seem to recover.
    const tallies = buckets.map(({ due, arrived, pending }) => ({ due, arrived, pending }));
    for (const message of this.fates.untold) {
      const tally = tallies[this.indexAt(message.sentAtUs) - first];
      if (tally === undefined) continue;
      tally.due += arrivalsDue(message);
      tally.arrived += arrivalsDue(message) - message.missing;
      tally.pending += message.missing;
    }
    type Figure = (bucket: Bucket, index: number) => number | null;
    const line = (label: string, figure: Figure): Charts["plots"][0]["lines"][0] => ({
      label,
      values: buckets.map(figure).map((value) => value && Number(value.toPrecision(4))),
    });
    const latencyMs = (bucket: Bucket, percent: number): number | null => {
      const latencyUs = bucket.latenciesUs.at(percent);
      return latencyUs && latencyUs / US_PER_MS;
    };
    const { gateways } = simulation.outside;
    const loads = buckets.map(({ byGateway }, at) => gateways.map((node) => (byGateway.get(node) ?? 0) / seconds[at]));
    const nodeSeconds = (index: number): number => simulation.boards.length * seconds[index];
    const names = namesOf(simulation.scenario);
    return {
      times: seconds.map((length, index) => ((first + index) * bucketUs) / US_PER_S + length / 2),
      plots: [
        {
          title: "Delivery",
          unit: "%",
          lines: [
            line("delivered", (_, index) => ratio(100 * tallies[index].arrived, tallies[index].due)),
            line("still on the way", (_, index) => ratio(100 * tallies[index].pending, tallies[index].due) || null),
          ],
        },
        {
          title: "Latency",
          unit: "ms",
          lines: [line("median", (bucket) => latencyMs(bucket, 50)), line("95%", (bucket) => latencyMs(bucket, 95))],
        },
        {
          title: "Overhead",
          unit: "frames per node per second",
          lines: [
            line("control", ({ controlFrames }, index) => controlFrames / nodeSeconds(index)),
            line("data", ({ dataFrames }, index) => dataFrames / nodeSeconds(index)),
          ],
        },
        {
          title: "Gateway load",
          unit: "messages per second",
          lines:
            gateways.length <= NAMED_GATEWAYS
              ? gateways.map((gateway, index) => ({
                  ...line(`at ${names[gateway]}`, (_, at) => loads[at][index]),
                  gateway,
                }))
              : [
                  line("busiest", (_, at) => Math.max(...loads[at])),
                  line("mean", (_, at) => loads[at].reduce((sum, load) => sum + load) / gateways.length),
                  line("idlest", (_, at) => Math.min(...loads[at])),
                ],
        },
      ],
    };
  }

  private count({ message, name, missing, arrivedAtUs, trip }: Fate): void {
    const { sentAtUs, audience } = message;
    const bucket = this.bucketAt(sentAtUs);
    bucket.due += arrivalsDue(message);
    bucket.arrived += arrivalsDue(message) - missing;
    if (name === PENDING) bucket.pending += missing;
    if (arrivedAtUs === undefined) return;
    bucket.latenciesUs.add(arrivedAtUs - sentAtUs);
    const exit = audience === undefined ? trip.path.at(-1) : undefined;
    if (exit === undefined || !this.simulation.outside.isGateway(exit)) return;
    const { byGateway } = this.bucketAt(arrivedAtUs);
    byGateway.set(exit, (byGateway.get(exit) ?? 0) + 1);
  }

  private indexAt(timeUs: number): number {
    return Math.floor(timeUs / this.bucketUs);
  }

  private bucketAt(timeUs: number): Bucket {
    const index = this.indexAt(timeUs);
    const bucket = this.buckets.get(index) ?? new Bucket();
    this.buckets.set(index, bucket);
    return bucket;
  }
}
