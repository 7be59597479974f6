// Whether paired seeds bear out a statement about means.
import { FEWEST_SEEDS, LEVEL, meanAndError, tailsOfT } from "../sweep/student.js";

/** Rounding in a sum of equal values is no spread. */
const ROUNDING = 1e-12;

/** How far the means are on the right side of a bound. Negative if they are on the wrong one. */
export interface Margin {
  by: number;
  /** A tie is not enough. */
  isStrict?: boolean;
  /** One run on the wrong side refutes it. */
  isAbsolute?: boolean;
}

/** Gets the means over the seeds, by mode and then by x. Every margin must hold. */
export type Judge = (...means: number[][]) => Margin[];

/** By seed: its figures, by mode and then by x. NaN where a run gave none. */
export type Samples = ReadonlyMap<number, number[][]>;

export type Decision = "holds" | "fails" | "undecided" | "not run";

/**
 * Holds if the 95% interval of every margin is on the right side. Fails if one is on the wrong side, with intervals
 * widened for the number of margins (Bonferroni), since any one of them could be there by chance.
 */
export function decide(judge: Judge, samples: Samples): Decision {
  const seeds = [...samples.keys()];
  const count = seedCount(samples);
  if (count === 0) return "not run";
  if (count < FEWEST_SEEDS) return "undecided";
  const margins = judge(...meansOf(samples));
  const without = seeds.map((seed) => judge(...meansOf(samples, seed)));
  const sides = margins.map(({ by, isStrict, isAbsolute }, index): Decision => {
    const error = errorOf(without.map((others) => others[index].by));
    const chance = isAbsolute || error === 0 ? 0 : tailsOfT(by / error, count - 1);
    if (isStrict ? by > 0 : by >= 0) return chance < LEVEL ? "holds" : "undecided";
    return by <= 0 && chance < LEVEL / margins.length ? "fails" : "undecided";
  });
  return sides.includes("fails") ? "fails" : sides.includes("undecided") ? "undecided" : "holds";
}

/** The share of the worst margin's shortfall that `off` makes up. 0 unless their common seeds show that it does. */
export function gapClosed(judge: Judge, on: Samples, off: Samples): number {
  const [before, after] = [on, off].map((side) => new Map([...side].filter(([seed]) => on.has(seed) && off.has(seed))));
  const count = Math.min(seedCount(before), seedCount(after));
  if (count < FEWEST_SEEDS) return 0;
  const worst = (side: Samples, without?: number): number =>
    Math.min(...judge(...meansOf(side, without)).map(({ by }) => by));
  const gain = (without?: number): number => worst(after, without) - worst(before, without);
  const chance = tailsOfT(gain() / errorOf([...before.keys()].map((seed) => gain(seed))), count - 1);
  return gain() > 0 && worst(before) < 0 && chance < LEVEL ? Math.min(1, gain() / -worst(before)) : 0;
}

export function meansOf(samples: Samples, without?: number): number[][] {
  const kept = new Map([...samples].filter(([seed]) => seed !== without));
  return cellsOf(kept).map((cells) => cells.map((values) => meanAndError(values)[0]));
}

/** Of the figure that the fewest seeds gave. */
export function seedCount(samples: Samples): number {
  const cells = cellsOf(samples).flat();
  return cells.length === 0 ? 0 : Math.min(...cells.map(({ length }) => length));
}

function cellsOf(samples: Samples): number[][][] {
  const all = [...samples.values()];
  return (all[0] ?? []).map((xs, mode) =>
    xs.map((_, x) => all.map((values) => values[mode][x]).filter((value) => !Number.isNaN(value))),
  );
}

/**
 * The jackknife's standard error, from the values with each seed left out in turn. For a difference of means it is that
 * of the paired t test, and it serves for ratios too.
 */
function errorOf(values: readonly number[]): number {
  const [mean, ofMean] = meanAndError(values);
  const error = ofMean * (values.length - 1);
  return error <= ROUNDING * Math.abs(mean) ? 0 : error;
}
