import type { Cipher } from "../../common/core/cipher.js";
import type { Core } from "../../common/core/core.js";
import { forEachHeld } from "../../common/core/inspect.js";
import { largeCore } from "../../common/core/large.js";
import { bundledCore } from "../../common/core/module.js";
import type { MessageOutput } from "../../common/core/outputs.js";
import { InputError, type Place } from "../../common/input/input-error.js";
import { LIMITS } from "../../common/input/limits.js";
import { Limit, Output, type Refusal, type Verdict } from "../../firmware/abi/host.js";
import { Portals, Role, Setting } from "../../firmware/abi/settings.js";
import { Apps } from "../apps/apps.js";
import { Ledger, type Witness } from "../metrics/ledger.js";
import type { Message } from "../metrics/message.js";
import { RadioUsage } from "../metrics/radio-usage.js";
import { Rack } from "../rack/rack.js";
import { Drivers } from "../radio/drivers.js";
import type { Frame } from "../radio/frame.js";
import type { LinkTable } from "../radio/link-table.js";
import { phyAt } from "../radio/phy.js";
import { USABLE_DELIVERY } from "../radio/propagation.js";
import { Terrain } from "../radio/terrain.js";
import type { Scenario } from "../scenario/model.js";
import { Backbone } from "../traffic/backbone.js";
import { startFlows } from "../traffic/flows.js";
import { Groups } from "../traffic/groups.js";
import { Outside } from "../traffic/outside.js";
import { Offers } from "../update/offers.js";
import { Applications } from "./applications.js";
import { Arrivals } from "./arrivals.js";
import { Board, type BoardHost, isCoreFailure } from "./board.js";
import { Channels } from "./channels.js";
import { Clocks } from "./clocks.js";
import { type EventHost, playEvent } from "./events.js";
import type { Observer } from "./observer.js";
import type { Parts } from "./parts.js";
import { Random } from "./random.js";
import { microseconds, Scheduler, US_PER_S } from "./scheduler.js";
import {
  createPropagation,
  keyFromSeed,
  mayUsePositions,
  placeOfSetting,
  playInOrder,
  positionSettings,
  settingsOf,
  sleepOf,
} from "./setup.js";
import { Stations } from "./stations.js";

export interface SimulationOptions {
  /** Another core than the bundled one. */
  module?: WebAssembly.Module;
  /** Another rack than the bundled one, with a slot for each node. */
  rack?: Rack;
  /** They see the first frames too. */
  observers?: readonly Observer[];
  /** Gives the boards' entropy and new keys in place of the seed, which makes the run unrepeatable. */
  randomBytes?(length: number): Uint8Array;
  /** Called for each board before its first start: to change its key, its settings or its clock. */
  prepare?(board: Board, id: string): void;
}

const REBOOT_US = US_PER_S;

/** Wires boards, radios, traffic and metrics together. Nodes are indexes here; `Network` speaks in ids. */
export class Simulation implements Parts, BoardHost, EventHost, Witness {
  readonly scheduler = new Scheduler();
  readonly rack: Rack;
  readonly cipher: Cipher;
  readonly applications = new Applications(this);
  readonly arrivals = new Arrivals(this);
  readonly observers: Observer[];
  readonly propagation: LinkTable | Terrain;
  readonly drivers: Drivers;
  readonly channels: Channels;
  readonly stations: Stations;
  readonly clocks: Clocks;
  readonly boards: readonly Board[];
  readonly outside: Outside;
  readonly backbone: Backbone;
  readonly groups = new Groups();
  readonly offers: Offers;
  readonly ledger: Ledger;
  readonly apps: Apps | undefined;
  readonly radioUsage: RadioUsage;
  readonly linkCount: number;
  readonly randomBytes: SimulationOptions["randomBytes"];
  running = 0;
  version = 0;
  private readonly rebootTimers: number;
  private readonly leaves: ReadonlySet<number>;

  constructor(
    readonly scenario: Scenario,
    {
      module = scenario.largeCore ? largeCore() : bundledCore(),
      rack,
      observers = [],
      prepare,
      randomBytes,
    }: SimulationOptions = {},
  ) {
    const { scheduler } = this;
    const { nodes, gateways, flows, radio, seed } = scenario;
    if (nodes.length > LIMITS.nodes) {
      throw new InputError(`${nodes.length} nodes are too many: the limit is ${LIMITS.nodes}`, { key: "topology" });
    }
    const phy = phyAt(1000 * radio.rate);
    this.rack = rack ?? new Rack(nodes.length);
    this.cipher = this.rack.cipher;
    this.observers = [...observers];
    this.randomBytes = randomBytes;
    // Timers that are due together fire in this order: links, power, traffic, radios, cores.
    this.propagation = createPropagation(scenario, scheduler, phy);
    this.rebootTimers = scheduler.allocate(nodes.length, (node) => this.start(node));
    playInOrder(scheduler, scenario.events, (event, index) => playEvent(this, event, index));
    startFlows(scheduler, flows, seed, (offer) => this.applications.send(offer));
    this.drivers = new Drivers(scheduler, this.propagation, phy, scenario, this.arrivals);
    this.channels = new Channels(scheduler, this.drivers.tuners, nodes.length, microseconds(scenario.warmup));
    this.stations = new Stations(this, scenario.accessPoints ?? []);
    this.clocks = new Clocks(
      scheduler,
      nodes.length,
      (node) => this.boards[node].handleTimer(),
      (due, count) => this.arrivals.timersApproaching(due, count),
    );
    this.outside = new Outside(gateways, (node) => this.isAlive(node));
    for (const { gateway } of scenario.accessPoints ?? []) this.outside.setUplink(gateway, false);
    this.backbone = new Backbone(
      scheduler,
      this.outside,
      scenario.backbone,
      new Random(seed, "backbone"),
      this.arrivals,
    );
    this.ledger = new Ledger(scheduler, this.propagation, this, gateways, flows.length);
    this.radioUsage = new RadioUsage(scheduler, nodes.length, microseconds(scenario.warmup));
    this.offers = new Offers(this, seed);
    const key = keyFromSeed(seed);
    const sleepy = new Set(scenario.sleepy);
    this.leaves = new Set([...sleepy, ...(scenario.leaves ?? [])]);
    this.boards = nodes.map((id, node) => {
      const board = new Board(node, this, seed, module);
      board.key = key;
      board.largeCore = scenario.largeCore;
      board.updateKey = this.offers.key.publicKey;
      board.isSleepy = sleepy.has(node);
      board.hasLinkRates = radio.linkRates ?? false;
      board.switchesChannels = radio.switchMs !== undefined;
      const role = this.outside.isGateway(node) ? Role.Gateway : this.relays(node) ? Role.Node : Role.Leaf;
      for (const [setting, value] of settingsOf(scenario, phy, node, role)) {
        board.settings.set(setting, value);
      }
      if (board.isSleepy) board.health.set({ sleepS: sleepOf(scenario, node) });
      prepare?.(board, id);
      return board;
    });
    this.apps = scenario.apps?.size ? new Apps(this, scenario.apps) : undefined;
    if (this.apps !== undefined) this.observers.push(this.apps);
    if (this.propagation instanceof Terrain && mayUsePositions(scenario)) {
      const { places } = this.propagation;
      places.onMoved = (node) => this.tellPosition(node, places.x(node), places.y(node));
    }
    // Neighbors that start in turn get physical memory side by side, and one frame visits them all.
    for (const node of this.propagation instanceof Terrain ? this.propagation.places.byCell() : nodes.keys()) {
      this.start(node);
    }
    // Only now has each node set its power.
    this.linkCount = this.propagation.countLinks();
  }

  /** A trap, or a core that never comes to rest, comes out as an error that names the node and the time. */
  runUntil(endUs: number): void {
    try {
      this.scheduler.runUntil(endUs);
    } catch (error) {
      if (!isCoreFailure(error)) throw error;
      const where = `node ${this.scenario.nodes[this.running]} at ${this.scheduler.nowUs / US_PER_S} s`;
      throw new Error(`the core failed in ${where}: ${error.message}`, { cause: error });
    }
  }

  isAlive(node: number): boolean {
    return this.boards[node].isAlive;
  }

  relays(node: number): boolean {
    return !this.leaves.has(node);
  }

  wake(node: number): void {
    if (this.boards[node].asleep === undefined) return;
    this.radioUsage.woke(node);
    this.boards[node].powerOn();
    this.applications.started(node, true);
  }

  halting(node: number, restarts: boolean): void {
    if (!restarts) {
      this.radioUsage.setRadio(node, false);
      return;
    }
    try {
      this.loseMessagesAt(node);
    } catch (error) {
      // A core that has trapped may do so again when asked what it holds.
      if (!isCoreFailure(error)) throw error;
    }
    this.powered(node, false);
    this.scheduler.set(this.rebootTimers + node, this.scheduler.nowUs + REBOOT_US);
  }

  start(node: number): void {
    this.scheduler.cancel(this.rebootTimers + node);
    if (this.isAlive(node)) return;
    this.powered(node, true);
    this.boards[node].powerOn();
    this.stations.powered(node, true);
    if (this.outside.hasUplink(node)) this.applyUplink(node, true);
    this.applications.started(node);
  }

  kill(node: number): void {
    this.scheduler.cancel(this.rebootTimers + node);
    if (!this.isAlive(node)) return;
    for (const observer of this.observers) observer.dying?.(node);
    this.loseMessagesAt(node);
    this.boards[node].powerOff();
    this.powered(node, false);
  }

  reboot(node: number): void {
    this.kill(node);
    this.scheduler.set(this.rebootTimers + node, this.scheduler.nowUs + REBOOT_US);
  }

  /** A gateway on Wi-Fi needs its access point too. */
  setUplink(gateway: number, up: boolean): void {
    if (this.stations.has(gateway)) this.stations.setBridge(gateway, up);
    else this.applyUplink(gateway, up);
  }

  applyUplink(gateway: number, up: boolean): void {
    this.outside.setUplink(gateway, up);
    this.version++;
    this.boards[gateway].call((core, nowMs) => core.handleUplink(nowMs, up));
  }

  setBackbone(gateway: number, up: boolean): void {
    this.backbone.setAttached(gateway, up);
    this.version++;
  }

  /** The node must be alive, since its role is in its flash. */
  makeGateway(node: number): void {
    if (this.outside.isGateway(node)) return;
    this.outside.add(node);
    this.ledger.gateways.set(node, { up: 0, down: 0 });
    this.boards[node].settings.set(Setting.Role, Role.Gateway);
    this.boards[node].call((core) => core.exports.setSetting(Setting.Role, Role.Gateway));
    this.setUplink(node, true);
  }

  /** Both directions. */
  setCut(one: number, other: number, cut: boolean): void {
    this.propagation.setCut(one, other, cut);
    this.propagation.setCut(other, one, cut);
    for (const observer of this.observers) observer.cut?.(one, other, cut);
  }

  /** Undefined if the node is off. */
  rotateKey(node: number, key: Uint8Array): Refusal | undefined {
    return this.boards[node].call((core, nowMs) => core.rotateKey(nowMs, key));
  }

  tellPosition(node: number, x: number, y: number): void {
    this.boards[node].call((core) => {
      for (const [setting, value] of positionSettings(x, y)) core.exports.setSetting(setting, value);
    });
  }

  /** Bytes for a node's console. Messages that it sends for the console's client are not in the result. */
  writeSerial(node: number, bytes: Uint8Array): void {
    this.ledger.foreignOrigins.add(node);
    for (let at = 0; at < bytes.length; at += Limit.FrameBytes) {
      this.boards[node].call((core, nowMs) => core.handleSerial(nowMs, bytes.subarray(at, at + Limit.FrameBytes)));
    }
  }

  handedOver(frame: Frame): void {
    this.radioUsage.handedOver(frame);
    for (const observer of this.observers) observer.handedOver?.(frame);
  }

  wired(node: number, core: Core): void {
    const frame = this.backbone.emptyFrame();
    frame.load(node, core, this.cipher);
    this.radioUsage.handedOver(frame);
    for (const observer of this.observers) observer.wired?.(frame);
    this.backbone.send(frame);
  }

  placeOfSetting(node: number, setting: Setting): Place {
    return placeOfSetting(this.scenario, node, setting);
  }

  messageArrived(node: number, message: MessageOutput): Verdict | undefined {
    return this.applications.messageArrived(node, message);
  }

  noticed(node: number, output: Output, core: Core): void {
    if (output !== Output.SetWifi && output !== Output.DescribeWifi) this.applications.noticed(node, output, core);
    else for (const observer of this.observers) observer.wifiAsked?.(node, output, core);
  }

  workingGateways(): readonly number[] {
    return this.outside.working();
  }

  wiredGateways(): readonly number[] {
    const carries = (this.scenario.settings.get(Setting.Portals) ?? Portals.Backbone) === Portals.Backbone;
    return carries && 1 - this.backbone.conditions.loss >= USABLE_DELIVERY ? this.backbone.attached() : [];
  }

  /** `visit` learns which nodes hold them. */
  heldMessages(visit?: (message: Message, node: number) => void): Set<Message> {
    const held = new Set<Message>();
    for (const { node } of this.boards) {
      this.forEachMessageAt(node, (message) => {
        held.add(message);
        visit?.(message, node);
      });
    }
    for (const frame of this.backbone.inTransit) {
      const message = this.ledger.inFrame(frame);
      if (message !== undefined) held.add(message);
    }
    return held;
  }

  retired(message: Message): void {
    for (const observer of this.observers) observer.retired?.(message);
  }

  private loseMessagesAt(node: number): void {
    this.ledger.lostPower(node);
    this.forEachMessageAt(node, (message) => this.ledger.lostCopy(message, node, "powerOff"));
  }

  private powered(node: number, on: boolean): void {
    this.version++;
    this.radioUsage.setRadio(node, on);
    if (!on) this.boards[node].guest?.powerOff();
    if (!on) this.stations.powered(node, false);
    for (const observer of this.observers) observer.powered?.(node, on);
  }

  private forEachMessageAt(node: number, visit: (message: Message) => void): void {
    const { core } = this.boards[node];
    if (core === undefined) return;
    const visitKnown = (message: Message | undefined): void => message && visit(message);
    forEachHeld(core, () => visitKnown(this.ledger.inExchange(core)));
    for (const frame of this.drivers.framesOf(node)) visitKnown(this.ledger.inFrame(frame));
  }
}
