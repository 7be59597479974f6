// Frames to bodies and back. A nonce is a random session and a clock that only moves forward, so nothing about
// nonces is ever stored, and no power cut or erased flash can make one repeat.
import { Counter } from "../abi/counters";
import { FrameField, FrameFlag, FrameFormat } from "../abi/frame";
import { Exchange, Limit } from "../abi/host";
import { Setting } from "../abi/settings";
import { nowMs, START_MS } from "../base/clock";
import { count } from "../base/counters";
import { exchange, exchangeData } from "../base/exchange";
import { ownAddress } from "../base/identity";
import { setting } from "../base/settings";
import { open, seal } from "../host";
import { EVERYONE, isOnWire, loadU48, storeU48 } from "../wire/address";
import { currentKey, hasKey, Spare, spare, spareKey, switchKey } from "./keys";

/** A tick of the frame clock is 1/16 ms. */
export const TICK_SHIFT: i32 = 4;
const SESSION_BYTES: i32 = FrameField.Clock - FrameField.Session;
const SESSION_MASK: u64 = 0xffffffffffffff;
const ASSOCIATED_BYTES: i32 = 2 * Limit.AddressBytes + FrameField.Body;
const ADDRESS_PAIR_BYTES: i32 = 2 * Limit.AddressBytes;

/** The nonce of the frame last opened. */
export let frameNonce: usize = 0;
/** The body of the frame being read or written, in the clear. */
export const body = memory.data(Limit.FrameBytes - FrameField.Body, 8);
export let openedWithOldKey: bool = false;

let session: u64 = 0;
let firstTick: u64 = 0;
let ticksUsed: u64 = 0;

/** Takes 16 bytes of entropy. The address goes in too, so boards differ even if their entropy does not. */
export function startSealing(entropy: usize, address: u64): void {
  session = (load<u64>(entropy) ^ address) & SESSION_MASK;
  firstTick = load<u64>(entropy, 8);
}

/** How far one 48-bit frame clock is ahead of another. */
export function ticksBetween(earlier: u64, later: u64): i64 {
  return i64((later - earlier) << 16) >> 16;
}

export function clockOf(nonce: usize): u64 {
  return loadU48(nonce + SESSION_BYTES);
}

/** Enough of the session to tell one boot of a node from another. */
export function sessionOf(nonce: usize): u32 {
  return load<u32>(nonce);
}

/** How long ago this node sealed the frame with that nonce, or -1 if it was not in this boot or the last minute. */
export function ageOfOwnNonceMs(nonce: usize): i32 {
  if ((load<u64>(nonce) & SESSION_MASK) !== session) return -1;
  const ageMs = ticksBetween(clockOf(nonce), firstTick + max(ticksUsed, ticksNow())) >> TICK_SHIFT;
  return ageMs >= 0 && ageMs < 60000 ? i32(ageMs) : -1;
}

function ticksNow(): u64 {
  return (nowMs - START_MS) << TICK_SHIFT;
}

export function isSecure(): bool {
  return setting(Setting.Secure) !== 0;
}

export function bodyRoom(mtu: i32): i32 {
  return mtu - FrameField.Body - FrameFormat.TagBytes;
}

// An envelope is the sender's address, the receiver's, and the frame, as they lie in the exchange.

/** The cipher sees a backbone frame's addresses with the group bit, so that none can be played back on the radio. */
export function markAsWire(envelope: usize, isWire: bool): void {
  const last = loadU48(envelope + Limit.AddressBytes) === EVERYONE ? envelope : envelope + Limit.AddressBytes;
  for (let at = envelope; at <= last; at += Limit.AddressBytes) store<u8>(at, (load<u8>(at) & ~1) | u8(isWire));
}

/** Turns `body` into a frame in the exchange. Returns false if the cipher failed. */
export function sealFrame(to: u64, bytes: i32, key: usize): bool {
  const secure = isSecure();
  const envelope = exchange + Exchange.Source;
  const nonce = exchangeData + FrameField.Session;
  const sealed = exchangeData + FrameField.Body;
  ticksUsed = max(ticksUsed + 1, ticksNow());
  storeU48(exchange + Exchange.Source, ownAddress);
  storeU48(exchange + Exchange.Destination, to);
  store<u8>(exchangeData, (FrameFormat.Version << 4) | (secure ? FrameFlag.Sealed : 0), FrameField.Control);
  store<u64>(nonce, session);
  storeU48(exchangeData + FrameField.Clock, firstTick + ticksUsed);
  store<u16>(exchange, FrameField.Body + bytes + (secure ? FrameFormat.TagBytes : 0), Exchange.Length);
  if (isOnWire(to)) markAsWire(envelope, true);
  let isDone = true;
  if (secure) isDone = seal(key, nonce, envelope, ASSOCIATED_BYTES, body, bytes, sealed);
  else memory.copy(sealed, body, bytes);
  if (isOnWire(to)) markAsWire(envelope, false);
  return isDone;
}

function reject(reason: Counter): i32 {
  count(reason);
  return 0;
}

/** Turns a frame into `body`. Returns its length, or 0 after counting why not. */
export function openFrame(envelope: usize, length: i32): i32 {
  const frame = envelope + ADDRESS_PAIR_BYTES;
  const secure = isSecure();
  const bytes = length - FrameField.Body - (secure ? FrameFormat.TagBytes : 0);
  if (length <= FrameField.Body || length > Limit.FrameBytes) return reject(Counter.Malformed);
  const control = i32(load<u8>(frame, FrameField.Control));
  if (control >> 4 !== FrameFormat.Version) return reject(Counter.OtherVersion);
  if (!hasKey || bytes <= 0 || ((control & FrameFlag.Sealed) !== 0) !== secure) return reject(Counter.Unauthentic);
  openedWithOldKey = false;
  frameNonce = frame + FrameField.Session;
  if (!secure) {
    memory.copy(body, frame + FrameField.Body, bytes);
    return bytes;
  }
  if (opensWith(currentKey, envelope, bytes)) return bytes;
  if (spare === Spare.None || !opensWith(spareKey, envelope, bytes)) return reject(Counter.Unauthentic);
  // Somebody already seals with the next key, so its time has come.
  if (spare === Spare.Next) switchKey();
  else openedWithOldKey = true;
  return bytes;
}

function opensWith(key: usize, envelope: usize, bytes: i32): bool {
  return open(key, frameNonce, envelope, ASSOCIATED_BYTES, envelope + ASSOCIATED_BYTES, bytes, body);
}
