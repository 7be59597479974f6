import test from "ava";
import { Random } from "#dist/sim-host/engine/random.js";
import { JUDGED, rankingsOf } from "#dist/studies/sweep/comparison.js";
import { quantileOfT, tailsOfT } from "#dist/studies/sweep/student.js";
import { verdictOf } from "#dist/studies/sweep/verdict.js";

/** Deliveries by value and seed. */
const runsOf = (byValue, within = []) =>
  Object.entries(byValue).flatMap(([value, deliveries]) =>
    deliveries.map((deliveryRatio, index) => ({
      labels: [...within, value],
      seed: index + 1,
      figures: { deliveryRatio },
    })),
  );
const said = (finished, columns = ["routing"]) => {
  const [{ lead, details }] = verdictOf({ columns }, { finished, missing: [] });
  return [lead, ...details].join(" ");
};

test("Student's t agrees with the tables", (t) => {
  t.deepEqual(
    [1, 2, 5, 10, 30].map((degrees) => quantileOfT(0.05, degrees)),
    [12.7062, 4.3027, 2.5706, 2.2281, 2.0423],
  );
  t.is(quantileOfT(0.001, 9), 4.7809);
  t.deepEqual(
    [tailsOfT(0, 4), tailsOfT(Infinity, 3).toFixed(9), tailsOfT(-2.2622, 9).toFixed(4)],
    [1, "0.000000000", "0.0500"],
  );
});

test("pairing finds a small lead under seeds that differ widely, and says how large and how sure it is", (t) => {
  const runs = runsOf({ heat: [0.3, 0.9, 0.5, 0.7, 0.6], auto: [0.32, 0.93, 0.52, 0.73, 0.625] });
  t.is(
    said(runs),
    "Delivery: routing auto is best, at 62.5%. routing heat is 2.5 ± 0.89 points lower (worse on 5 of 5 seeds, p = 0.0011).",
  );
});

test("noise, two seeds and equal runs name no winner", (t) => {
  t.regex(
    said(runsOf({ a: [0.9, 0.5, 0.7], b: [0.6, 0.6, 0.6] })),
    /do not decide between routing a and b; a has the best mean/,
  );
  t.regex(said(runsOf({ a: [0.9, 0.9], b: [0.1, 0.1] })), /it takes 3 seeds to decide/);
  t.regex(
    said(runsOf({ a: [1, 1, 1], b: [1, 1, 1], c: [0, 0, 0] })),
    /a and b are equal on every seed, at 100.0%, and beat the rest/,
  );
});

test("only seeds that both have are paired, and less delay is better", (t) => {
  const [{ best, gaps }] = rankingsOf(runsOf({ a: [1, null, 0.8, 0.7], b: [0.5, 0, 0.3] }), "deliveryRatio");
  t.like({ best, ...gaps[0] }, { best: "a", seeds: 2, difference: -0.5, isSure: false });
  const delays = runsOf({ a: [9, 9, 9], b: [3, 3, 3] }).map((run) => ({
    ...run,
    figures: { "latencyMs.p95": run.figures.deliveryRatio },
  }));
  t.is(rankingsOf(delays, "latencyMs.p95")[0].best, "b");
});

test("the last key is compared within each value of the others", (t) => {
  const [high, low] = [
    [0.9, 0.91, 0.92],
    [0.5, 0.51, 0.521],
  ];
  const runs = [...runsOf({ a: high, b: low }, ["1"]), ...runsOf({ a: low, b: high }, ["2"])];
  t.regex(
    said(runs, ["n", "routing"]),
    /routing a is best in 1 of 2 cases; routing b is best in 1 of 2 cases. With n 1, routing a is best/,
  );
});

test("among equal variants, fewer than one sweep in twenty finds any sure difference", (t) => {
  const random = new Random(1);
  const SWEEPS = 400;
  const sweeps = Array.from({ length: SWEEPS }, () => {
    const runs = ["1", "2", "3"].flatMap((within) =>
      runsOf(Object.fromEntries([..."abcd"].map((value) => [value, [0, 0, 0, 0, 0]])), [within]),
    );
    for (const run of runs)
      run.figures = Object.fromEntries(JUDGED.map((name) => [name, random.next() + random.next()]));
    return JUDGED.some((name) => rankingsOf(runs, name).some(({ gaps }) => gaps.some(({ isSure }) => isSure)));
  });
  t.true(sweeps.filter(Boolean).length < SWEEPS / 20, `${sweeps.filter(Boolean).length}`);
});
