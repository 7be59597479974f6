// Counts of what became of messages.
import { counted } from "../../common/input/wording.js";
import { tallyText } from "../../sim-host/metrics/summary.js";
import { type Cause, NONE, PENDING } from "../model.js";
import { arrivalsDue, causeText, type Fate, type Fates } from "./fates.js";

export function increase<Key>(counts: Map<Key, number>, key: Key, by: number): void {
  counts.set(key, (counts.get(key) ?? 0) + by);
}

export function commonestFirst<Key>(counts: ReadonlyMap<Key, number>): [Key, number][] {
  return [...counts].sort(([, a], [, b]) => b - a);
}

/** What became of some of the messages. A broadcast counts once for each node that it was for. */
export class Toll {
  due = 0;
  lost = 0;
  pending = 0;
  /** Lost on the way, with a sender that had not asked for a receipt. */
  unconfirmed = 0;
  slowestS = 0;
  /** By cause, PENDING among them, and then by the node at which they ended, or NONE. */
  private readonly places = new Map<string, Map<number, number>>();

  get causes(): Cause[] {
    return [...this.places]
      .map(([key, places]) => ({ key, text: causeText(key), places: commonestFirst(places) }))
      .sort((a, b) => countOf(b) - countOf(a));
  }

  add({ message, trip, name, missing }: Fate): void {
    this.due += arrivalsDue(message);
    if (missing === 0) {
      this.slowestS = Math.max(this.slowestS, trip.ended - trip.sent);
      return;
    }
    if (name === PENDING) this.pending += missing;
    else this.lost += missing;
    const isResendable = !message.offer.confirm && message.audience === undefined && message.refusal === undefined;
    if (name !== PENDING && isResendable) this.unconfirmed++;
    const places = this.places.get(name) ?? new Map<number, number>();
    increase(places, trip.path.at(-1) ?? NONE, missing);
    this.places.set(name, places);
  }
}

export function countOf({ places }: Cause): number {
  return places.reduce((sum, [, count]) => sum + count, 0);
}

/** All messages of a run so far, those whose fate is not told yet among them. */
export class Losses {
  readonly told = new Toll();

  constructor(private readonly fates: Fates) {
    fates.listeners.push((fate) => this.told.add(fate));
  }

  totals(): { sent: number; delivered: number; lost: number; pending: number } {
    let { due: sent, pending, lost } = this.told;
    for (const message of this.fates.untold) {
      sent += arrivalsDue(message);
      pending += message.missing;
    }
    return { sent, delivered: sent - lost - pending, lost, pending };
  }

  rows(): string[][] {
    const { pending, ...tally } = this.totals();
    return [
      ["Delivered", tallyText(tally, "messages")],
      ["Lost", ...this.told.causes.map((cause) => `${countOf(cause).toLocaleString("en")} ${cause.text}`)],
      ["Pending", ...(pending > 0 ? [`${counted(pending, "message")} still on the way`] : [])],
    ];
  }
}
