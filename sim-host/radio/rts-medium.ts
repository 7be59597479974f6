import { EVERYONE } from "../../common/core/address.js";
import { Medium, NONE, State } from "./medium.js";
import { type Phy, SIFS_US, SLOT_US } from "./phy.js";

/** 802.11's long retry limit: how often a frame that follows a CTS is sent at most. */
const LONG_RETRY_LIMIT = 4;

/** The distributed coordination function with an RTS and a CTS before every unicast frame. */
export class RtsMedium extends Medium {
  /** The NAV: a node that overheard an RTS or a CTS neither sends nor answers an RTS until then. */
  private readonly navUntilUs = new Float64Array(this.state.length);
  /** What an overheard RTS asked for. The NAV grows to it only if a signal follows, as otherwise no CTS came. */
  private readonly askedUntilUs = new Float64Array(this.state.length);
  private readonly askedByUs = new Float64Array(this.state.length);
  /** For the present frame: all RTSs, and those since the last CTS. */
  private readonly requests = new Int32Array(this.state.length);
  private readonly unanswered = new Int32Array(this.state.length);
  /** Whether the answer that a node owes is a CTS. */
  private readonly isClearing = new Uint8Array(this.state.length);
  /** While an RTS or a CTS ends: its two parties, and for how long it holds the others. */
  private endingFrom = NONE;
  private endingFor = NONE;
  private endingNavUs = 0;
  private endingAskedUs = 0;

  override setRadio(node: number, on: boolean): void {
    this.navUntilUs[node] = 0;
    this.askedByUs[node] = 0;
    super.setRadio(node, on);
  }

  override send(sender: number, receiver: number, length: number, phy: Phy): void {
    this.requests[sender] = 0;
    this.unanswered[sender] = 0;
    super.send(sender, receiver, length, phy);
  }

  override busy(node: number): void {
    if (this.scheduler.nowUs < this.askedByUs[node]) this.holdUntil(node, this.askedUntilUs[node]);
    super.busy(node);
  }

  override passed(node: number, decoded: boolean, quiet: boolean): void {
    const { nowUs } = this.scheduler;
    if (this.endingNavUs > 0 && decoded && node !== this.endingFor && node !== this.endingFrom) {
      this.holdUntil(node, nowUs + this.endingNavUs);
      this.askedByUs[node] = nowUs + this.endingNavUs;
      this.askedUntilUs[node] = nowUs + this.endingAskedUs;
    }
    super.passed(node, decoded, quiet);
  }

  protected override freeFromUs(node: number): number {
    return Math.max(super.freeFromUs(node), this.navUntilUs[node]);
  }

  protected override failures(node: number): number {
    return this.requests[node];
  }

  protected override advance(node: number): void {
    const state = this.state[node];
    if (state === State.CountingDown && this.receiver[node] !== EVERYONE) this.beginRts(node);
    else if (state === State.Requesting) this.endRts(node);
    else if (state === State.Cleared) this.beginFrame(node);
    else if (state === State.AwaitingCts && this.unanswered[node] < this.options.attempts) this.backOff(node);
    else if (state === State.AwaitingCts) this.finish(node, false);
    else if (state === State.AwaitingAck && this.attempt[node] >= LONG_RETRY_LIMIT) this.finish(node, false);
    else super.advance(node);
  }

  /** A CTS is as long as an acknowledgement, and begins in the same way. */
  protected override acknowledge(node: number): void {
    if (this.isClearing[node] && this.air.isTransmitting(node)) this.endCts(node);
    else super.acknowledge(node);
  }

  private beginRts(sender: number): void {
    const phy = this.phys[sender];
    this.state[sender] = State.Requesting;
    this.requests[sender]++;
    this.unanswered[sender]++;
    this.air.begin(sender, phy.ack);
    this.scheduler.set(this.stateTimers + sender, this.scheduler.nowUs + phy.rtsUs);
  }

  private endRts(sender: number): void {
    const { nowUs } = this.scheduler;
    const { ack, ackUs, preambleUs } = this.phys[sender];
    const receiver = this.receiver[sender];
    const ctsUs = SIFS_US + ackUs;
    const resetUs = ctsUs + SIFS_US + preambleUs + 2 * SLOT_US;
    const count = this.endControl(sender, receiver, ack, resetUs, ctsUs + this.afterCtsUs(sender));
    this.state[sender] = State.AwaitingCts;
    this.scheduler.set(this.stateTimers + sender, nowUs + ctsUs);
    if (this.findDecoder(receiver, count) === NONE || nowUs < this.navUntilUs[receiver]) return;
    this.isClearing[receiver] = 1;
    this.answer(receiver, sender, ack);
  }

  private endCts(node: number): void {
    const sender = this.acknowledging[node];
    const navUs = this.afterCtsUs(sender);
    const count = this.endControl(node, sender, this.ackPhys[node], navUs, navUs);
    this.acknowledging[node] = NONE;
    this.isClearing[node] = 0;
    if (this.findDecoder(sender, count) === NONE || this.state[sender] !== State.AwaitingCts) return;
    this.state[sender] = State.Cleared;
    this.unanswered[sender] = 0;
    this.scheduler.set(this.stateTimers + sender, this.scheduler.nowUs + SIFS_US);
  }

  private endControl(sender: number, addressee: number, phy: Phy, navUs: number, askedUs: number): number {
    this.endingFrom = sender;
    this.endingFor = addressee;
    this.endingNavUs = navUs;
    this.endingAskedUs = askedUs;
    const count = this.end(sender, phy, false, true);
    this.endingNavUs = 0;
    return count;
  }

  private afterCtsUs(sender: number): number {
    return SIFS_US + this.frameUs[sender] + SIFS_US + this.phys[sender].ackUs;
  }

  private holdUntil(node: number, untilUs: number): void {
    this.navUntilUs[node] = Math.max(this.navUntilUs[node], untilUs);
  }
}
