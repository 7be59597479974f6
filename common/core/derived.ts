// The build derives the simulator's rack and the boards' C from dist/heatmesh.wasm. It stamps each with the digest of
// the core that it came from, so that nothing runs or ships an older core than the one that was built last.
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { InputError } from "../input/input-error.js";
import { bundledBytes } from "./module.js";

/** As named in dist/. The stamp of rack.wasm also stands for the rest of `npm run build:host`. */
export type Derived = "rack.wasm" | "large.wasm" | "c";

function pathOf(name: string): string {
  return fileURLToPath(new URL(`../../${name}`, import.meta.url));
}

function digestOfCore(): string {
  return createHash("sha256").update(bundledBytes()).digest("hex");
}

export function stampDerived(name: Derived): void {
  writeFileSync(pathOf(`${name}.stamp`), digestOfCore());
}

export function requireFresh(name: Derived): void {
  const [file, stamp] = [pathOf(name), pathOf(`${name}.stamp`)];
  if (!existsSync(file)) throw new InputError("is missing. Run `npm run build` first.", { file });
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === digestOfCore()) return;
  throw new InputError("was made from another core than dist/heatmesh.wasm. Run `npm run build`.", { file });
}
