// What a sweep leaves for people: three CSV files, a page, and a table on the terminal. None holds a time or a path,
// so the same runs give the same bytes.
import { stringify } from "csv-stringify/sync";
import { printable } from "../../common/input/wording.js";
import { JUDGED, rankingsOf } from "./comparison.js";
import { figureIn, namesIn } from "./figures.js";
import type { Folder } from "./folder.js";
import type { Table } from "./html.js";
import { standingsOf, sweepPage } from "./page.js";
import type { Plan } from "./plan.js";
import { estimateText, type Finished, type PointSummary, summarize, worstText } from "./summary.js";
import type { Outcome } from "./sweep.js";
import { verdictOf } from "./verdict.js";

export const REPORT_FILE = "report.html";
const ORIGIN = ["version", "core", "scenario", "command"] as const;

type Cell = string | number | null | undefined;

export function writeTables(folder: Folder, { columns }: Plan, finished: readonly Finished[]): PointSummary[] {
  const names = namesIn(finished.map(({ figures }) => figures));
  const runs = finished.map(({ labels, seed, figures, digest, repeat }) => {
    return [
      ...labels.map(asCell),
      seed,
      ...names.map((name) => figureIn(figures, name)),
      digest,
      ...ORIGIN.map((key) => repeat?.[key]),
    ];
  });
  folder.write(
    "runs.csv",
    csv([[...columns, "seed", ...names, "digest", ...ORIGIN.map((key) => `origin.${key}`)], ...runs]),
  );
  const points = summarize(finished);
  const rows = points.flatMap(({ labels, estimates }) =>
    [...estimates].map(([name, { count, mean, margin, worst }]) => {
      const interval = margin === null ? [null, null] : [mean - margin, mean + margin];
      return [...labels.map(asCell), name, count, mean, ...interval, worst?.value, worst?.seed];
    }),
  );
  const head = [...columns, "figure", "seeds", "mean", "low95", "high95", "worst", "worstSeed"];
  folder.write("summary.csv", csv([head, ...rows]));
  return points;
}

/** Returns the verdict and a table, for the terminal. */
export function writeReports(folder: Folder, plan: Plan, outcome: Outcome): string {
  const { finished } = outcome;
  const points = writeTables(folder, plan, finished);
  const verdict = verdictOf(plan, outcome);
  writeComparisons(folder, plan, finished);
  folder.write(REPORT_FILE, sweepPage(plan, finished, points, verdict));
  const [delivery, latency] = JUDGED;
  const against = standingsOf(finished, delivery);
  const rows = points.map(({ labels, estimates }) => [
    ...labels,
    estimateText(delivery, estimates.get(delivery)),
    ...(against ? [against(labels)] : []),
    worstText(delivery, estimates.get(delivery)),
    estimateText(latency, estimates.get(latency)),
  ]);
  const head = [...plan.columns, delivery, ...(against ? ["against the best"] : []), "worst", latency];
  const sentences = verdict.flatMap(({ lead, details, command }) => [
    lead,
    ...[...details, ...(command ? [`To look into it: ${command}`] : [])].map((detail) => `  ${detail}`),
  ]);
  return `${textTable([head, ...rows])}\n\n${sentences.map(printable).join("\n")}`;
}

function writeComparisons(folder: Folder, { columns }: Plan, finished: readonly Finished[]): void {
  const rows = namesIn(finished.map(({ figures }) => figures)).flatMap((figure) =>
    rankingsOf(finished, figure).flatMap(({ within, best, gaps }) =>
      gaps.map(({ value, seeds, difference, margin, chance, wins }) => {
        const interval = margin === null ? [null, null] : [difference - margin, difference + margin];
        const labels = [...within, value].map(asCell);
        return [...labels, figure, asCell(best), seeds, seeds > 0 ? difference : null, ...interval, chance, wins];
      }),
    ),
  );
  const head = [...columns, "figure", "best", "seeds", "difference", "low95", "high95", "p", "worseSeeds"];
  folder.write("comparisons.csv", csv([head, ...rows]));
}

function textTable(rows: Table): string {
  const widths = rows[0].map((_, column) => rows.reduce((most, row) => Math.max(most, row[column].length), 0));
  const padded = rows.map((row) => row.map((cell, column) => printable(cell).padEnd(widths[column])));
  return padded.map((row) => row.join("  ").trimEnd()).join("\n");
}

/** A value such as -90 stays a number, and is not guarded as a formula would be. */
function asCell(label: string): Cell {
  return String(Number(label)) === label ? Number(label) : label;
}

function csv(rows: Cell[][]): string {
  return stringify(rows, {
    escape_formulas: true,
    cast: { number: (value: number) => ({ value: String(value), escape_formulas: false }) },
  });
}
