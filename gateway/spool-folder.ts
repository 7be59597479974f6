// What a spool's folder holds besides its segments: who uses it, and how far it has been published.
import { mkdirSync, readFileSync, renameSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { z } from "zod";
import { InputError } from "../common/input/input-error.js";
import { messageOf } from "../common/line/line.js";

export const SPOOL_VERSION = 1;
const TOUCH_MS = 2000;
/** After a power cut, the number in a lock may belong to any other process. */
const STALE_MS = 5 * TOUCH_MS;

const count = z.number().int().nonnegative();
const address = z.string().regex(/^[\da-f:]{17}$/);
const memoSchema = z.object({
  /** The board last seen, under whose address the spool is published while no board is there. */
  gateway: address.optional(),
  /** The address that a bridge of several gateways has drawn for itself. */
  bridge: address.optional(),
  segment: count,
  offset: count,
});
export type Memo = z.output<typeof memoSchema>;

const heldHere = new Set<string>();

function isRunning(pid: number): boolean {
  try {
    return pid > 0 && pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

/** Makes the folder if need be. Returns what releases it. */
export function lockFolder(folder: string): () => void {
  const lock = resolve(folder, "lock");
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const stats = statSync(lock, { throwIfNoEntry: false });
    // One from the future is old too: a computer with no clock of its own starts in the past.
    const isFresh = stats !== undefined && Math.abs(Date.now() - stats.mtimeMs) < STALE_MS;
    if (heldHere.has(lock) || (isFresh && isRunning(Number(readFileSync(lock, "utf8"))))) {
      throw new InputError("another bridge is using this spool. Give each its own with --spool", { file: folder });
    }
    rmSync(lock, { force: true });
    writeFileSync(lock, String(process.pid), { flag: "wx" });
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`cannot be the spool (${messageOf(error)}). Name another with --spool`, { file: folder });
  }
  heldHere.add(lock);
  const toucher = setInterval(() => attempt(() => utimesSync(lock, new Date(), new Date())), TOUCH_MS).unref();
  return (): void => {
    clearInterval(toucher);
    heldHere.delete(lock);
    attempt(() => rmSync(lock));
  };
}

/** Without a readable one, all that the spool holds is published again. */
export function readMemo(folder: string): Memo {
  const memo = attempt(() => memoSchema.parse(JSON.parse(readFileSync(join(folder, "state.json"), "utf8"))));
  return memo ?? { segment: 0, offset: 0 };
}

export function writeMemo(folder: string, memo: Memo): void {
  attempt(() => {
    writeFileSync(join(folder, "state.new"), JSON.stringify(memo));
    renameSync(join(folder, "state.new"), join(folder, "state.json"));
  });
}

/** For housekeeping whose failure costs repeats at worst. A disk that fails shows itself when a message is written. */
export function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
