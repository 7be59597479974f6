import { existsSync, realpathSync } from "node:fs";
import { basename, resolve } from "node:path";
import { setImmediate as breathe } from "node:timers/promises";
import { InputError } from "../../common/input/input-error.js";
import { microseconds } from "../../sim-host/engine/scheduler.js";
import { Simulation } from "../../sim-host/engine/simulation.js";
import { report } from "../../sim-host/metrics/report.js";
import type { Result } from "../../sim-host/metrics/result.js";
import { originOf } from "../../sim-host/origin.js";
import { checkExpectations } from "../../sim-host/scenario/load.js";
import type { Scenario } from "../../sim-host/scenario/model.js";
import { namedFiles } from "../../sim-host/scenario/named-files.js";
import type { Overrides } from "../../sim-host/scenario/overrides.js";
import { listMessages } from "../capture/messages.js";
import { Capture } from "../capture/pcap.js";
import { Fates } from "./fates.js";
import { OutputFile } from "./output-file.js";
import { Replay } from "./replay.js";

const OUTPUTS = ["report", "pcap", "messages"] as const;
export type Outputs = Partial<Record<(typeof OUTPUTS)[number], string>>;

export interface RecordOptions extends Outputs, Overrides {
  /** That the scenario came from. */
  file: string;
  onProgress?(done: number): void;
  /** Stops the run, and leaves the files as they were. */
  signal?: AbortSignal;
}

/** Well within the minute for which the ledger keeps the path that a lost message took. */
const SWEEP_US = microseconds(1);
/** So many events get a frame of their own, which shows them at their very time. */
const FRAMED_EVENTS = 100;

/** As `runScenario`, with the same result, and writes the files that are asked for. */
export async function recordScenario(scenario: Scenario, options: RecordOptions): Promise<Result> {
  refuseOverwriting(scenario, options);
  const files: Partial<Record<keyof Outputs, OutputFile>> = {};
  try {
    for (const name of OUTPUTS)
      if (options[name] !== undefined) files[name] = new OutputFile(options[name], `--${name}`);
    const simulation = new Simulation(scenario);
    const fates = new Fates(simulation);
    const replay = files.report && new Replay(simulation, fates);
    const capture = files.pcap && new Capture(simulation, files.pcap);
    if (files.messages) listMessages(fates, scenario.nodes, files.messages);

    const endUs = microseconds(scenario.duration);
    const stepUs = replay ? microseconds(replay.stepS) : SWEEP_US;
    const eventsUs = [...new Set(scenario.events.map(({ at }) => microseconds(at)))].slice(0, FRAMED_EVENTS);
    for (let sampleUs = 0, nowUs = 0; ; nowUs = Math.min(endUs, sampleUs, eventsUs[0] ?? endUs, nowUs + SWEEP_US)) {
      simulation.runUntil(nowUs);
      fates.sweep({ isEnd: nowUs === endUs });
      if (nowUs === sampleUs || nowUs === endUs || nowUs === eventsUs[0]) replay?.sample();
      if (nowUs === sampleUs) sampleUs += stepUs;
      if (nowUs === eventsUs[0]) eventsUs.shift();
      if (nowUs === endUs) break;
      options.onProgress?.(nowUs / endUs);
      await breathe(undefined, { signal: options.signal });
    }

    const result = report(simulation);
    capture?.finish();
    const origin = originOf(scenario, options.file, options);
    if (replay) files.report?.write(replay.html(basename(options.file), checkExpectations(scenario, result), origin));
    for (const file of Object.values(files)) file.finish();
    return result;
  } finally {
    for (const file of Object.values(files)) file.abandon();
  }
}

function refuseOverwriting(scenario: Scenario, options: RecordOptions): void {
  const identityOf = (path: string): string => (existsSync(path) ? realpathSync(path) : resolve(path));
  const inputs = [options.file, ...namedFiles(scenario).map(({ path }) => path)];
  const taken = new Map(inputs.map((path) => [identityOf(path), "an input of this run"]));
  for (const name of OUTPUTS) {
    const path = options[name];
    if (path === undefined) continue;
    const use = path === "" ? undefined : taken.get(identityOf(path));
    if (path === "" || use) throw new InputError(use ? `${path} is ${use}` : "needs a file name", { key: `--${name}` });
    taken.set(identityOf(path), `also given to --${name}`);
  }
}
