// ALFA-A's idea without positions: a lasting queue makes the links to hotter neighbors conduct less, which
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
/** Three or four hops' worth. Longer detours cost more air than they find. */
const HIGHEST: i32 = 7 * ONE;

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
  // Among moving nodes a queue mostly comes of a break, and a detour would only add frames.
  longSamples = field.parent !== null && !isMoving() && countWaiting() >= LONG_QUEUE ? longSamples + 1 : 0;
  // At random, so that the nodes of a hot spot turn away one by one.
  const rise = longSamples >= LASTING ? randomBetween(1, 2 * MEAN_RISE) : 0;
  let hasCost = false;
  for (let slot = 0; slot < neighborSlots; slot++) {
    const neighbor = neighborAt(slot);
    // Were it the next hop's alone, traffic would step aside to others in the same air, and only take more hops.
    const change = rise !== 0 && neighbor.heat > field.heat ? rise : -FADE;
    neighbor.queueCost = u16(max(0, min(HIGHEST, i32(neighbor.queueCost) + change)));
    if (change > 0) neighbor.offer = offerOf(neighbor);
    if (neighbor.queueCost !== 0) hasCost = true;
  }
  if (longSamples !== 0 || hasCost) arm(Timer.Load, SAMPLE_MS);
  if (rise !== 0) settle();
}
