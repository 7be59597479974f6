import { ANY_GATEWAY, EVERYONE, groupOf, nodeOf, readAddress } from "../../common/core/address.js";
import type { Core } from "../../common/core/core.js";
import { firstUnitOf, unitCountOf } from "../../common/core/frame.js";
import { nameOf } from "../../common/core/names.js";
import type { MessageOutput } from "../../common/core/outputs.js";
import { Kind, PacketField } from "../../firmware/abi/frame.js";
import { Exchange, Outcome } from "../../firmware/abi/host.js";
import { type Scheduler, US_PER_S } from "../engine/scheduler.js";
import type { Frame } from "../radio/frame.js";
import type { Propagation } from "../radio/propagation.js";
import { closesLoop, Lineage } from "./lineage.js";
import { Listener, type Message } from "./message.js";
import { MessageIndex } from "./message-index.js";
import { type Liveness, Reachability } from "./reachability.js";
import type { GatewayResult, Result } from "./result.js";
import { Routes } from "./routes.js";
import { Score } from "./score.js";

/** What the ledger may ask of the simulation. */
export interface Witness extends Liveness {
  /** The messages of which a copy is in a live node, in a driver or on the air. */
  heldMessages(): Set<Message>;
  /** The message is leaving the ledger, and its fate is final. */
  retired(message: Message): void;
}

export type Arrival = "first" | "duplicate" | "corrupted" | "foreign";

/** A message that nobody holds, and that has not been seen for this long, is summed up and forgotten. */
const RETIRE_AFTER_US = 60 * US_PER_S;

/** Follows every message from its offer to its arrival or its loss. */
export class Ledger {
  readonly score: Score;
  readonly routes: Routes;
  readonly gateways: Map<number, GatewayResult>;
  /** Nodes that may send messages of their own, which are none of the ledger's business. */
  readonly foreignOrigins = new Set<number>();
  readonly reachability: Reachability;
  private readonly index = new MessageIndex();
  private open: Message[] = [];
  private readonly dropped: Record<string, number> = { refused: 0 };
  private readonly faults = { duplicates: 0, corrupted: 0, falseConfirmations: 0, loops: 0 };

  constructor(
    private readonly scheduler: Scheduler,
    private readonly propagation: Propagation,
    private readonly witness: Witness,
    gateways: readonly number[],
    flowCount: number,
  ) {
    this.score = new Score(flowCount);
    this.routes = new Routes(scheduler, propagation, witness);
    this.reachability = new Reachability(scheduler, propagation, witness);
    this.gateways = new Map(gateways.map((gateway) => [gateway, { up: 0, down: 0 }]));
    this.retireLater();
  }

  /** The messages that are not yet retired. */
  get messages(): readonly Message[] {
    return this.open;
  }

  /** Enters a message once its origin has taken or refused it. */
  offered(message: Message): void {
    const { from, to, confirm } = message.offer;
    if (to === EVERYONE) this.score.offered(message, this.gatherAudience(message));
    else {
      const hops = from === ANY_GATEWAY ? this.reachability.hopsFromOutside(to) : this.reachability.hopsTo(to)[from];
      message.fewestHops = hops;
      this.score.offered(message, Number(Number.isFinite(hops)));
    }
    if (message.id === undefined) {
      this.retire(message);
      return;
    }
    message.awaitsOutcome = confirm;
    this.index.add(message, message.id);
    this.open.push(message);
    const gateway = this.gateways.get(message.origin);
    if (from === ANY_GATEWAY && gateway !== undefined) gateway.down++;
  }

  inFrame(frame: Frame): Message | undefined {
    if (frame.kind !== Kind.Data) return undefined;
    return this.index.findAt(frame.nodeAt(PacketField.Origin), frame.body, frame.bodyAt + PacketField.Id);
  }

  /** The message that Source and Id name. */
  inExchange({ memory, at }: Core, origin = readAddress(memory, at + Exchange.Source)): Message | undefined {
    return this.index.findAt(origin, memory, at + Exchange.Id);
  }

  /** `node` has received a frame of `message`. */
  crossed(message: Message, frame: Frame, node: number): void {
    message.touchedAtUs = this.scheduler.nowUs;
    if (message.audience !== undefined) {
      const { hops } = message.audience;
      hops[node] ||= hops[frame.sender] + (frame.onWire ? 0 : 1);
      return;
    }
    const { body, bodyAt } = frame;
    const units = body.getUint8(bodyAt + PacketField.Units);
    message.lineage ??= new Lineage();
    const copy = message.lineage.cross(
      frame.sender,
      node,
      {
        hops: body.getUint8(bodyAt + PacketField.Hops),
        attempt: body.getUint8(bodyAt + PacketField.Attempt),
        // An empty message still has a first unit.
        units: ((1 << Math.max(1, unitCountOf(units))) - 1) << firstUnitOf(units),
      },
      frame.onWire,
    );
    if (message.looped || !closesLoop(copy)) return;
    message.looped = true;
    this.faults.loops++;
  }

  /** The application at `node` has accepted a message. */
  arrived(node: number, output: MessageOutput): Arrival {
    const origin = nodeOf(output.source);
    const arrival = this.judge(node, origin, output);
    if (arrival === "duplicate") this.faults.duplicates++;
    if (arrival === "corrupted") this.faults.corrupted++;
    return arrival;
  }

  /** `node` has given up a copy. That a spare one was a duplicate does not explain a loss, if anything else does. */
  lostCopy(message: Message | undefined, node: number, reason: string): void {
    if (message === undefined || (reason === "duplicate" && message.reason !== undefined)) return;
    message.reason = reason;
    message.reasonNode = node;
    message.reasonAtUs = this.scheduler.nowUs;
  }

  concluded(message: Message, outcome: Outcome): void {
    message.outcome = outcome;
    message.awaitsOutcome = false;
    if (outcome === Outcome.Confirmed) this.faults.falseConfirmations += message.missing;
    else if (message.reason === undefined) {
      // `refused` is taken: it means refused at the source.
      this.lostCopy(message, message.origin, outcome === Outcome.Refused ? "hostRefused" : nameOf(Outcome, outcome));
    }
  }

  lostPower(node: number): void {
    for (const message of this.open) if (message.origin === node) message.awaitsOutcome = false;
  }

  /** As if the run ended now. */
  losses(): Pick<Result, "dropped" | "inFlight" | "duplicates" | "corrupted" | "falseConfirmations" | "loops"> {
    const dropped = { ...this.dropped };
    const missing = this.open.filter((message) => message.missing > 0);
    const held = missing.length > 0 ? this.witness.heldMessages() : undefined;
    let inFlight = 0;
    for (const message of missing) {
      if (held?.has(message)) inFlight += message.missing;
      else dropped[message.fate] = (dropped[message.fate] ?? 0) + message.missing;
    }
    return { dropped, inFlight, ...this.faults };
  }

  private judge(node: number, origin: number, { id, port, bytes }: MessageOutput): Arrival {
    const message = this.index.find(origin, id);
    if (message === undefined) {
      if (this.foreignOrigins.has(origin)) return "foreign";
      return this.index.mayBeRetired(origin, id) ? "duplicate" : "corrupted";
    }
    const { offer, audience } = message;
    if (!this.isAddressee(node, message) || port !== offer.port || Buffer.compare(bytes, offer.bytes) !== 0) {
      this.lostCopy(message, node, "corrupted");
      return "corrupted";
    }
    if (audience === undefined) {
      if (message.missing === 0) return "duplicate";
      const track = (message.lineage ?? new Lineage()).trackTo(node);
      message.path = track.path;
      this.count(message, track.radioLinks.length, Number.isFinite(message.fewestHops));
      this.routes.used(offer.flow, track, message.fewestHops);
      const gateway = this.gateways.get(node);
      if (gateway !== undefined && groupOf(offer.to) === 0) gateway.up++;
      return "first";
    }
    const state = audience.states[node];
    if (state & Listener.Served) return "duplicate";
    audience.states[node] |= Listener.Served;
    if (state & Listener.Counted) this.count(message, audience.hops[node] - 1, (state & Listener.Reachable) !== 0);
    return "first";
  }

  private isAddressee(node: number, { offer: { to }, origin, sentAtUs }: Message): boolean {
    if (to === ANY_GATEWAY) return this.gateways.has(node);
    if (to === EVERYONE) return node !== origin;
    return groupOf(to) > 0 ? this.witness.groups.wasMember(node, groupOf(to), sentAtUs) : node === to;
  }

  private count(message: Message, hops: number, reachable: boolean): void {
    message.missing--;
    message.arrivedAtUs ??= this.scheduler.nowUs;
    message.offer.onArrival?.();
    this.score.arrived(message, this.scheduler.nowUs, hops, reachable);
  }

  /** Returns how many of them can be reached. */
  private gatherAudience(message: Message): number {
    const { nodeCount } = this.propagation;
    const hops = this.reachability.hopsTo(message.origin < 0 ? ANY_GATEWAY : message.origin);
    const states = new Uint8Array(nodeCount);
    let reachable = 0;
    message.audience = { states, hops: new Uint16Array(nodeCount) };
    message.audience.hops[message.origin] = 1;
    message.missing = 0;
    for (let node = 0; node < nodeCount; node++) {
      if (node === message.origin || !this.witness.isAlive(node)) continue;
      message.missing++;
      states[node] = Number.isFinite(hops[node]) ? Listener.Counted | Listener.Reachable : Listener.Counted;
      if (states[node] & Listener.Reachable) reachable++;
    }
    return reachable;
  }

  private retireLater(): void {
    this.scheduler.at(this.scheduler.nowUs + RETIRE_AFTER_US, () => {
      this.retireOld();
      this.retireLater();
    });
  }

  private retireOld(): void {
    const isOld = (message: Message): boolean =>
      !message.awaitsOutcome && this.scheduler.nowUs - message.touchedAtUs >= RETIRE_AFTER_US;
    const anyMissing = this.open.some((message) => isOld(message) && message.missing > 0);
    const held = anyMissing ? this.witness.heldMessages() : undefined;
    const candidates = this.open;
    this.open = [];
    for (const message of candidates) {
      if (isOld(message) && !held?.has(message)) this.retire(message);
      else this.open.push(message);
    }
  }

  private retire(message: Message): void {
    if (message.missing > 0) this.dropped[message.fate] = (this.dropped[message.fate] ?? 0) + message.missing;
    if (message.id !== undefined) this.index.retire(message, message.id);
    message.lineage = undefined;
    this.witness.retired(message);
  }
}
