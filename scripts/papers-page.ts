// Renews one paper's rows, block and plot in docs/papers.md, from folders that `heatmesh reproduce` has filled.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { Command } from "commander";
import { InputError } from "../common/input/input-error.js";
import type { Findings } from "../studies/papers/findings.js";
import { CONDITIONS, type Conditions } from "../studies/papers/paper.js";
import { COLUMNS } from "../studies/papers/papers.js";
import { inSentence, reportText } from "../studies/papers/report.js";
import { storedFindings } from "../studies/papers/stored.js";
import { isSettled, type Verdict, verdictText } from "../studies/papers/verdict.js";
import { chartSvg } from "../studies/sweep/chart.js";
import { Folder } from "../studies/sweep/folder.js";
import { withBlock } from "./marked-block.js";
import { withRows } from "./verdict-table.js";

const PAGE = new URL("../../docs/papers.md", import.meta.url);
const PLOTS = new URL("papers/", PAGE);

function sizeName({ study: { size } }: Findings): string {
  return `${size.full ? "full" : "quick"} size${size.seconds ? ` for ${size.seconds} s` : ""}`;
}

/** The largest size that settles the claim leads. What a larger one gave is told beside it. */
function judged(sizes: Findings[], column: Conditions, published: string): { cell: string; verdict?: Verdict } {
  const all = sizes.flatMap((findings) => {
    const verdict = findings.verdicts(column).get(published);
    return verdict === undefined || verdict.ending === "not run" ? [] : { verdict, size: sizeName(findings) };
  });
  if (all.length === 0) return { cell: "not run" };
  const lead = Math.max(
    0,
    all.findLastIndex(({ verdict }) => isSettled(verdict)),
  );
  const cells = all.slice(lead).map(({ verdict, size }, index) => {
    // The experiments on causes are run at one size only.
    const beside = (ending: string): string => (ending === "differs, cause not shown" ? "fails" : ending);
    const text = verdictText(verdict, index === 0 ? (ending) => `**${ending}**` : beside);
    return size === "quick size" ? text : `${size}: ${text}`;
  });
  return { cell: cells.join("; "), verdict: all[lead].verdict };
}

function factsOf(sizes: Findings[], column: Conditions, claims: string[]): string {
  // Some experiments are the same at every size.
  const runs = sizes.flatMap((each, index) => {
    const told = sizes.slice(0, index).flatMap((smaller) => smaller.sizes(column));
    return each.sizes(column).flatMap((size) => (told.includes(size) ? [] : `Run at ${sizeName(each)}: ${size}.`));
  });
  const trials = claims.flatMap((published) => {
    const trial = judged(sizes, column, published).verdict?.trial;
    return trial === undefined ? [] : `${published}: ${trial}.`;
  });
  const leads = sizes.flatMap((each) => {
    const found = each.leadsOverAuto(column);
    return found === undefined ? [] : [found.map((lead) => `${lead} at ${sizeName(each)}`)];
  });
  const auto =
    leads.flat().length > 0 ? `over 2 points behind in ${leads.flat().join("; ")}` : "nowhere over 2 points behind";
  const lines = [...runs, ...trials, ...(leads.length > 0 ? [`\`auto\` is ${auto}.`] : [])];
  return `${CONDITIONS[column]}:\n\n${(lines.length > 0 ? lines : ["Not run."]).map((line) => `- ${line}`).join("\n")}`;
}

function writePlots(name: string, sizes: Findings[]): string[] {
  mkdirSync(PLOTS, { recursive: true });
  for (const file of readdirSync(PLOTS)) if (file.startsWith(`${name}-`)) rmSync(new URL(file, PLOTS));
  const links = new Map<string, string>();
  for (const findings of sizes) {
    for (const [column, experiment] of findings.experiments.filter(([, { plotted }]) => plotted)) {
      const chart = findings.chart(column, experiment, Object.keys(experiment.figures)[0]);
      const file = `${name}-${experiment.name}-${column}.svg`;
      const title = `${chart.title} ${inSentence(column)}, ${sizeName(findings)}`;
      writeFileSync(new URL(file, PLOTS), chartSvg({ ...chart, title }));
      links.set(file, `![${experiment.title}](papers/${file})`);
    }
  }
  return links.size > 0 ? [[...links.values()].join("\n")] : [];
}

function renew(name: string, paths: string[], { print }: { print?: boolean }): void {
  const sizes = (paths.length > 0 ? paths : [`${name}-quick`]).map((path) => storedFindings(name, new Folder(path)));
  for (const findings of sizes) console.log(`At ${sizeName(findings)}: ${reportText(findings)}\n`);
  if (print) return;
  const { title, claims } = sizes[0].study.paper;
  const texts = claims.map(({ published }) => published);
  const rows = texts.map((text) => [text, ...COLUMNS.map((column) => judged(sizes, column, text).cell)]);
  const block = [...COLUMNS.map((column) => factsOf(sizes, column, texts)), ...writePlots(name, sizes)];
  writeFileSync(PAGE, withBlock(withRows(readFileSync(PAGE, "utf8"), title, rows), name, block));
}

const program = new Command("npm run docs:papers --")
  .argument("<name>", "as for heatmesh reproduce")
  .argument("[folders...]", "one for each size, the smallest first; NAME-quick unless given")
  .option("--print", "only print the verdicts")
  .action(renew);
try {
  program.parse();
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  program.error(error.message, { exitCode: 2 });
}
