// `npm run bench:ns3:heat`: mode heat against AODV and OLSR, all three in ns-3. docs/papers.md gives the method.
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Command } from "commander";
import { InputError } from "../../common/input/input-error.js";
import { withRows } from "../../scripts/verdict-table.js";
import { originOf } from "../../sim-host/origin.js";
import { loadScenario } from "../../sim-host/scenario/load.js";
import type { Samples } from "../../studies/papers/decision.js";
import type { Evidence } from "../../studies/papers/paper.js";
import { verdictOf, verdictText } from "../../studies/papers/verdict.js";
import { seedsIn } from "../../studies/sweep/flags.js";
import { estimateOf, estimateText } from "../../studies/sweep/summary.js";
import { compare } from "./compare.js";
import { ATTRIBUTES, CASES, CLAIMS, DELIVERY, OVERHEAD, strip, TRAFFIC_S } from "./heat-claims.js";
import { ns3Build, PROTOCOLS } from "./program.js";

const CITY = fileURLToPath(new URL("../../../sim-host/scenarios/papers/city.yaml", import.meta.url));
const PAGE = new URL("../../../docs/papers.md", import.meta.url);

/** By case, number of nodes and protocol, and then by seed. */
type Results = Map<string, Map<number, Record<string, number>>>;

function runAll(seeds: readonly number[]): Results {
  const results: Results = new Map();
  for (const seed of seeds) {
    for (const [name, { nodes, set }] of Object.entries(CASES)) {
      for (const count of nodes) {
        const scenario = loadScenario(CITY, { seed, set: [...strip(count), ...set] });
        for (const { run, reachableLost, reachableSent, routingPackets } of compare(scenario, PROTOCOLS, ATTRIBUTES)) {
          const key = [name, count, run].join(" ");
          const figures = {
            [DELIVERY]: 1 - reachableLost / reachableSent,
            [OVERHEAD]: (routingPackets || Number.NaN) / count / (scenario.duration - scenario.warmup),
          };
          results.set(key, (results.get(key) ?? new Map()).set(seed, figures));
        }
      }
    }
    console.error(`seed ${seed} is done`);
  }
  return results;
}

function printMeans(results: Results): void {
  console.log(`${"".padEnd(28)}${"with a path, delivered".padEnd(26)}routing packets per node and second`);
  for (const [key, bySeed] of results) {
    const cells = [DELIVERY, OVERHEAD].map((figure) => {
      const samples = [...bySeed]
        .map(([seed, figures]) => ({ seed, value: figures[figure] }))
        .filter(({ value }) => value >= 0);
      return samples.length === 0 ? "" : estimateText(figure, estimateOf(samples, 0));
    });
    console.log(`${key.padEnd(28)}${cells[0].padEnd(26)}${cells[1]}`.trimEnd());
  }
}

function judge(options: { seeds: string; docs?: boolean }): void {
  const seeds = seedsIn(options.seeds);
  const { core } = originOf(loadScenario(CITY), CITY, {});
  console.log(`${ns3Build()}, core ${core}, ${TRAFFIC_S} s of traffic, seeds ${options.seeds}`);
  const results = runAll(seeds);
  printMeans(results);
  const samplesOf = ({ experiment, figure, modes, at }: Evidence): Samples => {
    const { nodes } = CASES[experiment];
    const counts = at?.map((index) => nodes.at(index)) ?? nodes;
    const valuesOf = (seed: number): number[][] =>
      modes.map((run) =>
        counts.map((count) => results.get([experiment, count, run].join(" "))?.get(seed)?.[figure] ?? Number.NaN),
      );
    return new Map(seeds.map((seed) => [seed, valuesOf(seed)]));
  };
  const verdicts = CLAIMS.map((claim) => [claim.published, verdictOf(claim, samplesOf)] as const);
  for (const [published, verdict] of verdicts) {
    console.log(`${published}: ${verdictText(verdict)}${verdict.trial ? `; ${verdict.trial}` : ""}`);
  }
  if (!options.docs) return;
  const rows = verdicts.map(([published, verdict]) => [
    published,
    verdictText(verdict, (ending) => `**${ending}**`),
    "ns-3 has no ESP32",
  ]);
  writeFileSync(PAGE, withRows(readFileSync(PAGE, "utf8"), "HEAT in ns-3", rows));
}

const command = new Command("npm run bench:ns3:heat --")
  .option("--seeds <list>", "such as 1-20 or 2,7", "1-10")
  .option("--docs", "renew the verdicts in docs/papers.md")
  .action(judge);
try {
  command.parse();
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  command.error(`error: ${error.message}`, { exitCode: 2 });
}
