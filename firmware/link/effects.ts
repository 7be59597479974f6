// All that an unproved frame may cause, and how often. A kind of frame or a part of a hello that has no row here
// causes nothing. node/unproved.ts carries the effects out, and docs/security.md has the same table.
import { Kind, Part } from "../abi/frame";
import { nowMs } from "../base/clock";
import { isAbsent } from "./strangers";

export enum Effect {
  Nothing,
  /** The sender is listed as a neighbor that gives no heat, or counted in a survey. Once for each frame. */
  Listing,
  /** One hello to the sender. To those who acknowledged none, 16 in a row and then one a second. */
  Answer,
  /** An early beacon: 10 in a row, and then two a second. */
  Beacon,
  /** This node tests its own next hop. One test is open at a time, and a beacon may tell how it ended. */
  RouteTest,
  /** The packet waits for its sender's proof: 32 at a time, for 3 s each. */
  Quarantine,
  /** A grant under this node's own secret is taken. Once for each new key. */
  Grant,
  /** On a visit to another channel: the sender is challenged, and the visit lasts up to 250 ms longer. Once a visit. */
  Visit,
}

export function effectOfKind(kind: Kind): Effect {
  switch (kind) {
    case Kind.Hello:
      return Effect.Listing;
    case Kind.Image:
      return Effect.Answer;
    case Kind.Data:
    case Kind.Receipt:
    case Kind.Register:
    case Kind.Seek:
    case Kind.Found:
      return Effect.Quarantine;
    default:
      return Effect.Nothing;
  }
}

function effectOfPart(part: Part): Effect {
  switch (part) {
    case Part.Contributors:
    case Part.Evidence:
    case Part.Depth:
    case Part.Place:
    case Part.Probe:
      return Effect.Listing;
    case Part.Challenge:
    case Part.Proof:
    case Part.Pause:
    case Part.NextKey:
    case Part.Members:
    case Part.AskMembers:
    case Part.Image:
      return Effect.Answer;
    case Part.Refresh:
    case Part.Leaf:
    case Part.Channel:
    case Part.Filters:
      return Effect.Beacon;
    case Part.Lost:
    case Part.Void:
      return Effect.RouteTest;
    case Part.Grant:
      return Effect.Grant;
    default:
      return Effect.Nothing;
  }
}

/** Takes and returns a bit for each part. */
export function partsWithEffect(parts: u32): u32 {
  let kept = parts;
  for (let rest = parts; rest !== 0; rest &= rest - 1) {
    if (effectOfPart(i32(ctz(rest))) === Effect.Nothing) kept ^= u32(1) << ctz(rest);
  }
  return kept;
}

/** An allowance is the time at which it will have its whole burst again. */
const absentAllowance = memory.data(24, 8);
const beaconAllowance = absentAllowance + 8;
const grantAllowance = absentAllowance + 16;
const BEACON_GAP_MS: i32 = 500;

function hasLeft(allowance: usize, burst: i32, gapMs: i32): bool {
  return load<u64>(allowance) <= nowMs + (burst - 1) * gapMs;
}

function spend(allowance: usize, gapMs: i32): void {
  store<u64>(allowance, max(load<u64>(allowance), nowMs) + gapMs);
}

function take(allowance: usize, burst: i32, gapMs: i32): bool {
  if (!hasLeft(allowance, burst, gapMs)) return false;
  spend(allowance, gapMs);
  return true;
}

/** Call only when there is something to answer. A frame that nobody acknowledges holds the radio for all its retries. */
export function mayAnswer(sender: u64): bool {
  return !isAbsent(sender) || take(absentAllowance, 16, 1000);
}

export function mayBeacon(): bool {
  return hasLeft(beaconAllowance, 10, BEACON_GAP_MS);
}

export function spendBeacon(): void {
  spend(beaconAllowance, BEACON_GAP_MS);
}

/** What a hello under the old key may cause, besides an answer: a request to a gateway for its sender's grant. */
export function mayAskForGrant(): bool {
  return take(grantAllowance, 32, 1000);
}
