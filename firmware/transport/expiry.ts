// The deadlines of packets: resends, repeated challenges, and giving up.
import { Counter } from "../abi/counters";
import { Outcome } from "../abi/host";
import { msUntil } from "../base/clock";
import { hasRoomForNotice } from "../base/notices";
import { armWithin, Timer } from "../base/timers";
import { bufferAt, bufferSlots, dropBuffer, PacketBuffer, releaseBuffer, State } from "../link/buffers";
import { liveRouteTo } from "../portals/backbone";
import { field } from "../routing/field";
import { isOwnLeaf } from "../routing/routes";
import { seekOtherParent } from "../trails/discovery";
import { ANY_GATEWAY, isNode, NOBODY } from "../wire/address";
import { isOnTrail } from "../wire/packet";
import { resendUnanswered } from "./attempts";
import { releaseHeld } from "./holding";
import { conclude, wantsReceipt } from "./outbox";
import { unparkExpired } from "./parked";
import { challengeSender } from "./quarantine";

function reasonFor(buffer: PacketBuffer): Counter {
  if (buffer.state === State.Quarantined) return Counter.Unproved;
  if (buffer.state === State.Held) return Counter.Expired;
  if (buffer.state === State.Assembling) return Counter.Incomplete;
  if (buffer.destination === ANY_GATEWAY && field.heat === 0) return Counter.NoRoute;
  return isNode(buffer.destination) && liveRouteTo(buffer.destination) === NOBODY ? Counter.NoWayBack : Counter.Expired;
}

function expire(buffer: PacketBuffer): void {
  // A gateway's route is mended by the leaf's registration.
  if (buffer.state === State.Held && isOnTrail(buffer)) seekOtherParent(buffer.destination);
  if (buffer.state === State.Writing) releaseBuffer(buffer);
  else if (wantsReceipt(buffer)) conclude(buffer, Outcome.TimedOut, reasonFor(buffer));
  else dropBuffer(buffer, reasonFor(buffer));
}

export function handleBufferTimer(): void {
  for (let slot = 0; slot < bufferSlots; slot++) {
    const buffer = bufferAt(slot);
    const state = i32(buffer.state);
    // What waits for the host waits for as long as the host likes.
    if (state === State.Free || state === State.Decided || state === State.Arrived || state === State.Offered) continue;
    if (msUntil(buffer.expiresAt) <= 0 && hasRoomForNotice()) {
      expire(buffer);
      continue;
    }
    if (state === State.Held && !isOwnLeaf(buffer.destination)) releaseHeld(buffer.destination);
    armWithin(Timer.Buffers, max(1, msUntil(buffer.expiresAt)));
    if (state !== State.Awaiting && state !== State.Quarantined) continue;
    if (msUntil(buffer.dueAt) > 0) armWithin(Timer.Buffers, msUntil(buffer.dueAt));
    else if (state === State.Awaiting) resendUnanswered(buffer);
    else challengeSender(buffer);
  }
  for (let parked = unparkExpired(hasRoomForNotice()); parked !== null; parked = unparkExpired(hasRoomForNotice())) {
    conclude(parked, Outcome.TimedOut, Counter.Expired);
  }
}
