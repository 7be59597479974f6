// The values of --seeds, --vary, --shard, --jobs and --seconds.
import { availableParallelism } from "node:os";
import { basename } from "node:path";
import { InputError } from "../../common/input/input-error.js";
import { quoted } from "../../common/input/wording.js";
import { type Job, MOST_RUNS, type Plan, planOf } from "./plan.js";

const MOST_JOBS = 1024;

export interface Shard {
  /** From 1. */
  index: number;
  count: number;
}

export function seedsIn(list: string): number[] {
  const seeds = new Set<number>();
  for (const part of list.split(",")) {
    const [, first, last = first] = /^\s*(\d{1,15})(?:-(\d{1,15}))?\s*$/.exec(part) ?? [];
    if (!(Number(first) <= Number(last))) {
      throw new InputError(`expected a list such as 1-20 or 2,7, got ${quoted(list)}`, { key: "--seeds" });
    }
    checkRunCount(seeds.size + Number(last) - Number(first) + 1, "--seeds");
    for (let seed = Number(first); seed <= Number(last); seed++) seeds.add(seed);
  }
  return [...seeds];
}

export function shardIn(text: string | undefined): Shard | undefined {
  if (text === undefined) return undefined;
  const [index, count] = /^(\d{1,6})\/(\d{1,6})$/.exec(text)?.slice(1).map(Number) ?? [0, 0];
  if (index >= 1 && index <= count) return { index, count };
  throw new InputError(`expected i/n with i from 1 to n, got ${quoted(text)}`, { key: "--shard" });
}

export function jobsIn(text: string | undefined): number {
  if (text === undefined) return availableParallelism();
  if (/^[1-9]\d*$/.test(text) && Number(text) <= MOST_JOBS) return Number(text);
  throw new InputError(`expected a whole number from 1 to ${MOST_JOBS}, got ${quoted(text)}`, { key: "--jobs" });
}

export function secondsIn(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^[1-9]\d{0,5}$/.test(text)) return Number(text);
  throw new InputError(`expected a whole number from 1 to 999999, got ${quoted(text)}`, { key: "--seconds" });
}

/** Every combination of the values, the last key changing fastest. */
export function planFromFlags(file: string, seeds: number[], vary: string[], set: string[]): Plan<Job> {
  const axes = vary.map(axisIn);
  const columns = axes.map(({ key }) => key);
  if ([...vary, ...set].some((assignment) => /^\s*seed\s*=/.test(assignment))) {
    throw new InputError("a sweep takes its seeds from --seeds", { key: "seed" });
  }
  const repeated = repeatedIn(columns);
  if (repeated !== undefined) throw new InputError(`${quoted(repeated)} is given twice`, { key: "--vary" });
  checkRunCount(
    axes.reduce((count, { values }) => count * values.length, seeds.length),
    "--vary",
  );
  const combinations = axes.reduce<string[][]>(
    (heads, { values }) => heads.flatMap((head) => values.map((value) => [...head, value])),
    [[]],
  );
  const points = combinations.map((labels) => {
    return { labels, file, seeds, set: [...set, ...labels.map((value, axis) => `${columns[axis]}=${value}`)] };
  });
  try {
    return planOf([basename(file), ...set].join(", "), columns, points);
  } catch (error) {
    // The loader knows every change as one of --set.
    const key = error instanceof InputError ? error.place.key?.replace(/^--set /, "") : undefined;
    const isVaried = columns.some((column) => key?.replace(/\[(\d+)\]/g, ".$1").startsWith(column));
    if (!(error instanceof InputError) || key === error.place.key || !isVaried) throw error;
    throw new InputError(error.reason, { key: `--vary ${key}` });
  }
}

function axisIn(assignment: string): { key: string; values: string[] } {
  const [, key = "", list = ""] = /^([^=]*)=(.*)$/s.exec(assignment)?.map((part) => part.trim()) ?? [];
  if (key === "" || list === "") {
    throw new InputError(`expected dotted.key=value,value, got ${quoted(assignment)}`, { key: "--vary" });
  }
  const values = splitAtOuterCommas(list);
  const repeated = repeatedIn(values);
  if (repeated !== undefined) throw new InputError(`${quoted(repeated)} is given twice`, { key: `--vary ${key}` });
  return { key, values };
}

function splitAtOuterCommas(list: string): string[] {
  const values = [""];
  let depth = 0;
  for (const [token] of list.matchAll(/"(?:[^"\\]|\\.)*"|'[^']*'|./gs)) {
    depth += Number(token === "[" || token === "{") - Number(token === "]" || token === "}");
    if (token === "," && depth === 0) values.push("");
    else values[values.length - 1] += token;
  }
  return values.map((value) => value.trim());
}

function repeatedIn(items: readonly string[]): string | undefined {
  return items.toSorted().find((item, index, sorted) => item === sorted[index + 1]);
}

function checkRunCount(count: number, key: string): void {
  if (count > MOST_RUNS) throw new InputError(`a sweep has at most ${MOST_RUNS.toLocaleString("en")} runs`, { key });
}
