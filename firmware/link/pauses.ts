// Neighbors that get no packets for a moment: they asked for it, or a send to them just failed.
// When the table is full, the pause that ends first ends now.
import { nowMs } from "../base/clock";
import { randomBetween } from "../base/random";
import { NOBODY } from "../wire/address";
import { loadDelayUs } from "./contention";

const CAPACITY: i32 = 10;
const LONGEST_MS: i32 = 2000;
const LONGEST_RETRY_MS: i32 = 500;
/** In place of an origin: control packets wait too. */
export const EVERYTHING: u64 = 1;

@unmanaged
class Pause {
  neighbor: u64;
  /** The one origin whose messages wait, NOBODY for all messages, or EVERYTHING. */
  origin: u64;
  untilMs: u64;
}

let lastEndMs: u64 = 0;

function pauseAt(slot: i32): Pause {
  const slots = memory.data(CAPACITY * offsetof<Pause>(), 8);
  return changetype<Pause>(slots + slot * offsetof<Pause>());
}

export function pauseLink(neighbor: u64, origin: u64, durationMs: i32): void {
  let chosen = pauseAt(0);
  for (let slot = 0; slot < CAPACITY; slot++) {
    const pause = pauseAt(slot);
    if (pause.neighbor === neighbor && pause.origin === origin) {
      chosen = pause;
      break;
    }
    if (pause.untilMs < chosen.untilMs) chosen = pause;
  }
  chosen.neighbor = neighbor;
  chosen.origin = origin;
  chosen.untilMs = nowMs + u64(min(durationMs, LONGEST_MS));
  lastEndMs = max(lastEndMs, chosen.untilMs);
}

/** How long a packet has to wait. A control packet passes EVERYTHING as its origin. */
export function pausedForMs(neighbor: u64, origin: u64): i32 {
  if (lastEndMs <= nowMs) return 0;
  let untilMs = nowMs;
  for (let slot = 0; slot < CAPACITY; slot++) {
    const pause = pauseAt(slot);
    if (pause.neighbor !== neighbor) continue;
    const applies =
      pause.origin === EVERYTHING || pause.origin === origin || (pause.origin === NOBODY && origin !== EVERYTHING);
    if (applies) untilMs = max(untilMs, pause.untilMs);
  }
  return i32(untilMs - nowMs);
}

/** How long to leave a link alone after so many failures in a row: most are collisions, which pass. */
export function retryPauseMs(failures: i32): i32 {
  const twiceDelayMs = (2 * loadDelayUs()) >> 10;
  return randomBetween(6, min(LONGEST_RETRY_MS, (12 + twiceDelayMs) << min(failures, 4)));
}
