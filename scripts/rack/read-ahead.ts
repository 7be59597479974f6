// An event that finds its state line by line waits for memory at each one. Wasm has no prefetch instruction, but plain
// reads that do not depend on each other all wait at once. Their sum is returned only so that no compiler drops them.
import { Berth, Head, LINE_BYTES } from "../../sim-host/core/berth.js";
import { BERTH, type Global } from "./stand-ins.js";
import type { Usage, Used } from "./usage.js";

/** In a berth, one for each cache line. */
function offsetsOf(used: Used, globals: readonly Global[]): number[] {
  const ofGlobals = globals
    .filter(({ index }: Global): boolean => used.globals.includes(index))
    .map(({ offset }: Global): number => offset - (offset % LINE_BYTES));
  return [...new Set(ofGlobals), ...used.lines.map((line: number): number => Berth.Page + line * LINE_BYTES)];
}

function addToSum(offsets: readonly number[]): string {
  const reads = offsets.map((offset: number): string => `(i32.load offset=${offset} ${BERTH}) i32.add`);
  return `local.get $sum ${reads.join(" ")} local.set $sum`;
}

/** `readAheadOfFrame` visits the first `count` berths of the list, at least one. */
export function readAheadFunctions(usage: Usage, globals: readonly Global[]): string {
  return `
    (func (export "readAheadOfFrame") (param $count i32) (result i32)
      (local $index i32) (local $berth i32) (local $sum i32)
      (loop $next
        (local.set $berth (i32.load offset=${Head.List} (i32.mul (local.get $index) (i32.const 4))))
        ${addToSum(offsetsOf(usage.frame, globals))}
        (local.set $index (i32.add (local.get $index) (i32.const 1)))
        (br_if $next (i32.lt_u (local.get $index) (local.get $count))))
      local.get $sum)
    (func (export "readAheadOfPoll") (param $berth i32) (result i32) (local $sum i32)
      ${addToSum(offsetsOf(usage.poll, globals))} local.get $sum)`;
}
