// A board under test. Every change is a trial or a plan, which the core never stores and ends by itself, so even a
// self-test that is killed leaves the board as it was.
import { isDeepStrictEqual } from "node:util";
import type { ConsoleClient } from "../../common/console/client.js";
import {
  decodeAbout,
  decodeFindings,
  encodeId,
  encodePlan,
  encodeSchedule,
  encodeTrial,
  type Step,
} from "../../common/console/management.js";
import type { Message } from "../../common/console/reports.js";
import { nameOf, valuesOf } from "../../common/core/names.js";
import { InputError } from "../../common/input/input-error.js";
import { LineError } from "../../common/line/line.js";
import { ManageRefusal, Operation } from "../../firmware/abi/manage.js";
import { Setting } from "../../firmware/abi/settings.js";
import { Interrupted, NodeError } from "../experiments/errors.js";
import { FIRST_RESERVED_ID } from "../experiments/launch.js";
import { Mesh } from "../experiments/mesh.js";

/** The same in every run, so that a run can end what a killed one has left. */
const TRIAL_ID = FIRST_RESERVED_ID;
const PLAN_ID = FIRST_RESERVED_ID + 1;
/** Outlasts a whole self-test. */
export const ORDERS_MS = 300_000;
const LEAD_MS = 200;
const LONGEST_LEAD_MS = 5000;
const LOOK_MS = 20;
const RETURN_MS = 20_000;
const REOPEN_MS = 500;
/** What ESP-IDF and the adaptor print of a fault. A panic's dump of registers and stack could hold the key. */
const FAULT_LINE =
  /^(rst:0x|Guru Meditation|abort\(\)|assert failed|\*\*\*ERROR|Brownout|Backtrace:|E \(\d+\) (heatmesh|task_wdt|wifi|ESPNOW|BOD):)/;
const FAULT_LINES = 12;

/** A check has found a fault. The message is a sentence for the report. */
export class Fault extends Error {}

/** What a board stores, as far as its console shows it. */
export interface Stored {
  name: string;
  keyCheck: string | null;
  settings: Record<string, number>;
}

export class TestedBoard {
  address = "";
  stored!: Stored;
  /** What has come on the self-test's port. Times here are those of `performance.now()`. */
  readonly inbox: (Message & { atMs: number })[] = [];
  /** The first lines of its log that tell of a fault or a reset. */
  readonly printed: string[] = [];
  damagedFrames = 0;
  unaskedRestarts = 0;
  /** Set once its console has gone. */
  isLost = false;
  hasOrders = false;
  /** All that are under test. */
  fellows: readonly TestedBoard[] = [];
  #mesh?: Mesh;
  #trial = new Map<Setting, number>();
  #steps: Step[] = [];
  #isInterrupted = false;
  #turnedAway = 0;

  constructor(
    /** A, B or C, by the order of the ports. */
    readonly label: string,
    public client: ConsoleClient,
    private readonly reopen: () => Promise<ConsoleClient>,
  ) {}

  /** Whether it has answered. */
  get isKnown(): boolean {
    return this.stored !== undefined;
  }

  /** A core takes no orders while its frames go in the clear. */
  get takesOrders(): boolean {
    return this.stored.keyCheck !== null && this.stored.settings.secure !== 0;
  }

  get turnedAway(): number {
    return this.#turnedAway + (this.#mesh?.turnedAway ?? 0);
  }

  get #manager(): Mesh {
    return this.#mesh as Mesh;
  }

  /** Throws an InputError that is no LineError for a board that must be left alone. */
  async greet(): Promise<void> {
    await this.#attach();
    const [stored, { kinds, isOpen }] = await Promise.all([this.#readStored(), this.client.progress()]);
    const busy = (what: string): InputError =>
      new InputError(`The board on ${this.client.port} has ${what}. Try again when that has ended.`);
    // A restart would make it go back, and refuse the version for good.
    if (kinds !== 0 && !isOpen) throw busy("an update on probation");
    this.stored = stored;
    if (!this.takesOrders) return;
    await this.#stop(PLAN_ID);
    await this.#stop(TRIAL_ID);
    if ((await this.#manager.read(this.address, Operation.About, decodeAbout)).isOnTrial)
      throw busy("settings on trial");
    this.stored = await this.#readStored();
  }

  interrupt(): void {
    this.#isInterrupted = true;
    this.#mesh?.interrupt();
  }

  wait(delayMs: number): Promise<void> {
    return this.#manager.waitUntil(performance.now() + delayMs);
  }

  /** Returns whether the condition came to hold in time. */
  async until(condition: () => unknown, patienceMs: number): Promise<boolean> {
    const giveUpAtMs = performance.now() + patienceMs;
    for (await this.wait(0); !(await condition()); await this.wait(LOOK_MS)) {
      if (performance.now() >= giveUpAtMs) return false;
    }
    return true;
  }

  /** Resolves once these are in force, and all others are as stored. Those that its firmware lacks are left out. */
  async trySettings(wanted: Record<string, number>): Promise<void> {
    const valueIn = (settings: Record<string, number>, id: Setting): number => settings[nameOf(Setting, id)];
    const stored = this.stored.settings;
    const differs = (id: Setting): boolean => valueIn(stored, id) !== valueIn({ ...stored, ...wanted }, id);
    const ids = valuesOf(Setting).filter((id) => nameOf(Setting, id) in stored && differs(id));
    const trial = new Map(ids.map((id) => [id, valueIn(wanted, id)]));
    if (isDeepStrictEqual(trial, this.#trial)) return;
    this.#trial = new Map();
    if (trial.size === 0) return void (await this.#stop(TRIAL_ID));
    await this.#order(Operation.Try, TRIAL_ID, encodeTrial(trial));
    this.#trial = trial;
    const isInForce = async (): Promise<boolean> => {
      const settings = await this.client.settings();
      return [...trial].every(([id, value]) => valueIn(settings, id) === value);
    };
    if (!(await this.until(isInForce, LONGEST_LEAD_MS)))
      throw new Fault(`${this.label} did not take settings on trial.`);
  }

  /** Resolves when the plan starts. With `tallies`, the plan is always a new one. */
  async follow(steps: Step[], tallies = 0): Promise<void> {
    if (tallies === 0 && isDeepStrictEqual(steps, this.#steps)) return;
    await this.#order(Operation.Plan, PLAN_ID, encodePlan({ warmupMs: 0, tallies, steps }));
    this.#steps = steps;
  }

  /** How many messages of a flow have arrived, and the board's own clock. */
  async tally(flow: number): Promise<{ count: number; clockMs: number }> {
    const { tallies, answer } = await this.#manager.read(this.address, Operation.Collect, decodeFindings, {
      args: encodeId(PLAN_ID),
    });
    return { count: tallies.find((tally) => tally.flow === flow)?.count ?? 0, clockMs: answer.clockMs };
  }

  /** A board whose radio is muted answers only afterwards. */
  async ping(): Promise<number> {
    return (await this.#manager.ask(this.address, Operation.Ping)).boot;
  }

  /** Resolves once the board answers from its next boot. */
  async restart(): Promise<void> {
    const { unaskedRestarts } = this;
    const boot = await this.ping();
    await this.#manager.ask(this.address, Operation.Reboot);
    const hasGone = (): boolean => this.unaskedRestarts > unaskedRestarts;
    try {
      if (!(await this.until(hasGone, RETURN_MS))) throw new Fault(`${this.label} was told to restart, and did not.`);
      await this.client.status();
    } catch (error) {
      if (!(error instanceof LineError)) throw error;
      await this.#reconnect();
    } finally {
      this.unaskedRestarts = unaskedRestarts;
    }
    const changes = await this.changes();
    if (changes.length > 0) throw new Fault(`${this.label} lost its ${changes.join(", ")} in the restart.`);
    if ((await this.ping()) === boot) throw new Fault(`${this.label} has the boot number of its last start again.`);
  }

  /** Ends the trial and the plan, also after an interrupt. */
  async restore(): Promise<void> {
    if (!this.hasOrders) return;
    for (const id of [PLAN_ID, TRIAL_ID]) await this.#stop(id, true);
    this.#forgetOrders();
  }

  /** The names of whatever differs from what it stored at first. */
  async changes(): Promise<string[]> {
    const { settings, name, keyCheck } = await this.#readStored();
    return [
      ...(keyCheck === this.stored.keyCheck ? [] : ["key"]),
      ...(name === this.stored.name ? [] : ["name"]),
      ...Object.keys(settings).filter((key) => settings[key] !== this.stored.settings[key]),
    ];
  }

  async #attach(): Promise<void> {
    const { client } = this;
    client.on("damaged", () => this.damagedFrames++);
    client.on("text", (line) => {
      if (FAULT_LINE.test(line) && this.printed.length < FAULT_LINES) this.printed.push(line);
    });
    client.on("restart", () => {
      this.unaskedRestarts++;
      this.#forgetOrders();
    });
    void client.closed.then(() => {
      if (this.client === client) this.isLost = true;
    });
    this.#turnedAway = this.turnedAway;
    this.#mesh = await Mesh.ofBoard(client);
    this.#mesh.onSelfTest = (message) => this.inbox.push({ ...message, atMs: performance.now() });
    // A message that its app sent again and again would hold up the test's, which may overtake it only so far.
    this.#mesh.refuses = ({ origin }) => this.fellows.some(({ address }) => address === origin);
    this.address = this.#mesh.gateways[0].address;
    this.isLost = false;
    if (this.#isInterrupted) this.#mesh.interrupt();
  }

  /** A chip's own USB port can vanish for a moment when it restarts. */
  async #reconnect(): Promise<void> {
    const giveUpAtMs = performance.now() + RETURN_MS;
    this.#forgetOrders();
    for (;;) {
      await new Promise((resolve) => setTimeout(resolve, REOPEN_MS));
      if (this.#isInterrupted) throw new Interrupted();
      try {
        this.client = await this.reopen();
        const { address } = await this.client.ready;
        if (address === this.address) return await this.#attach();
        await this.client.close();
        throw new Fault(`After the restart, the port of ${this.label} leads to another board, ${address}.`);
      } catch (error) {
        if (!(error instanceof LineError) || performance.now() > giveUpAtMs) throw error;
      }
    }
  }

  #forgetOrders(): void {
    this.#trial = new Map();
    this.#steps = [];
    this.hasOrders = false;
  }

  async #readStored(): Promise<Stored> {
    const [{ name, keyCheck }, settings] = await Promise.all([this.client.status(), this.client.settings()]);
    return { name, keyCheck, settings };
  }

  /** Returns the board's clock. */
  async #stop(id: number, despiteInterrupt = false): Promise<number> {
    const stop = async (): Promise<number> =>
      (await this.#manager.ask(this.address, Operation.Stop, { args: encodeId(id), despiteInterrupt })).clockMs;
    // An order must name the boot, which the refusal of the first one tells.
    return stop().catch((error: unknown) =>
      isRefusal(error, ManageRefusal.Restarted) ? stop() : Promise.reject(error),
    );
  }

  async #order(operation: Operation, id: number, body: Buffer): Promise<void> {
    this.hasOrders = true;
    for (let leadMs = LEAD_MS; ; leadMs *= 2) {
      const args = Buffer.concat([encodeSchedule(id, (await this.#stop(id)) + leadMs, ORDERS_MS), body]);
      try {
        await this.#manager.ask(this.address, operation, { args });
        return await this.wait(leadMs);
      } catch (error) {
        if (!isRefusal(error, ManageRefusal.Late) || leadMs > LONGEST_LEAD_MS) throw error;
      }
    }
  }
}

function isRefusal(error: unknown, refusal: ManageRefusal): boolean {
  return error instanceof NodeError && error.refusal === refusal;
}
