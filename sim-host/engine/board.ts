import { addressOf } from "../../common/core/address.js";
import type { Cipher } from "../../common/core/cipher.js";
import { Core } from "../../common/core/core.js";
import { readStatus, type Status } from "../../common/core/inspect.js";
import { nameOf } from "../../common/core/names.js";
import { type MessageOutput, readOutput } from "../../common/core/outputs.js";
import { InputError, type Place } from "../../common/input/input-error.js";
import { BoardField } from "../../firmware/abi/console.js";
import { RestartCause } from "../../firmware/abi/health.js";
import { Exchange, Limit, Output, RecordState, Refusal, SendStatus, type Verdict } from "../../firmware/abi/host.js";
import { Setting } from "../../firmware/abi/settings.js";
import type { Rack } from "../rack/rack.js";
import type { Drivers } from "../radio/drivers.js";
import type { Frame } from "../radio/frame.js";
import type { LargeCore } from "../scenario/large-core.js";
import { judgeWaking, watchProbation } from "../update/probation.js";
import { type Probation, Slots } from "../update/slots.js";
import { BoardHealth } from "./board-health.js";
import type { Channels } from "./channels.js";
import type { Clocks } from "./clocks.js";
import type { Guest } from "./guest.js";
import { Random } from "./random.js";
import { type Scheduler, US_PER_MS, US_PER_S } from "./scheduler.js";

/** What a board is plugged into. */
export interface BoardHost {
  readonly scheduler: Scheduler;
  readonly clocks: Clocks;
  readonly drivers: Drivers;
  readonly channels: Channels;
  readonly cipher: Cipher;
  readonly rack: Rack;
  /** Without it, entropy comes from the seed. */
  readonly randomBytes?: (length: number) => Uint8Array;
  /** The board that last called its core: the one to blame for a trap. */
  running: number;
  placeOfSetting(node: number, setting: Setting): Place;
  handedOver(frame: Frame): void;
  reboot(node: number): void;
  /** The board is about to drop its core: to sleep, or to start again. */
  halting(node: number, restarts: boolean): void;
  /** Output.Wire, with its fields still in the exchange. */
  wired(node: number, core: Core): void;
  /** No verdict means that one comes later, through `Board.answer`. */
  messageArrived(node: number, message: MessageOutput): Verdict | undefined;
  /** Output.Outcome, Dropped, Heard or Serial, with its fields still in the exchange. */
  noticed(node: number, output: Output, core: Core): void;
}

/** More outputs for one event, or timers in one instant, mean that the core will never come to rest. */
const SPIN_LIMIT = 10_000;

/** A radio acknowledges a frame before the core sees it. The medium does so afterwards, and needs this long. */
const RADIO_OFF_US = 1500;

export class Spin extends Error {}

export function isCoreFailure(error: unknown): error is Error {
  return error instanceof WebAssembly.RuntimeError || error instanceof Spin;
}

/** One simulated board: a core while it has power, flash, and a clock of its own. */
export class Board {
  core: Core | undefined;
  /** The stored record. A board that starts without a usable one is provisioned with `key` and `settings`. */
  flash: Uint8Array | undefined;
  /** While set, writes to flash are lost, as when the power fails during them. */
  flashFails = false;
  flashWrites = 0;
  key: Uint8Array | undefined;
  updateKey: Uint8Array | undefined;
  /** Bytes for its console, after the keys. */
  requests: Uint8Array | undefined;
  slots: Slots;
  /** Whether it switches off when its core, a leaf, has nothing left to do. */
  isSleepy = false;
  /** Whether its host can set a rate for each frame. It takes effect at the next power-on. */
  hasLinkRates = false;
  /** The same, for letting the core choose the channel. */
  switchesChannels = false;
  /** The queue of a large core. */
  largeCore: LargeCore | undefined;
  /** While it sleeps: the memory that stays powered and, for reports alone, how it stood. */
  asleep: { retained: Uint8Array; status: Status } | undefined;
  readonly settings = new Map<Setting, number>();
  /** What the clock reads at power-on, and how much too fast it runs. Both take effect at the next power-on. */
  clockStartMs = 0;
  driftPpm = 0;
  readonly health = new BoardHealth(() => this.core);
  guest: Guest | undefined;
  /** Whether its host takes what apps say of themselves. It takes effect at the next power-on. */
  opensAppPort = false;
  /** What the core gave with Output.Sleep, until it has work again. */
  private retainedIfDone: Uint8Array | undefined;
  private spareRecord: Uint8Array | undefined;
  private isTunedByCore = false;
  private boots = 0;

  constructor(
    readonly node: number,
    private readonly host: BoardHost,
    private readonly seed: number,
    module: WebAssembly.Module,
  ) {
    this.slots = new Slots(module);
  }

  get isAlive(): boolean {
    return this.core !== undefined || this.asleep !== undefined;
  }

  get status(): Status | undefined {
    return this.core === undefined ? this.asleep?.status : readStatus(this.core);
  }

  get nowMs(): number {
    return this.host.clocks.nowMs(this.node);
  }

  /** Also wakes it. */
  powerOn(): void {
    const { host, node } = this;
    const random = new Random(this.seed, `boot ${this.boots++} of ${node}`);
    // Boards that are switched on together still do not tick together.
    host.clocks.start(node, host.scheduler.nowUs - random.below(US_PER_MS / 2), this.clockStartMs, this.driftPpm);
    const { probation } = this.slots;
    const retained = this.asleep?.retained;
    this.asleep = undefined;
    host.drivers.setPower(node, true);
    host.running = node;
    try {
      const core = this.boot(host.randomBytes?.(Limit.EntropyBytes) ?? random.bytes(Limit.EntropyBytes));
      if (retained !== undefined) core.resume(retained);
      if (this.hasLinkRates) core.enableLinkRates();
      if (this.opensAppPort) core.exports.enableApp?.();
      this.isTunedByCore = this.switchesChannels && core.holdChannel(this.nowMs, 0);
      this.health.started(host.scheduler.nowUs / US_PER_S, retained !== undefined);
      this.slots.describeTo(core);
      if (probation !== undefined) watchProbation(this, probation, host.scheduler);
      this.drain(core);
    } catch (error) {
      // A new image can be wrong in any way: it may lack an export, or need another import.
      if (probation === undefined) throw error;
      this.goBack(probation);
    }
  }

  /** To the image before, for good. */
  goBack(probation: Probation): void {
    this.slots.goBack(probation);
    this.spareRecord = probation.record;
    this.halt(true);
  }

  /** Drops the core at once, and switches the radio off a moment later. Safe in the middle of the medium's work. */
  halt(restarts: boolean): void {
    if (restarts) this.health.nextCause = RestartCause.Requested;
    this.host.halting(this.node, restarts);
    this.dropCore();
    this.host.clocks.waitUs(this.node, RADIO_OFF_US);
  }

  sleepIfReady(): void {
    const { core, retainedIfDone: retained } = this;
    if (core === undefined || retained === undefined || this.guest?.holdsAwake) return;
    const status = readStatus(core);
    if (status.parcels > 0 || !judgeWaking(this, core)) return;
    this.asleep = { retained, status };
    this.halt(false);
  }

  powerOff(): void {
    this.asleep = undefined;
    this.dropCore();
    this.host.clocks.cancel(this.node);
    this.host.drivers.setPower(this.node, false);
  }

  /** Makes any call into the core, and then serves its outputs. A board that is off or asleep does nothing. */
  call<T>(call: (core: Core, nowMs: number) => T): T | undefined {
    const { core } = this;
    if (core === undefined) return undefined;
    this.host.running = this.node;
    try {
      // Some calls do not carry the time, and the delay that follows them counts from the last one that did.
      core.handleTimer(this.nowMs);
      const result = call(core, this.nowMs);
      this.drain(core);
      return result;
    } catch (error) {
      this.fail(error);
      return undefined;
    }
  }

  answer(handle: number, verdict: Verdict): void {
    this.call((core, nowMs) => core.handleVerdict(nowMs, handle, verdict));
  }

  handleTimer(): void {
    const core = this.enter();
    if (core === undefined) {
      this.host.drivers.setPower(this.node, false);
      return;
    }
    const firings = this.host.clocks.fired(this.node);
    try {
      if (firings > SPIN_LIMIT) throw new Spin("it asks for its timer again and again without delay");
      core.handleTimer(this.nowMs);
      this.drain(core);
    } catch (error) {
      this.fail(error);
    }
  }

  /** After a call that did not go through this board. */
  serveOutputs(): void {
    if (this.core !== undefined) this.drain(this.core);
  }

  /** Returns false if the cipher refused the frame. */
  handleWire(frame: Frame): boolean {
    const { cipher } = this.host;
    cipher.expect(frame.seal);
    this.call((core, nowMs) => core.handlePackedWire(nowMs, frame.packed, frame.length));
    return !cipher.rejected;
  }

  handleSent(status: SendStatus, tookUs: number = 0): void {
    const core = this.enter();
    if (core === undefined) return;
    try {
      if (tookUs > 0) core.exports.setSendTime?.(tookUs);
      core.handleSent(this.nowMs, status);
      this.drain(core);
    } catch (error) {
      this.fail(error);
    }
  }

  /** Only a core on probation may trap or hang without ending the run. */
  fail(error: unknown): void {
    const { probation } = this.slots;
    if (probation === undefined || !isCoreFailure(error) || this.host.running !== this.node) throw error;
    this.goBack(probation);
  }

  private enter(): Core | undefined {
    this.host.running = this.node;
    return this.core;
  }

  private dropCore(): void {
    this.core = undefined;
    this.retainedIfDone = undefined;
    this.host.rack.unplug(this.node);
    this.host.channels.reset(this.node);
  }

  private boot(entropy: Uint8Array): Core {
    const { host, node, slots, spareRecord } = this;
    if (slots.running.module === undefined) throw new Error("the image is no Wasm module");
    const core = new Core(host.rack.plugIn(node, slots.running.module));
    this.core = core;
    this.spareRecord = undefined;
    if (this.largeCore) core.exports.setQueue?.(this.largeCore.queue, Number(this.largeCore.flowControl));
    if (core.start(this.nowMs, addressOf(node), entropy, this.flash) === RecordState.Loaded) return core;
    if (slots.probation !== undefined) throw new Error("it cannot read the stored record");
    if (spareRecord !== undefined) {
      this.flash = spareRecord;
      return this.boot(entropy);
    }
    this.provision(core);
    return core;
  }

  private provision(core: Core): void {
    for (const [setting, value] of this.settings) {
      const refusal = core.exports.setSetting(setting, value);
      if (refusal === Refusal.None) continue;
      throw new InputError(
        `the core refuses ${value}: ${nameOf(Refusal, refusal)}`,
        this.host.placeOfSetting(this.node, setting),
      );
    }
    if (this.key !== undefined) core.setKey(this.key);
    if (this.updateKey !== undefined) core.setUpdateKey(this.updateKey);
    if (this.requests !== undefined) core.handleSerial(this.nowMs, this.requests);
  }

  private drain(core: Core): void {
    for (let count = 0; count < SPIN_LIMIT; count++) {
      const output = core.poll();
      if (output === Output.Idle) {
        this.host.clocks.wait(this.node, core.memory.getUint32(core.at + Exchange.DelayMs, true));
        return;
      }
      this.serve(core, output);
      if (this.core !== core) return;
      this.host.running = this.node;
    }
    throw new Spin("its outputs never end");
  }

  private serve(core: Core, output: Output): void {
    const { host, node } = this;
    switch (output) {
      case Output.Frame: {
        this.retainedIfDone = undefined;
        const frame = host.drivers.emptyFrame();
        frame.load(node, core, host.cipher);
        frame.phy = host.drivers.phyOf(node, core.frameRateKbps());
        host.handedOver(frame);
        if (!host.drivers.send(frame)) core.handleSent(this.nowMs, SendStatus.NotTaken);
        break;
      }
      case Output.Wire:
        host.wired(node, core);
        break;
      case Output.Message: {
        const message = readOutput(core, output) as MessageOutput;
        const verdict = host.messageArrived(node, message);
        // The application may have restarted the board, whose new core has taken this one's place in the rack.
        if (verdict !== undefined && this.core === core) core.handleVerdict(this.nowMs, message.handle, verdict);
        break;
      }
      case Output.Record:
        this.flashWrites++;
        if (this.flashFails) break;
        this.flash = core.data();
        break;
      case Output.RestartRadio:
      case Output.StopRadio:
        host.drivers.setPower(node, output === Output.RestartRadio);
        break;
      case Output.Reboot:
        this.health.nextCause = RestartCause.Requested;
        host.reboot(node);
        break;
      case Output.SetChannel:
        host.channels.ask(node, core, core.memory.getUint8(core.at + Exchange.Detail));
        break;
      case Output.ConfigureRadio:
        if (!this.isTunedByCore) host.channels.ask(node, core, core.exports.getSetting(Setting.Channel));
        host.drivers.configure(
          node,
          core.exports.getSetting(Setting.RateKbps),
          core.exports.getSetting(Setting.PowerDbm),
        );
        break;
      case Output.CheckManifest:
      case Output.ErasePage:
      case Output.WriteImage:
      case Output.ReadImage:
        this.slots.serve(core, output, this.flashFails);
        break;
      case Output.InstallImage:
        if (this.flashFails || this.slots.install(core, this.flash)) this.halt(true);
        break;
      case Output.GoBack:
        if (this.slots.probation !== undefined) this.goBack(this.slots.probation);
        else if (this.slots.returnToPrevious(core, this.flash)) this.halt(true);
        break;
      case Output.DescribeBoard:
        core.memory.setUint32(core.at + Exchange.Data + BoardField.Chip, this.health.chip, true);
        host.noticed(node, output, core);
        break;
      case Output.Sleep:
        if (this.isSleepy) this.retainedIfDone = core.data();
        this.sleepIfReady();
        break;
      default:
        host.noticed(node, output, core);
    }
  }
}
