// From the runs of each point to means, intervals and the worst seed.
import { badnessOf, figureIn, namesIn, shown } from "./figures.js";
import type { Entry } from "./folder.js";
import type { Run } from "./plan.js";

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

/** Student's t at 97.5%, from one degree of freedom on. */
const FIRST_QUANTILES = [12.7062, 4.3027, 3.1824, 2.7764, 2.5706, 2.4469, 2.3646, 2.306, 2.2622, 2.2281];
const NORMAL_QUANTILE = 1.959964;

function quantileOfT(degrees: number): number {
  const z = NORMAL_QUANTILE;
  const y = z * z;
  // The Cornish-Fisher series, good to four digits past the table.
  const terms = [(y + 1) / 4, ((5 * y + 16) * y + 3) / 96, (((3 * y + 19) * y + 17) * y - 15) / 384];
  return FIRST_QUANTILES[degrees - 1] ?? z * (1 + terms.reduceRight((sum, term) => (sum + term) / degrees, 0));
}

export function estimateOf(samples: readonly { value: number; seed: number }[], badness: number): Estimate {
  const count = samples.length;
  // Counted from the first, so that equal samples give exactly their value and no spread.
  const [{ value: first }] = samples;
  const mean = first + samples.reduce((sum, { value }) => sum + (value - first), 0) / count;
  const squares = samples.reduce((sum, { value }) => sum + (value - mean) * (value - mean), 0);
  const worst = samples.reduce((one, other) => (badness * (other.value - one.value) > 0 ? other : one));
  return {
    count,
    mean,
    margin: count > 1 ? quantileOfT(count - 1) * Math.sqrt(squares / (count - 1) / count) : null,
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
  return shown(name, mean) + (margin ? ` ± ${shown(name, margin).replace("%", "")}` : "");
}

export function worstText(name: string, estimate: Estimate | undefined): string {
  return estimate?.worst ? `${shown(name, estimate.worst.value)} (seed ${estimate.worst.seed})` : "";
}
