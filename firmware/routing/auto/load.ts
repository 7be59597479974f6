// ALFA-A's idea without positions: a lasting queue makes the link to the next hop conduct less, which
// cools this node and all behind it. The cost builds within seconds and fades over minutes. If it went as soon as the
// queue did, traffic would swing back and forth.
import { Kind, PacketFlag } from "../../abi/frame";
import { randomBetween } from "../../base/random";
import { arm, armWithin, Timer } from "../../base/timers";
import { bufferAt, bufferCount, bufferSlots, State } from "../../link/buffers";
import { neighborAt, neighborSlots } from "../../link/neighbors";
import { isMoving, ONE } from "../../link/quality";
import { ANY_GATEWAY } from "../../wire/address";
import { field } from "../field";
import { offerOf } from "../policy";
import { settle } from "../settle";

const SAMPLE_MS: i32 = 250;
const LONG_QUEUE: i32 = 3;
/** Samples in a row before a queue counts as lasting. */
const LASTING: i32 = 4;
const MEAN_RISE: i32 = (2 * ONE) / 3;
const FADE: i32 = 1;
/** About two hops' worth. Longer detours cost more air than they find. */
const HIGHEST: i32 = (9 * ONE) / 2;

let longSamples: i32 = 0;

/** Own messages that want a receipt wait for their window and pace, which says nothing about the next hop. */
function countWaiting(): i32 {
  let found = 0;
  for (let slot = 0; slot < bufferSlots; slot++) {
    const buffer = bufferAt(slot);
    const isMessage = buffer.state === State.Queued && buffer.kind === Kind.Data;
    const isPaced = buffer.isOwn && (buffer.flags & PacketFlag.WantsReceipt) !== 0;
    found += i32(isMessage && buffer.destination === ANY_GATEWAY && !isPaced);
  }
  return found;
}

/** Call when a message for a gateway has left. */
export function watchLoad(): void {
  if (bufferCount > LONG_QUEUE) armWithin(Timer.Load, SAMPLE_MS);
}

export function handleLoadTimer(): void {
  const parent = field.parent;
  // Among moving nodes a queue mostly comes of a break, and a detour would only add frames.
  longSamples = parent !== null && !isMoving() && countWaiting() >= LONG_QUEUE ? longSamples + 1 : 0;
  let isBurdened = longSamples !== 0;
  for (let slot = 0; slot < neighborSlots; slot++) {
    const neighbor = neighborAt(slot);
    neighbor.queueCost = u16(max(0, i32(neighbor.queueCost) - FADE));
    isBurdened = isBurdened || neighbor.queueCost !== 0;
  }
  if (isBurdened) arm(Timer.Load, SAMPLE_MS);
  if (parent === null || longSamples < LASTING) return;
  // At random, so that the nodes of a hot spot turn away one by one.
  parent.queueCost = u16(min(HIGHEST, i32(parent.queueCost) + randomBetween(0, 2 * MEAN_RISE)));
  parent.offer = offerOf(parent);
  settle();
}
