// How a claim ends, from the runs that it names.
import { shown } from "../sweep/figures.js";
import { decide, gapClosed, type Judge, meansOf, type Samples, seedCount } from "./decision.js";
import type { Cause, Claim, Evidence } from "./paper.js";

export type Ending =
  | "holds"
  | "holds under a reading"
  | "differs"
  | "differs, cause shown in part"
  | "differs, cause not shown"
  | "cannot be judged"
  | "undecided"
  | "not run";

export interface Verdict {
  ending: Ending;
  /** The reading, the cause, or what the text leaves open. */
  why?: string;
  /** The means that were judged. */
  ours: string;
  seeds: number;
  /** What the experiment on a reading or a cause gave. */
  trial?: string;
}

type Source = (evidence: Evidence) => Samples;

export function verdictOf(claim: Claim, samplesOf: Source): Verdict {
  const { holds, open, reading, cause } = claim;
  const samples = samplesOf(claim);
  const measured = { ours: meansText(claim, samples), seeds: seedCount(samples) };
  if (measured.seeds === 0) return { ...measured, ending: "not run" };
  if (holds === undefined) return { ...measured, ending: "cannot be judged", why: open };
  const decision = decide(holds, samples);
  const { is: why, ...ofReading } = reading ?? {};
  const isReadApart = Object.keys(ofReading).length > 0;
  if (decision === "holds") {
    return reading && !isReadApart
      ? { ...measured, ending: "holds under a reading", why }
      : { ...measured, ending: "holds" };
  }
  const asRead = { ...claim, ...ofReading };
  const whenRead = isReadApart ? decide(holds, samplesOf(asRead)) : decision;
  if (whenRead === "holds") {
    const trial = `${measured.ours} without the reading, and ${trialText(asRead, samplesOf)} with it`;
    return {
      ending: "holds under a reading",
      why,
      ours: meansText(asRead, samplesOf(asRead)),
      seeds: seedCount(samplesOf(asRead)),
      trial,
    };
  }
  if (decision !== "fails") return { ...measured, ending: "undecided" };
  const explained = cause && switched(claim, holds, cause, samplesOf);
  if (whenRead === "undecided" && explained?.ending !== "differs") {
    return { ...measured, ending: "undecided", trial: `${trialText(asRead, samplesOf)} if ${why}` };
  }
  return { ...measured, ending: "differs, cause not shown", ...explained };
}

/** A cause is named only if switching it off turns the judge, or at least moves it beyond chance. */
function switched(claim: Claim, judge: Judge, cause: Cause, samplesOf: Source): Omit<Verdict, "ours" | "seeds"> {
  const [on, off] = [cause.on, cause.off].map((side) => ({ ...claim, ...side }));
  const [withIt, withoutIt] = [on, off].map((side) => decide(judge, samplesOf(side)));
  if (withIt === "not run" || withoutIt === "not run") {
    const { experiment } = withIt === "not run" ? on : off;
    return { ending: "differs, cause not shown", trial: `\`${experiment}\` was not run` };
  }
  const trial = `${trialText(on, samplesOf)} with the cause, and ${trialText(off, samplesOf)} without`;
  if (withIt === "fails" && withoutIt === "holds") return { ending: "differs", why: cause.is, trial };
  const closed = withIt === "fails" ? gapClosed(judge, samplesOf(on), samplesOf(off)) : 0;
  if (closed === 0) return { ending: "differs, cause not shown", trial: `tried ${cause.is}: ${trial}` };
  return {
    ending: "differs, cause shown in part",
    why: `${cause.is}, for ${Math.round(100 * closed)}% of the gap`,
    trial,
  };
}

function trialText(evidence: Evidence, samplesOf: Source): string {
  const column = evidence.conditions === undefined ? "" : `, ${evidence.conditions}`;
  return `${meansText(evidence, samplesOf(evidence))} (\`${evidence.experiment}\`${column})`;
}

function meansText({ figure, against = [], modes }: Evidence, samples: Samples): string {
  const [own, ...others] = [figure, ...against].map((name, nth) => {
    const rows = meansOf(samples).slice(nth * modes.length, (nth + 1) * modes.length);
    const texts = rows.map((means) =>
      means.map((mean) => (Number.isNaN(mean) ? "none" : shown(name, mean))).join(" / "),
    );
    return texts.map((text, index) => (modes.length > 1 ? `${modes[index]} ${text}` : text)).join(", ");
  });
  return own && others.length > 0 ? `${own} against ${others.join(" and ")}` : own;
}

/** Whether more runs or another experiment are still owed. */
export function isSettled({ ending }: Verdict): boolean {
  return ["holds", "holds under a reading", "differs", "cannot be judged"].includes(ending);
}

export function verdictText({ ending, why, ours }: Verdict, stressed: (text: string) => string = String): string {
  return `${stressed(ending)}${why ? `: ${why}` : ""}${ours ? ` (${ours})` : ""}`;
}
