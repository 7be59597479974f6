import { EVERYONE } from "../../common/core/address.js";
import { toDb } from "../engine/exact-math.js";
import type { Random } from "../engine/random.js";
import type { Scheduler } from "../engine/scheduler.js";
import type { Driver } from "../scenario/model.js";
import { Air, type AirListener, type AirOptions } from "./air.js";
import { DEFAULT_PHY, DIFS_US, type Phy, SIFS_US, SLOT_US } from "./phy.js";
import type { Propagation } from "./propagation.js";

/** The layer above the MAC, which keeps the frames' bytes. */
export interface MediumClient {
  /** One attempt, counted from 1, begins on the air. */
  transmitting(sender: number, attempt: number): void;
  /** A hint: these nodes are about to receive a broadcast. */
  approaching?(nodes: Int32Array, count: number): void;
  /** `node` takes in the frame that `sender` is sending. It does so once, however often the frame is repeated. */
  received(node: number, sender: number, rssi: number): void;
  /** The MAC is done with the frame. A broadcast counts as acknowledged. */
  finished(sender: number, acknowledged: boolean): void;
}

export interface MediumOptions extends AirOptions {
  driver: Driver;
  attempts: number;
  /** The threshold, of which the propagation's powers are multiples. */
  sensitivityDbm: number;
}

/** How many slots a backoff is drawn from, after so many failed tries. */
const WINDOWS: Record<Driver, (failures: number, phy: Phy) => number> = {
  dcf: (failures: number, phy: Phy): number => Math.min(1024, (phy.isOfdm ? 16 : 32) << Math.min(failures, 10)),
  // What Espressif's library sets on an emulated ESP32-C3.
  esp32: (failures: number): number => (failures === 0 ? 4 : 8),
};

export enum State {
  Idle = 0,
  /** Has a frame, and waits for silence. */
  Deferring = 1,
  CountingDown = 2,
  Sending = 3,
  AwaitingAck = 4,
  // These come before Sending, and only with RTS/CTS.
  Requesting = 5,
  AwaitingCts = 6,
  Cleared = 7,
}

export const NONE = -1;
/** Receivers saturate. */
const STRONGEST_DBM = -10;

/** The 802.11 distributed coordination function of every node, without RTS/CTS. A node sends one frame at a time. */
export class Medium implements AirListener {
  readonly air: Air;
  private readonly window: (failures: number, phy: Phy) => number;
  protected readonly state: Uint8Array;
  protected readonly receiver: Int32Array;
  protected readonly frameUs: Int32Array;
  protected readonly phys: Phy[];
  protected readonly attempt: Int32Array;
  /** Whether the receiver has the frame already, and so drops a repeat. */
  private readonly taken: Uint8Array;
  private readonly slotsLeft: Int32Array;
  private readonly countingFromUs: Float64Array;
  /** The node leaves room for an acknowledgement until then: 802.11's NAV, and its EIFS after a damaged frame. */
  private readonly reservedUntilUs: Float64Array;
  /** The node to which this one owes, or is sending, an acknowledgement. */
  protected readonly acknowledging: Int32Array;
  protected readonly ackPhys: Phy[];
  protected readonly stateTimers: number;
  private readonly ackTimers: number;
  /** While a frame ends: whether it asks for an acknowledgement, and the room that one would need. */
  private endingUnicast = false;
  private endingAckUs = 0;

  constructor(
    protected readonly scheduler: Scheduler,
    propagation: Propagation,
    protected readonly options: MediumOptions,
    private readonly random: Random,
    private readonly client: MediumClient,
  ) {
    const count = propagation.nodeCount;
    this.air = new Air(scheduler, propagation, options, random, this);
    this.window = WINDOWS[options.driver];
    this.phys = Array.from({ length: count }, () => DEFAULT_PHY);
    this.ackPhys = [...this.phys];
    this.state = new Uint8Array(count);
    this.receiver = new Int32Array(count);
    this.frameUs = new Int32Array(count);
    this.attempt = new Int32Array(count);
    this.taken = new Uint8Array(count);
    this.slotsLeft = new Int32Array(count);
    this.countingFromUs = new Float64Array(count);
    this.reservedUntilUs = new Float64Array(count);
    this.acknowledging = new Int32Array(count).fill(NONE);
    // Allocated first, so that an acknowledgement ends just before the wait for it does.
    this.ackTimers = scheduler.allocate(count, (node) => this.acknowledge(node));
    this.stateTimers = scheduler.allocate(count, (node) => this.advance(node));
  }

  /** Radios start off. Switching one off abandons its frame, even on the air, with no word to the client. */
  setRadio(node: number, on: boolean): void {
    this.state[node] = State.Idle;
    this.acknowledging[node] = NONE;
    this.scheduler.cancel(this.stateTimers + node);
    this.scheduler.cancel(this.ackTimers + node);
    this.end(node, this.phys[node], false, false);
    this.air.setListening(node, on);
  }

  /** `receiver` is a node, EVERYONE, or any other number for an address that nobody has. */
  send(sender: number, receiver: number, length: number, phy: Phy): void {
    this.receiver[sender] = receiver;
    this.phys[sender] = phy;
    this.frameUs[sender] = phy.frameUs(length);
    this.attempt[sender] = 0;
    this.taken[sender] = 0;
    this.backOff(sender);
  }

  /** It has no frame to send, and owes no acknowledgement. */
  isIdle(node: number): boolean {
    return this.state[node] === State.Idle && this.acknowledging[node] === NONE;
  }

  /** Whether a station beside this node could begin a frame now. On another channel than the node's it senses nothing. */
  isFree(node: number, channel = this.air.channelOf(node)): boolean {
    if (channel !== this.air.channelOf(node)) return true;
    return this.air.isQuiet(node) && this.scheduler.nowUs >= this.freeFromUs(node) + DIFS_US;
  }

  beginForeign(station: number, beside: number, channel?: number): void {
    this.air.beginForeign(this.state.length + station, beside, channel);
  }

  /** Its acknowledgement is part of its length. */
  endForeign(station: number): void {
    this.endingAckUs = 0;
    this.air.end(this.state.length + station, false);
  }

  busy(node: number): void {
    if (this.state[node] !== State.CountingDown) return;
    // Sensing takes time: a node whose count ends within half a slot transmits all the same, and collides.
    const elapsed = Math.floor((this.scheduler.nowUs - this.countingFromUs[node]) / SLOT_US + 0.5);
    if (elapsed >= this.slotsLeft[node] && !this.air.isTransmitting(node)) return;
    if (elapsed > 0) this.slotsLeft[node] = Math.max(0, this.slotsLeft[node] - elapsed);
    this.state[node] = State.Deferring;
    this.scheduler.cancel(this.stateTimers + node);
  }

  passed(node: number, decoded: boolean, quiet: boolean): void {
    const reservedUs = decoded && !this.endingUnicast ? 0 : this.endingAckUs;
    this.reservedUntilUs[node] = this.scheduler.nowUs + reservedUs;
    if (quiet && this.state[node] === State.Deferring) this.countDown(node);
  }

  protected freeFromUs(node: number): number {
    return this.reservedUntilUs[node];
  }

  /** How often the present frame has failed, when it is about to back off. */
  protected failures(node: number): number {
    return this.attempt[node];
  }

  protected backOff(node: number): void {
    this.slotsLeft[node] = this.random.below(this.window(this.failures(node), this.phys[node]));
    this.state[node] = State.Deferring;
    if (this.air.isQuiet(node)) this.countDown(node);
  }

  private countDown(node: number): void {
    const fromUs = Math.max(this.scheduler.nowUs, this.freeFromUs(node)) + DIFS_US;
    this.countingFromUs[node] = fromUs;
    this.state[node] = State.CountingDown;
    this.scheduler.set(this.stateTimers + node, fromUs + this.slotsLeft[node] * SLOT_US);
  }

  protected advance(node: number): void {
    if (this.state[node] === State.CountingDown) this.beginFrame(node);
    else if (this.state[node] === State.Sending) this.endFrame(node);
    else if (this.attempt[node] < this.options.attempts) this.backOff(node);
    else this.finish(node, false);
  }

  protected beginFrame(sender: number): void {
    this.state[sender] = State.Sending;
    this.air.begin(sender, this.phys[sender]);
    this.scheduler.set(this.stateTimers + sender, this.scheduler.nowUs + this.frameUs[sender]);
    this.client.transmitting(sender, ++this.attempt[sender]);
  }

  private endFrame(sender: number): void {
    const { air, scheduler } = this;
    const phy = this.phys[sender];
    const receiver = this.receiver[sender];
    const count = this.end(sender, phy, receiver !== EVERYONE, true);
    if (receiver === EVERYONE) {
      this.client.approaching?.(air.decodedBy, count);
      for (let index = 0; index < count; index++) this.client.received(air.decodedBy[index], sender, this.rssi(index));
      this.finish(sender, true);
      return;
    }
    this.state[sender] = State.AwaitingAck;
    scheduler.set(this.stateTimers + sender, scheduler.nowUs + SIFS_US + phy.ackUs);
    const index = this.findDecoder(receiver, count);
    if (index === NONE) return;
    this.answer(receiver, sender, phy.ack);
    if (this.taken[sender]) return;
    this.taken[sender] = 1;
    this.client.received(receiver, sender, this.rssi(index));
  }

  protected answer(node: number, sender: number, phy: Phy): void {
    this.acknowledging[node] = sender;
    this.ackPhys[node] = phy;
    this.scheduler.set(this.ackTimers + node, this.scheduler.nowUs + SIFS_US);
  }

  /** Begins an acknowledgement, whatever is on the air, or ends it. */
  protected acknowledge(node: number): void {
    const phy = this.ackPhys[node];
    if (!this.air.isTransmitting(node)) {
      this.air.begin(node, phy);
      this.scheduler.set(this.ackTimers + node, this.scheduler.nowUs + phy.ackUs);
      return;
    }
    const sender = this.acknowledging[node];
    this.acknowledging[node] = NONE;
    const heard = this.findDecoder(sender, this.end(node, phy, false, true)) !== NONE;
    if (heard && this.state[sender] === State.AwaitingAck) this.finish(sender, true);
  }

  protected end(sender: number, phy: Phy, isUnicast: boolean, whole: boolean): number {
    this.endingUnicast = isUnicast;
    this.endingAckUs = SIFS_US + phy.ackUs;
    return this.air.end(sender, whole);
  }

  protected finish(sender: number, acknowledged: boolean): void {
    this.state[sender] = State.Idle;
    this.scheduler.cancel(this.stateTimers + sender);
    this.client.finished(sender, acknowledged);
  }

  protected findDecoder(node: number, count: number): number {
    for (let index = 0; index < count; index++) if (this.air.decodedBy[index] === node) return index;
    return NONE;
  }

  private rssi(index: number): number {
    return Math.min(STRONGEST_DBM, Math.round(this.options.sensitivityDbm + toDb(this.air.decodedPower[index]))) | 0;
  }
}
