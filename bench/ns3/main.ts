// `npm run bench:ns3`: heatmesh in both simulators, beside AODV and OLSR. docs/benchmarks.md gives the method.
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Command, Option } from "commander";
import { InputError } from "../../common/input/input-error.js";
import { counted } from "../../common/input/wording.js";
import { loadScenario } from "../../sim-host/scenario/load.js";
import { seedsIn } from "../../studies/sweep/flags.js";
import { estimateOf, groupedBy } from "../../studies/sweep/summary.js";
import { claimsOf, compare, printClaims, type Row } from "./compare.js";
import { ns3Build, PROTOCOLS, type Protocol } from "./program.js";

/** A title, the figure of one run, and its decimals. */
const COLUMNS: [string, (row: Row) => number, number][] = [
  ["lost, %", ({ lost, sent }): number => (100 * lost) / sent, 2],
  ["with a path, %", ({ reachableLost, reachableSent }): number => (100 * reachableLost) / reachableSent, 2],
  ["median ms", ({ medianMs }): number => medianMs, 1],
  ["p95 ms", ({ p95Ms }): number => p95Ms, 1],
  ["frames", ({ transmissions }): number => transmissions, 0],
  ["CPU s", ({ cpuS }): number => cpuS ?? Number.NaN, 0],
];

const command = new Command("npm run bench:ns3 --")
  .argument("[scenarios...]", "files, or names in bench/ns3/scenarios", ["static", "walking", "driving"])
  .addOption(new Option("--protocols <names...>", "what ns-3 runs").choices(PROTOCOLS).default(PROTOCOLS))
  .option("--seeds <list>", "such as 1-20 or 2,7", "1-10")
  .option("--set <key=value...>", "change keys of the scenario")
  .parse();
const options = command.opts<{ protocols: Protocol[]; seeds: string; set?: string[] }>();

function printLine(head: string, cells: readonly string[], tail = ""): void {
  console.log(`${head.padEnd(16)}${cells.map((cell) => cell.padStart(16)).join("")}  ${tail}`.trimEnd());
}

function meanText(values: readonly number[], decimals: number): string {
  const samples = values.filter(Number.isFinite).map((value, seed) => ({ value, seed }));
  if (samples.length === 0) return "";
  const { mean, margin } = estimateOf(samples, 0);
  return mean.toFixed(decimals) + (margin ? ` ± ${margin.toFixed(decimals)}` : "");
}

function printRun(rows: readonly Row[]): void {
  const [{ run }] = rows;
  const reasons = groupedBy(
    rows.flatMap(({ drops = {} }) => Object.entries(drops)),
    ([reason]) => [reason],
  ).map((counts) => `${counts[0][0]} ${counts.reduce((sum, [, count]) => sum + count, 0)}`);
  const cells = COLUMNS.map(([, figureOf, decimals]) => meanText(rows.map(figureOf), decimals));
  printLine(run === "simulator" ? "our simulator" : `ns-3, ${run}`, cells, reasons.join(", "));
}

function runCase(name: string, seeds: readonly number[]): void {
  const bundled = fileURLToPath(new URL(`../../../bench/ns3/scenarios/${name}.yaml`, import.meta.url));
  const scenarios = seeds.map((seed) => loadScenario(existsSync(bundled) ? bundled : name, { seed, set: options.set }));
  const [{ flows, nodes, duration }] = scenarios;
  if (flows.length === 0) throw new InputError("has no traffic to compare", { file: name });
  console.log(
    `\n${name}: ${nodes.length} nodes, ${duration} s; means of ${counted(seeds.length, "seed")}, and 95% intervals`,
  );
  printLine(
    "",
    COLUMNS.map(([title]) => title),
  );
  const rows = scenarios.map((scenario) => [...compare(scenario, options.protocols)]);
  for (const ofRun of groupedBy(rows.flat(), ({ run }) => [run])) printRun(ofRun);
  printClaims(claimsOf(rows));
}

try {
  const seeds = seedsIn(options.seeds);
  console.log(ns3Build());
  for (const name of command.processedArgs[0]) runCase(name, seeds);
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  command.error(`error: ${error.message}`, { exitCode: 2 });
}
