// Freedom from loops. Heat that passed through this node is colder than what this node then advertised.
// So a neighbor is safe if it is hotter than anything advertised since the neighbor's heat left a gateway. This is
// Babel's feasibility condition with the age of the heat in place of a sequence number for each gateway.
import { msSince, nowMs } from "../../base/clock";
import { Neighbor } from "../../link/neighbors";

const CAPACITY: i32 = 4;
export const TELL_OF_VOID_MS: i32 = 4000;

/** This node advertised as much as `heat` until `untilMs`. Older steps are hotter. */
@unmanaged
class Step {
  untilMs: u64;
  heat: u32;
  reserved: u32;
}

const steps = memory.data(CAPACITY * offsetof<Step>(), 8);
let stepCount: i32 = 0;
/** The most that any neighbor may now believe of this node. */
export let advertised: u32 = 0;
/** Heat that left a gateway before this is not believed at all. */
export let voidBeforeMs: u64 = 0;
export let voidedAtMs: u64 = 0;

export function voidHeatBefore(atMs: u64): void {
  voidBeforeMs = max(voidBeforeMs, atMs);
  voidedAtMs = nowMs;
}

export function isVoidRecent(): bool {
  return msSince(voidedAtMs) < TELL_OF_VOID_MS;
}

function stepAt(index: i32): Step {
  return changetype<Step>(steps + index * offsetof<Step>());
}

export function clearHistory(): void {
  stepCount = 0;
  advertised = 0;
}

export function noteUnicastHello(heat: u32): void {
  advertised = max(advertised, heat);
}

export function noteBeacon(heat: u32): void {
  if (heat < advertised) {
    while (stepCount > 0 && stepAt(stepCount - 1).heat <= advertised) stepCount--;
    if (stepCount === CAPACITY) mergeClosestSteps();
    const step = stepAt(stepCount++);
    step.heat = advertised;
    step.untilMs = nowMs;
  }
  advertised = heat;
}

/** The merged step claims more than is true, which is safe. */
function mergeClosestSteps(): void {
  let first = 0;
  for (let index = 1; index < CAPACITY - 1; index++) {
    if (stepAt(index).heat - stepAt(index + 1).heat < stepAt(first).heat - stepAt(first + 1).heat) first = index;
  }
  stepAt(first + 1).heat = stepAt(first).heat;
  stepCount--;
  const at = changetype<usize>(stepAt(first));
  memory.copy(at, at + offsetof<Step>(), (stepCount - first) * offsetof<Step>());
}

export function hottestSince(sinceMs: u64): u32 {
  for (let index = 0; index < stepCount; index++) {
    if (stepAt(index).untilMs >= sinceMs) return max(advertised, stepAt(index).heat);
  }
  return advertised;
}

export function isFeasible(neighbor: Neighbor): bool {
  if (neighbor.evidenceAtMs <= voidBeforeMs) return false;
  return neighbor.heat > advertised && neighbor.heat > hottestSince(neighbor.evidenceAtMs);
}

/** Heat of this strength is safe if it left a gateway after the time returned. */
export function safeAfterMs(heat: u32): u64 {
  for (let index = stepCount - 1; index >= 0; index--) {
    if (stepAt(index).heat >= heat) return max(voidBeforeMs, stepAt(index).untilMs);
  }
  return voidBeforeMs;
}
