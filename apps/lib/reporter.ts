// Tells a gateway the declaration, the readings or the trap, one confirmed message at a time, so that none overtakes
// another. Readings are not queued: whatever has to wait goes with its latest value.

import { Major } from "../../common/cbor/format";
import { AppPlace } from "../../firmware/abi/app";
import { AppNotice, AppPort, AppWireLimit } from "../../firmware/abi/app-wire";
import { Outcome } from "../../firmware/abi/host";
import { Writer } from "./cbor-writer";
import { demand } from "./checks";
import { Due, declarationChanges, Entity, entities, reportCount } from "./entities";
import { copyName } from "./linked";
import { GATEWAY, transmit } from "./messages";
import { noteConfirmation, random, sleeps } from "./node";
import { HOUR, MINUTE, SECOND, Timer } from "./timers";

const FIRST_PAUSE_MS: i32 = 4 * SECOND;
const LONGEST_PAUSE_MS: i32 = MINUTE;
/** A leaf pays for each try with two seconds of listening. */
const LONGEST_SLEEPING_PAUSE_MS: i32 = HOUR;
/** Room for the head of a notice, with the app's name. */
const HEAD_BYTES: i32 = 16 + AppWireLimit.TextBytes;

/** Set once the app has trapped. */
export let isStopped: bool = false;
let trapCause: i32 = 0;
let trapPlace: u32 = 0;

let intervalS: i32 = 3600;
let owesNotice: bool = false;
let isInFlight: bool = false;
let declaredChanges: u32 = 0;
let declaredSleeps: bool = false;
let triedReports: u32 = 0;
let pauseMs: i32 = 0;
let pause: Timer | null = null;
let silence: Timer | null = null;

/**
 * Promises readings at least this often, an hour unless it is called. The bridge takes a much longer silence for a
 * failure. If the app reports nothing for a little longer than this, all its values are sent again.
 */
export function setReportInterval(ms: i64): void {
  demand(ms >= SECOND && ms <= i64(366 * 24) * HOUR);
  const seconds = i32((ms + SECOND - 1) / SECOND);
  if (seconds === intervalS) return;
  intervalS = seconds;
  owesNotice = true;
  watchSilence();
}

export function noteTrap(cause: i32, place: u32): void {
  isStopped = true;
  trapCause = cause;
  trapPlace = place;
}

export function announce(): void {
  owesNotice = true;
  reportAll();
  const timer = pause;
  if (timer !== null) timer.stop();
}

function reportAll(): void {
  let hasValues = false;
  for (let entity = entities; entity !== null; entity = entity!.next) {
    if ((entity.due & Due.Known) === 0) continue;
    entity.due |= u8(Due.Unsent);
    hasValues = true;
  }
  // With no readings to show that it is there, an app repeats its trap or its declaration.
  if (isStopped || (entities !== null && !hasValues)) owesNotice = true;
}

function watchSilence(): void {
  let timer = silence;
  if (timer === null) silence = timer = new Timer(reportAll);
  // A little late, so that an app that reports at this very interval is not heard twice.
  timer.start(i64(intervalS) * (SECOND + SECOND / 32) + SECOND);
}

function writeName(writer: Writer, index: i32): void {
  const name = new StaticArray<u8>(AppWireLimit.TextBytes);
  const length = copyName(index, changetype<usize>(name));
  writer.head(Major.Text, length);
  writer.copy(changetype<usize>(name), length);
}

function trapNotice(): Writer {
  const writer = new Writer(2 * HEAD_BYTES);
  writer.head(Major.Array, 6);
  writer.integer(AppNotice.Trap);
  writeName(writer, 0);
  writer.integer(trapCause);
  writeName(writer, trapPlace === 0 ? -1 : trapPlace >> AppPlace.FileShift);
  writer.integer((trapPlace & ((1 << AppPlace.FileShift) - 1)) >> AppPlace.LineShift);
  writer.integer(trapPlace & ((1 << AppPlace.LineShift) - 1));
  return writer;
}

function declaration(isEmpty: bool): Writer {
  const first: Entity | null = isEmpty ? null : entities;
  let count = 0;
  let bytes = HEAD_BYTES;
  for (let entity = first; entity !== null; entity = entity!.next, count++) bytes += entity.entry.length;
  const writer = new Writer(bytes);
  writer.head(Major.Array, 4 + count);
  writer.integer(AppNotice.Declaration);
  writeName(writer, 0);
  writer.integer(count === 0 ? 0 : intervalS);
  writer.integer(i32(!isEmpty && sleeps()));
  for (let entity = first; entity !== null; entity = entity!.next) {
    writer.copy(changetype<usize>(entity.entry), entity.entry.length);
  }
  return writer;
}

/** Before a restart with no settings, after which the app may have nothing to say. */
export function withdrawDeclaration(): void {
  const writer = declaration(true);
  transmit(GATEWAY, AppPort.Control, writer.bytes, writer.length, (): void => {});
}

function readings(): Writer | null {
  let count = 0;
  let bytes = 2;
  for (let entity = entities; entity !== null; entity = entity!.next) {
    if ((entity.due & Due.Unsent) === 0) continue;
    count++;
    bytes += entity.nameEnd + sizeof<f64>();
  }
  if (count === 0) return null;
  const writer = new Writer(bytes);
  writer.head(Major.Map, count);
  for (let entity = entities; entity !== null; entity = entity!.next) {
    if ((entity.due & Due.Unsent) === 0) continue;
    writer.copy(changetype<usize>(entity.entry) + 1, entity.nameEnd - 1);
    entity.writeValue(writer);
    // After the state that it passed through, the present one is still to go.
    entity.due = u8(Due.Known | Due.InFlight | ((entity.due & Due.Flipped) === 0 ? 0 : Due.Unsent));
  }
  return writer;
}

/** Returns whether to try again. A refusal is final: a bridge of release 0.1.0 refuses all notices. */
function conclude(outcome: Outcome): bool {
  isInFlight = false;
  if (outcome === Outcome.Confirmed) noteConfirmation();
  if (outcome === Outcome.Confirmed || outcome === Outcome.Refused) {
    pauseMs = 0;
    return false;
  }
  pauseMs = min(max(2 * pauseMs, FIRST_PAUSE_MS), sleeps() ? LONGEST_SLEEPING_PAUSE_MS : LONGEST_PAUSE_MS);
  let timer = pause;
  if (timer === null) pause = timer = new Timer();
  timer.start(pauseMs / 2 + random(pauseMs / 2));
  return true;
}

function concludeNotice(outcome: Outcome): void {
  if (conclude(outcome)) owesNotice = true;
}

function concludeReadings(outcome: Outcome): void {
  const isOwed = conclude(outcome);
  for (let entity = entities; entity !== null; entity = entity!.next) {
    if (isOwed && (entity.due & Due.InFlight) !== 0) entity.sendAgain();
    entity.due &= ~u8(Due.InFlight);
  }
}

/** At the end of each event, so that all its reports share a message. */
export function sendWhatIsDue(): void {
  const timer = pause;
  // News is worth a try even during a pause.
  if (isInFlight || (timer !== null && timer.isRunning && triedReports === reportCount)) return;
  if (timer !== null) timer.stop();
  triedReports = reportCount;
  const isNotice = owesNotice || declaredChanges !== declarationChanges || declaredSleeps !== sleeps();
  const writer = !isNotice ? readings() : isStopped ? trapNotice() : declaration(false);
  if (writer === null) return;
  owesNotice = false;
  declaredChanges = declarationChanges;
  declaredSleeps = sleeps();
  watchSilence();
  const onOutcome = isNotice ? concludeNotice : concludeReadings;
  isInFlight = transmit(GATEWAY, isNotice ? AppPort.Control : AppPort.Values, writer.bytes, writer.length, onOutcome);
  if (!isInFlight) onOutcome(Outcome.TimedOut);
}
