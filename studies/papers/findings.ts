// What the runs of a study say: verdicts, estimates, and where auto is behind.
import { counted } from "../../common/input/wording.js";
import type { Chart } from "../sweep/chart.js";
import { figureIn, shown } from "../sweep/figures.js";
import { type Estimate, type Finished, groupedBy, summarize } from "../sweep/summary.js";
import { decide, meansOf, type Samples, seedCount } from "./decision.js";
import { AUTO, type Conditions, type Evidence, type Experiment, notBelow } from "./paper.js";
import { experimentsOf, type Study } from "./papers.js";
import { type Verdict, verdictOf } from "./verdict.js";

const NOTABLE_LEAD = 0.02;

export class Findings {
  /** By their labels. */
  private readonly points: Map<string, Finished[]>;
  /** Those with runs. */
  readonly experiments: [Conditions, Experiment][];

  constructor(
    readonly study: Study,
    finished: readonly Finished[],
  ) {
    this.points = new Map(groupedBy(finished, ({ labels }) => labels).map((runs) => [runs[0].labels.join("\n"), runs]));
    this.experiments = experimentsOf(study).filter(([column, each]) => this.runsOf(column, each).length > 0);
  }

  /** By the claim's text. */
  verdicts(column: Conditions): Map<string, Verdict> {
    const samplesOf = (evidence: Evidence): Samples => this.samples(column, evidence);
    return new Map(this.study[column].claims.map((claim) => [claim.published, verdictOf(claim, samplesOf)]));
  }

  /** Exactly what was run: each size once, with its experiments by their number of seeds. */
  sizes(column: Conditions): string[] {
    const facts = this.experiments.flatMap(([of, experiment]) => {
      if (of !== column) return [];
      const runs = this.runsOf(column, experiment);
      const cores = [...new Set(runs.map(({ origin }) => `\`${origin?.core}\``))].join(" and ");
      const size = `${experiment.size ?? this.study[column].size}; heatmesh ${runs[0].origin?.version}, core ${cores}`;
      return {
        size,
        seeds: counted(new Set(runs.map(({ seed }) => seed)).size, "seed"),
        name: `\`${experiment.name}\``,
      };
    });
    return groupedBy(facts, ({ size }) => [size]).map((ofSize) => {
      const parts = groupedBy(ofSize, ({ seeds }) => [seeds]).map(
        (same) => `${same[0].seeds} of ${same.map(({ name }) => name).join(", ")}`,
      );
      return `${ofSize[0].size}; ${parts.join("; ")}`;
    });
  }

  /** Each point at which the best mode delivers over 2 points more than auto. Undefined if auto was not run. */
  leadsOverAuto(column: Conditions): string[] | undefined {
    const points = this.study[column].experiments.flatMap(({ name: experiment, xs, modes }) =>
      xs.flatMap(([x], at) => {
        const pairs = modes.flatMap(([mode]) => {
          const samples = this.samples(column, {
            experiment,
            figure: "deliveryRatio",
            modes: [mode, AUTO[0]],
            at: [at],
          });
          if (mode === AUTO[0] || seedCount(samples) === 0) return [];
          const [ofMode, ofAuto] = meansOf(samples).flat();
          return { place: `\`${experiment}\` at ${x}`, mode, samples, ofMode, ofAuto };
        });
        return pairs.toSorted((one, other) => other.ofMode - one.ofMode).slice(0, 1);
      }),
    );
    if (points.length === 0) return undefined;
    return points
      .filter(({ ofMode, ofAuto }) => ofMode - ofAuto > NOTABLE_LEAD)
      .map(({ place, mode, samples, ofMode, ofAuto }) => {
        const isSure = decide(([best], [auto]) => [notBelow(best, auto + NOTABLE_LEAD)], samples) === "holds";
        const [ours, theirs] = [ofAuto, ofMode].map((mean) => shown("deliveryRatio", mean));
        return `${place} (${ours} against ${theirs} of ${mode}${isSure ? "" : ", undecided"})`;
      });
  }

  chart(column: Conditions, { name, xTitle, xs, modes, figures }: Experiment, figure: string): Chart {
    const estimate = (x: string, mode: string): Estimate | undefined =>
      summarize(this.runsAt(column, name, x, mode))[0]?.estimates.get(figure);
    const series = modes.map(([mode]) => ({ name: mode, estimates: xs.map(([x]) => estimate(x, mode)) }));
    return { figure, title: figures[figure], xTitle, xs: xs.map(([x]) => x), series };
  }

  /** Of the seeds that were run at every point. */
  private samples(column: Conditions, evidence: Evidence): Samples {
    const { experiment, figure, against = [], modes, at, conditions = column } = evidence;
    const xs = this.study[conditions].experiments.find(({ name }) => name === experiment)?.xs.map(([x]) => x) ?? [];
    const chosen = at?.map((index) => xs.at(index) ?? "") ?? xs;
    const cells = modes.map((mode) =>
      chosen.map((x) => new Map(this.runsAt(conditions, experiment, x, mode).map((run) => [run.seed, run.figures]))),
    );
    const seeds = [...(cells[0][0]?.keys() ?? [])].filter((seed) => cells.flat().every((cell) => cell.has(seed)));
    const valuesOf = (seed: number): number[][] =>
      [figure, ...against].flatMap((name) =>
        cells.map((row) => row.map((cell) => figureIn(cell.get(seed) ?? {}, name) ?? Number.NaN)),
      );
    return new Map(seeds.map((seed) => [seed, valuesOf(seed)]));
  }

  private runsOf(column: Conditions, { name, xs, modes }: Experiment): Finished[] {
    return xs.flatMap(([x]) => modes.flatMap(([mode]) => this.runsAt(column, name, x, mode)));
  }

  private runsAt(column: Conditions, experiment: string, x: string, mode: string): Finished[] {
    return this.points.get([experiment, x, mode, column].join("\n")) ?? [];
  }
}
