// A study's findings as a page, and for the terminal.
import { type Chart, chartSvg } from "../sweep/chart.js";
import { element, htmlTable, page, type Table } from "../sweep/html.js";
import { estimateText, METHOD, worstText } from "../sweep/summary.js";
import type { Findings } from "./findings.js";
import { CONDITIONS, type Conditions } from "./paper.js";
import { COLUMNS } from "./papers.js";
import { verdictText } from "./verdict.js";

export function reportPage(findings: Findings): string {
  const sections = findings.experiments.flatMap(([column, experiment]) => [
    element("h2", `${experiment.title} (${experiment.name}), ${inSentence(column)}`),
    ...Object.keys(experiment.figures).flatMap((figure) => {
      const chart = findings.chart(column, experiment, figure);
      const worst = `<details><summary>Worst seeds</summary>${htmlTable(tableOf(chart, worstText))}</details>`;
      return [chartSvg(chart), htmlTable(tableOf(chart, estimateText)), worst];
    }),
  ]);
  return page(`${findings.study.paper.title}, reproduced`, [
    htmlTable([["Claim", ...Object.values(CONDITIONS)], ...claimRows(findings)]),
    ...[...factsOf(findings), METHOD].map((fact) => element("p", fact)),
    ...sections,
  ]);
}

export function reportText(findings: Findings): string {
  const claims = claimRows(findings).map(([published, ...cells]) =>
    [published, ...cells.map((cell, index) => `${COLUMNS[index]}: ${cell}`)].join("\n  "),
  );
  return [findings.study.paper.title, claims.join("\n"), factsOf(findings).join("\n")].filter(Boolean).join("\n\n");
}

export function inSentence(column: Conditions): string {
  return CONDITIONS[column].replace(/^./, (first) => first.toLowerCase());
}

/** Without the claims that no run is about. */
function claimRows(findings: Findings): Table {
  const columns = COLUMNS.map((column) => findings.verdicts(column));
  return [...columns[0].keys()].flatMap((published) => {
    const verdicts = columns.flatMap((column) => column.get(published) ?? []);
    if (verdicts.every(({ ending }) => ending === "not run")) return [];
    return [[published, ...verdicts.map((each) => verdictText(each) + (each.trial ? `; ${each.trial}` : ""))]];
  });
}

function factsOf(findings: Findings): string[] {
  return COLUMNS.flatMap((column) => [
    ...findings.sizes(column).map((size) => `${CONDITIONS[column]}: ${size}.`),
    ...(findings.leadsOverAuto(column) ?? []).map((lead) => `  auto is over 2 points behind in ${lead}.`),
  ]);
}

function tableOf({ figure, xTitle, xs, series }: Chart, cell: typeof estimateText): Table {
  const rows = xs.map((x, index) => [x, ...series.map(({ estimates }) => cell(figure, estimates[index]))]);
  return [[xTitle, ...series.map(({ name }) => name)], ...rows];
}
