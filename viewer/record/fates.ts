import { ANY_GATEWAY, EVERYONE } from "../../common/core/address.js";
import { nameOf } from "../../common/core/names.js";
import { Outcome } from "../../firmware/abi/host.js";
import { US_PER_MS, US_PER_S } from "../../sim-host/engine/scheduler.js";
import type { Simulation } from "../../sim-host/engine/simulation.js";
import { Listener, type Message } from "../../sim-host/metrics/message.js";
import { lossText } from "../../sim-host/metrics/summary.js";
import { NONE, PENDING, type Trip } from "../model.js";
import { namesOf } from "./header.js";

export interface Fate {
  message: Message;
  trip: Trip;
  /** "delivered", PENDING, or a key of the result's `dropped`. */
  name: string;
  /** Arrivals that never came: 0 or 1, or for a broadcast one for each node that it missed. */
  missing: number;
  arrivedAtUs?: number;
  /** What its sender was told, if it asked. */
  outcome?: string;
}

interface Watched {
  serial: number;
  /** Of its last frame to a neighbor. */
  sender?: number;
  receiver?: number;
  crossings: { from: number; to: number; atUs: number }[];
}

/** A message that takes longer than this has had to wait somewhere. */
const WAIT_US = 200 * US_PER_MS;

/** Tells each message's fate as soon as it is certain. The ledger itself waits a minute or more. */
export class Fates {
  readonly listeners: ((fate: Fate) => void)[] = [];
  /** By node: the messages that waited there at the last sweep. */
  readonly waiting: number[];
  private readonly names: readonly string[];
  private readonly open = new Map<Message, Watched>();
  private offered = 0;

  constructor(private readonly simulation: Simulation) {
    const { ledger, scheduler, scenario } = simulation;
    this.names = namesOf(scenario);
    this.waiting = scenario.nodes.map(() => 0);
    simulation.observers.push({
      offered: (message) => this.open.set(message, { serial: ++this.offered, crossings: [] }),
      handedOver: (frame) => {
        const message = ledger.inFrame(frame);
        const watched = message && this.open.get(message);
        if (watched === undefined || frame.receiver < 0) return;
        watched.sender = frame.sender;
        watched.receiver = frame.receiver;
      },
      received: (to, frame) => {
        const message = frame.receiver === to ? ledger.inFrame(frame) : undefined;
        if (message) this.open.get(message)?.crossings.push({ from: frame.sender, to, atUs: scheduler.nowUs });
      },
    });
  }

  /** Those whose fate has not been told yet. */
  get untold(): Message[] {
    return [...this.open.keys()];
  }

  /** Call between steps of the run. At its end, messages still on the way are told as such. */
  sweep({ isEnd = false } = {}): void {
    const { nowUs } = this.simulation.scheduler;
    const holders = new Map<Message, number>();
    const visit = (message: Message, node: number): void => {
      // The origin of a confirmed message keeps a copy, however far another has come.
      if (node !== message.origin || !holders.has(message)) holders.set(message, node);
    };
    const held = this.untold.some(({ missing }) => missing > 0) ? this.simulation.heldMessages(visit) : undefined;
    this.waiting.fill(0);
    for (const [message, watched] of this.open) {
      const isHeld = message.missing > 0 && held?.has(message) === true;
      const holder = isHeld && message.audience === undefined ? holders.get(message) : undefined;
      if (holder !== undefined && nowUs - message.sentAtUs > WAIT_US) this.waiting[holder]++;
      if ((isHeld || message.awaitsOutcome) && !isEnd) continue;
      this.open.delete(message);
      const fate = this.fateOf(message, watched, isHeld, holder);
      for (const listener of this.listeners) listener(fate);
    }
  }

  private fateOf(message: Message, watched: Watched, isHeld: boolean, holder: number | undefined): Fate {
    const { sender, receiver } = watched;
    const { missing, arrivedAtUs, touchedAtUs, audience } = message;
    const name = missing === 0 ? "delivered" : isHeld ? PENDING : message.fate;
    const outcome = message.outcome === undefined ? undefined : nameOf(Outcome, message.outcome);
    // The ledger does not see a message that the client of a console takes, as a bridge in the lab does.
    const isTaken = ["unaccounted", "duplicate"].includes(name) || (outcome === "confirmed" && missing > 0);
    // What a gateway itself sends up crosses no link.
    const taker = receiver ?? (message.offer.to === ANY_GATEWAY ? message.origin : NONE);
    if (isTaken && this.simulation.ledger.foreignOrigins.has(taker)) {
      const trip = this.tripOf(message, watched, taker, touchedAtUs);
      return { message, outcome, name: "delivered", missing: 0, arrivedAtUs: touchedAtUs, trip };
    }
    const lastNode = holder ?? message.reasonNode ?? sender ?? message.origin;
    const droppedAtUs = isHeld || audience !== undefined ? undefined : message.reasonAtUs;
    const trip = this.tripOf(message, watched, lastNode, arrivedAtUs ?? droppedAtUs ?? touchedAtUs);
    const tried = sender === lastNode ? receiver : undefined;
    if (missing > 0) trip.loss = { cause: name, why: whyOf(message, name), tried };
    return { message, outcome, name, missing, arrivedAtUs, trip };
  }

  private tripOf(message: Message, { serial, crossings }: Watched, lastNode: number, endedUs: number): Trip {
    const { offer, origin, lineage, audience, sentAtUs } = message;
    const soFar = audience === undefined ? (lineage?.trackTo(lastNode).path ?? [lastNode]) : [origin];
    const path = message.path ?? soFar.filter((node) => node >= 0);
    let reachedUs = sentAtUs;
    const hopsMs = path.slice(1).map((node, hop) => {
      const crossing = crossings.find(({ from, to, atUs }) => from === path[hop] && to === node && atUs >= reachedUs);
      // The backbone is not among the crossings.
      reachedUs = crossing?.atUs ?? reachedUs;
      return Math.round((reachedUs - sentAtUs) / US_PER_MS);
    });
    return {
      serial,
      from: nameOfEnd(offer.from, this.names),
      to: nameOfEnd(offer.to, this.names),
      sent: sentAtUs / US_PER_S,
      ended: endedUs / US_PER_S,
      path,
      ...(reachedUs - sentAtUs > WAIT_US && { hopsMs }),
    };
  }
}

export function nameOfEnd(end: number, names: readonly string[]): string {
  return names[end] ?? (end === ANY_GATEWAY ? "gateway" : end === EVERYONE ? "broadcast" : "group");
}

/** As the result counts them: 1, or for a broadcast one for each other node that was alive. */
export function arrivalsDue({ audience }: Message): number {
  return audience?.states.filter((state) => state & Listener.Counted).length ?? 1;
}

export function causeText(name: string): string {
  return name === PENDING ? "still on the way at the end" : lossText(name);
}

function whyOf({ refusal, audience, missing }: Message, name: string): string {
  if (refusal !== undefined) return `refused at the source (${refusal})`;
  return audience === undefined || name === PENDING ? causeText(name) : `missed by ${missing} of the nodes (${name})`;
}
