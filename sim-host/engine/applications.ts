import { ANY_GATEWAY, addressOf, EVERYONE, groupOf, NOBODY, nodeOf, readAddress } from "../../common/core/address.js";
import type { Core } from "../../common/core/core.js";
import { nameOf } from "../../common/core/names.js";
import type { MessageOutput } from "../../common/core/outputs.js";
import { messageName } from "../../common/repeat-filter.js";
import { Counter } from "../../firmware/abi/counters.js";
import { Exchange, Output, Refusal, SendFlag, Verdict } from "../../firmware/abi/host.js";
import { Message } from "../metrics/message.js";
import type { Offer } from "../traffic/flows.js";
import type { Parts } from "./parts.js";

/** Returns a verdict, or nothing and calls `answer` later. */
export type Judge = (node: number, message: MessageOutput, answer: (verdict: Verdict) => void) => Verdict | undefined;

/** What runs above every core: it sends the offered messages, and takes those that arrive. */
export class Applications {
  /** Without one, every message is accepted at once. */
  judge: Judge | undefined;

  constructor(private readonly simulation: Parts) {}

  /** Nothing is offered by a node that is off. One that sleeps wakes up. */
  send(offer: Offer): Message | undefined {
    const { boards, outside, scheduler } = this.simulation;
    const origin = offer.from === ANY_GATEWAY ? outside.gatewayFor(offer.to) : offer.from;
    const message = new Message(offer, origin, scheduler.nowUs);
    if (origin === NOBODY) {
      message.refusal = "noGateway";
      return this.enter(message);
    }
    this.simulation.wake(origin);
    return boards[origin].call((core) => {
      this.submit(core, message, addressOf(offer.to));
      return this.enter(message);
    });
  }

  /** From a node's app, which must not be entered again, so the core's outputs are left waiting. Returns the id. */
  handOver(core: Core, offer: Offer, destination: Uint8Array): bigint | Refusal {
    const { boards, scheduler } = this.simulation;
    const message = new Message(offer, offer.from, scheduler.nowUs);
    const refusal = this.submit(core, message, destination);
    // An app may name a board that the scenario lacks.
    if (offer.to !== NOBODY && offer.to < boards.length) this.enter(message);
    return message.id ?? refusal;
  }

  /** A membership lasts until it is left: `started` renews it. */
  setMembership(node: number, group: number, isMember: boolean): Refusal {
    const { boards, groups, scheduler } = this.simulation;
    const note = (refusal: Refusal): Refusal => {
      if (refusal === Refusal.None) groups.set(node, group, isMember, scheduler.nowUs);
      this.simulation.version++;
      return refusal;
    };
    // Before the core's outputs: it may hold a message for the group, and take that at once.
    return boards[node].call((core) => note(core.exports.setMembership(group, Number(isMember)))) ?? note(Refusal.None);
  }

  started(node: number, hasSlept: boolean = false): void {
    for (const group of this.simulation.groups.groupsOf(node)) this.setMembership(node, group, true);
    const { guest, core } = this.simulation.boards[node];
    if (core === undefined) return;
    if (hasSlept) guest?.woke();
    else guest?.start();
  }

  messageArrived(node: number, message: MessageOutput): Verdict | undefined {
    const { guest } = this.simulation.boards[node];
    if (guest?.takes(message)) return this.settle(node, message, guest.receive(message));
    const screened = this.screen(node, message);
    if (screened !== undefined) return screened;
    if (this.judge === undefined) return this.settle(node, message, Verdict.Accept);
    const board = this.simulation.boards[node];
    const { core } = board;
    const verdict = this.judge(node, message, (later) => {
      // After a reboot the handle means nothing.
      if (board.core === core)
        board.answer(message.handle, this.screen(node, message) ?? this.settle(node, message, later));
    });
    return verdict === undefined ? undefined : this.settle(node, message, verdict);
  }

  noticed(node: number, output: Output, core: Core): void {
    const { ledger, outside, observers } = this.simulation;
    const { memory, at } = core;
    const detail = memory.getUint8(at + Exchange.Detail);
    if (output === Output.Heard) outside.heard(node, readAddress(memory, at + Exchange.Source));
    else if (output === Output.Dropped) ledger.lostCopy(ledger.inExchange(core), node, nameOf(Counter, detail));
    else if (output === Output.Outcome) {
      const message = ledger.inExchange(core, node);
      const idLow = memory.getUint32(at + Exchange.Id, true);
      if (message !== undefined) ledger.concluded(message, detail);
      for (const observer of observers) observer.concluded?.(node, message);
      this.simulation.boards[node].guest?.concluded(idLow, detail);
    } else if (output === Output.Serial) {
      const bytes = core.data();
      for (const observer of observers) observer.serial?.(node, bytes);
    }
  }

  private submit(core: Core, message: Message, destination: Uint8Array): Refusal {
    const { port, bytes, confirm } = message.offer;
    const { nowMs } = this.simulation.boards[message.origin];
    const refusal = core.send(nowMs, destination, port, bytes, confirm ? SendFlag.Confirm : 0);
    if (refusal === Refusal.None) message.id = core.memory.getBigUint64(core.at + Exchange.Id, true);
    else message.refusal = nameOf(Refusal, refusal);
    return refusal;
  }

  private enter(message: Message): Message {
    for (const observer of this.simulation.observers) observer.offered?.(message);
    this.simulation.ledger.offered(message);
    return message;
  }

  /** A gateway's host answers by itself when it has no uplink, and when the message is a repeat. */
  private screen(node: number, message: MessageOutput): Verdict | undefined {
    const { outside } = this.simulation;
    if (!this.leavesMesh(node, message)) return undefined;
    if (!outside.hasUplink(node)) return Verdict.Busy;
    return outside.filterAt(node)?.isRepeat(messageName(message.source, message.id)) ? Verdict.Accept : undefined;
  }

  private settle(node: number, message: MessageOutput, verdict: Verdict): Verdict {
    if (verdict !== Verdict.Accept) return verdict;
    const { outside, ledger, observers } = this.simulation;
    if (this.leavesMesh(node, message)) outside.filterAt(node)?.passedOn(messageName(message.source, message.id));
    const arrival = ledger.arrived(node, message);
    for (const observer of observers) observer.arrived?.(node, message, arrival);
    return verdict;
  }

  /** A broadcast, or a message for a group, is for the gateway itself. */
  private leavesMesh(node: number, message: MessageOutput): boolean {
    const to = nodeOf(message.destination);
    return this.simulation.outside.isGateway(node) && to !== EVERYONE && groupOf(to) === 0;
  }
}
