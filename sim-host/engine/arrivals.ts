import type { SendStatus } from "../../firmware/abi/host.js";
import type { DriverClient } from "../radio/drivers.js";
import type { Frame } from "../radio/frame.js";
import type { BackboneClient } from "../traffic/backbone.js";
import type { Parts } from "./parts.js";

/** Takes what comes from the radios, the wire and the clocks to the cores, and tells the metrics and the observers. */
export class Arrivals implements DriverClient, BackboneClient {
  /** Stored so that the compiler keeps the reads of `timersApproaching`. */
  awakeAhead = 0;

  constructor(private readonly simulation: Parts) {}

  transmitting(frame: Frame, attempt: number): void {
    const { radioUsage, observers } = this.simulation;
    radioUsage.transmitting(frame);
    for (const observer of observers) observer.transmitting?.(frame, attempt);
  }

  approaching(nodes: Int32Array, count: number): void {
    this.simulation.clocks.readAhead(nodes, count);
    this.simulation.rack.readAheadOfFrame(nodes, count);
  }

  /** What a node needs for its timer, and for the frame that it may then send. */
  timersApproaching(nodes: Int32Array, count: number): void {
    const { boards, clocks, propagation, rack } = this.simulation;
    let awake = 0;
    for (let index = 0; index < count; index++) awake += boards[nodes[index]].core?.exports.poll === undefined ? 0 : 1;
    this.awakeAhead = awake;
    clocks.readAhead(nodes, count);
    for (let index = 0; index < count; index++) propagation.readAhead(nodes[index]);
    for (let index = 0; index < count; index++) rack.readAheadOfPoll(nodes[index]);
  }

  received(node: number, frame: Frame, rssi: number): void {
    const { ledger, radioUsage, observers, boards } = this.simulation;
    const message = ledger.inFrame(frame);
    const whole = frame.receivedLength === frame.length;
    if (message !== undefined && whole) ledger.crossed(message, frame, node);
    radioUsage.received(node, frame);
    for (const observer of observers) observer.received?.(node, frame, rssi);
    if (message !== undefined && boards[node].core === undefined) ledger.lostCopy(message, node, "powerOff");
    const authentic = this.handToCore(node, frame, rssi);
    // A core cannot name a message that it could not read, so the simulator does.
    if (!whole || !authentic) ledger.lostCopy(message, node, whole ? "unauthentic" : "truncated");
  }

  sent(node: number, status: SendStatus, tookUs: number): void {
    this.simulation.boards[node].handleSent(status, tookUs);
  }

  wireArrived(node: number, frame: Frame): void {
    const { ledger, radioUsage, boards } = this.simulation;
    const message = ledger.inFrame(frame);
    if (message !== undefined) ledger.crossed(message, frame, node);
    radioUsage.received(node, frame);
    if (boards[node].core === undefined) ledger.lostCopy(message, node, "powerOff");
    if (!boards[node].handleWire(frame)) ledger.lostCopy(message, node, "unauthentic");
  }

  wireLost(frame: Frame): void {
    const { ledger } = this.simulation;
    ledger.lostCopy(ledger.inFrame(frame), frame.sender, "backboneLost");
  }

  /** Returns false if the cipher refused the frame. Most frames leave nothing to do, and never reach the `Board`. */
  private handToCore(node: number, frame: Frame, rssi: number): boolean {
    const { cipher, rack, clocks, boards } = this.simulation;
    this.simulation.running = node;
    cipher.expect(frame.seal);
    try {
      const hasNews = rack.handleFrame(node, clocks.nowMs(node), frame.packed, frame.receivedLength, rssi);
      const authentic = !cipher.rejected;
      if (hasNews) {
        rack.readAheadOfPoll(node);
        boards[node].serveOutputs();
      }
      return authentic;
    } catch (error) {
      boards[node].fail(error);
      return true;
    }
  }
}
