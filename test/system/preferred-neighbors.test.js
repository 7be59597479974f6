import test from "ava";
import { PROBES } from "#dist/sim-host/probes/probes.js";
import { loadScenario } from "#dist/sim-host/scenario/load.js";

const MODES = ["shortest", "preferred-hop", "preferred-route", "preferred-fine"];

// A third of the scenario's traffic, to keep the four runs short.
const [shortest, hop, route, fine] = MODES.map((routing) =>
  PROBES.breaks(loadScenario("test/acceptance/mobility/driving.yaml", { set: [`routing=${routing}`, "duration=130"] })),
);

test("among cars, preferred-fine loses at most a fifth of what shortest does, and least of the four", (t) => {
  const lossOf = ({ result }) => 1 - result.deliveryRatio;
  t.log([shortest, hop, route, fine].map(lossOf));
  t.true(5 * lossOf(fine) <= lossOf(shortest));
  for (const other of [hop, route]) t.true(lossOf(fine) < lossOf(other));
});

test("its routes outlast those of the other three, by both of the paper's wordings of a break", (t) => {
  t.log([shortest, hop, route, fine].map(({ wayLifetimeS }) => wayLifetimeS));
  for (const other of [shortest, hop, route]) {
    t.true(fine.wayLifetimeS > other.wayLifetimeS);
    t.true(fine.brokenShare < other.brokenShare);
    t.true(fine.result.routes.breakWithinSecond < other.result.routes.breakWithinSecond);
  }
  t.true(fine.wayLifetimeS > 7 * shortest.wayLifetimeS);
});
