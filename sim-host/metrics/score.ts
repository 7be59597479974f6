import { fairness, Mean, Percentiles, ratio } from "../../common/statistics.js";
import { US_PER_MS } from "../engine/scheduler.js";
import type { Message } from "./message.js";
import type { Result, Tally } from "./result.js";

class Count {
  sent = 0;
  delivered = 0;

  tally(): Tally {
    return { sent: this.sent, delivered: this.delivered, deliveryRatio: ratio(this.delivered, this.sent) };
  }
}

class FlowCount extends Count {
  private lastSentUs = 0;
  /** The latest delivery or, before the first, the first send. */
  private sinceUs: number | undefined;
  private gapUs = 0;

  offered(nowUs: number, arrivals: number): void {
    this.sent += arrivals;
    this.lastSentUs = nowUs;
    this.sinceUs ??= nowUs;
  }

  arrived(nowUs: number): void {
    if (this.delivered++ > 0) this.gapUs = Math.max(this.gapUs, nowUs - (this.sinceUs ?? nowUs));
    this.sinceUs = nowUs;
  }

  get longestGapMs(): number {
    return Math.max(this.gapUs, this.lastSentUs - (this.sinceUs ?? 0)) / US_PER_MS;
  }
}

/** Sums over offers and first arrivals. Its size does not depend on their number. */
export class Score {
  readonly flows: FlowCount[];
  private readonly all = new Count();
  private readonly reachable = new Count();
  private readonly accepted = new Count();
  private readonly sources = new Map<number, Count>();
  private readonly latencyUs = new Percentiles();
  private readonly hops = new Mean();
  private bytes = 0;
  private firstUs: number | undefined;
  private lastUs = 0;

  constructor(flowCount: number) {
    this.flows = Array.from({ length: flowCount }, () => new FlowCount());
  }

  offered({ offer, missing, refusal, sentAtUs }: Message, reachable: number): void {
    this.all.sent += missing;
    this.reachable.sent += reachable;
    if (refusal === undefined) this.accepted.sent += missing;
    this.sourceCount(offer.from).sent += missing;
    if (offer.flow !== undefined) this.flows[offer.flow].offered(sentAtUs, missing);
    this.firstUs ??= sentAtUs;
    this.lastUs = sentAtUs;
  }

  arrived({ offer, sentAtUs }: Message, nowUs: number, hops: number, reachable: boolean): void {
    this.all.delivered++;
    this.accepted.delivered++;
    if (reachable) this.reachable.delivered++;
    this.sourceCount(offer.from).delivered++;
    if (offer.flow !== undefined) this.flows[offer.flow].arrived(nowUs);
    this.latencyUs.add(nowUs - sentAtUs);
    this.hops.add(hops);
    this.bytes += offer.bytes.length;
    this.lastUs = nowUs;
  }

  tallies(): Pick<Result, keyof Tally | "reachable" | "accepted"> {
    return { ...this.all.tally(), reachable: this.reachable.tally(), accepted: this.accepted.tally() };
  }

  figures(): Pick<Result, "latencyMs" | "hops" | "longestGapMs" | "throughputKbps" | "fairness"> {
    const inMs = (us: number | null): number | null => (us === null ? null : us / US_PER_MS);
    const at = (percent: number): number | null => inMs(this.latencyUs.at(percent));
    return {
      latencyMs: { p50: at(50), p95: at(95), p99: at(99), max: at(100), mean: inMs(this.latencyUs.mean) },
      hops: { mean: this.hops.mean, max: this.hops.max },
      longestGapMs: this.flows.reduce((longest, flow) => Math.max(longest, flow.longestGapMs), 0),
      throughputKbps: ratio(8 * this.bytes, (this.lastUs - (this.firstUs ?? 0)) / US_PER_MS) ?? 0,
      fairness: fairness([...this.sources.values()].flatMap((source) => source.tally().deliveryRatio ?? [])),
    };
  }

  private sourceCount(source: number): Count {
    const count = this.sources.get(source) ?? new Count();
    this.sources.set(source, count);
    return count;
  }
}
