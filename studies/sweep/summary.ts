// From the runs of each point to means, intervals and the worst seed.
import { badnessOf, figureIn, isShare, namesIn, shown } from "./figures.js";
import type { Entry } from "./folder.js";
import type { Run } from "./plan.js";
import { LEVEL, meanAndError, quantileOfT } from "./student.js";

export interface Finished extends Run, Entry {}

export interface Estimate {
  /** The seeds that gave the figure. */
  count: number;
  mean: number;
  /** Half the width of the 95% interval of the mean. Null with one seed. */
  margin: number | null;
  worst: { value: number; seed: number } | null;
}

export interface PointSummary {
  labels: string[];
  /** Without the figures that no seed gave. */
  estimates: Map<string, Estimate>;
}

export const METHOD = "A figure is the mean over the seeds, ± half of its 95% interval by Student's t.";

export function estimateOf(samples: readonly { value: number; seed: number }[], badness: number): Estimate {
  const count = samples.length;
  const [mean, error] = meanAndError(samples.map(({ value }) => value));
  const worst = samples.reduce((one, other) => (badness * (other.value - one.value) > 0 ? other : one));
  return {
    count,
    mean,
    margin: count > 1 ? quantileOfT(LEVEL, count - 1) * error : null,
    worst: badness === 0 ? null : worst,
  };
}

export function summarize(runs: readonly Finished[]): PointSummary[] {
  const names = namesIn(runs.map(({ figures }) => figures));
  return groupedBy(runs, ({ labels }) => labels).map((group) => {
    const estimates = new Map<string, Estimate>();
    for (const name of names) {
      const samples = group.flatMap(({ figures, seed }) => {
        const value = figureIn(figures, name);
        return value === null ? [] : [{ value, seed }];
      });
      if (samples.length > 0) estimates.set(name, estimateOf(samples, badnessOf(name)));
    }
    return { labels: group[0].labels, estimates };
  });
}

/** In the order of first appearance. */
export function groupedBy<Item>(items: readonly Item[], labelsOf: (item: Item) => string[]): Item[][] {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const key = JSON.stringify(labelsOf(item));
    if (groups.get(key)?.push(item) === undefined) groups.set(key, [item]);
  }
  return [...groups.values()];
}

export function estimateText(name: string, estimate: Estimate | undefined): string {
  if (estimate === undefined) return "none";
  const { mean, margin } = estimate;
  return shown(name, mean) + (margin ? ` ± ${amountText(name, margin)}` : "");
}

/** A margin or a difference. That of a share is in points, and never rounded to nothing. */
export function amountText(name: string, amount: number): string {
  if (!isShare(name)) return shown(name, amount);
  return amount >= 0.01 ? (100 * amount).toFixed(1) : shown("", Number((100 * amount).toPrecision(2)));
}

export function worstText(name: string, estimate: Estimate | undefined): string {
  return estimate?.worst ? `${shown(name, estimate.worst.value)} (seed ${estimate.worst.seed})` : "";
}
