import { basename, resolve } from "node:path";
import { type Command, Option } from "commander";
import { ROUTING_MODES } from "../common/core/settings.js";
import { InputError } from "../common/input/input-error.js";
import { printable } from "../common/input/wording.js";
import type { Result } from "../sim-host/metrics/result.js";
import { bundledScenarios } from "../sim-host/scenario/bundled.js";
import type { LoadOptions } from "../sim-host/scenario/load.js";
import type { Scenario } from "../sim-host/scenario/model.js";
import { DISSECTOR_PATH } from "../viewer/html.js";
import type { Outputs } from "../viewer/record/run.js";
import { ProgressBar } from "./progress.js";
import { collect } from "./repeated.js";
import { offerView, viewOption } from "./view-option.js";

type Options = LoadOptions & Outputs & { json?: boolean; log?: boolean; live?: boolean; view?: string };

const EXIT_EXPECTATION_FAILED = 1;

export function register(program: Command): void {
  program
    .command("sim")
    .description("simulate a scenario, or a topology by itself")
    .argument("<file>", "a scenario in YAML or JSON, a topology or movement file, or the name of a bundled scenario")
    .option("--json", "print the result alone, as JSON")
    .option("--seed <number>", "in place of the scenario's seed")
    .option("--routing <mode>", `in place of the scenario's: ${[...ROUTING_MODES.keys()].join(", ")}`)
    .option("--set <key=value>", "change a key of the scenario; may be repeated", collect)
    .option("--report <out.html>", "write a page that replays the run, with its results")
    .option("--pcap <out.pcap>", "write every frame on the air, for Wireshark")
    .option("--messages <out.csv>", "write each message with its times, path and fate")
    .addOption(
      new Option("--live", "run in a web page, where the network can be changed") //
        .conflicts(["json", "report", "pcap", "messages"]),
    )
    .addOption(new Option("--log", "print what the apps log").conflicts(["live", "report", "pcap", "messages"]))
    .addOption(viewOption())
    .addHelpText("after", helpText)
    .action(simulate);
}

function helpText(): string {
  return `
Bundled scenarios: ${[...bundledScenarios().keys()].join(", ")}

Exit status: 0 if every expectation held, 1 if one failed, 2 for bad input.

Examples:
  heatmesh sim gateway-fails --report out.html
  heatmesh sim city-walk --live
  heatmesh sim positions.csv --set radio.environment=indoor --set gateways.count=3
  heatmesh sim site.yaml --seed 7 --routing heat --json`;
}

async function simulate(file: string, options: Options): Promise<void> {
  const { checkExpectations, loadScenario } = await import("../sim-host/index.js");
  const { outcomeText, summaryOf } = await import("../sim-host/metrics/summary.js");
  const { caveatsOf } = await import("../sim-host/metrics/caveats.js");
  const { buildText, originOf } = await import("../sim-host/origin.js");

  const { json, live, view } = options;
  if (view !== undefined && !live) throw new InputError("has no meaning without --live", { key: "--view" });
  const tell = (text: string): void => (json ? console.error : console.log)(printable(text));
  const scenario = loadScenario(file, options);
  for (const note of scenario.notes) tell(note);
  const origin = originOf(scenario, file, options);
  let result: Result;
  try {
    if (live) return await runLive(scenario, basename(file), view);
    result = await run(scenario, file, options);
  } catch (error) {
    // Only the core knows the range of a setting, and it does not know the file.
    const key = error instanceof InputError && !error.place.file ? error.place.key : undefined;
    if (key === undefined || key.startsWith("--")) throw error;
    throw new InputError((error as InputError).reason, scenario.placeOf?.(key.split(".")));
  }

  const outcomes = checkExpectations(scenario, result);
  const failed = outcomes.filter(({ held }) => !held);
  console.log(json ? JSON.stringify({ ...result, origin }, null, 2) : summaryOf(scenario, result, outcomes));
  if (!json) tell(`Repeat      ${origin.command} (${buildText(origin)})`);
  if (json) for (const outcome of failed) console.error(`failed: ${outcomeText(outcome)}`);
  for (const caveat of caveatsOf(scenario, result)) tell(caveat);
  if (options.messages) tell(`Messages    ${resolve(options.messages)}`);
  if (options.pcap) {
    tell(`Capture     ${resolve(options.pcap)}`);
    tell(`Dissector   ${DISSECTOR_PATH}`);
  }
  if (options.report) tell(`Report      ${resolve(options.report)}`);
  if (failed.length > 0) process.exitCode = EXIT_EXPECTATION_FAILED;
}

async function run(scenario: Scenario, file: string, options: Options): Promise<Result> {
  const bar = new ProgressBar();
  const onProgress = (share: number): void => bar.update(share);
  if ((options.report ?? options.pcap ?? options.messages) === undefined) {
    const { runScenario } = await import("../sim-host/index.js");
    try {
      if (!options.log) return runScenario(scenario, { onProgress });
      const print = options.json ? console.error : console.log;
      return runScenario(scenario, {
        onLog: ({ time, node, text }) => print(printable(`${time.toFixed(3)} s ${node}: ${text}`)),
      });
    } finally {
      bar.clear();
    }
  }
  const { recordScenario } = await import("../viewer/record/run.js");
  const stop = new AbortController();
  const interrupt = (): void => stop.abort();
  process.once("SIGINT", interrupt);
  try {
    return await recordScenario(scenario, { ...options, file, onProgress, signal: stop.signal });
  } finally {
    bar.clear();
    process.off("SIGINT", interrupt);
    // The unfinished files are gone, so end as an interrupted program does.
    if (stop.signal.aborted) process.kill(process.pid, "SIGINT");
  }
}

async function runLive(scenario: Scenario, title: string, view?: string): Promise<void> {
  const { Live } = await import("../viewer/serve/live.js");
  await offerView(new Live(scenario, title), view);
  console.log("The run starts when the page opens. Ctrl-C stops.");
}
