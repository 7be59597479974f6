// Probing a neighbor: a challenge that proves the link both ways. Only a neighbor that would change the field is
// probed, one at a time, and any proved one whose link is in doubt.
import { NeighborFlag } from "../abi/host";
import { NEVER, nowMs } from "../base/clock";
import { randomBetween } from "../base/random";
import { armAt, Timer } from "../base/timers";
import { countQueued } from "../link/buffers";
import { contentionMs, crowdSize, replyTimeoutMs } from "../link/contention";
import { Neighbor, neighborAt, neighborSlots } from "../link/neighbors";
import { queueHello, Task } from "../link/pending-hellos";
import { isMoving } from "../link/quality";
import { ANY_GATEWAY, NOBODY } from "../wire/address";
import { field } from "./field";
import { isRegionCooling, isSeekingHeat, isStale, isWorthProbing, prepareProbe, probeNotBeforeMs } from "./policy";

const LOOK_AGAIN_MS: i32 = 10;
const STUCK_AFTER: i32 = 8;

/** One probe is open at a time: in a crowd all nodes probe the same neighbor, which has to answer each. */
let nextProbeMs: u64 = 0;
let probed: u64 = NOBODY;
let unansweredProbes: i32 = 0;

/** The node has lost its route, so it cuts short the backoff of neighbors that did not answer before. */
export function restartProbing(): void {
  unansweredProbes = 0;
  // Most neighbors are about to go cold too, and probing them meanwhile is what a crowd cannot afford.
  const frames = min(28, 2 * crowdSize()) >> (countQueued(ANY_GATEWAY) !== 0 ? 1 : 0);
  nextProbeMs = isRegionCooling() ? nowMs + randomBetween(contentionMs(frames / 2), contentionMs(frames)) : 0;
  for (let slot = 0; slot < neighborSlots; slot++) {
    const neighbor = neighborAt(slot);
    neighbor.unanswered = min<u8>(neighbor.unanswered, 3);
    neighbor.probeAtMs = min(neighbor.probeAtMs, nowMs + (replyTimeoutMs() << i32(neighbor.unanswered)));
  }
}

/** A hello has come from a proved neighbor. */
export function noteAnswer(neighbor: Neighbor): void {
  const isUsable = neighbor.heat !== 0 && !isStale(neighbor);
  if (isUsable || neighbor.heat === 0) neighbor.unanswered = 0;
  if (isUsable) neighbor.probeAtMs = min(neighbor.probeAtMs, nowMs);
  if (!isUsable || neighbor.address !== probed) return;
  probed = NOBODY;
  unansweredProbes = 0;
  // With a route in hand, further contributors are in no hurry.
  nextProbeMs = nowMs + randomBetween(0, contentionMs(isMoving() ? 20 : 60));
}

export function noteOutOfReach(neighbor: Neighbor): void {
  if (neighbor.address === probed) nextProbeMs = min(nextProbeMs, nowMs + contentionMs(unansweredProbes));
}

/** All nodes in range have heard the same beacon, and must not probe its sender at the same moment. */
export function stagger(neighbor: Neighbor): void {
  const atMs = nowMs + randomBetween(0, contentionMs(isRegionCooling() ? 1 : 8));
  // One that did not answer while it was away is worth a try now.
  neighbor.probeAtMs = isSeekingHeat() ? atMs : max(neighbor.probeAtMs, atMs);
}

/** Has a proved neighbor challenged again, after a delay. */
export function doubt(neighbor: Neighbor, delayMs: i32): void {
  if (neighbor.has(NeighborFlag.Doubted) || !neighbor.has(NeighborFlag.Proved)) return;
  neighbor.mark(NeighborFlag.Doubted, true);
  neighbor.probeAtMs = max(neighbor.probeAtMs, nowMs + delayMs);
  probeNeighbors();
}

function isWanted(neighbor: Neighbor): bool {
  return neighbor.has(NeighborFlag.Doubted) || (neighbor.offer > field.probeThreshold && isWorthProbing(neighbor));
}

function probe(neighbor: Neighbor): void {
  const isDoubted = neighbor.has(NeighborFlag.Doubted);
  if (!isDoubted && !prepareProbe(neighbor)) {
    nextProbeMs = nowMs + LOOK_AGAIN_MS;
    return;
  }
  if (isDoubted || !neighbor.has(NeighborFlag.Proved)) queueHello(neighbor.address, Task.Challenge);
  const waitMs = replyTimeoutMs() << min(i32(neighbor.unanswered), isDoubted ? 2 : field.heat === 0 ? 5 : 10);
  neighbor.unanswered = u8(min(i32(neighbor.unanswered) + 1, 100));
  neighbor.probeAtMs = nowMs + randomBetween(waitMs, waitMs + waitMs / 2);
  if (isDoubted) return;
  probed = neighbor.address;
  const gapMs = replyTimeoutMs() << min(unansweredProbes++ / 2, 3);
  nextProbeMs = min(neighbor.probeAtMs, nowMs + gapMs + gapMs / 2);
  neighbor.probeAtMs = max(neighbor.probeAtMs, nextProbeMs);
}

/** The node has no route, and the hottest neighbors do not answer. */
export function isStuck(): bool {
  return field.heat === 0 && unansweredProbes >= STUCK_AFTER;
}

/** Hot neighbors that never answer must not take every turn from a cooler one that would. */
function comesBefore(neighbor: Neighbor, other: Neighbor): bool {
  if (!isStuck()) return neighbor.offer > other.offer;
  if (neighbor.unanswered !== other.unanswered) return neighbor.unanswered < other.unanswered;
  // In a crowd they drop out of the table and return as strangers, so every other turn goes to the coolest.
  return unansweredProbes % 2 === 0 ? neighbor.offer > other.offer : neighbor.offer < other.offer;
}

export function probeNeighbors(): void {
  let best: Neighbor | null = null;
  let laterMs = NEVER;
  let awaited: u32 = 0;
  for (let slot = 0; slot < neighborSlots; slot++) {
    const neighbor = neighborAt(slot);
    if (!isWanted(neighbor)) continue;
    const notBeforeMs = probeNotBeforeMs(neighbor);
    const atMs = neighbor.has(NeighborFlag.Doubted) ? neighbor.probeAtMs : max(neighbor.probeAtMs, nextProbeMs);
    if (notBeforeMs > nowMs) {
      laterMs = min(laterMs, notBeforeMs);
    } else if (atMs > nowMs) {
      laterMs = min(laterMs, atMs);
      if (neighbor.unanswered === 0 && !neighbor.has(NeighborFlag.Proved)) awaited = max(awaited, neighbor.offer);
    } else if (best === null || comesBefore(neighbor, best)) best = neighbor;
  }
  // In a crowd the hottest may have its turn much later. A cooler one would only be a next hop until then.
  if (best !== null && (best.offer >= awaited || best.has(NeighborFlag.Proved))) {
    probe(best);
    laterMs = min(laterMs, nowMs + LOOK_AGAIN_MS);
  }
  armAt(Timer.Probe, laterMs);
}
