// The log. The host gets every line, and the mesh only those that the owner has asked for.

import { Major } from "../../common/cbor/format";
import { AppLimit } from "../../firmware/abi/app";
import { AppNotice, AppPort } from "../../firmware/abi/app-wire";
import { Writer } from "./cbor-writer";
import * as host from "./host";
import { GATEWAY, transmit } from "./messages";
import { now, SECOND } from "./timers";

/** One line a second over the mesh, and this many at once. The rest are left out. */
const BURST_LINES: i32 = 8;

let sharedUntilMs: i64 = 0;
let quietAtMs: i64 = 0;

export function shareLog(seconds: i32): void {
  sharedUntilMs = now() + i64(seconds) * SECOND;
}

/** A line of up to 120 bytes. A longer one is cut. */
export function log(text: string): void {
  const bytes = new StaticArray<u8>(min(3 * text.length, AppLimit.LogBytes + 4));
  const start = changetype<usize>(bytes);
  let length = 0;
  for (let at = 0; at < text.length; ) {
    const units = text.codePointAt(at) > 0xffff ? 2 : 1;
    const count = i32(String.UTF8.encodeUnsafe(changetype<usize>(text) + 2 * at, units, start + length));
    if (length + count > AppLimit.LogBytes) break;
    length += count;
    at += units;
  }
  host.log(start, length);
  if (now() >= sharedUntilMs || quietAtMs - now() >= BURST_LINES * SECOND) return;
  quietAtMs = max(quietAtMs, now()) + SECOND;
  const writer = new Writer(4 + length);
  writer.head(Major.Array, 2);
  writer.integer(AppNotice.Log);
  writer.head(Major.Text, length);
  writer.copy(start, length);
  transmit(GATEWAY, AppPort.Control, writer.bytes, writer.length, null);
}
