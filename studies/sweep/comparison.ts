// Which value of a sweep's last key is best, by how much and how surely, from the differences within each seed.
import { badnessOf, figureIn } from "./figures.js";
import { FEWEST_SEEDS, LEVEL, meanAndError, quantileOfT, tailsOfT } from "./student.js";
import { type Finished, groupedBy } from "./summary.js";

/** The figures of the verdict. */
export const JUDGED = ["deliveryRatio", "latencyMs.p95", "control.framesPerNodePerSecond"];

/** How another value fares against the best, on the seeds that gave the figure for both. */
export interface Gap {
  value: string;
  seeds: number;
  /** The mean of the other's figure less the best's. NaN with no seeds. */
  difference: number;
  /** Half the width of its interval, and the chance of such a difference between equals. Null with too few seeds. */
  margin: number | null;
  chance: number | null;
  /** Seeds on which the best was better, and on which the two were equal. */
  wins: number;
  ties: number;
  isSure: boolean;
}

export interface Ranking {
  /** The values of the other keys. */
  within: string[];
  best: string;
  mean: number;
  /** The closest first. */
  gaps: Gap[];
}

/**
 * None for a figure that is neither good nor bad. The best is known only after the runs, so the intervals are widened
 * (Bonferroni) for every pair that might have been reported: in every ranking, and in every figure of the verdict.
 */
export function rankingsOf(runs: readonly Finished[], figure: string): Ranking[] {
  const badness = badnessOf(figure);
  if (badness === 0) return [];
  const groups = groupedBy(runs, ({ labels }) => labels.slice(0, -1))
    .map((group) => groupedBy(group, ({ labels }) => labels).flatMap((point) => variantOf(point, figure) ?? []))
    .filter(({ length }) => length > 1);
  const comparisons = JUDGED.length * groups.reduce((pairs, { length }) => pairs + (length * (length - 1)) / 2, 0);
  return groups.map((variants) => {
    const [best, ...others] = variants.toSorted((one, other) => badness * (one.mean - other.mean));
    const gaps = others.map((other) => gapOf(best, other, badness, comparisons));
    return { within: best.labels.slice(0, -1), best: best.value, mean: best.mean, gaps };
  });
}

interface Variant {
  labels: string[];
  value: string;
  bySeed: Map<number, number>;
  mean: number;
}

function variantOf(runs: readonly Finished[], figure: string): Variant | undefined {
  const bySeed = new Map<number, number>();
  for (const { figures, seed } of runs) {
    const value = figureIn(figures, figure);
    if (value !== null) bySeed.set(seed, value);
  }
  const [{ labels }] = runs;
  if (bySeed.size === 0) return undefined;
  return { labels, value: labels[labels.length - 1], bySeed, mean: meanAndError([...bySeed.values()])[0] };
}

function gapOf(best: Variant, other: Variant, badness: number, comparisons: number): Gap {
  const differences = [...other.bySeed].flatMap(([seed, value]) => {
    const ofBest = best.bySeed.get(seed);
    return ofBest === undefined ? [] : value - ofBest;
  });
  const seeds = differences.length;
  const [difference, error] = meanAndError(differences);
  const wins = differences.filter((each) => badness * each > 0).length;
  const ties = differences.filter((each) => each === 0).length;
  const counts = { value: other.value, seeds, difference, wins, ties };
  if (seeds < FEWEST_SEEDS) return { ...counts, margin: null, chance: null, isSure: false };
  const margin = quantileOfT(LEVEL / comparisons, seeds - 1) * error;
  const chance = difference === 0 ? 1 : Math.min(1, comparisons * tailsOfT(difference / error, seeds - 1));
  return { ...counts, margin, chance, isSure: badness * difference > margin };
}
