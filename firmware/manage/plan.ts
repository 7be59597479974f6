// A node's share of an experiment. It has all of it beforehand, since the experiment may cut the node off.

import { Kind } from "../abi/frame";
import { Limit, Output, Refusal, StatusField } from "../abi/host";
import {
  Action,
  FindingsField,
  ManageFormat,
  ManagePort,
  ManageRefusal,
  PlanField,
  StepField,
  TrafficField,
} from "../abi/manage";
import { blockCapacity } from "../base/capacity";
import { NEVER, nowMs } from "../base/clock";
import { exchangeData } from "../base/exchange";
import { randomBetween } from "../base/random";
import { BlockIndex } from "../build";
import { bufferAt, bufferSlots, PacketBuffer, releaseBuffer, State } from "../link/buffers";
import { allocateChain, blocksFor, freeBlocks, releaseChain } from "../link/pool";
import { isRadioSending, rest, SILENT_START_MS } from "../link/radio";
import { restartRouting } from "../node/configure";
import { isPlanRunning, loadRow, planMs, stepCount, storeRow } from "../node/findings";
import { writeStatus } from "../node/inspect";
import { addTo, findings, manager, row } from "../node/manager";
import { retractFrame } from "../node/transmit";
import { handleBeaconTimer } from "../routing/beacons";
import { copyMessage } from "../transport/inbox";
import { fillMessage, openMessage, sendMessage } from "../transport/outbox";
import { loadU48 } from "../wire/address";

if (FindingsField.Size + ManageFormat.PlanSteps * StepField.Size > 3072) ERROR("findings must fit a message");

function isLostWithPower(buffer: PacketBuffer): bool {
  if (buffer.state !== State.Queued && buffer.state !== State.Awaiting) return false;
  // The application and the console are owed an outcome for theirs.
  return !buffer.isOwn || buffer.kind !== Kind.Data || (i32(buffer.port) >= ManagePort.First && buffer.claim === 0);
}

function setMuted(isMuted: bool): void {
  if (isMuted === manager.isMuted) return;
  manager.isMuted = isMuted;
  manager.owed = u8(isMuted ? Output.StopRadio : Output.RestartRadio);
  if (isRadioSending()) retractFrame();
  rest(isMuted ? ManageFormat.LongestMs + 1 : SILENT_START_MS);
  for (let slot = 0; isMuted && slot < bufferSlots; slot++) {
    if (isLostWithPower(bufferAt(slot))) releaseBuffer(bufferAt(slot));
  }
  restartRouting();
}

export function dropPlan(): void {
  if (manager.planId !== 0) releaseChain(manager.chain);
  manager.planId = 0;
  manager.hasCuts = false;
  manager.isProbeDue = false;
}

/** The plan is in the offered message, from `offset` on. */
export function schedulePlan(id: u16, startMs: u64, durationMs: u32, handle: i32, offset: i32, bytes: i32): i32 {
  if (bytes < PlanField.Steps) return ManageRefusal.Malformed;
  const steps = (bytes - PlanField.Steps) / StepField.Size;
  copyMessage(handle, offset, row, PlanField.Steps);
  const rows = steps + i32(load<u8>(row, PlanField.Tallies));
  if (rows > ManageFormat.PlanSteps) return Refusal.TooLarge;
  // A quarter of the pool has to stay free for the traffic.
  if (blocksFor(rows * StepField.Size) + blockCapacity() / 4 > freeBlocks()) return Refusal.QueueFull;
  dropPlan();
  manager.planId = id;
  manager.planStartMs = startMs;
  manager.planDurationMs = durationMs;
  manager.warmupMs = load<u32>(row, PlanField.WarmupMs);
  manager.tallies = 0;
  manager.tallyRoom = u8(rows - steps);
  manager.chain = <BlockIndex>allocateChain(rows * StepField.Size);
  memory.fill(findings, 0, FindingsField.Size);
  store<u8>(findings, steps, FindingsField.Steps);
  for (let index = 0; index < steps; index++) {
    copyMessage(handle, offset + PlanField.Steps + index * StepField.Size, row, StepField.Size);
    storeRow(index);
  }
  return Refusal.None;
}

function offerMessage(): void {
  const bytes = max(i32(load<u16>(row, StepField.Bytes)), TrafficField.Size);
  const handle = openMessage(loadU48(row + StepField.Peer), ManagePort.Traffic, bytes, load<u8>(row, StepField.Flags));
  addTo(row + StepField.Offered, 1);
  if (handle < 0) {
    addTo(row + StepField.Refused, 1);
    return;
  }
  // The blocks still hold earlier messages.
  memory.fill(exchangeData, 0, min(bytes, Limit.FrameBytes));
  for (let at = 0; at < bytes; at += Limit.FrameBytes) {
    fillMessage(handle, at, exchangeData, min(bytes - at, Limit.FrameBytes));
  }
  store<u8>(exchangeData, ManageFormat.Version, TrafficField.Version);
  store<u16>(exchangeData, manager.planId, TrafficField.Plan);
  store<u16>(exchangeData, load<u16>(row, StepField.Flow), TrafficField.Flow);
  store<u32>(exchangeData, planMs(), TrafficField.OfferedMs);
  fillMessage(handle, 0, exchangeData, TrafficField.Size);
  sendMessage(handle);
}

function isInForce(action: Action): bool {
  const hasBegun = load<u32>(row, StepField.AtMs) <= planMs();
  return i32(load<u8>(row, StepField.Action)) === action && hasBegun && planMs() < load<u32>(row, StepField.UntilMs);
}

/** Sends what the step in `row` has due, and moves its AtMs on. */
function repeatStep(isProbe: bool): void {
  let gapMs = i32(min<u32>(load<u32>(row, StepField.EveryMs), ManageFormat.LongestMs));
  if (manager.isMuted) {
    // Like a node without power, it offers nothing.
  } else if (isProbe) {
    manager.isProbeDue = true;
    handleBeaconTimer();
    // At a fixed pace, two probes that collide once would collide every time.
    gapMs = randomBetween(gapMs / 2, gapMs + gapMs / 2);
  } else {
    offerMessage();
  }
  store<u32>(row, max(load<u32>(row, StepField.AtMs) + gapMs, planMs() + 1), StepField.AtMs);
}

/** Returns the plan's time at which a step next begins, repeats or ends. */
function playSteps(): u32 {
  let isMuted = false;
  manager.hasCuts = false;
  for (let index = 0; index < stepCount(); index++) {
    loadRow(index);
    if (isInForce(Action.Mute)) isMuted = true;
    if (isInForce(Action.Cut)) manager.hasCuts = true;
  }
  setMuted(isMuted);
  let nextMs = manager.planDurationMs;
  for (let index = 0; index < stepCount(); index++) {
    loadRow(index);
    const action = i32(load<u8>(row, StepField.Action));
    const untilMs = load<u32>(row, StepField.UntilMs);
    const atMs = load<u32>(row, StepField.AtMs);
    if (atMs >= untilMs) continue;
    if ((action === Action.Send || action === Action.Probe) && atMs <= planMs()) {
      repeatStep(action === Action.Probe);
      storeRow(index);
    }
    const dueMs = load<u32>(row, StepField.AtMs);
    if (dueMs > planMs()) nextMs = min(nextMs, dueMs);
    if (untilMs > planMs()) nextMs = min(nextMs, untilMs);
  }
  return nextMs;
}

function noteEnd(): void {
  writeStatus(exchangeData);
  store<u32>(findings, load<u32>(exchangeData, StatusField.Temperature), FindingsField.Temperature);
  memory.copy(findings + FindingsField.NextHop, exchangeData + StatusField.NextHop, Limit.AddressBytes);
  store<u8>(findings, 1, FindingsField.HasEnded);
  manager.hasCuts = false;
}

/** Returns when it next needs attention. */
export function advancePlan(): u64 {
  if (isPlanRunning()) return manager.planStartMs + u64(playSteps());
  const isWaiting = manager.planId !== 0 && nowMs < manager.planStartMs;
  if (manager.planId !== 0 && !isWaiting && load<u8>(findings, FindingsField.HasEnded) === 0) noteEnd();
  setMuted(false);
  if (isWaiting) return manager.planStartMs;
  const dropAtMs = manager.planStartMs + u64(manager.planDurationMs) + ManageFormat.KeptMs;
  if (nowMs >= dropAtMs) dropPlan();
  return manager.planId === 0 ? NEVER : dropAtMs;
}

/** Whether the plan has the link to this neighbor down. */
export function isCutOff(neighbor: u64): bool {
  if (manager.isMuted) return true;
  for (let index = 0; manager.hasCuts && index < stepCount(); index++) {
    loadRow(index);
    if (isInForce(Action.Cut) && loadU48(row + StepField.Peer) === neighbor) return true;
  }
  return false;
}
