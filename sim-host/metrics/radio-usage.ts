import { ratio } from "../../common/statistics.js";
import { Kind, PacketField } from "../../firmware/abi/frame.js";
import { ManagePort } from "../../firmware/abi/manage.js";
import { type Scheduler, US_PER_S } from "../engine/scheduler.js";
import { BYTES_AT, type Frame } from "../radio/frame.js";
import { Digest } from "./digest.js";
import { Discoveries } from "./discoveries.js";
import type { Result } from "./result.js";

/** Health reports are overhead, like beacons. */
export function carriesData({ kind, body, bodyAt }: Frame): boolean {
  return kind === Kind.Data && body.getUint8(bodyAt + PacketField.Port) !== ManagePort.Health;
}

/** The figures that come from frames and radios alone. */
export class RadioUsage {
  /** For each node, the frames of other nodes' data that it handed to its radio. */
  readonly relayed: Float64Array;
  /** For each node, how often it has woken since the warmup. */
  readonly wakes: Float64Array;
  private readonly digest = new Digest();
  private readonly onUs: Float64Array;
  private readonly onSinceUs: Float64Array;
  private controlFrames = 0;
  private controlBytes = 0;
  private dataFrames = 0;
  private readonly discoveries: Discoveries;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly nodeCount: number,
    private readonly warmupUs: number,
  ) {
    this.discoveries = new Discoveries(scheduler, nodeCount);
    this.relayed = new Float64Array(nodeCount);
    this.wakes = new Float64Array(nodeCount);
    this.onUs = new Float64Array(nodeCount);
    this.onSinceUs = new Float64Array(nodeCount).fill(Number.POSITIVE_INFINITY);
  }

  handedOver(frame: Frame): void {
    const { nowUs } = this.scheduler;
    this.digest.addTime(nowUs);
    this.digest.addBytes(frame.packed, BYTES_AT + frame.length);
    this.discoveries.handedOver(frame);
    if (frame.onWire) return;
    if (carriesData(frame)) {
      this.dataFrames++;
      if (frame.nodeAt(PacketField.Origin) !== frame.sender) this.relayed[frame.sender]++;
      return;
    }
    if (nowUs >= this.warmupUs) {
      this.controlFrames++;
      this.controlBytes += frame.length;
    }
  }

  transmitting(frame: Frame): void {
    this.digest.addTime(this.scheduler.nowUs);
    this.digest.add(frame.sender);
  }

  received(node: number, frame: Frame): void {
    this.discoveries.received(node, frame);
  }

  setRadio(node: number, on: boolean): void {
    this.onUs[node] = this.radioOnUs(node);
    this.onSinceUs[node] = on ? Math.max(this.scheduler.nowUs, this.warmupUs) : Number.POSITIVE_INFINITY;
  }

  woke(node: number): void {
    this.setRadio(node, true);
    if (this.scheduler.nowUs >= this.warmupUs) this.wakes[node]++;
  }

  radioOnUs(node: number): number {
    return this.onUs[node] + Math.max(0, this.scheduler.nowUs - this.onSinceUs[node]);
  }

  result(): Pick<Result, "control" | "data" | "discovery" | "digest"> {
    const nodeSeconds = (this.nodeCount * (this.scheduler.nowUs - this.warmupUs)) / US_PER_S;
    return {
      control: {
        framesPerNodePerSecond: ratio(this.controlFrames, nodeSeconds) ?? 0,
        bytesPerNodePerSecond: ratio(this.controlBytes, nodeSeconds) ?? 0,
      },
      data: { frames: this.dataFrames },
      discovery: this.discoveries.result(),
      digest: this.digest.toString(),
    };
  }
}
