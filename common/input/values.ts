// The scalars of a YAML file. A file gives each as the text that was written; a program may give numbers and booleans.
import { z } from "zod";
import { LIMITS } from "./limits.js";
import { toNumber } from "./numbers.js";

const SECONDS_PER_UNIT: readonly (readonly [RegExp, number])[] = [
  [/^(ms|msecs?|milliseconds?)$/, 0.001],
  [/^(s|secs?|seconds?)$/, 1],
  [/^(m|mins?|minutes?)$/, 60],
  [/^(h|hrs?|hours?)$/, 3600],
  [/^(d|days?)$/, 86_400],
];
const LONGEST_QUANTITY = 64;

/** "90s", "5 min", "1h 30m" or "1:30:00". */
function secondsIn(text: string): number | undefined {
  const clock = /^(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)$/.exec(text);
  if (clock !== null) return Number(clock[1]) * 3600 + Number(clock[2]) * 60 + Number(clock[3]);
  if (!/^-?(\s*[\d.]+\s*[a-z]+)+$/.test(text)) return undefined;
  let seconds = 0;
  for (const [, amount, unit] of text.matchAll(/([\d.]+)\s*([a-z]+)/g)) {
    seconds += Number(amount) * (SECONDS_PER_UNIT.find(([spelling]) => spelling.test(unit))?.[1] ?? Number.NaN);
  }
  // To the nanosecond, so that 700ms is exactly what 0.7 is.
  return Number.isNaN(seconds) ? undefined : ((text[0] === "-" ? -1 : 1) * Math.round(seconds * 1e9)) / 1e9;
}

/** A number of seconds, or a time with units, where no schema reads it: in a key or a table. */
export function toSeconds(text: string): number | undefined {
  return text.length > LONGEST_QUANTITY ? undefined : (toNumber(text) ?? secondsIn(text.trim().toLowerCase()));
}

function metresIn(text: string): number | undefined {
  const [, amount, unit] = /^(.*?)(k?m)$/.exec(text) ?? [];
  return toNumber(unit === "km" ? `${amount.trim()}e3` : amount);
}

function numeric(schema: z.ZodNumber, withUnit?: (text: string) => number | undefined): z.ZodType<number> {
  const read = (value: unknown): unknown => {
    if (typeof value !== "string" || value.length > LONGEST_QUANTITY) return value;
    return toNumber(value) ?? withUnit?.(value.trim().toLowerCase()) ?? value;
  };
  return z.preprocess(read, withUnit ? schema.meta({ type: ["number", "string"] }) : schema);
}

export function number(least: number, most: number): z.ZodType<number> {
  return numeric(z.number().min(least).max(most));
}

export function whole(least: number, most: number): z.ZodType<number> {
  return numeric(z.number().min(least).max(most).int());
}

export function oneOfNumbers(allowed: readonly number[]): z.ZodType<number> {
  return z.preprocess((value) => toNumber(value) ?? value, z.literal(allowed));
}

export function seconds(least: number = 0): z.ZodType<number> {
  const expected = "expected seconds, or a time such as 90s or 5 min";
  const schema = z.number({ error: ({ code }) => (code === "invalid_type" ? expected : undefined) });
  return numeric(schema.min(least).max(LIMITS.durationS), secondsIn);
}

export function metres(least: number = 0): z.ZodType<number> {
  return numeric(z.number().min(least).max(LIMITS.distanceM), metresIn);
}

export function toBoolean(value: unknown): unknown {
  if (typeof value !== "string") return value;
  if (/^(true|yes|on)$/i.test(value)) return true;
  return /^(false|no|off)$/i.test(value) ? false : value;
}

export const flag: z.ZodType<boolean> = z.preprocess(toBoolean, z.boolean());

export const text: z.ZodType<string> = z.preprocess(
  (value) => (typeof value === "number" || typeof value === "boolean" ? String(value) : value),
  z
    .string()
    .min(1)
    .meta({ type: ["string", "number", "boolean"] }),
);

export const coordinate = number(-LIMITS.distanceM, LIMITS.distanceM);
export const floor = whole(-LIMITS.floors, LIMITS.floors).describe("0 is the ground floor");
