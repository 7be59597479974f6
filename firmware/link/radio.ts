// One frame in flight, and what to do about a driver that refuses frames or never answers.

import { Counter } from "../abi/counters";
import { Exchange, SendStatus } from "../abi/host";
import { Setting } from "../abi/settings";
import { isVisiting } from "../base/channel";
import { msSince, nowMs } from "../base/clock";
import { count, countOf } from "../base/counters";
import { exchange } from "../base/exchange";
import { randomBetween } from "../base/random";
import { setting } from "../base/settings";
import { arm, disarm, Timer } from "../base/timers";
import { isQueuePlain } from "../build";
import { attemptUs, DRIVER_TRIES } from "./airtime";
import { accessDelayMs, sampleFrame } from "./contention";

const CALLBACK_TIMEOUT_MS: i32 = 500;
/** Covers the driver's backoff on free air, and the scatter of its callback. */
const JITTER_US: i32 = 200;
/** So that a message first sent after a restart is clearly younger than the restart, though ages are rough. */
export const SILENT_START_MS: i32 = 200;
const REFUSALS_BEFORE_RESTART: i32 = 6;
/** Each try may have to wait for so many of the longest frames of others. */
const FRAMES_PER_TRY: i32 = 2;
/** In a jam it waits longer still. While frames keep coming in, the driver gets its time again, up to so many times. */
const MOST_EXTENSIONS: i32 = 3;
const FRAMES_OF_A_JAM: u32 = 4;
const GAPS_PER_BURST: i32 = 4;

@unmanaged
class Burst {
  startMs: u64;
  lastEndMs: u64;
}

const burst = changetype<Burst>(memory.data(offsetof<Burst>(), 8));

enum Radio {
  Idle,
  Sending,
  Resting,
}

let radio: Radio = Radio.Idle;
let refusals: i32 = 0;
let wantsRestart: bool = false;
export let handedOverAtMs: u64 = 0;
let tryUs: i32 = 0;
/** What the host has timed for the frame in flight, or 0. */
let timedUs: i32 = 0;
/** The least that a beacon took beyond its try: the driver's own delay, which differs between chips. */
let leastExtraUs: i32 = 1 << 30;
let limitMs: i32 = 0;
let framesBefore: u32 = 0;
/** How long the driver has taken, in all, over the frames that Counter.SendFailures counts. */
export let unansweredMs: u32 = 0;
export function isRadioIdle(): bool {
  return radio === Radio.Idle;
}

export function isRadioSending(): bool {
  return radio === Radio.Sending;
}

export function takeRestartRequest(): bool {
  const wanted = wantsRestart;
  wantsRestart = false;
  return wanted;
}

/** `kbps` is 0 for the rate of the settings. */
export function noteFrameHandedOver(bytes: i32, kbps: i32): void {
  count(Counter.FramesSent);
  store<u16>(exchange, kbps, Exchange.RateKbps);
  radio = Radio.Sending;
  handedOverAtMs = nowMs;
  tryUs = attemptUs(bytes, kbps);
  timedUs = 0;
  const slowestUs = attemptUs(bytes, 0) + FRAMES_PER_TRY * attemptUs(setting(Setting.Mtu), 0);
  limitMs = CALLBACK_TIMEOUT_MS + (DRIVER_TRIES * slowestUs) / 1000 + 8 * accessDelayMs();
  awaitCallback();
}

function awaitCallback(): void {
  framesBefore = countOf(Counter.FramesReceived);
  arm(Timer.Radio, limitMs);
}

export function rest(delayMs: i32): void {
  radio = Radio.Resting;
  arm(Timer.Radio, delayMs);
}

/**
 * A sender that never stops drowns those who cannot hear it, and nobody can tell it so. After a burst it leaves the air
 * free for about two whole frames.
 */
export function restAfterBurst(): void {
  if (isQueuePlain()) return;
  const gapMs = 2 + 4000 / setting(Setting.RateKbps);
  if (handedOverAtMs >= burst.lastEndMs + gapMs) burst.startMs = handedOverAtMs;
  burst.lastEndMs = nowMs;
  if (msSince(burst.startMs) >= GAPS_PER_BURST * gapMs) rest(gapMs);
}

function restart(): void {
  count(Counter.RadioRestarts);
  wantsRestart = true;
  refusals = 0;
  rest(20);
}

export function noteSendTime(us: i32): void {
  timedUs = us;
}

/** A broadcast is tried once, so whatever it takes beyond that try was spent waiting for other senders. */
export function noteBeaconSent(): void {
  // The clock's milliseconds show only long waits. Most Wi-Fi frames are over sooner.
  let hasWaited = msSince(handedOverAtMs) > (tryUs + 999) / 1000;
  if (timedUs > 0) {
    // It creeps up, to follow a change of rate.
    leastExtraUs = min(leastExtraUs + 4, timedUs - tryUs);
    hasWaited = timedUs - tryUs > leastExtraUs + JITTER_US;
  }
  if (hasWaited) count(Counter.BeaconsDeferred);
}

export function noteSendStatus(status: SendStatus): void {
  if (status === SendStatus.NotTaken) {
    count(Counter.DriverRefusals);
    if (++refusals === REFUSALS_BEFORE_RESTART) restart();
    else rest(randomBetween(1, 2) << refusals);
    return;
  }
  if (status !== SendStatus.Sent) count(Counter.SendFailures);
  if (status === SendStatus.Unacknowledged) unansweredMs += msSince(handedOverAtMs);
  refusals = 0;
  // The time of a frame on another channel includes the switch, and says nothing about the air at home.
  if (!isVisiting()) sampleFrame(msSince(handedOverAtMs), tryUs, status === SendStatus.Sent);
  radio = Radio.Idle;
  disarm(Timer.Radio);
}

/** Returns whether a frame in flight was given up. Only a restart rules out that its callback still comes. */
export function handleRadioTimer(): bool {
  if (radio !== Radio.Sending) {
    radio = Radio.Idle;
    return false;
  }
  const isJammed = countOf(Counter.FramesReceived) - framesBefore >= FRAMES_OF_A_JAM;
  if (isJammed && msSince(handedOverAtMs) <= MOST_EXTENSIONS * limitMs) {
    awaitCallback();
    return false;
  }
  count(Counter.SendTimeouts);
  restart();
  return true;
}
