// The findings in a folder that `heatmesh reproduce` has filled, by whatever commands and builds.
import { InputError } from "../../common/input/input-error.js";
import type { Folder } from "../sweep/folder.js";
import { type Finished, groupedBy } from "../sweep/summary.js";
import { Findings } from "./findings.js";
import { planOfStudy, studyNamed } from "./papers.js";

/**
 * Takes the runs whose scenario and values are those of the experiments as they are defined now. An experiment gets
 * every seed that was run at all of its points by one build: the latest that has any.
 */
export function storedFindings(name: string, folder: Folder): Findings {
  const { title, size } = folder.plan();
  const study = studyNamed(name, size ?? { full: false });
  if (size === undefined || title !== study.paper.title) {
    throw new InputError(`not a folder of heatmesh reproduce ${name}`, { file: folder.path });
  }
  const stored = [...folder.entries().values()].flatMap(({ origin, ...entry }) => (origin ? { ...entry, origin } : []));
  const builds = groupedBy(stored.toReversed(), ({ origin }) => [origin.simulator]);
  const { runs } = planOfStudy(study, { seeds: [1] });
  const finished = groupedBy(runs, ({ labels: [experiment, , , column] }) => [experiment, column]).flatMap((points) => {
    const wholeSeeds = builds.map((entries): Finished[] => {
      const found = points.flatMap(({ recipe, labels }) =>
        entries.flatMap((entry) =>
          entry.origin.recipe === recipe ? { ...entry, labels, seed: entry.origin.seed } : [],
        ),
      );
      const seeds = groupedBy(found, ({ seed }) => [String(seed)]).filter(({ length }) => length === points.length);
      return seeds.flat().toSorted((one, other) => one.seed - other.seed);
    });
    return wholeSeeds.find(({ length }) => length > 0) ?? [];
  });
  return new Findings(study, finished);
}
