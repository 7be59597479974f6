// What a sweep has found, in sentences, for the head of its page and for the terminal.
import { counted, listed } from "../../common/input/wording.js";
import { failedText } from "../../sim-host/scenario/expect.js";
import { type Gap, JUDGED, type Ranking, rankingsOf } from "./comparison.js";
import { isShare, shown } from "./figures.js";
import type { Plan } from "./plan.js";
import { FEWEST_SEEDS } from "./student.js";
import { amountText, estimateText, type Finished, groupedBy, summarize, worstText } from "./summary.js";
import { type Outcome, runText } from "./sweep.js";
import { titleOf, unitOf } from "./titles.js";

/** The tables have the rest. */
const MOST_TOLD = { rankings: 6, gaps: 3, runs: 3 };

const SIGNS: Record<string, string> = {
  ">=": "at least ",
  "<=": "at most ",
  ">": "over ",
  "<": "under ",
  "==": "",
  "!=": "other than ",
};

export interface Finding {
  lead: string;
  details: string[];
  isFault?: boolean;
  /** Repeats the run that it is about. */
  command?: string;
}

export function verdictOf(plan: Plan, { finished, missing }: Outcome): Finding[] {
  const lead = `Incomplete: ${counted(missing.length, "more run")} did not finish.`;
  const incomplete = missing.length > 0 ? [{ lead, details: [], isFault: true }] : [];
  const figures = JUDGED.flatMap((figure) => ofFigure(plan, finished, figure));
  const failures = failuresIn(plan, finished);
  const isExpected = failures.length === 0 && finished.some(({ expectations }) => expectations?.length);
  const met = {
    lead: `Every expectation held in ${finished.length > 1 ? "all " : ""}${counted(finished.length, "run")}.`,
    details: [],
  };
  return [...failures, ...incomplete, ...figures, ...(isExpected ? [met] : [])];
}

function failuresIn(plan: Plan, finished: readonly Finished[]): Finding[] {
  const failures = finished.flatMap((run) =>
    (run.expectations ?? []).flatMap((each) => (each.held ? [] : { ...each, run })),
  );
  const named = groupedBy(failures, ({ key, comparison }) => [key, comparison]).map((same): Finding => {
    const [{ key, comparison, run }] = same;
    const got = (actual: unknown): string => (actual === null ? "no figure" : failedText({ comparison, actual }));
    const runs = same.map((each) => `It was ${got(each.actual)} with ${runText(plan, each.run)}.`);
    const title = titleOf(key) === key ? key : `${titleOf(key)} (${key})`;
    const count = `${same.length.toLocaleString("en")} of ${counted(finished.length, "run")}`;
    return {
      lead: `An expectation failed in ${count}: ${title} was to be ${comparisonText(comparison)}.`,
      details: first(runs, MOST_TOLD.runs, "runs.csv"),
      isFault: true,
      command: run.repeat?.command,
    };
  });
  const unnamed = finished.filter(({ figures, expectations }) => figures.failedExpectations && !expectations);
  if (unnamed.length === 0) return named;
  const lead = `An expectation failed in ${counted(unnamed.length, "run")}. Release 0.1.0, which made them, did not store which.`;
  return [...named, { lead, details: [`${listed(unnamed.map((run) => `(${runText(plan, run)})`))}.`], isFault: true }];
}

function comparisonText(comparison: string): string {
  return comparison.trim().replace(/^([<>!=]=?)\s*/, (whole, sign: string) => SIGNS[sign] ?? whole);
}

function ofFigure({ columns }: Plan, finished: readonly Finished[], figure: string): Finding[] {
  const title = titleOf(figure);
  const rankings = rankingsOf(finished, figure);
  if (rankings.length === 0) return uncompared(columns, finished, figure);
  const key = columns[columns.length - 1];
  if (columns.length === 1) {
    const unequal = rankings[0].gaps.filter((gap) => !isEqual(gap));
    const details = first(
      unequal.map((gap) => `${key} ${gap.value} ${gapText(figure, gap)}.`),
      MOST_TOLD.gaps,
      "the table",
    );
    return [{ lead: `${title}: ${rankingText(key, figure, rankings[0])}.`, details }];
  }
  const lines = rankings.map((ranking) => {
    const [closest] = ranking.gaps;
    const gap = isEqual(closest) ? "" : `; ${closest.value} ${gapText(figure, closest)}`;
    return `With ${valuesText(columns, ranking.within)}, ${rankingText(key, figure, ranking)}${gap}.`;
  });
  const tally = groupedBy(rankings, (ranking) => [outcomeOf(key, ranking)]).map((same) => {
    const share = same.length < rankings.length ? `${same.length} of` : "all";
    return `${outcomeOf(key, same[0])} in ${share} ${counted(rankings.length, "case")}`;
  });
  return [{ lead: `${title}: ${tally.join("; ")}.`, details: first(lines, MOST_TOLD.rankings, "the table") }];
}

function outcomeOf(key: string, { best, gaps }: Ranking): string {
  const rivals = gaps.filter(({ isSure }) => !isSure);
  return rivals.length === 0 ? `${key} ${best} is best` : rivals.every(isEqual) ? "a tie" : "undecided";
}

export function isEqual({ seeds, ties }: Gap): boolean {
  return seeds > 0 && ties === seeds;
}

function first(lines: string[], most: number, whereElse: string): string[] {
  return lines.length > most ? [...lines.slice(0, most), `${lines.length - most} more are in ${whereElse}.`] : lines;
}

function uncompared(columns: string[], finished: readonly Finished[], figure: string): Finding[] {
  const lines = summarize(finished).flatMap(({ labels, estimates }) => {
    const estimate = estimates.get(figure);
    if (estimate === undefined) return [];
    const worst = estimate.margin ? `, and at worst ${worstText(figure, estimate)}` : "";
    const values = labels.length > 0 ? ` with ${valuesText(columns, labels)}` : "";
    return `${estimateText(figure, estimate)} over ${counted(estimate.count, "seed")}${values}${worst}`;
  });
  if (lines.length === 0)
    return figure === JUDGED[0] && finished.length > 0 ? [{ lead: "No messages were sent.", details: [] }] : [];
  return [
    { lead: `${titleOf(figure)}: ${lines[0]}.`, details: lines.slice(1, MOST_TOLD.rankings).map((line) => `${line}.`) },
  ];
}

function rankingText(key: string, figure: string, { best, mean, gaps }: Ranking): string {
  const level = shown(figure, mean) + unitOf(figure);
  const rivals = gaps.filter(({ isSure }) => !isSure);
  if (rivals.length === 0) return `${key} ${best} is best, at ${level}`;
  const values = [best, ...rivals.map(({ value }) => value)];
  const names = `${key} ${values.length === 2 ? values.join(" and ") : listed(values, MOST_TOLD.rankings)}`;
  if (rivals.every(isEqual)) {
    return `${names} are equal on every seed, at ${level}${rivals.length < gaps.length ? ", and beat the rest" : ""}`;
  }
  const why = rivals.some(({ margin }) => margin === null)
    ? `it takes ${FEWEST_SEEDS} seeds to decide`
    : "these seeds do not decide";
  return `${why} between ${names}; ${best} has the best mean, ${level}`;
}

function gapText(figure: string, gap: Gap): string {
  const { seeds, wins, chance, isSure } = gap;
  if (seeds === 0) return "has no seed in common with it";
  const odds = chance === null ? "" : `, ${isSure ? chanceText(chance) : "which could be chance"}`;
  return `is ${differenceText(figure, gap)} (worse on ${wins} of ${counted(seeds, "seed")}${odds})`;
}

export function differenceText(figure: string, { difference, margin }: Gap): string {
  const interval = margin === null ? "" : ` ± ${amountText(figure, margin)}`;
  const unit = isShare(figure) ? " points" : unitOf(figure);
  return `${amountText(figure, Math.abs(difference))}${interval}${unit} ${difference < 0 ? "lower" : "higher"}`;
}

export function chanceText(chance: number): string {
  return chance < 0.001 ? "p < 0.001" : `p = ${Number(chance.toPrecision(2))}`;
}

function valuesText(columns: readonly string[], labels: readonly string[]): string {
  return labels.map((label, column) => `${columns[column]} ${label}`).join(" and ");
}
