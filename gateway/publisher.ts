// From the spool to the broker.
import { messageOf } from "../common/line/line.js";
import { Bookmark } from "./bookmark.js";
import type { Broker } from "./mqtt/broker.js";
import type { Refusal } from "./mqtt/reasons.js";
import type { SetAside } from "./set-aside.js";
import { type Entry, isAfter, type Position, type Spool } from "./spool.js";

/** Less than a connection's, so that the bridge's other publications never wait behind a backlog. */
export const WINDOW = 16;
const TICK_MS = 1000;
/** A broker acknowledges before it has stored or forwarded, so what it took this lately is repeated if it may have crashed. */
const DOUBT_TICKS = 3;
const RETRY_TICKS = 2;
/** A publication is set aside once the broker has been busy, or has hung up, this often in a row over it. */
const MOST_STRIKES = 3;
const HANG_UP: Refusal = {
  cause: "lost",
  reason: "it hangs up over this message, as some brokers do for a size or a topic that they do not allow",
};

export class Publisher {
  published = 0;
  /** Why the broker or the disk refused, until a publication succeeds. */
  failure?: string;
  readonly #ticker = setInterval(() => this.#tick(), TICK_MS);
  readonly #bookmark: Bookmark;
  #unsent: Entry[] = [];
  #inFlight: { end: Position; isAcknowledged: boolean }[] = [];
  #next: Position;
  #acknowledged: Position;
  /** `#acknowledged` at each of the latest ticks. */
  #doubted: Position[] = [];
  #pausedTicks: number;
  /** The ends of those that were unanswered at the last fault. They go one at a time, to show which caused it. */
  #suspects?: { first: Position; last: Position; strikes: number };

  /** Nothing is published for the first `pauseS`. */
  constructor(
    private readonly spool: Spool,
    private readonly broker: Broker,
    private readonly setAside: SetAside,
    pauseS: number,
  ) {
    this.#next = this.#acknowledged = spool.start;
    this.#pausedTicks = pauseS;
    this.#bookmark = new Bookmark(spool);
    broker.on("up", (outlived) => {
      const kept = this.#bookmark.of(outlived);
      if (kept !== undefined && isAfter(kept, this.#next)) this.#rewind(kept);
      this.#bookmark.move(broker.connectionId, this.#acknowledged);
      this.pump();
    });
    broker.on("down", (wasSilent) => {
      if (!wasSilent) this.#strike();
      this.#doubted = [];
      this.#rewind(spool.start);
    });
  }

  get isIdle(): boolean {
    return this.#inFlight.length === 0;
  }

  pump(): void {
    // Several at a time, so that they share a system call.
    if (this.#inFlight.length > WINDOW / 2) return;
    while (this.broker.isUp && this.#pausedTicks === 0 && this.#inFlight.length < WINDOW) {
      const entry = this.#unsent.pop() ?? this.#readOn();
      if (entry === undefined) return;
      if (this.#inFlight.length > 0 && (this.#isSuspect(entry.end) || this.#isSuspect(this.#inFlight[0].end))) {
        this.#unsent.push(entry);
        return;
      }
      void this.#publish(entry);
    }
  }

  /** An orderly end is no fault, so nothing that the broker has is repeated. */
  stop(): void {
    clearInterval(this.#ticker);
    this.spool.release(this.#acknowledged);
    this.#pausedTicks = Number.POSITIVE_INFINITY;
    this.#inFlight = [];
    this.#bookmark.close();
  }

  #readOn(): Entry | undefined {
    try {
      for (;;) {
        const { entries, next } = this.spool.read(this.#next);
        if (next === this.#next) return undefined;
        this.#next = next;
        this.#unsent = entries.reverse();
        if (entries.length > 0) return this.#unsent.pop();
        if (this.#inFlight.length === 0) this.#acknowledged = next;
      }
    } catch (error) {
      this.#fail(`The spool cannot be read: ${messageOf(error)}`);
      return undefined;
    }
  }

  #isSuspect(end: Position): boolean {
    return this.#suspects !== undefined && !isAfter(this.#suspects.first, end) && !isAfter(end, this.#suspects.last);
  }

  #strikesOf(end: Position): number {
    return this.#suspects !== undefined && this.#isSuspect(end) ? this.#suspects.strikes : 0;
  }

  /** Counts a fault against those that the broker has not answered. */
  #strike(): void {
    const ends = this.#inFlight.flatMap(({ end, isAcknowledged }) => (isAcknowledged ? [] : end));
    if (ends.length === 0) return;
    const last = this.#suspects !== undefined && this.#isSuspect(ends[0]) ? this.#suspects.last : ends[ends.length - 1];
    this.#suspects = { first: ends[0], last, strikes: this.#strikesOf(ends[0]) + 1 };
  }

  async #publish(entry: Entry): Promise<void> {
    const flight = { end: entry.end, isAcknowledged: false };
    this.#inFlight.push(flight);
    const [isAside, strikes] = [this.setAside.has(entry), this.#strikesOf(entry.end)];
    const isFatal = strikes >= MOST_STRIKES || this.setAside.isFatal(entry);
    const refusal = await (isAside ? undefined : isFatal ? HANG_UP : this.broker.publish(entry.topic, entry.payload));
    if (!this.#inFlight.includes(flight) || (refusal?.cause === "lost" && !isFatal)) return;
    if (refusal?.cause === "busy" && strikes + 1 < MOST_STRIKES) {
      this.#strike();
      return this.#fail(`The broker refuses ${entry.topic}: ${refusal.reason}.`);
    }
    if (refusal === undefined) this.published += Number(!isAside);
    else {
      const isKept = await this.setAside.add(entry, refusal);
      if (!this.#inFlight.includes(flight)) return;
      if (!isKept) return this.#fail(`The broker refuses ${entry.topic}, and it cannot be set aside on this disk.`);
    }
    // The next suspect has to earn its own strikes, but for the one that they shared.
    if (strikes > 0 && this.#suspects !== undefined) {
      this.#suspects = isAfter(this.#suspects.last, entry.end) ? { ...this.#suspects, strikes: 1 } : undefined;
    }
    this.failure = undefined;
    flight.isAcknowledged = true;
    while (this.#inFlight[0]?.isAcknowledged) {
      this.#acknowledged = this.#inFlight[0].end;
      this.#inFlight.shift();
    }
    this.#bookmark.move(this.broker.connectionId, this.#acknowledged);
    this.pump();
  }

  #fail(failure: string): void {
    this.failure = failure;
    this.#pausedTicks = RETRY_TICKS;
    this.#rewind(this.#acknowledged);
  }

  #rewind(position: Position): void {
    this.#next = this.#acknowledged = position;
    this.#unsent = [];
    this.#inFlight = [];
  }

  #tick(): void {
    if (this.#pausedTicks > 0) this.#pausedTicks--;
    if (!this.broker.isUp) return;
    if (this.#doubted.push(this.#acknowledged) > DOUBT_TICKS) this.spool.release(this.#doubted.shift() as Position);
    this.pump();
  }
}
