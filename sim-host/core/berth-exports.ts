import type { SendStatus } from "../../firmware/abi/host.js";
import { bundledCore, type CoreExports } from "./module.js";

/** The functions of a relocated core. Each takes the address of a berth after its own arguments. */
export type Relocated = Record<string, (...values: number[]) => number>;

/** The core's functions for one berth. They are shared methods, so that a core costs one small object. */
class BerthExports {
  constructor(
    readonly relocated: Relocated,
    readonly berth: number,
  ) {}

  // Every event makes these calls, so they are spelled out for the compiler.

  poll(): number {
    return this.relocated.poll(this.berth);
  }

  handleTimer(low: number, high: number): void {
    this.relocated.handleTimer(low, high, this.berth);
  }

  handleSent(low: number, high: number, status: SendStatus): void {
    this.relocated.handleSent(low, high, status, this.berth);
  }
}

let hasAllMethods = false;

/** Not on import, where it would have every command compile the core. */
function addOtherMethods(): void {
  for (const { name, kind } of WebAssembly.Module.exports(bundledCore())) {
    if (kind !== "function" || name in BerthExports.prototype) continue;
    Object.assign(BerthExports.prototype, {
      [name](this: BerthExports, ...values: number[]): number {
        const call = this.relocated[name];
        // Wasm takes a missing argument as 0 and ignores a spare one. Neither may shift the berth.
        values.length = call.length - 1;
        return call(...values, this.berth);
      },
    });
  }
  hasAllMethods = true;
}

export function berthExports(relocated: Relocated, berth: number): CoreExports {
  if (!hasAllMethods) addOtherMethods();
  return new BerthExports(relocated, berth) as unknown as CoreExports;
}
