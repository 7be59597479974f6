// A deployed mesh, reached through the consoles of its gateways.

import { randomInt } from "node:crypto";
import { BridgeConsole } from "../../common/console/bridge-console.js";
import { RestartError } from "../../common/console/channel.js";
import { type ConsoleClient, RefusedError } from "../../common/console/client.js";
import { decodeReply, encodeRequest, type Reply } from "../../common/console/management.js";
import type { Message } from "../../common/console/reports.js";
import { nameIn } from "../../common/health/diagnosis/diagnose.js";
import { InputError } from "../../common/input/input-error.js";
import { Roster } from "../../common/roster/roster.js";
import { Outcome, Refusal, Verdict } from "../../firmware/abi/host.js";
import { ManagePort, Operation } from "../../firmware/abi/manage.js";
import { Role } from "../../firmware/abi/settings.js";
import { Interrupted, NodeError, refusalError } from "./errors.js";
import { Sleepers } from "./sleepers.js";

const PATIENCE_MS = 15_000;
/** The core sends a request again by itself. This is how soon another gateway gets a try. */
const TURN_MS = 2500;
/** From a request's receipt until its reply is taken for lost. */
const REPLY_MS = 8000;
/** Requests in flight. More would mostly collide around the gateway. */
const CROWD = 6;
const TAGS = 2 ** 16;

export interface Gateway {
  address: string;
  client: ConsoleClient;
}

export interface Asking {
  args?: Uint8Array;
  patienceMs?: number;
  /** For tidying up. */
  despiteInterrupt?: boolean;
  /** How long to wait for a leaf that turns out to sleep, in place of `patienceMs`. One that is due later is not waited for. */
  waitMs?: number;
  /** Such a leaf is to stay awake for further requests. */
  staysAwake?: boolean;
  /** The request is to wait at the bridge, if there is one, for however long the leaf sleeps. */
  isForSleeper?: boolean;
  /** One unconfirmed send, whose reply is unconfirmed too. */
  once?: boolean;
}

export interface Answer extends Reply {
  roundTripMs: number;
  /** The round trip includes a sleep. */
  hasWaited: boolean;
}

/** One request, while it has no reply. */
interface Pending extends Asking {
  destination: string;
  data: Buffer;
  /** Until when each gateway is not to be given it again. */
  busyUntilMs: Map<Gateway, number>;
  /** Set once a parent holds it. */
  holdMs?: number;
  wake?: () => void;
}

/** A node's clock, as the quickest exchange with it has shown it. */
interface Clock {
  boot: number;
  aheadMs: number;
  roundTripMs: number;
}

export class Mesh {
  /** Messages of applications that came to these gateways, and were not taken. */
  turnedAway = 0;
  onTraffic?: (message: Message, gateway: Gateway) => void;
  /** A node asks for the grant of a neighbor that has the old key. Returns whether it will get one. */
  onGrantWanted?: (message: Message, gateway: Gateway) => boolean;
  onSelfTest?: (message: Message) => void;
  /** Whether an application's message is refused for good, and not just for now. */
  refuses?: (message: Message) => boolean;
  onReport?: (node: string, report: Buffer) => void;
  /** The owner's names for the nodes. */
  roster = new Roster();
  /** The one behind a shared console. */
  bridge?: BridgeConsole;
  /** Opens the same ports afresh, and gives what replaces this after a line has failed. */
  reopen?: () => Promise<Mesh>;
  readonly leaves = new Sleepers();
  /** The gateway that last heard from each node. */
  readonly lastHeardAt = new Map<string, Gateway>();
  readonly #awaited = new Map<string, (reply: Reply) => void>();
  readonly #clocks = new Map<string, Clock>();
  readonly #sleepers = new Set<() => void>();
  #tag = randomInt(TAGS);
  #isInterrupted = false;
  #failure?: Error;

  /** Becomes the gateways' uplink, since without one no node has a route. The caller closes the clients. */
  static async attach(clients: readonly ConsoleClient[], { mayDifferInKey = false } = {}): Promise<Mesh> {
    const gateways: Gateway[] = [];
    const keyChecks = new Set<string | null>();
    for (const client of clients) {
      const [{ address }, { keyCheck }, { role }] = await Promise.all([
        client.ready,
        client.status(),
        client.settings(),
      ]);
      const fail = (reason: string): never => {
        throw new InputError(`The board on ${client.port} ${reason}.`);
      };
      if (keyCheck === null || role !== Role.Gateway) fail("is no gateway. Run `heatmesh provision --role gateway`");
      if (keyChecks.add(keyCheck).size > 1 && !mayDifferInKey)
        fail(`has another key than the one on ${clients[0].port}`);
      if (gateways.some((other) => other.address === address)) fail("is given twice");
      gateways.push({ address, client });
    }
    const mesh = new Mesh(gateways);
    await Promise.all(gateways.map((gateway) => mesh.setUplink(gateway, true)));
    for (const { client } of gateways) {
      const bridge = new BridgeConsole(client);
      const history = mesh.bridge === undefined ? await bridge.history() : undefined;
      if (history !== undefined) [mesh.bridge, mesh.leaves.history] = [bridge, history];
    }
    return mesh;
  }

  /** For requests to a board of any role through its own console. The caller closes the client. */
  static async ofBoard(client: ConsoleClient): Promise<Mesh> {
    const mesh = new Mesh([{ address: (await client.ready).address, client }]);
    await mesh.setUplink(mesh.gateways[0], true);
    return mesh;
  }

  private constructor(readonly gateways: readonly Gateway[]) {
    for (const gateway of gateways) {
      gateway.client.on("heard", (address) => this.lastHeardAt.set(address, gateway));
      gateway.client.on("message", (message) => {
        // If the line has gone, `closed` says so.
        gateway.client.answer(message, this.#take(message, gateway)).catch((): void => {});
      });
      void gateway.client.closed.then((error) => {
        this.#failure ??= error ?? new Interrupted();
        for (const wake of this.#sleepers) wake();
      });
    }
  }

  /** The roster's name, else the one that the bridge knows, else the address. */
  nameOf(address: string): string {
    return nameIn(this.leaves.history, this.roster, address);
  }

  setUplink({ client }: Gateway, uplink: boolean): Promise<void> {
    return client.listen({ messages: true, heard: true, uplink });
  }

  /** From now on, all that waits throws Interrupted. */
  interrupt(): void {
    this.#isInterrupted = true;
    for (const wake of this.#sleepers) wake();
  }

  /** Times here are those of `performance.now()`. */
  async waitUntil(atMs: number): Promise<void> {
    for (this.#check(); performance.now() < atMs; this.#check()) await this.#sleep(atMs - performance.now());
  }

  /** What the clock of a node that has answered will read then. */
  clockOf(address: string, atMs: number): number {
    return Math.round(atMs + (this.#clocks.get(address)?.aheadMs ?? 0));
  }

  /** Throws a NodeError if the node refuses, sleeps or stays silent. Only a node that has answered before obeys a change. */
  async ask(address: string, operation: Operation, asking: Asking = {}): Promise<Answer> {
    const { args = new Uint8Array(), patienceMs = PATIENCE_MS, despiteInterrupt = false, waitMs } = asking;
    this.#tag = (this.#tag + 1) % TAGS;
    const key = `${address} ${this.#tag}`;
    const data = encodeRequest(operation, this.#tag, this.#clocks.get(address)?.boot ?? 0, args);
    const askedAtMs = performance.now();
    let answer: Answer | undefined;
    const answered = new Promise<void>((resolve) => {
      this.#awaited.set(key, (reply) => {
        answer ??= { ...reply, roundTripMs: performance.now() - askedAtMs, hasWaited: false };
        resolve();
      });
    });
    const pending: Pending = { ...asking, destination: address, data, busyUntilMs: new Map() };
    const order = this.gatewaysFor(address);
    let endMs = askedAtMs + patienceMs;
    let isWaiting = false;
    try {
      const isAtBridge = asking.isForSleeper && (await this.bridge?.hold(address, data));
      for (let turn = 0; answer === undefined; turn++) {
        this.#check(despiteInterrupt);
        // A parent that has restarted no longer knows its leaf.
        const isAsleep =
          isAtBridge || pending.holdMs !== undefined || (performance.now() >= endMs && !!this.leaves.at(address));
        if (isAsleep && !isWaiting && waitMs !== undefined)
          endMs = askedAtMs + this.leaves.beginWaiting(address, waitMs);
        isWaiting ||= isAsleep;
        if (performance.now() >= endMs) throw this.leaves.errorFor(address, isWaiting, pending.holdMs);
        const gateway = order[turn % order.length];
        const isBusy = (each: Gateway): boolean => (pending.busyUntilMs.get(each) ?? 0) > performance.now();
        const isUnderWay =
          isAtBridge || (asking.once && turn > 0) || (isWaiting ? order.some(isBusy) : isBusy(gateway));
        const held = new Promise<void>((resolve) => Object.assign(pending, { wake: resolve }));
        if (!isUnderWay) await this.#send(gateway, pending);
        await this.#sleep(Math.min(endMs - performance.now(), TURN_MS), Promise.race([answered, held]));
      }
    } finally {
      this.#awaited.delete(key);
    }
    answer.hasWaited = isWaiting;
    this.#noteClock(address, answer, askedAtMs);
    if (answer.refusal !== Refusal.None) throw refusalError(address, answer.refusal, answer.results[0]);
    return answer;
  }

  /** As `ask`, with the results decoded. */
  async read<Value>(
    address: string,
    operation: Operation,
    decode: (results: Buffer) => Value,
    asking?: Asking,
  ): Promise<Value & { answer: Answer }> {
    const answer = await this.ask(address, operation, asking);
    try {
      return Object.defineProperty(decode(answer.results), "answer", { value: answer }) as Value & { answer: Answer };
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      throw new NodeError(address, `answered ${Operation[operation]} with what this program cannot read`);
    }
  }

  /** Visits a few nodes at a time, and returns the failures. The list may grow meanwhile. */
  async each(addresses: readonly string[], visit: (address: string) => Promise<unknown>): Promise<NodeError[]> {
    const failures: NodeError[] = [];
    let next = 0;
    const work = async (): Promise<void> => {
      while (next < addresses.length) {
        await visit(addresses[next++]).catch((error: unknown): void => {
          if (!(error instanceof NodeError)) throw error;
          failures.push(error);
        });
      }
    };
    await Promise.all(Array.from({ length: CROWD }, work));
    return failures;
  }

  #check(despiteInterrupt = false): void {
    if (this.#failure !== undefined) throw this.#failure;
    if (this.#isInterrupted && !despiteInterrupt) throw new Interrupted();
  }

  #sleep(delayMs: number, orUntil?: Promise<void>): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#sleepers.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, Math.ceil(delayMs));
      this.#sleepers.add(wake);
      void orUntil?.then(wake);
    });
  }

  gatewaysFor(address: string): readonly Gateway[] {
    const itself = this.gateways.filter((gateway) => gateway.address === address);
    const best = this.lastHeardAt.get(address);
    return itself.length > 0 ? itself : this.gateways.toSorted((a, b) => Number(b === best) - Number(a === best));
  }

  async #send(gateway: Gateway, pending: Pending): Promise<void> {
    const { destination, data, once, busyUntilMs } = pending;
    const onHeld = (holdMs: number): void => {
      if (pending.holdMs !== undefined) return;
      pending.holdMs = holdMs;
      pending.wake?.();
      if (pending.staysAwake) this.leaves.keepAwake(destination, gateway.client);
    };
    try {
      const { outcome } = await gateway.client.send({
        destination,
        port: ManagePort.Request,
        data,
        confirm: !once,
        onHeld,
      });
      busyUntilMs.set(gateway, Number.POSITIVE_INFINITY);
      void outcome?.then((how) =>
        busyUntilMs.set(gateway, how === Outcome.Confirmed ? performance.now() + REPLY_MS : 0),
      );
    } catch (error) {
      const isFull = error instanceof RefusedError && error.refusal === Refusal.QueueFull;
      if (!isFull && !(error instanceof RestartError)) throw error;
    }
  }

  #noteClock(address: string, { boot, clockMs, roundTripMs }: Answer, askedAtMs: number): void {
    const known = this.#clocks.get(address);
    if (known?.boot === boot && known.roundTripMs < roundTripMs) return;
    this.#clocks.set(address, { boot, roundTripMs, aheadMs: clockMs - askedAtMs - roundTripMs / 2 });
  }

  #take(message: Message, gateway: Gateway): Verdict {
    if (message.port === ManagePort.Traffic) {
      this.onTraffic?.(message, gateway);
    } else if (message.port === ManagePort.SelfTest) {
      this.onSelfTest?.(message);
    } else if (message.port === ManagePort.Grant) {
      if (!this.onGrantWanted?.(message, gateway)) return Verdict.Refuse;
    } else if (message.port === ManagePort.Reply) {
      const reply = decodeReply(message.data);
      if (reply !== undefined) this.#awaited.get(`${message.origin} ${reply.tag}`)?.(reply);
      if (!this.lastHeardAt.has(message.origin)) this.lastHeardAt.set(message.origin, gateway);
    } else if (message.port === ManagePort.Health) {
      this.onReport?.(message.origin, message.data);
    } else {
      // Nothing here would keep it, so it must not be confirmed.
      if (message.port < ManagePort.First) this.turnedAway++;
      return this.refuses?.(message) ? Verdict.Refuse : Verdict.Busy;
    }
    return Verdict.Accept;
  }
}
