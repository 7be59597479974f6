// From a publication on a `down` topic to its outcome. This file joins the parts of the folder to the bridge.

import { setTimeout as sleep } from "node:timers/promises";
import type { IPublishPacket } from "mqtt";
import type { Backbone } from "../backbone.js";
import type { Boards } from "../boards.js";
import type { Formats } from "../formats.js";
import type { Broker } from "../mqtt/broker.js";
import type { Publication, Spool } from "../spool.js";
import type { DownOutcome } from "../state.js";
import type { Topics } from "../topics.js";
import { Bridges } from "./bridges.js";
import { type Addressing, interpret, type Meaning, type ReturnAddress, rejected } from "./command.js";
import { Dispatcher } from "./dispatcher.js";
import { Gateways } from "./gateways.js";
import { Intake } from "./intake.js";
import { outcomeOf, Store } from "./store.js";

const TICK_MS = 100;
const TICKS_PER_SWEEP = 5;
/** On stopping: for a peer to take over the subscription, and for the commands that are under way. */
const HANDOVER_MS = 1000;
const LAST_COMMANDS_MS = 2000;
const LONGEST_RECEIPT_DELAY_MS = 1000;
/** A board's defaults, for when the bridge has none. */
const DEFAULT_SETTINGS = { confirmTimeoutMs: 30_000, leafAwakeMs: 2000 };
/** The least room for commands, and their share of the spool's limit. */
const LEAST_BYTES = 1 << 20;
const SHARE = 1 / 4;

export interface DownwardHost {
  /** Resolves with whether the spool has it. */
  enqueue(publication: Publication): Promise<boolean>;
  concluded(node: string, outcome: DownOutcome): void;
  count(event: string): void;
  log(line: string): void;
}

export interface Surroundings {
  boards: Boards;
  broker: Broker;
  backbone: Backbone;
  spool: Spool;
  topics: Topics;
  formats: Formats;
  levels: Addressing["levels"];
}

async function waitUntil(isDone: () => boolean, longestMs: number): Promise<void> {
  for (const endMs = performance.now() + longestMs; !isDone() && performance.now() < endMs; ) await sleep(10);
}

export class Downward {
  readonly bridges: Bridges;
  readonly intake: Intake;
  readonly #store: Store;
  readonly #gateways: Gateways;
  readonly #dispatcher: Dispatcher;
  readonly #ticker = setInterval(() => this.#tick(), TICK_MS);
  #ticks = 0;
  #number = 0;

  constructor(
    private readonly host: DownwardHost,
    private readonly around: Surroundings,
  ) {
    const { boards, broker, backbone, spool, topics } = around;
    const gateways = (): string[] => boards.attached.map(({ address }) => address);
    const sentTerm = (node: string): number => this.#store.node(node).sentTerm ?? 0;
    this.bridges = new Bridges({ gateways, sentTerm, waiting: () => this.#listWaiting() }, broker, backbone);
    this.#store = new Store(
      {
        gateway: () => backbone.bridge,
        publishOutcome: (to, outcome) => this.#publishOutcome(to, outcome),
        publishWaiting: ({ node, port }, waiting) =>
          host.enqueue({ topic: topics.of(node, `waiting/${port}`), payload: JSON.stringify(waiting) }),
        changed: () => this.bridges.announce(),
      },
      spool.folder,
      Math.max(LEAST_BYTES, SHARE * spool.limitBytes),
    );
    this.bridges.highestTerm = this.#store.highestTerm;
    this.#gateways = new Gateways(boards, this.bridges, backbone);
    this.#dispatcher = new Dispatcher(this.#store, this.#gateways, this.bridges, () => this.#settings.confirmTimeoutMs);
    const take = (packet: IPublishPacket, term: number, refusal?: string): void => this.#take(packet, term, refusal);
    this.intake = new Intake({ take, count: host.count, log: host.log }, broker, this.bridges, topics, backbone.run);
    this.bridges.on("change", () => this.#dispatcher.tick());
    this.bridges.on("overtaken", (node, term) => term > sentTerm(node) && this.#store.learn(node, { sentTerm: term }));
  }

  get waiting(): number {
    return this.#store.size;
  }

  heard(node: string): void {
    this.#dispatcher.heard(node);
  }

  /** Every bridge remembers a leaf, since the mesh may have forgotten it by the time that a command comes. */
  heardLeaf(node: string): void {
    this.#store.learn(node, { isLeaf: true });
  }

  /** A management request waits among a leaf's commands, at whichever bridge it is given. Returns whether it can. */
  hold(leaf: string, port: number, request: Buffer): boolean {
    return this.give({ destination: leaf, port, data: request.toString("base64") }, "testbed") !== undefined;
  }

  /** Queues a command that does not come from the broker. Returns its name, or nothing if none can be taken now. */
  give(meaning: Meaning, reference: string): string | undefined {
    if (this.#dispatcher.isStopped || this.#store.refusal !== undefined) return undefined;
    const receivedAtMs = Date.now();
    const command = `${reference}-${receivedAtMs.toString(36)}-${++this.#number}`;
    const from = { command, node: meaning.destination, port: String(meaning.port), reference };
    // A bridge that does not take commands keeps its term across a restart, so only the time can order these.
    this.#dispatcher.add({ ...meaning, term: this.bridges.highestTerm, number: receivedAtMs, from, receivedAtMs });
    return command;
  }

  /**
   * A leaf stays awake until its own message is confirmed. Delaying that lets its commands through even where its
   * parent has had no wake call, being new or of release 0.1.0. Undefined if nothing waits for a leaf of that address.
   */
  keepAwake(node: string): Promise<void> | undefined {
    const hasWaiting = (): boolean => this.#store.queues.has(node) || this.bridges.hasForLeaf(node);
    if (!hasWaiting() || !(this.#store.node(node).isLeaf || this.bridges.hasForLeaf(node))) return undefined;
    return waitUntil(() => !hasWaiting(), Math.min(LONGEST_RECEIPT_DELAY_MS, this.#settings.leafAwakeMs / 2));
  }

  /** Leaves new commands to a peer, and gives those that are under way a moment. Call it while the boards are there. */
  async stop(): Promise<void> {
    const { bridges, intake } = this;
    const { isAnswering } = this.around.broker;
    bridges.phase = "leaving";
    bridges.setTerm(0);
    await waitUntil(() => !isAnswering || !intake.isTaking || bridges.live.length === 0, HANDOVER_MS);
    intake.stop();
    this.#dispatcher.isStopped = true;
    this.#gateways.stopSending();
    await waitUntil(() => this.#dispatcher.underWay === 0 && !this.#gateways.isServing, LAST_COMMANDS_MS);
  }

  /** Commands for leaves stay on disk for the next start. Call it once the boards have gone. */
  async close(): Promise<void> {
    clearInterval(this.#ticker);
    this.#gateways.stop();
    await Promise.all(this.#dispatcher.pending);
    for (const [node, queue] of [...this.#store.queues]) {
      if (this.#store.node(node).isLeaf) continue;
      for (const command of [...queue]) this.#store.conclude(command, rejected("the bridge is stopping"));
    }
    await this.#store.close();
    this.bridges.leave();
  }

  get #settings(): typeof DEFAULT_SETTINGS {
    return { ...DEFAULT_SETTINGS, ...this.around.boards.attached[0]?.state.settings };
  }

  #tick(): void {
    this.intake.tick();
    this.#gateways.tick();
    this.#dispatcher.tick();
    if (this.#ticks++ % TICKS_PER_SWEEP !== 0) return;
    this.#dispatcher.sweep();
    if (this.around.spool.hasRoom) this.#store.publishOverdue();
  }

  #listWaiting(): { waiting: Record<string, number>; leaves: string[] } {
    const { queues } = this.#store;
    return {
      waiting: Object.fromEntries(Array.from(queues, ([node, [{ term }]]) => [node, term])),
      leaves: [...queues.keys()].filter((node) => this.#store.node(node).isLeaf),
    };
  }

  #take(packet: IPublishPacket, term: number, refusal?: string): void {
    const number = ++this.#number;
    const { from, meaning } = interpret(packet, `${term.toString(36)}-${number}`, this.around);
    this.host.count("downSeen");
    const reason = refusal ?? (this.#dispatcher.isStopped ? "the bridge is stopping" : this.#store.refusal);
    if (typeof meaning !== "string" && reason === undefined) {
      this.#dispatcher.add({ ...meaning, term, number, from, receivedAtMs: Date.now() });
    } else {
      void this.#reject(from, typeof meaning === "string" ? meaning : String(reason));
    }
  }

  async #reject(from: ReturnAddress, reason: string): Promise<void> {
    const { topics, spool, broker, backbone } = this.around;
    const outcome = outcomeOf(from, rejected(reason), backbone.bridge);
    // A flood of bad publications must not take the room of the nodes' messages.
    if (spool.unreleasedBytes < spool.limitBytes / 2 && (await this.#publishOutcome(from, outcome))) return;
    broker.post(topics.of(from.node, `outcome/${from.port}`), JSON.stringify(outcome));
    this.host.concluded(from.node, outcome);
  }

  async #publishOutcome({ node, port, responseTopic }: ReturnAddress, outcome: DownOutcome): Promise<boolean> {
    const payload = JSON.stringify(outcome);
    if (!(await this.host.enqueue({ topic: this.around.topics.of(node, `outcome/${port}`), payload }))) return false;
    this.host.concluded(node, outcome);
    const { correlation } = outcome;
    const properties = correlation === undefined ? undefined : { correlationData: Buffer.from(correlation, "base64") };
    if (responseTopic !== undefined) this.around.broker.tell(responseTopic, payload, { properties });
    return true;
  }
}
