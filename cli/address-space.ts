// Node reserves 10 GiB of addresses for each Wasm memory, so under `ulimit -v`, as on many clusters, no core would
// start. The flag that prevents this works only as Node starts.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { constants } from "node:os";

const FLAG = "--disable-wasm-trap-handler";
const LIMITS = "/proc/self/limits";
const EXIT_BY_SIGNAL = 128;

export function lacksAddressSpace(): boolean {
  if (process.execArgv.includes(FLAG) || !process.allowedNodeEnvironmentFlags.has(FLAG)) return false;
  return existsSync(LIMITS) && /^Max address space +\d/m.test(readFileSync(LIMITS, "utf8"));
}

/** Runs this command again in a Node that reserves nothing, and resolves to its exit status. */
export async function runWithoutReserving(): Promise<number> {
  const child = spawn(process.execPath, [...process.execArgv, FLAG, ...process.argv.slice(1)], { stdio: "inherit" });
  // Ctrl-C reaches both processes, and a second one would cut the child's clean-up short.
  process.on("SIGINT", (): void => {});
  for (const signal of ["SIGTERM", "SIGHUP"] as const) process.on(signal, (): boolean => child.kill(signal));
  const [status, signal] = (await once(child, "exit")) as [number | null, NodeJS.Signals];
  return status ?? EXIT_BY_SIGNAL + constants.signals[signal];
}
