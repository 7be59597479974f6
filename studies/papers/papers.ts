// The five papers, and the runs of one as a sweep.
import { resolve } from "node:path";
import { InputError } from "../../common/input/input-error.js";
import { quoted, suggestion } from "../../common/input/wording.js";
import { paperScenario } from "../../sim-host/scenario/bundled.js";
import { type Job, type Plan, type Point, planOf } from "../sweep/plan.js";
import { alfa } from "./alfa.js";
import { eat } from "./eat.js";
import { heat } from "./heat.js";
import { hran } from "./hran.js";
import { CONDITIONS, type Conditions, type Experiment, type Paper, type Size } from "./paper.js";
import { preferredNeighbors } from "./preferred-neighbors.js";

export const PAPERS: ReadonlyMap<string, (size: Size) => Paper> = new Map([
  ["heat", heat],
  ["preferred-neighbors", preferredNeighbors],
  ["alfa-a", alfa],
  ["eat", eat],
  ["hran", hran],
]);

export const COLUMNS = Object.keys(CONDITIONS) as Conditions[];

/** A paper at one size, under both conditions. */
export interface Study extends Record<Conditions, Paper> {
  size: Omit<Size, "conditions">;
}

/** All of each unless given. */
export interface Choice {
  only?: readonly string[];
  conditions?: string;
  seeds?: readonly number[];
}

export function studyNamed(name: string, { full, seconds, map }: Study["size"]): Study {
  const define = PAPERS.get(name.toLowerCase());
  if (define === undefined) throw new InputError(`no paper ${quoted(name)}; ${suggestion(name, [...PAPERS.keys()])}`);
  const size = { full, seconds, map: map && resolve(map) };
  const [paper, esp32] = COLUMNS.map((conditions) => define({ ...size, conditions }));
  if (map !== undefined && !paper.usesStreets) throw new InputError(`${paper.title} has no streets`, { key: "--map" });
  if (seconds !== undefined && !paper.takesSeconds) {
    throw new InputError(`the runs of ${paper.title} have a fixed length`, { key: "--seconds" });
  }
  return { size, paper, esp32 };
}

/** Each with the column that it is run for. */
export function experimentsOf(study: Study): [Conditions, Experiment][] {
  return COLUMNS.flatMap((column) => study[column].experiments.map((each): [Conditions, Experiment] => [column, each]));
}

/** Seed by seed, so that what an interruption leaves is paired. */
export function planOfStudy(study: Study, { only, conditions, seeds: chosenSeeds }: Choice = {}): Plan<Job> {
  checkKnown("--conditions", "conditions", conditions === undefined ? [] : [conditions], COLUMNS);
  const offered = experimentsOf(study).filter(([column]) => column === (conditions ?? column));
  checkKnown("--only", "experiment", only ?? [], [...new Set(offered.map(([, { name }]) => name))]);
  const points = offered.flatMap(([column, { name, scenario, set, probe, xs, modes, seeds: count }]) => {
    if (only?.includes(name) === false) return [];
    const seeds = chosenSeeds ?? Array.from({ length: count ?? study[column].seeds }, (_, index) => index + 1);
    return xs.flatMap(([x, ...ofX]) =>
      modes.map(([mode, ...ofMode]): Point => {
        const labels = [name, x, mode, column];
        return { labels, file: paperScenario(scenario), set: [...set, ...ofX, ...ofMode], probe, seeds };
      }),
    );
  });
  const plan = planOf(study.paper.title, ["experiment", "x", "mode", "conditions"], points);
  return { ...plan, size: study.size, runs: plan.runs.toSorted((one, other) => one.seed - other.seed) };
}

function checkKnown(key: string, noun: string, given: readonly string[], known: readonly string[]): void {
  const unknown = given.find((each) => !known.includes(each));
  if (unknown !== undefined)
    throw new InputError(`no ${noun} ${quoted(unknown)}; ${suggestion(unknown, known)}`, { key });
}
