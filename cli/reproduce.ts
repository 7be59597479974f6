import { join } from "node:path";
import type { Command } from "commander";
import { collect } from "./repeated.js";
import { conclude, type RunFlags, withProgress, withRunFlags } from "./sweep-options.js";

interface Flags extends RunFlags {
  full?: boolean;
  seconds?: string;
  conditions?: string;
  map?: string;
  only?: string[];
  seeds?: string;
}

const HELP = `
Run the same command again to resume. A claim that does not hold is a finding, and leaves the exit status 0.

Examples:
  heatmesh reproduce hran
  heatmesh reproduce heat --full --only driving --map zurich.osm`;

export function register(program: Command): void {
  const command = program
    .command("reproduce")
    .description("run the experiments of a paper, and set its claims beside the results")
    .argument("<name>", "heat, preferred-neighbors, alfa-a, eat or hran")
    .option("--full", "at the paper's size, which can take weeks of processor time")
    .option("--seconds <count>", "of traffic, in place of those of the size")
    .option("--conditions <which>", "paper or esp32; both unless given")
    .option("--map <file>", "OpenStreetMap XML, in place of a grid of streets")
    .option("--only <experiment>", "leave out the others; may be repeated", collect)
    .option("--seeds <list>", "such as 1-20, in place of those of the size");
  withRunFlags(command, "NAME-quick or NAME-full").addHelpText("after", HELP).action(run);
}

async function run(name: string, flags: Flags): Promise<void> {
  const { Findings } = await import("../studies/papers/findings.js");
  const { planOfStudy, studyNamed } = await import("../studies/papers/papers.js");
  const { reportPage, reportText } = await import("../studies/papers/report.js");
  const { secondsIn, seedsIn } = await import("../studies/sweep/flags.js");
  const { Folder } = await import("../studies/sweep/folder.js");
  const { REPORT_FILE, writeTables } = await import("../studies/sweep/reports.js");
  const { sweep } = await import("../studies/sweep/sweep.js");

  const { full = false, map, only, conditions, seeds, shard } = flags;
  const seconds = secondsIn(flags.seconds);
  const study = studyNamed(name, { full, seconds, map });
  const plan = planOfStudy(study, { only, conditions, seeds: seeds === undefined ? undefined : seedsIn(seeds) });
  const folder = new Folder(flags.out ?? `${name}${seconds ? `-${seconds}s` : ""}-${full ? "full" : "quick"}`);
  const outcome = await withProgress(flags, (options) => sweep(plan, folder, options));
  await conclude(plan, outcome);
  if (shard !== undefined) return console.log(`Shard ${shard} is in ${folder.path}`);

  const findings = new Findings(study, outcome.finished);
  writeTables(folder, plan, outcome.finished);
  folder.write(REPORT_FILE, reportPage(findings));
  console.log(`${reportText(findings)}\n\nWrote ${join(folder.path, REPORT_FILE)}`);
}
