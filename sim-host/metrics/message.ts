import type { Outcome } from "../../firmware/abi/host.js";
import type { Offer } from "../traffic/flows.js";
import type { Lineage } from "./lineage.js";

/** Bits of `Audience.states`. */
export enum Listener {
  /** Alive when the broadcast was sent. */
  Counted = 1,
  Reachable = 2,
  Served = 4,
}

/** Each node's part in one broadcast. */
export interface Audience {
  states: Uint8Array;
  /** One more than the hops of the first copy that it had, or 0. */
  hops: Uint16Array;
}

/** All that the simulator knows of one message. */
export class Message {
  /** The name of a Refusal, or "noGateway". */
  refusal: string | undefined;
  /** With `origin`, its name. Absent if it was refused. */
  id: bigint | undefined;
  /** Arrivals that are still due: 1, or for a broadcast one for each other live node. */
  missing = 1;
  /** Over usable links when it was sent. Infinity if there was no path. */
  fewestHops = Number.POSITIVE_INFINITY;
  audience: Audience | undefined;
  lineage: Lineage | undefined;
  looped = false;
  /** Of its first arrival. */
  arrivedAtUs: number | undefined;
  path: readonly number[] | undefined;
  /** Why a copy was last given up, where and when. */
  reason: string | undefined;
  reasonNode: number | undefined;
  reasonAtUs: number | undefined;
  outcome: Outcome | undefined;
  /** Until the origin gives the outcome, or loses power. */
  awaitsOutcome = false;
  touchedAtUs: number;

  /** `origin` is the node that took the offer: for one from the outside world a gateway, or NOBODY. */
  constructor(
    readonly offer: Offer,
    readonly origin: number,
    readonly sentAtUs: number,
  ) {
    this.touchedAtUs = sentAtUs;
  }

  /** The key of `dropped` under which its missing arrivals count once no copy is left. */
  get fate(): string {
    if (this.refusal !== undefined) return "refused";
    return this.audience === undefined ? (this.reason ?? "unaccounted") : "notReached";
  }
}
