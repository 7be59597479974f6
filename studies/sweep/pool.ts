// Runs jobs in processes, not threads: address space for Wasm instances is limited for each process, and a run that
// exhausts memory then takes no other with it.
import { type ChildProcess, fork } from "node:child_process";
import { fileURLToPath } from "node:url";
import { InputError } from "../../common/input/input-error.js";
import type { Entry } from "./folder.js";
import type { Job } from "./plan.js";
import type { Answer } from "./worker.js";

const WORKER = fileURLToPath(new URL("worker.js", import.meta.url));

export interface PoolListener {
  /** Runs done, with the parts of those under way. */
  progressed(runs: number): void;
  finished(job: Job, entry: Entry): void;
  failed(job: Job, fault: string): void;
}

/** A run that fails leaves the others going. Bad input ends all, since other seeds would meet it too. */
export async function runJobs(jobs: readonly Job[], processes: number, listener: PoolListener): Promise<void> {
  const queue = jobs.toReversed();
  const shares = new Map<ChildProcess, number>();
  let done = 0;
  let isOver = false;
  const progress = (child: ChildProcess, share: number): void => {
    shares.set(child, share);
    listener.progressed([...shares.values()].reduce((sum, each) => sum + each, done));
  };

  async function work(): Promise<void> {
    let child: ChildProcess | undefined;
    for (let job = queue.pop(); job !== undefined; job = queue.pop()) {
      if (!child?.connected) child = fork(WORKER);
      const worker = child;
      progress(worker, 0);
      const answer = await ask(worker, job, (share) => progress(worker, share));
      if (isOver) return;
      if ("reason" in answer) throw new InputError(answer.reason, answer.place);
      done++;
      if ("entry" in answer) listener.finished(job, answer.entry);
      else listener.failed(job, answer.fault);
      progress(worker, 0);
    }
    child?.kill();
  }

  try {
    await Promise.all(Array.from({ length: processes }, work));
  } finally {
    isOver = true;
    for (const child of shares.keys()) child.kill();
  }
}

type LastAnswer = Exclude<Answer, { share: number }>;

function ask(child: ChildProcess, job: Job, onShare: (share: number) => void): Promise<LastAnswer> {
  return new Promise((resolve) => {
    for (const event of ["message", "error", "exit"]) child.removeAllListeners(event);
    child.on("message", (answer: Answer) => ("share" in answer ? onShare(answer.share) : resolve(answer)));
    child.on("error", (error) => resolve({ fault: error.message }));
    child.on("exit", (code, signal) => resolve({ fault: `its process ended with ${signal ?? `status ${code}`}` }));
    child.send(job);
  });
}
