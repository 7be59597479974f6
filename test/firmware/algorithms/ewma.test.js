import test from "ava";
import fc from "fast-check";
import { loadScenario } from "#dist/sim-host/scenario/load.js";
import { idealRoutes } from "./ideal-routes.js";
import { compileUnit, near, SEEDED } from "./unit.js";

const unit = (await compileUnit("ewma"))();
const DB = 256;
const [OUT, PREFERRED, IN] = [0, 1, 2];
const signal = fc.integer({ min: -100 * DB, max: -20 * DB });

test("the average is the reference's, with alpha = (nn - 1) / nn", (t) => {
  const property = fc.property(fc.array(signal, { minLength: 2 }), fc.integer({ min: 1, max: 15 }), (samples, nn) => {
    const alpha = (nn - 1) / nn;
    const average = samples.reduce((before, sample) => unit.averageSignal(before, sample, 16 * nn));
    // Each step rounds by less than one unit, and that error fades by alpha.
    near(
      t,
      average,
      samples.reduce((before, sample) => alpha * before + (1 - alpha) * sample),
      nn,
    );
  });
  fc.assert(property, SEEDED);
});

test("at a steady pace, nn is the frames of the last second and the new one", (t) => {
  for (const perSecond of [1, 2, 5, 10]) {
    let frames = 0;
    for (let frame = 0; frame < 200; frame++) frames = unit.framesInLastSecond(frames, 1000 / perSecond);
    near(t, frames / 16, perSecond + 1, 0.4);
  }
});

test("after two seconds of silence a sample replaces the average", (t) => {
  t.is(unit.averageSignal(-50 * DB, -80 * DB, unit.framesInLastSecond(255, 2000)), -80 * DB);
});

test("the classes lie between the thresholds, and cost the paper's 1,000, 1 and 1,000,000", (t) => {
  const classes = [0, 5, 6, 12, 13, 70].map((margin) => unit.classOf(margin, 6, 12));
  t.deepEqual(classes, [OUT, OUT, PREFERRED, PREFERRED, IN, IN]);
  t.deepEqual([OUT, PREFERRED, IN].map(unit.classCost), [1000, 1, 1000000]);
});

const thresholds = fc.tuple(fc.integer({ min: DB, max: 30 * DB }), fc.integer({ min: 31 * DB, max: 90 * DB }));

const UNITS = { milliwatts: (margin) => 10 ** (margin / DB / 10), decibels: (margin) => margin };

for (const [name, inUnit] of Object.entries(UNITS)) {
  const inDb = name === "decibels";

  test(`the fine cost is the reference's in ${name}, between the sensitivity and the strongest signal`, (t) => {
    const property = fc.property(thresholds, fc.nat(1000), ([preferred, strongest], place) => {
      const margin = Math.round((strongest * place) / 1000);
      const [signal, least, best, most] = [margin, 0, preferred, strongest].map(inUnit);
      const expected =
        margin <= preferred
          ? 1 + (1000 * (best - signal)) / (best - least)
          : 1 + (1000000 * (signal - best)) / (most - best);
      near(t, unit.fineCost(margin, preferred, strongest, inDb), expected, inDb ? 1 : 1.1 + expected / 100000);
    });
    fc.assert(property, SEEDED);
  });

  test(`the fine cost in ${name} is least at the preferred threshold, and bounded beyond both ends`, (t) => {
    const property = fc.property(thresholds, ([preferred, strongest]) => {
      const margins = [-20 * DB, 0, preferred, strongest, 120 * DB];
      const costs = margins.map((at) => unit.fineCost(at, preferred, strongest, inDb));
      t.deepEqual(costs, [1001, 1001, 1, 1000001, 1000001]);
    });
    fc.assert(property, SEEDED);
  });

  test(`with the strongest signal set below the preferred one, the fine cost in ${name} is still defined`, (t) => {
    const costs = [0, 10, 11].map((db) => unit.fineCost(db * DB, 10 * DB, 5 * DB, inDb));
    t.deepEqual(costs, [1001, 1, 1000001]);
  });
}

const fine = (inDb) => (margin) => unit.fineCost(margin, 10 * DB, 68 * DB, inDb);

test("only in decibels does a link just above the preferred signal cost more than one at the edge of the range", (t) => {
  t.true(fine(true)(11 * DB) > 10 * fine(true)(0));
  t.true(100 * fine(false)(11 * DB) < fine(false)(0));
});

const byClass = (margin) => unit.classCost(unit.classOf(margin, 6 * DB, 12 * DB));
const COSTS = {
  shortest: { costOf: () => 1 },
  hop: { costOf: () => 1, tieOf: byClass },
  route: { costOf: byClass },
  fine: { costOf: fine(false) },
  fineInDb: { costOf: fine(true) },
};

/** Of one beacon a second. */
function averaged(margins) {
  let frames = 0;
  return margins.reduce((average, margin) => {
    frames = unit.framesInLastSecond(frames, 1000);
    return unit.averageSignal(average, margin, frames);
  });
}

function idealDriving(t, signalOf) {
  const scenarios = [1, 2, 3].map((seed) => loadScenario("test/acceptance/mobility/driving.yaml", { seed }));
  const figures = idealRoutes(scenarios, COSTS, signalOf);
  for (const [name, each] of Object.entries(figures)) {
    t.log(name, ...Object.entries(each).map(([figure, value]) => `${figure} ${value.toFixed(1)}`));
  }
  return figures;
}

for (const [signals, signalOf] of Object.entries({ exact: (margins) => margins.at(-1), averaged })) {
  test(`idealised, with ${signals} signals: each refinement makes a break rarer, and milliwatts beat decibels`, (t) => {
    const { shortest, hop, route, fine, fineInDb } = idealDriving(t, signalOf);
    t.true(shortest.lifetimeS < hop.lifetimeS && hop.lifetimeS < route.lifetimeS && route.lifetimeS < fine.lifetimeS);
    t.true(fine.lifetimeS > 7 * shortest.lifetimeS);
    t.true(fine.lifetimeS > 3 * fineInDb.lifetimeS);
    // So the paper's sevenfold lifetime is not that of a path which is never changed.
    for (const { frozenS } of [hop, route, fine, fineInDb]) t.true(frozenS < 1.5 * shortest.frozenS);
  });
}
