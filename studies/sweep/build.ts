// What names the program that makes a run.
import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const BUILT = fileURLToPath(new URL("../..", import.meta.url));
const KEY_CHARACTERS = 24;
const CORE_CHARACTERS = 8;

export interface Build {
  /** Of heatmesh. */
  version: string;
  /** The start of the SHA-256 of heatmesh.wasm. */
  core: string;
  /** A hash of the cores and of the simulator's code. */
  simulator: string;
}

export function thisBuild(): Build {
  const scripts = ["common", "sim-host"].flatMap((folder) =>
    readdirSync(join(BUILT, folder), { recursive: true, encoding: "utf8" })
      .filter((file) => file.endsWith(".js"))
      .map((file) => join(folder, file)),
  );
  const cores = readdirSync(BUILT).filter((file) => file.endsWith(".wasm"));
  const digestOfFile = (file: string): string => digestOf(readFileSync(join(BUILT, file)));
  return {
    version: JSON.parse(readFileSync(join(BUILT, "../package.json"), "utf8")).version,
    core: digestOfFile("heatmesh.wasm").slice(0, CORE_CHARACTERS),
    simulator: digestOf([...cores, ...scripts].map(digestOfFile).sort().join()),
  };
}

export function digestOf(content: string | Uint8Array): string {
  return createHash("sha256").update(content).digest("hex").slice(0, KEY_CHARACTERS);
}
