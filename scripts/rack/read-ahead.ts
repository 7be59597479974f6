// An event that finds its state line by line waits for memory at each one. Wasm has no prefetch instruction, but plain
// reads that do not depend on each other all wait at once. Their sum is returned only so that no compiler drops them.
import { Berth, Head, LINE_BYTES } from "../../sim-host/core/berth.js";
import { BERTH, type Global } from "./stand-ins.js";
import type { Usage, Used } from "./usage.js";

/** The unit in which a processor translates addresses. */
const MAPPING_BYTES = 4096;

/** In a berth, one for each cache line. */
function offsetsOf(used: Used, globals: readonly Global[]): number[] {
  const ofGlobals = globals
    .filter(({ index }: Global): boolean => used.globals.includes(index))
    .map(({ offset }: Global): number => offset - (offset % LINE_BYTES));
  return [...new Set(ofGlobals), ...used.lines.map((line: number): number => Berth.Page + line * LINE_BYTES)];
}

/** Few of the offsets, which yet touch most of the mappings that all of them do. */
function sparse(offsets: readonly number[]): number[] {
  const kept = [offsets[0]];
  for (const [index, offset] of offsets.entries()) {
    const next = offsets[index + 1] ?? Number.POSITIVE_INFINITY;
    if (next - kept[kept.length - 1] > MAPPING_BYTES && offset !== kept[kept.length - 1]) kept.push(offset);
  }
  return kept;
}

function addToSum(offsets: readonly number[]): string {
  const reads = offsets.map((offset: number): string => `(i32.load offset=${offset} ${BERTH}) i32.add`);
  return `local.get $sum ${reads.join(" ")} local.set $sum`;
}

function forEachListed(body: string): string {
  return `(local.set $index (i32.const 0))
    (loop $next
      (local.set $berth (i32.load offset=${Head.List} (i32.mul (local.get $index) (i32.const 4))))
      ${body}
      (local.set $index (i32.add (local.get $index) (i32.const 1)))
      (br_if $next (i32.lt_u (local.get $index) (local.get $count))))`;
}

/** The short first pass has the mappings of many berths looked up at once, which the second is too long for. */
export function readAheadFunctions(usage: Usage, globals: readonly Global[]): string {
  const frame = offsetsOf(usage.frame, globals);
  return `
    (func (export "readAheadOfFrame") (param $count i32) (result i32)
      (local $index i32) (local $berth i32) (local $sum i32)
      ${forEachListed(addToSum(sparse(frame)))} ${forEachListed(addToSum(frame))} local.get $sum)
    (func (export "readAheadOfPoll") (param $berth i32) (result i32) (local $sum i32)
      ${addToSum(offsetsOf(usage.poll, globals))} local.get $sum)`;
}
