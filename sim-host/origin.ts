// What it takes to repeat a run.
import { createHash } from "node:crypto";
import { readFileSync, statSync } from "node:fs";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import type { Scenario } from "./scenario/model.js";
import type { Overrides } from "./scenario/overrides.js";

const HASH_CHARACTERS = 8;

export interface Origin {
  /** Of heatmesh. */
  version: string;
  /** The start of the SHA-256 of the Wasm file that the nodes ran. */
  core: string;
  /** The same of the scenario's file, followed by the files that it names. Null if one was a pipe. */
  scenario: string | null;
  seed: number;
  /** To be run in the scenario's folder, since a path would differ from machine to machine. */
  command: string;
}

export function originOf(scenario: Scenario, file: string, overrides: Overrides): Origin {
  const built = (name: string): string => fileURLToPath(new URL(`../${name}`, import.meta.url));
  const { files = [], seed } = scenario;
  return {
    version: JSON.parse(readFileSync(built("../package.json"), "utf8")).version,
    core: hashOf([built(scenario.largeCore ? "large.wasm" : "heatmesh.wasm")]),
    scenario: files.every((path) => statSync(path, { throwIfNoEntry: false })?.isFile()) ? hashOf(files) : null,
    seed,
    command: commandOf(file, overrides, seed),
  };
}

export function commandOf(file: string, { routing, set = [] }: Overrides, seed: number): string {
  const flags = [...set.flatMap((change) => ["--set", change]), ...(routing ? ["--routing", routing] : [])];
  return ["heatmesh", "sim", basename(file), ...flags, "--seed", String(seed)].map(forShell).join(" ");
}

export function buildText({ version, core, scenario }: Origin): string {
  return `heatmesh ${version}, core ${core}${scenario === null ? "" : `, scenario ${scenario}`}`;
}

function hashOf(paths: readonly string[]): string {
  const hash = createHash("sha256");
  for (const path of paths) hash.update(readFileSync(path));
  return hash.digest("hex").slice(0, HASH_CHARACTERS);
}

function forShell(word: string): string {
  return /^[\w.,=:/+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
