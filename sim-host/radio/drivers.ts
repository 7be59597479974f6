import { EVERYONE } from "../../common/core/address.js";
import { Limit, SendStatus } from "../../firmware/abi/host.js";
import { Random } from "../engine/random.js";
import { microseconds, type Scheduler } from "../engine/scheduler.js";
import type { Radio, Scenario } from "../scenario/model.js";
import { Frame } from "./frame.js";
import { Medium, type MediumClient } from "./medium.js";
import { OtherWifi } from "./other-wifi.js";
import { DEFAULT_PHY, type Phy, phyAt } from "./phy.js";
import type { Propagation } from "./propagation.js";
import { RtsMedium } from "./rts-medium.js";
import { Tuners } from "./tuners.js";

export interface DriverClient {
  transmitting(frame: Frame, attempt: number): void;
  approaching(nodes: Int32Array, count: number): void;
  received(node: number, frame: Frame, rssi: number): void;
  /** The send callback. */
  /** `tookUs` is 0 unless the frame is a broadcast whose time tells of the air. */
  sent(node: number, status: SendStatus, tookUs: number): void;
}

/** A core keeps one frame in flight, but may send the next when it has given up waiting for a callback. */
const QUEUE_FRAMES = 8;

/** Every node's ESP-NOW driver, with the ways in which the real one misbehaves. */
export class Drivers implements MediumClient {
  /** Chances per frame. They may be changed at any time. */
  readonly faults: Radio["faults"];
  readonly tuners: Tuners;
  private readonly medium: Medium;
  private readonly random: Random;
  private readonly queues: (Frame | undefined)[];
  /** The rate that each node has set. */
  private readonly phys: Phy[];
  private readonly wedged: Uint8Array;
  private readonly handedOverUs: Float64Array;
  /** The backoff of `dcf` is as long as a wait for another sender. */
  private readonly timesBroadcasts: boolean;
  private readonly spareFrames: Frame[] = [];

  constructor(
    private readonly scheduler: Scheduler,
    private readonly propagation: Propagation,
    { sensitivityDbm }: Phy,
    { radio, seed, warmup }: Scenario,
    private readonly client: DriverClient,
  ) {
    this.faults = { ...radio.faults };
    const { driver = "dcf", attempts, captureDb, wifi = [] } = radio;
    const warmupUs = microseconds(warmup);
    const options = { driver, attempts, captureDb, sensitivityDbm, stations: wifi.length, warmupUs };
    this.medium = new (radio.rts ? RtsMedium : Medium)(
      scheduler,
      propagation,
      options,
      new Random(seed, "backoff"),
      this,
    );
    if (wifi.length > 0) new OtherWifi(scheduler, this.medium, wifi, new Random(seed, "other Wi-Fi"));
    this.tuners = new Tuners(scheduler, this.medium, propagation.nodeCount, radio.switchMs ?? 0, (node) => {
      const waiting = this.queues[node];
      if (waiting !== undefined) this.begin(waiting);
    });
    this.random = new Random(seed, "driver faults");
    this.queues = Array.from({ length: propagation.nodeCount }, () => undefined);
    this.phys = this.queues.map(() => DEFAULT_PHY);
    this.wedged = new Uint8Array(propagation.nodeCount);
    this.handedOverUs = new Float64Array(propagation.nodeCount);
    this.timesBroadcasts = driver === "esp32";
  }

  configure(node: number, rateKbps: number, powerDbm: number): void {
    this.phys[node] = phyAt(rateKbps);
    this.propagation.setPowerDbm(node, powerDbm);
  }

  /** See `Air.busyUs`. */
  busyUs(node: number): number {
    return this.medium.air.busyUs(node);
  }

  /** A frame to fill and pass to `send`. */
  emptyFrame(): Frame {
    return this.spareFrames.pop() ?? new Frame();
  }

  /** The node's own rate if `rateKbps` is 0. */
  phyOf(node: number, rateKbps: number): Phy {
    return rateKbps === 0 ? this.phys[node] : phyAt(rateKbps);
  }

  /** False is NO_MEM. */
  send(frame: Frame): boolean {
    const { sender } = frame;
    let last = this.queues[sender];
    let queued = last === undefined ? 0 : 1;
    for (; last?.next !== undefined; last = last.next) queued++;
    if (this.wedged[sender] || queued >= QUEUE_FRAMES || this.random.chance(this.faults.noMemory)) {
      this.spareFrames.push(frame);
      return false;
    }
    if (frame.length > Limit.DefaultFrameBytes && this.random.chance(this.faults.truncate)) {
      frame.receivedLength = Limit.DefaultFrameBytes;
    }
    this.handedOverUs[sender] = this.scheduler.nowUs;
    if (last === undefined) this.begin(frame);
    else last.next = frame;
    return true;
  }

  /** Either way the driver starts afresh: its frames are lost without a callback, and a wedge is cleared. */
  setPower(node: number, on: boolean): void {
    while (this.queues[node] !== undefined) this.dequeue(node);
    this.wedged[node] = 0;
    this.tuners.setPower(node, on);
  }

  /** From now on the driver answers NO_MEM, until it is restarted. */
  wedge(node: number): void {
    this.wedged[node] = 1;
  }

  isWedged(node: number): boolean {
    return this.wedged[node] !== 0;
  }

  *framesOf(node: number): Generator<Frame> {
    for (let frame = this.queues[node]; frame !== undefined; frame = frame.next) yield frame;
  }

  transmitting(sender: number, attempt: number): void {
    this.client.transmitting(this.queues[sender] as Frame, attempt);
  }

  approaching(nodes: Int32Array, count: number): void {
    this.client.approaching(nodes, count);
  }

  received(node: number, sender: number, rssi: number): void {
    this.client.received(node, this.queues[sender] as Frame, rssi);
  }

  finished(sender: number, acknowledged: boolean): void {
    const { receiver, next: later } = this.queues[sender] as Frame;
    const isTimed = this.timesBroadcasts && receiver === EVERYONE && later === undefined;
    const tookUs = isTimed ? this.scheduler.nowUs - this.handedOverUs[sender] : 0;
    this.dequeue(sender);
    const next = this.queues[sender];
    if (next !== undefined) this.begin(next);
    if (this.random.chance(this.faults.lostCallback)) return;
    this.client.sent(sender, acknowledged ? SendStatus.Sent : SendStatus.Unacknowledged, tookUs);
  }

  private begin(frame: Frame): void {
    this.queues[frame.sender] = frame;
    if (this.tuners.isReady(frame.sender)) this.medium.send(frame.sender, frame.receiver, frame.length, frame.phy);
  }

  private dequeue(node: number): void {
    const frame = this.queues[node] as Frame;
    this.queues[node] = frame.next;
    frame.next = undefined;
    this.spareFrames.push(frame);
  }
}
