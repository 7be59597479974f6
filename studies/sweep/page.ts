// A sweep's page: the verdict, then a chart and a table for each figure.
import { counted } from "../../common/input/wording.js";
import { buildText } from "../../sim-host/origin.js";
import { type Chart, COLORS, chartSvg } from "./chart.js";
import { JUDGED, rankingsOf } from "./comparison.js";
import { namesIn } from "./figures.js";
import { element, htmlTable, page } from "./html.js";
import type { Plan } from "./plan.js";
import { estimateText, type Finished, groupedBy, METHOD, type PointSummary, worstText } from "./summary.js";
import { titleOf } from "./titles.js";
import { chanceText, differenceText, type Finding, isEqual } from "./verdict.js";

const HEADLINES = [...JUDGED, "reachable.deliveryRatio", "hops.mean"];
const COMPARING =
  `A difference is taken within each seed. Its interval and its p allow for all pairs of values in the three
figures of the verdict, so the chance that any winner named there is false is about 5% at most. Among the many other figures,
one can come out ahead by chance more often.`.replaceAll("\n", " ");

export function sweepPage(
  plan: Plan,
  finished: readonly Finished[],
  points: readonly PointSummary[],
  verdict: readonly Finding[],
): string {
  const names = namesIn(finished.map(({ figures }) => figures));
  const section = (name: string): string => {
    if (!points.some(({ estimates }) => estimates.has(name))) return "";
    const against = standingsOf(finished, name);
    const rows = points.map(({ labels, estimates }) => {
      const estimate = estimates.get(name);
      const cells = [worstText(name, estimate), String(estimate?.count ?? 0)];
      return [...labels, estimateText(name, estimate), ...(against ? [against(labels)] : []), ...cells];
    });
    const head = [...plan.columns, "Mean", ...(against ? ["Against the best"] : []), "Worst", "Seeds"];
    const key = `<p class="note">In the CSV files: ${element("code", name)}</p>`;
    const body = chartsOf(plan, points, name).map(chartSvg).join("") + htmlTable([head, ...rows]) + key;
    if (HEADLINES.includes(name)) return element("h2", titleOf(name)) + body;
    return `<details>${element("summary", titleOf(name))}${body}</details>`;
  };
  return page(`Sweep of ${plan.title}`, [
    `<section id="verdict">${verdict.map(findingHtml).join("\n")}</section>`,
    element(
      "p",
      `${counted(finished.length, "run")}. ${METHOD}${plan.columns.length > 0 ? ` ${COMPARING}` : ""}`,
      "note",
    ),
    ...HEADLINES.map(section),
    element("h2", "Other figures"),
    ...names.filter((name) => !HEADLINES.includes(name)).map(section),
    ...repeating(finished),
  ]);
}

/** For a point's labels, how it stands against the best. Undefined if nothing is compared. */
export function standingsOf(finished: readonly Finished[], figure: string): ((labels: string[]) => string) | undefined {
  const cells = new Map<string, string>();
  for (const { within, best, gaps } of rankingsOf(finished, figure)) {
    const set = (value: string, text: string): unknown => cells.set(JSON.stringify([...within, value]), text);
    set(best, gaps.every(({ isSure }) => isSure) ? "best" : gaps.every(isEqual) ? "equal" : "best mean");
    for (const gap of gaps.filter(({ seeds }) => seeds > 0)) {
      const sureness = gap.isSure && gap.chance !== null ? chanceText(gap.chance) : "undecided";
      set(gap.value, isEqual(gap) ? "equal" : `${differenceText(figure, gap)}, ${sureness}`);
    }
  }
  return cells.size > 0 ? (labels: string[]): string => cells.get(JSON.stringify(labels)) ?? "" : undefined;
}

function findingHtml({ lead, details, isFault, command }: Finding): string {
  const items = details.map((detail) => element("li", detail));
  if (command !== undefined) items.push(`<li>To look into it: ${element("code", command)}</li>`);
  return `<div class="finding${isFault ? " fault" : ""}">${element("strong", lead)}${items.length > 0 ? `<ul>${items.join("")}</ul>` : ""}</div>`;
}

function repeating(finished: readonly Finished[]): string[] {
  const repeats = finished.flatMap(({ repeat }) => repeat ?? []);
  if (repeats.length === 0) return [];
  return [
    element("h2", "Repeating a run"),
    element("p", `Made with ${[...new Set(repeats.map(buildText))].join("; ")}.`),
    `<p>The command of each run is in <code>runs.csv</code>. The first is ${element("code", repeats[0].command)}</p>`,
  ];
}

/** The first key runs along x, and each combination of the others is a line. */
function chartsOf({ columns }: Plan, points: readonly PointSummary[], figure: string): Chart[] {
  if (columns.length === 0) return [];
  const xs = [...new Set(points.map(({ labels }) => labels[0]))];
  const series = groupedBy(points, ({ labels }) => labels.slice(1)).map((group) => {
    const byX = new Map(group.map(({ labels, estimates }) => [labels[0], estimates.get(figure)]));
    const values = group[0].labels.slice(1);
    // A number alone does not say what it is of.
    const named = values.map((value, at) => (/^[\d[-]/.test(value) ? `${columns[at + 1]} ${value}` : value));
    return { name: named.join(", ") || "mean", estimates: xs.map((x) => byX.get(x)) };
  });
  return Array.from({ length: Math.ceil(series.length / COLORS.length) }, (_, nth) => {
    const some = series.slice(nth * COLORS.length, (nth + 1) * COLORS.length);
    return { figure, title: titleOf(figure), xTitle: columns[0], xs, series: some };
  });
}
