import test from "ava";
import fc from "fast-check";
import { idealRun } from "./ideal-queues.js";
import { compileUnit, near, SEEDED } from "./unit.js";

const unit = (await compileUnit("potential"))();
const FAN = 1024;
const ONE = 2 ** 24;

const spread = (neighbors) =>
  neighbors.reduce((count, { x, y, phi }) => unit.addSpoke(FAN, count, x, y, Math.round(phi * ONE)), 0);
const relax = (neighbors, charge = 0) =>
  unit.relaxedPotential(FAN, spread(neighbors), BigInt(Math.round(charge * ONE))) / ONE;
const isOnBoundary = (neighbors) => unit.isOnBoundary(FAN, spread(neighbors)) === 1;

/** Equation 3 as the chapter has it, over neighbors in counterclockwise order. */
function reference(neighbors, charge) {
  let [sum, weights] = [charge, 0];
  for (const [k, a] of neighbors.entries()) {
    const b = neighbors[(k + 1) % neighbors.length];
    const area = (a.x * b.y - a.y * b.x) / 2;
    const [dx, dy] = [a.x - b.x, a.y - b.y];
    sum += ((b.phi * a.x - a.phi * b.x) * dx + (b.phi * a.y - a.phi * b.y) * dy) / area;
    weights += (dx * dx + dy * dy) / area;
  }
  return sum / weights;
}

const phi = fc.integer({ min: -1000, max: 0 }).map((milli) => milli / 1000);
const polar = (turns, radius, phi) => ({
  x: Math.round(radius * Math.cos(2 * Math.PI * turns)),
  y: Math.round(radius * Math.sin(2 * Math.PI * turns)),
  phi,
});

/** Nearly even rings, whose weights are all positive. */
const ring = fc
  .array(fc.tuple(fc.nat(15), fc.integer({ min: 9500, max: 10500 }), phi), { minLength: 4, maxLength: 8 })
  .map((spokes) => spokes.map(([turn, radius, phi], k) => polar((k + turn / 100) / spokes.length, radius, phi)));
const coordinate = fc.integer({ min: -25000, max: 25000 });
const scatter = fc.array(fc.record({ x: coordinate, y: coordinate, phi }), { minLength: 3, maxLength: 48 });

test("on a square grid a step is the mean of four neighbors, and a sixteenth of the charge", (t) => {
  const square = [-1, -0.5, -0.25, 0].map((phi, k) => polar(k / 4, 10000, phi));
  near(t, relax(square), -0.4375, 1e-6);
  near(t, relax(square, 2), -0.4375 + 2 / 16, 1e-6);
  t.is(relax(square, 8), 0, "no charge lifts a node above the boundary");
});

test("a step is the floating-point reference's, in whatever order the neighbors come", (t) => {
  const property = fc.property(ring, fc.nat(8), (neighbors, charge) => {
    near(t, relax(neighbors.toReversed(), charge), Math.min(0, reference(neighbors, charge)), 1e-3);
  });
  fc.assert(property, SEEDED);
});

test("a sloping plane solves Laplace's equation, so a step leaves it as it is", (t) => {
  const property = fc.property(ring, phi, phi, (neighbors, east, north) => {
    const plane = neighbors.map(({ x, y }) => ({ x, y, phi: -0.5 + (east * x + north * y) / 50000 }));
    near(t, relax(plane), -0.5, 1e-4);
  });
  fc.assert(property, SEEDED);
});

test("with no queue a node stays between its neighbors, however obtuse the triangles", (t) => {
  const property = fc.property(scatter, (neighbors) => {
    fc.pre(!isOnBoundary(neighbors));
    const levels = neighbors.map(({ phi }) => phi);
    const result = relax(neighbors);
    t.true(result >= Math.min(...levels) - 1e-6 && result <= Math.max(...levels) + 1e-6);
  });
  fc.assert(property, SEEDED);
});

test("a gap of half a turn makes a boundary", (t) => {
  const at = (...turns) => isOnBoundary(turns.map((turn) => polar(turn, 10000, 0)));
  t.deepEqual([at(), at(0), at(0, 0.25, 0.5), at(0, 0.25, 0.51), at(0, 0.33, 0.66)], [true, true, true, false, false]);
});

test("of two neighbors in one direction only the nearer counts", (t) => {
  const square = [0, 1, 2, 3].map((k) => polar(k / 4, 10000, -0.5));
  const behind = polar(0, 20000, -1);
  t.deepEqual([relax([behind, ...square]), relax([...square, behind])], [-0.5, -0.5]);
});

test("the charge is alpha times the queue, with the chapter's Gaussian of C = 2 and R = 0.5 or any other", (t) => {
  const milli = fc.nat(10000);
  const property = fc.property(fc.nat(80), fc.nat(80), milli, milli, (queue, full, peak, steepness) => {
    const alpha = (peak / 1000) * Math.exp((-steepness / 1000) * Math.max(0, full - queue) ** 2);
    const tolerance = queue * (0.004 * alpha + peak / 1000 / 2 ** 16) + 1e-6;
    near(t, Number(unit.gaussianCharge(queue, peak, steepness, full)) / ONE, alpha * queue, tolerance);
    near(t, Number(unit.constantCharge(queue, peak)) / ONE, (peak / 1000) * queue, 1e-6);
  });
  fc.assert(property, { ...SEEDED, examples: [0, 4, 7, 8, 20].map((queue) => [queue, 8, 2000, 500]) });
});

test("the descent is the fall for each unit of distance", (t) => {
  const property = fc.property(coordinate, coordinate, phi, phi, (x, y, own, other) => {
    const distance = Math.hypot(x, y);
    fc.pre(distance >= 1000);
    const descent = Number(unit.descentTo(x, y, Math.round(other * ONE), Math.round(own * ONE))) / ONE / ONE;
    near(t, descent * distance, own - other, 2e-3);
  });
  fc.assert(property, SEEDED);
});

/** Means over five layouts, at a load that the air cannot carry. */
function idealOverload(t, mode, options = {}) {
  const load = { seconds: 20, kbps: 80, backgroundKbps: 20 };
  const runs = [1, 2, 3, 4, 5].map((seed) => idealRun(unit, mode, { seed, ...load, ...options }));
  const [kbps, hops, loops] = ["kbps", "hops", "loops"].map(
    (name) => runs.reduce((sum, run) => sum + run[name], 0) / 5,
  );
  t.log(mode, JSON.stringify(options), `${kbps.toFixed(0)} kbit/s, ${hops.toFixed(2)} hops, ${loops} loops`);
  return { kbps, hops, loops };
}

test("idealised: descent for each metre takes more hops than the lowest neighbor or greedy routing, and carries less", (t) => {
  const steepest = idealOverload(t, "alfa-a");
  const lowest = idealOverload(t, "alfa-a", { isPerMetre: false });
  const [greedy, backpressure] = ["geographic", "backpressure"].map((mode) => idealOverload(t, mode));
  t.true(greedy.hops < lowest.hops && lowest.hops < steepest.hops && steepest.hops < backpressure.hops);
  t.true(steepest.kbps < lowest.kbps && backpressure.kbps < greedy.kbps);
});

test("idealised: the chapter's rule loops, unless the charge stays small", (t) => {
  t.true(idealOverload(t, "alfa-a").loops > 10);
  t.is(idealOverload(t, "alfa-a", { fullQueue: 2000 }).loops, 0);
  t.is(idealOverload(t, "alfa").loops, 0);
});
