// What a sweep consists of. A run is named by a hash of all that decides its result, so a stored result is valid
// wherever its name turns up again: after an interruption, on another machine, or in a larger sweep.
import { readFileSync, statSync } from "node:fs";
import { InputError } from "../../common/input/input-error.js";
import { commandOf, type Origin, originOf } from "../../sim-host/origin.js";
import type { ProbeName } from "../../sim-host/probes/probes.js";
import { loadScenario } from "../../sim-host/scenario/load.js";
import { digestOf, simulatorDigest } from "./build.js";

export const MOST_RUNS = 100_000;

/** One combination of values. */
export interface Point {
  /** One for each column of the plan. */
  labels: string[];
  file: string;
  set: string[];
  probe?: ProbeName;
  seeds: readonly number[];
}

export interface Run {
  key: string;
  labels: string[];
  seed: number;
  /** Release 0.1.0 did not store it. */
  repeat?: Origin;
}

export interface Job extends Run, Pick<Point, "file" | "set" | "probe"> {
  /** A hash of the scenario's files, the values and the probe: of all that the key holds but the seed and the build. */
  recipe: string;
  simulator: string;
  repeat: Origin;
}

export interface Plan<Item extends Run = Run> {
  title: string;
  columns: string[];
  runs: Item[];
  /** Of a paper's experiments. */
  size?: { full: boolean; seconds?: number; map?: string };
}

/** Loads every point once, so that bad input shows before any time is spent. */
export function planOf(title: string, columns: string[], points: readonly Point[]): Plan<Job> {
  const simulator = simulatorDigest();
  const digests = new Map<string, string>();
  const digestOfFile = (path: string): string => {
    if (!statSync(path).isFile())
      throw new InputError("every run reads this again, so it must be a file", { file: path });
    const digest = digests.get(path) ?? digestOf(readFileSync(path));
    digests.set(path, digest);
    return digest;
  };
  const runs = points.flatMap(({ seeds, ...point }) => {
    const scenario = loadScenario(point.file, { set: point.set, seed: seeds[0] });
    const inputs = (scenario.files ?? []).map(digestOfFile);
    const origin = originOf(scenario, point.file, point);
    const recipe = digestOf(JSON.stringify([inputs, point.set, point.probe]));
    return seeds.map((seed) => {
      const key = digestOf(JSON.stringify([simulator, inputs, point.set, point.probe, seed]));
      const repeat = { ...origin, seed, command: commandOf(point.file, point, seed) };
      return { ...point, seed, key, recipe, simulator, repeat };
    });
  });
  return { title, columns, runs };
}
