import { join } from "node:path";
import test from "ava";
import { withRows } from "#dist/scripts/verdict-table.js";
import { decide } from "#dist/studies/papers/decision.js";
import { Findings } from "#dist/studies/papers/findings.js";
import { AUTO, atLeast, highest, never, notBelow } from "#dist/studies/papers/paper.js";
import { planOfStudy, studyNamed } from "#dist/studies/papers/papers.js";
import { storedFindings } from "#dist/studies/papers/stored.js";
import { Folder } from "#dist/studies/sweep/folder.js";
import { scratchFolder } from "../scratch.js";

/** One list of values by seed for each mode. */
const samples = (...modes) => new Map(modes[0].map((_, seed) => [seed, modes.map((values) => [values[seed]])]));

/** A paper of one experiment and one claim: mode "a" delivers 90%. */
function findingsOf(byMode, claim) {
  const experiment = { name: "e", xs: [["x"]], modes: Object.keys(byMode).map((mode) => [mode]) };
  const claims = [
    { published: "c", experiment: "e", figure: "deliveryRatio", modes: ["a"], holds: atLeast(0.9), ...claim },
  ];
  const paper = { experiments: [experiment], claims };
  const finished = Object.entries(byMode).flatMap(([mode, values]) =>
    values.map((deliveryRatio, seed) => ({ labels: ["e", "x", mode, "paper"], seed, figures: { deliveryRatio } })),
  );
  return new Findings({ paper, esp32: paper }, finished);
}
const verdict = (byMode, claim) => findingsOf(byMode, claim).verdicts("paper").get("c");
const [HIGH, MIDDLE, LOW, NOISY] = [
  [0.97, 0.98, 0.99],
  [0.7, 0.71, 0.721],
  [0.5, 0.51, 0.52],
  [0.7, 1, 1],
];

test("a mean on the right side is not enough", (t) => {
  t.deepEqual(
    [HIGH, LOW, [0.85, 1, 1], [0.7, 0.9, 1], [1, 1], []].map((values) => decide(atLeast(0.9), samples(values))),
    ["holds", "fails", "undecided", "undecided", "undecided", "not run"],
  );
});

test("a difference is judged as by the paired t test, and a ratio by its means", (t) => {
  // With four seeds the 5% point of t is 3.18. These give 3.27 and 2.97.
  t.is(decide(highest, samples([11, 52, 33, 94.2], [10, 50, 30, 90])), "holds");
  t.is(decide(highest, samples([11, 52, 33, 95.2], [10, 50, 30, 90])), "undecided");
  const twice = ([one], [other]) => [notBelow(one / other, 2)];
  t.is(decide(twice, samples([30, 305, 3.1], [10, 100, 1])), "holds");
});

test("a tie is no lead, and one run refutes never", (t) => {
  t.is(decide(highest, samples([1, 1, 1], [1, 1, 1])), "fails");
  t.is(decide(atLeast(1), samples([1, 1, 1])), "holds");
  t.deepEqual(
    [
      [0, 0, 0],
      [0, 0, 1],
    ].map((loops) => decide(never, samples(loops))),
    ["holds", "fails"],
  );
});

test("of many margins, one has to be further out to fail a claim", (t) => {
  const short = [0.8, 0.83, 0.85];
  t.is(decide(atLeast(0.9), samples(short)), "fails");
  t.is(decide(atLeast(0.9), samples(short, HIGH, HIGH)), "undecided");
});

test("a cause is named only if switching it off turns the claim", (t) => {
  const cause = { is: "the queue", off: { modes: ["off"] } };
  const ending = (off) => verdict({ a: LOW, off }, { cause });
  t.like(ending(HIGH), { ending: "differs", why: "the queue", ours: "51.0%" });
  t.like(ending(MIDDLE), { ending: "differs, cause shown in part", why: "the queue, for 51% of the gap" });
  for (const off of [LOW, [0.4, 0.5, 1], []])
    t.like(ending(off), { ending: "differs, cause not shown", why: undefined });
  const idle = { ...cause, on: { modes: ["on"] } };
  t.is(verdict({ a: LOW, on: HIGH, off: HIGH }, { cause: idle }).ending, "differs, cause not shown");
  t.is(verdict({ a: HIGH, off: HIGH }, { cause }).ending, "holds");
});

test("a reading is named only where it is needed, and has to be decided too", (t) => {
  const reading = { is: "in milliwatts", modes: ["read"] };
  const endings = [
    [HIGH, LOW],
    [LOW, HIGH],
    [LOW, NOISY],
    [LOW, LOW],
  ].map(([a, read]) => verdict({ a, read }, { reading }).ending);
  t.deepEqual(endings, ["holds", "holds under a reading", "undecided", "differs, cause not shown"]);
  t.is(verdict({ a: HIGH }, { reading: { is: "so" } }).ending, "holds under a reading");
  t.like(verdict({ a: LOW }, { holds: undefined, open: "no timers" }), {
    ending: "cannot be judged",
    why: "no timers",
  });
  t.is(findingsOf({ a: HIGH }).verdicts("esp32").get("c").ending, "not run");
});

test("the best mode is named where auto is over 2 points behind it", (t) => {
  const leads = (byMode) => findingsOf(byMode).leadsOverAuto("paper");
  t.deepEqual(leads({ a: MIDDLE, b: HIGH, [AUTO[0]]: LOW }), ["`e` at x (51.0% against 98.0% of b)"]);
  t.regex(leads({ a: HIGH, auto: NOISY })[0], /undecided/);
  t.deepEqual(leads({ a: HIGH, auto: [0.96, 0.97, 0.98] }), []);
  t.is(leads({ a: HIGH }), undefined);
});

test("a folder gives the whole seeds of the latest build, and no run of an experiment that has changed", (t) => {
  const folder = new Folder(join(scratchFolder(t), "runs"));
  const plan = planOfStudy(studyNamed("hran", { full: false }), {
    only: ["improvement"],
    conditions: "paper",
    seeds: [1, 2, 3, 4],
  });
  folder.begin(plan);
  const store = (runs, core, change) => {
    for (const { key, recipe, seed } of runs) {
      const origin = { recipe, seed, version: "1", core, simulator: core, ...change };
      folder.record({ key: key + core, digest: "", figures: {}, origin });
    }
  };
  store(plan.runs, "old");
  store(plan.runs.slice(0, -1), "new");
  store(plan.runs, "other", { recipe: "changed" });
  t.regex(storedFindings("hran", folder).sizes("paper").join(), /core `new`; 3 seeds of `improvement`$/);
  t.throws(() => storedFindings("eat", folder), { message: /not a folder of heatmesh reproduce eat/ });
});

test("a paper's rows are replaced, and the others kept", (t) => {
  const page = (rows) => `Text\n\n| Paper | Claim |\n| --- | --- |\n${rows}\nMore\n`;
  const before = page("| A | 1 |\n| A | 2 |\n| B | 3 |\n");
  t.is(withRows(before, "A", [["a|b"]]), page("| A | a\\|b |\n| B | 3 |\n"));
  t.is(withRows(before, "A in ns-3", [["4"]]), page("| A | 1 |\n| A | 2 |\n| A in ns-3 | 4 |\n| B | 3 |\n"));
});
