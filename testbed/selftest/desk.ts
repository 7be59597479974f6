// The boards under test as a mesh of their own, in which they play the roles that a check needs.
import { randomBytes } from "node:crypto";
import { ANY_GATEWAY } from "../../common/console/address.js";
import type { Outgoing } from "../../common/console/client.js";
import type { Step } from "../../common/console/management.js";
import { nameOf } from "../../common/core/names.js";
import { counted } from "../../common/input/wording.js";
import { Outcome } from "../../firmware/abi/host.js";
import { Action, ManageFormat, ManagePort } from "../../firmware/abi/manage.js";
import { Role } from "../../firmware/abi/settings.js";
import { Fault, ORDERS_MS, type TestedBoard } from "./board.js";
import { SMALL_BYTES } from "./method.js";

/** For a route to form, or a message to be confirmed. */
export const PATIENCE_MS = 15_000;
const PROBE_EVERY_MS = 200;
const LISTEN_MS = 1500;
/** The rest of a plan's rows are for a check's own steps. */
const MOST_CUTS = ManageFormat.PlanSteps - 16;

/** A check cannot be made with these boards. The message says why. */
export class Skip extends Error {}

export interface Arrangement {
  /** By default, the first board alone. */
  gateways?: TestedBoard[];
  settings?: Record<string, number>;
  /** The first and the last board ignore each other. */
  cutEnds?: boolean;
}

export class Desk {
  /** The gateway, a board that hears all others, and any third. */
  row: TestedBoard[];
  /** Other nodes of the network, which the boards are made to ignore. */
  readonly strangers = new Set<string>();

  constructor(readonly boards: TestedBoard[]) {
    this.row = boards;
    for (const board of boards) board.fellows = boards;
  }

  get takesOrders(): boolean {
    return this.boards.every((board) => board.takesOrders);
  }

  /** Each link of the row, in both directions. */
  get links(): [TestedBoard, TestedBoard][] {
    return this.row.slice(1).flatMap((board, index): [TestedBoard, TestedBoard][] => [
      [this.row[index], board],
      [board, this.row[index]],
    ]);
  }

  needOrders(): void {
    if (!this.takesOrders) throw new Skip("With secure: false, a board takes no orders.");
  }

  needThree(): void {
    if (this.boards.length < 3) throw new Skip("It needs a third board.");
    this.needOrders();
  }

  /** Waits for all, so that none is still at work when a failure is handled. */
  async each(act: (board: TestedBoard) => Promise<unknown>): Promise<void> {
    for (const result of await Promise.allSettled(this.boards.map(act))) {
      if (result.status === "rejected") throw result.reason;
    }
  }

  /** Finds out who hears whom, and puts the boards in a row. Returns the signal of each direction that is heard. */
  async listen(): Promise<string[]> {
    const heard = new Map<TestedBoard, Map<string, number>>();
    if (this.takesOrders) {
      await this.each(async (board) => {
        // A leaf keeps its radio to itself.
        if (board.stored.settings.role === Role.Leaf) await board.trySettings({ role: Role.Node });
        await board.follow([{ action: Action.Probe, atMs: 0, untilMs: ORDERS_MS, everyMs: PROBE_EVERY_MS }]);
      });
      await this.boards[0].wait(LISTEN_MS);
    }
    const hears = (one: TestedBoard, other: TestedBoard): boolean => heard.get(one)?.has(other.address) === true;
    const othersOf = (board: TestedBoard): TestedBoard[] => this.boards.filter((other) => other !== board);
    let middles: TestedBoard[] = [];
    const look = async (): Promise<boolean> => {
      await this.each(async (board) => heard.set(board, await this.#neighborsOf(board)));
      middles = this.boards.filter((board) => othersOf(board).every((end) => hears(board, end) && hears(end, board)));
      return middles.length > 0;
    };
    if (!(await this.boards[0].until(look, PATIENCE_MS))) {
      const deaf = this.boards.flatMap((board) =>
        othersOf(board).flatMap((other) => (hears(board, other) ? [] : `${board.label} does not hear ${other.label}`)),
      );
      throw new Fault(`${deaf.join(", ")}. Put the boards a metre or two apart, and check their antennas.`);
    }
    // A gateway stays one where it can, since a bridge may be using it.
    const isGateway = (board: TestedBoard): number => Number(board.stored.settings.role === Role.Gateway);
    const preferred = this.boards.toSorted((a, b) => isGateway(b) - isGateway(a));
    const middle = preferred.slice(1).find((board) => middles.includes(board)) ?? preferred[0];
    this.row = preferred.filter((board) => board !== middle).toSpliced(1, 0, middle);
    return this.links.map(([to, from]) => `${to.label} hears ${from.label} at ${heard.get(to)?.get(from.address)} dBm`);
  }

  /** Resolves once the orders are in force. Routes may not have formed yet. */
  async arrange({ gateways = [this.row[0]], settings, cutEnds }: Arrangement = {}): Promise<void> {
    if (!this.takesOrders) return;
    const [first, , last] = this.row;
    await this.each((board) => this.#neighborsOf(board));
    await this.each(async (board) => {
      const farEnd = board === first ? [last] : board === last ? [first] : [];
      await board.follow(this.cuts(cutEnds ? farEnd : []));
      await board.trySettings({ ...settings, role: gateways.includes(board) ? Role.Gateway : Role.Node });
    });
  }

  /** Arranges, and waits until each node has had a message confirmed by a gateway. */
  async join(arrangement: Arrangement = {}): Promise<void> {
    await this.arrange(arrangement);
    if (!this.takesOrders) return;
    const { gateways = [this.row[0]] } = arrangement;
    for (const board of this.row.filter((other) => !gateways.includes(other))) {
      const hasRoute = async (): Promise<boolean> => (await board.client.status()).nextHop !== null;
      if (!(await board.until(hasRoute, PATIENCE_MS))) throw new Fault(`${board.label} finds no route to a gateway.`);
      await this.gatewayOf(board);
    }
  }

  /** The steps that shut out strangers, and these boards. */
  cuts(boards: TestedBoard[] = []): Step[] {
    return [...boards.map(({ address }) => address), ...this.strangers]
      .slice(0, MOST_CUTS)
      .map((peer) => ({ action: Action.Cut, atMs: 0, untilMs: ORDERS_MS, peer }));
  }

  /** Sends a confirmed message, and returns the time until its confirmation. */
  async confirm(from: TestedBoard, message: Omit<Outgoing, "confirm">): Promise<number> {
    const sentAtMs = performance.now();
    let ended: { outcome?: Outcome; atMs: number } | undefined;
    void (await from.client.send({ ...message, confirm: true })).outcome?.then((outcome) => {
      ended = { outcome, atMs: performance.now() };
    });
    await from.until(() => ended, PATIENCE_MS);
    if (ended?.outcome === Outcome.Confirmed) return ended.atMs - sentAtMs;
    const to = this.boards.find(({ address }) => address === message.destination)?.label ?? "a gateway";
    const what = `A message of ${counted(message.data.length, "byte")} from ${from.label} to ${to}`;
    if (ended === undefined) throw new Fault(`${what} was not confirmed within ${PATIENCE_MS / 1000} s.`);
    throw new Fault(`${what} ended as ${ended.outcome === undefined ? "lost" : nameOf(Outcome, ended.outcome)}.`);
  }

  /** Sends random bytes, sees that they arrive unchanged and once, and returns how many hops they took. */
  async deliver(from: TestedBoard, to: TestedBoard, bytes: number): Promise<number> {
    const data = randomBytes(bytes);
    to.inbox.length = 0;
    await this.confirm(from, { destination: to.address, port: ManagePort.SelfTest, data });
    const copies = to.inbox.filter((message) => message.origin === from.address && message.data.equals(data));
    if (copies.length === 1) return copies[0].hops;
    const how = copies.length === 0 ? "was confirmed, but did not arrive as it was sent" : "arrived more than once";
    throw new Fault(`A message of ${counted(bytes, "byte")} from ${from.label} to ${to.label} ${how}.`);
  }

  /** Sends a message to any gateway. Returns the one that took it, and the time until its confirmation. */
  async gatewayOf(from: TestedBoard): Promise<{ gateway: TestedBoard; tookMs: number }> {
    const data = randomBytes(SMALL_BYTES);
    const tookMs = await this.confirm(from, { destination: ANY_GATEWAY, port: ManagePort.SelfTest, data });
    const gateway = this.boards.find(({ inbox }) => inbox.some((message) => message.data.equals(data)));
    if (gateway !== undefined) return { gateway, tookMs };
    throw new Fault(`A message from ${from.label} to a gateway was confirmed, but came to none of these boards.`);
  }

  /** Resolves when the board's radio goes off. It does not answer its own management until it is on again. */
  mute(board: TestedBoard, durationMs: number): Promise<void> {
    return board.follow([...this.cuts(), { action: Action.Mute, atMs: 0, untilMs: durationMs }]);
  }

  async #neighborsOf(board: TestedBoard): Promise<Map<string, number>> {
    const neighbors = await board.client.neighbors();
    for (const { address } of neighbors) {
      if (!this.boards.some((own) => own.address === address)) this.strangers.add(address);
    }
    return new Map(neighbors.map(({ address, rssiDbm }) => [address, rssiDbm]));
  }
}
