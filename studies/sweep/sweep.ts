// Doing the runs of a plan, and gathering those done elsewhere.
import { InputError } from "../../common/input/input-error.js";
import { counted } from "../../common/input/wording.js";
import type { Shard } from "./flags.js";
import type { Folder } from "./folder.js";
import type { Job, Plan, Run } from "./plan.js";
import { runJobs } from "./pool.js";
import type { Finished } from "./summary.js";

export interface SweepOptions {
  processes: number;
  shard?: Shard;
  tell(line: string): void;
  /** `done` counts parts of runs too. */
  onProgress(done: number, count: number): void;
}

/** In the order of the plan, however they were run. */
export interface Outcome<Item extends Run = Run> {
  finished: Finished[];
  missing: Item[];
}

export async function sweep(plan: Plan<Job>, folder: Folder, options: SweepOptions): Promise<Outcome> {
  const { processes, shard, tell, onProgress } = options;
  folder.begin(plan);
  const own = plan.runs.filter((_, index) => shard === undefined || index % shard.count === shard.index - 1);
  const { finished, missing } = outcomeOf(own, folder);
  tell(`${counted(own.length, "run")}${finished.length > 0 ? `, ${finished.length} already done` : ""}`);
  const jobs = [...new Map(missing.map((job) => [job.key, job])).values()];
  await runJobs(jobs, processes, {
    progressed: (done) => onProgress(done, jobs.length),
    finished: ({ recipe, seed, simulator, repeat: { version, core } }, entry) =>
      folder.record({ ...entry, origin: { recipe, seed, version, core, simulator } }, shard),
    failed: (job, fault) => tell(`failed: ${runText(plan, job)}: ${fault}`),
  });
  return outcomeOf(own, folder);
}

/** Copies the sources' runs into `target`, which may be one of them. */
export function merge(sources: readonly Folder[], target: Folder): Outcome & { plan: Plan } {
  const plans = sources.map((source) => source.plan());
  const [plan] = plans;
  const keysOf = ({ runs }: Plan): string => runs.map(({ key }) => key).join();
  const odd = plans.findIndex((other) => keysOf(other) !== keysOf(plan));
  if (odd >= 0) {
    const reason = `another sweep than ${sources[0].path}: the flags, the files or the version of heatmesh differ`;
    throw new InputError(reason, { file: sources[odd].path });
  }
  target.begin(plan);
  const known = target.entries();
  for (const source of sources) {
    for (const [key, entry] of source.entries()) {
      if (!known.has(key)) target.record(entry);
      known.set(key, entry);
    }
  }
  return { plan, ...outcomeOf(plan.runs, target) };
}

export function runText({ columns }: Plan, { labels, seed }: Run): string {
  return [...labels.map((label, column) => `${columns[column]}=${label}`), `seed ${seed}`].join(", ");
}

function outcomeOf<Item extends Run>(runs: readonly Item[], folder: Folder): Outcome<Item> {
  const entries = folder.entries();
  const finished = runs.flatMap(({ key, labels, seed, repeat }) => {
    const entry = entries.get(key);
    return entry === undefined ? [] : [{ ...entry, labels, seed, repeat }];
  });
  return { finished, missing: runs.filter(({ key }) => !entries.has(key)) };
}
