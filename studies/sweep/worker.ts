// A process that runs one job after another for pool.ts.
import { InputError, type Place } from "../../common/input/input-error.js";
import { checkExpectations, loadScenario, runScenario } from "../../sim-host/index.js";
import { PROBES } from "../../sim-host/probes/probes.js";
import { figuresOf } from "./figures.js";
import type { Entry } from "./folder.js";
import type { Job } from "./plan.js";

export type Answer = { share: number } | { entry: Entry } | { fault: string } | { reason: string; place: Place };

const PROGRESS_MS = 250;
const parent = process.ppid;
let toldMs = 0;

function answer(message: Answer): void {
  if (process.connected) process.send?.(message);
}

function onProgress(share: number): void {
  if (performance.now() - toldMs < PROGRESS_MS) return;
  toldMs = performance.now();
  // A run can take hours, and no event reaches this process in the meantime.
  if (process.ppid !== parent) process.exit();
  answer({ share });
}

function measure({ key, file, set, seed, probe }: Job): Entry {
  const scenario = loadScenario(file, { set, seed });
  const { result, ...probed } = probe ? PROBES[probe](scenario) : { result: runScenario(scenario, { onProgress }) };
  const expectations = checkExpectations(scenario, result);
  const failedExpectations = expectations.filter(({ held }) => !held).length;
  return { key, digest: result.digest, expectations, figures: { ...figuresOf(result), failedExpectations, ...probed } };
}

process.on("message", (job: Job): void => {
  try {
    answer({ entry: measure(job) });
  } catch (error) {
    answer(error instanceof InputError ? { reason: error.reason, place: error.place } : { fault: String(error) });
  }
});
