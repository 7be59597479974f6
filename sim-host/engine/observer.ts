import type { Trap } from "../../common/app/messages.js";
import type { Core } from "../../common/core/core.js";
import type { MessageOutput } from "../../common/core/outputs.js";
import type { Output } from "../../firmware/abi/host.js";
import type { Arrival } from "../metrics/ledger.js";
import type { Message } from "../metrics/message.js";
import type { Frame } from "../radio/frame.js";
import type { ScenarioEvent } from "../scenario/model.js";

/**
 * Watches a run. Nodes are indexes, and the time is the scheduler's. An observer may send messages, but must leave
 * power and radios to `scheduler.at`: it is called in the middle of their work.
 */
export interface Observer {
  /** A core gave its driver a frame, which the driver may yet refuse. */
  handedOver?(frame: Frame): void;
  /** One attempt, counted from 1, begins on the air. */
  transmitting?(frame: Frame, attempt: number): void;
  received?(node: number, frame: Frame, rssi: number): void;
  /** A gateway put a frame on the backbone. */
  wired?(frame: Frame): void;
  /** An application's message was taken or refused. */
  offered?(message: Message): void;
  /** An application accepted a message. */
  arrived?(node: number, message: MessageOutput, arrival: Arrival): void;
  /** The origin gave the outcome of a message, which is unknown if the simulator did not send it. */
  concluded?(node: number, message: Message | undefined): void;
  /** A message's fate is final. Those of the last two minutes stay in `ledger.messages` instead. */
  retired?(message: Message): void;
  serial?(node: number, bytes: Uint8Array): void;
  /** Output.SetWifi or Output.DescribeWifi, with its fields still in the exchange. It must not call the core. */
  wifiAsked?(node: number, output: Output, core: Core): void;
  /** These three come in the middle of an app's work, and so must not send. See PinChange for `value`. */
  pinChanged?(node: number, pin: number, value: number | null): void;
  logged?(node: number, text: string): void;
  trapped?(node: number, trap: Trap): void;
  /** A scenario's event is about to be carried out. */
  playing?(event: ScenarioEvent): void;
  cut?(one: number, other: number, isCut: boolean): void;
  /** A node is about to lose power, and its core can still be read. */
  dying?(node: number): void;
  powered?(node: number, on: boolean): void;
}
