// Timers in, outputs out.

import { Exchange, Output } from "../abi/host";
import { nowMs } from "../base/clock";
import { exchange } from "../base/exchange";
import { pollNotice } from "../base/notices";
import { isSerialHeld } from "../base/serial";
import { arm, earliestMs, findEarliest, fires, Timer } from "../base/timers";
import { handleKeyTimer } from "../link/keys";
import { sweepPeers } from "../link/peers";
import { wakeQueue } from "../link/queue";
import { handleRadioTimer, takeRestartRequest } from "../link/radio";
import { followRole, handlePortalTimer } from "../portals/backbone";
import { sweepMembers } from "../portals/members";
import { sweepRemotes } from "../routing/remotes";
import { runRouteTimers } from "../routing/upkeep";
import { handleUplinkTimer } from "../routing/uplink";
import { handleFilterTimer } from "../trails/gradient";
import { handleBufferTimer } from "../transport/expiry";
import { pollMessage } from "../transport/inbox";
import { pollOutcome } from "../transport/outbox";
import { pollImage } from "../update/image";
import { handleImageTimer } from "../update/spread";
import { handleChannelTimer, pollChannel } from "./channel-search";
import { pollConfiguration, SWEEP_MS, saveChannel } from "./configure";
import { followParent, handleLeafTimer, handOverRetained, isReadyToSleep } from "./leaf";
import { takeOwedOutput } from "./manager";
import { handleHealthTimer, reportBeforeSleep } from "./report";
import { retractFrame, Transmission, transmit } from "./transmit";

export function runTimers(): void {
  if (earliestMs > nowMs) return;
  if (fires(Timer.Radio) && handleRadioTimer()) retractFrame();
  if (fires(Timer.Keys)) handleKeyTimer();
  if (fires(Timer.Uplink)) handleUplinkTimer();
  runRouteTimers();
  if (fires(Timer.Portals)) handlePortalTimer();
  if (fires(Timer.Filters)) handleFilterTimer();
  if (fires(Timer.Image)) handleImageTimer();
  if (fires(Timer.Channel)) handleChannelTimer();
  if (fires(Timer.Leaf)) handleLeafTimer();
  if (fires(Timer.Health)) handleHealthTimer();
  if (fires(Timer.Buffers)) handleBufferTimer();
  if (fires(Timer.Send)) wakeQueue();
  if (fires(Timer.Sweep)) {
    sweepPeers();
    sweepRemotes();
    sweepMembers();
    saveChannel();
    arm(Timer.Sweep, SWEEP_MS);
  }
  findEarliest();
}

function pollHeldOutputs(): Output {
  if (takeRestartRequest()) return Output.RestartRadio;
  let output = pollChannel();
  // The record goes early, so that no page is erased while the stored one still describes the image before.
  if (output === Output.Idle) output = pollConfiguration();
  if (output === Output.Idle) output = pollImage();
  if (output === Output.Idle && !isSerialHeld) output = pollNotice();
  if (output === Output.Idle) output = pollMessage();
  if (output === Output.Idle) output = pollOutcome();
  if (output === Output.Idle) output = takeOwedOutput();
  return output;
}

export function pollNode(): Output {
  followRole();
  let transmission = Transmission.Local;
  while (transmission === Transmission.Local) {
    const output = pollHeldOutputs();
    if (output !== Output.Idle) return output;
    followParent();
    transmission = transmit();
    if (transmission === Transmission.None && isReadyToSleep() && reportBeforeSleep())
      transmission = Transmission.Local;
  }
  if (transmission === Transmission.Frame) return Output.Frame;
  if (transmission === Transmission.Wire) return Output.Wire;
  if (transmission === Transmission.Piece) return Output.ReadImage;
  if (isReadyToSleep()) return handOverRetained();
  store<u32>(exchange, u32(earliestMs > nowMs ? earliestMs - nowMs : 0), Exchange.DelayMs);
  return Output.Idle;
}
