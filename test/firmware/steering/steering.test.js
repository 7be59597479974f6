import test from "ava";
import { Exchange, Refusal, StatusField } from "#dist/firmware/abi/host.js";
import { Descent, Routing, Setting } from "#dist/firmware/abi/settings.js";
import { loadScenario, parseScenario, runScenario } from "#dist/sim-host/index.js";
import { TestNetwork } from "#dist/sim-host/test-network.js";
import { settled } from "../../sim-host/networks.js";

const RANGE = 250;

function potentialOf(network, id) {
  const { core } = network.board(id);
  core.exports.readStatus();
  return core.memory.getInt32(core.at + Exchange.Data + StatusField.Potential, true) / 2 ** 24;
}

/** Equation 3 in floating point, with no queues. Undefined at a boundary node. */
function weightsAround(points, node) {
  const fan = points
    .map(([x, y], other) => ({ other, x: x - points[node][0], y: y - points[node][1], weight: 0 }))
    .filter(({ other, x, y }) => other !== node && Math.hypot(x, y) <= RANGE)
    .sort((a, b) => Math.atan2(a.y, a.x) - Math.atan2(b.y, b.x));
  for (const [index, r] of fan.entries()) {
    const s = fan[(index + 1) % fan.length];
    const area = (r.x * s.y - r.y * s.x) / 2;
    if (area <= 0) return undefined;
    s.weight += (r.x * (r.x - s.x) + r.y * (r.y - s.y)) / area;
    r.weight -= (s.x * (r.x - s.x) + s.y * (r.y - s.y)) / area;
  }
  return fan.filter(({ weight }) => weight > 0);
}

function solve(points, gateways) {
  const potential = points.map((_, node) => (gateways.includes(node) ? -1 : 0));
  const weights = points.map((_, node) => (gateways.includes(node) ? undefined : weightsAround(points, node)));
  for (let round = 0; round < 2000; round++) {
    for (const [node, fan] of weights.entries()) {
      if (!fan?.length) continue;
      const sum = (term) => fan.reduce((total, spoke) => total + term(spoke), 0);
      potential[node] = sum(({ other, weight }) => weight * potential[other]) / sum(({ weight }) => weight);
    }
  }
  return potential;
}

function placed(routing, topology, extra) {
  const radio = { model: "disc", range: RANGE, rate: 11 };
  return parseScenario({ duration: 60, routing, topology, gateways: { count: 2 }, radio, ...extra });
}

for (const seed of [1, 2]) {
  test(`the core's converged potential equals a floating-point solution, on layout ${seed}`, (t) => {
    const scenario = placed("alfa-a", { random: { nodes: 70, width: 850, height: 850 } }, { seed });
    const network = new TestNetwork(scenario);
    network.run(150);
    const points = scenario.nodes.map((_, node) => [scenario.positions[2 * node], scenario.positions[2 * node + 1]]);
    const expected = solve(points, scenario.gateways);
    const errors = expected.map((value, node) => Math.abs(value - potentialOf(network, node)));
    t.true(Math.max(...errors) < 0.005, `off by ${Math.max(...errors)}`);
    t.true(expected.filter((value) => value < -0.05 && value > -1).length > 20, "the field is not trivial");
  });
}

const GRID = { grid: { columns: 5, rows: 5, spacing: 160 } };

test("a node that is set to be on the boundary stays at 0", (t) => {
  const network = new TestNetwork(placed("alfa", GRID, { gateways: [12], nodeSettings: { 6: { boundary: 1 } } }));
  network.run(30);
  t.is(potentialOf(network, 6), 0);
  t.true(potentialOf(network, 18) < -0.05);
});

test("a short queue raises the potential under alfa but hardly under alfa-a, and a full one under both", (t) => {
  // As a share of the way to the boundary's potential.
  const rise = (routing, queued) => {
    const network = new TestNetwork(placed(routing, GRID, { gateways: [12], settings: { beaconIntervalMs: 100 } }));
    network.run(10);
    const before = potentialOf(network, 6);
    let highest = before;
    // Queued in the same instant as the beacon is made, which goes first.
    network.board(6).call((core, nowMs) => {
      for (let sent = 0; sent < queued; sent++)
        core.send(nowMs, Uint8Array.of(1, 0, 0, 0, 0, 0), 1, new Uint8Array(9), 0);
      core.handleTimer(nowMs + 100);
      core.exports.poll();
      highest = potentialOf(network, 6);
    });
    return (highest - before) / -before;
  };
  t.true(rise("alfa", 2) > 0.005);
  t.true(Math.abs(rise("alfa-a", 2)) < 0.001);
  t.true(rise("alfa", 10) > 4 * rise("alfa", 2) && rise("alfa", 10) < 0.5);
  t.is(rise("alfa-a", 10), 1);
});

/** The first hops of a burst from `s`, which has the gateway in range and `near` beside it, between two beacons. */
function firstHopsOfBurst(descent) {
  const places = { s: [0, 0], g: [200, 0], near: [0, 30], a: [-150, 0], b: [20, 180], c: [20, -180] };
  const positions = Object.entries(places).map(([id, [x, y]]) => ({ id, x, y }));
  const settings = { descent, beaconIntervalMs: 5000, neighborTimeoutMs: 15_000 };
  const network = new TestNetwork(placed("alfa-a", { positions }, { gateways: ["g"], settings }));
  network.run(100);
  const messages = Array.from({ length: 12 }, () => network.send("s", "gateway", "x"));
  network.run(1);
  return messages.map(({ path }) => path[1]);
}

test("the potential is computed anew for each send, so a queue turns messages before any beacon tells of it", (t) => {
  const hops = firstHopsOfBurst(Descent.Steepest);
  t.deepEqual([hops[1], hops.at(-1)], ["near", "g"]);
});

test("the lowest descent takes no account of distance", (t) => {
  t.deepEqual(new Set(firstHopsOfBurst(Descent.Lowest)), new Set(["g"]));
});

/** A wall with its only gap at the far end: from node 0 every way to the gateway first leads away from it. */
function behindAWall(routing) {
  const cut = [0, 1, 2, 3].flatMap((column) =>
    [-1, 0, 1].filter((step) => column + step >= 0).map((step) => [5 + column, 10 + column + step]),
  );
  const network = new TestNetwork(placed(routing, GRID, { gateways: [20], events: [{ at: 0, cut }] }));
  network.run(40);
  const message = network.send(0, "gateway", "x");
  network.run(5);
  return message;
}

for (const routing of ["alfa", "alfa-a", "geographic"]) {
  test(`${routing} finds its way around a void`, (t) => {
    t.true(behindAWall(routing).path.includes("9"));
  });
}

test("geographic routing takes the neighbor nearest the gateway", (t) => {
  const network = new TestNetwork(placed("geographic", GRID, { gateways: [24] }));
  network.run(20);
  const message = network.send(0, "gateway", "x");
  network.run(1);
  t.deepEqual(message.path, ["0", "6", "12", "18", "24"]);
});

test("under light load backpressure wanders, and ALFA does not", (t) => {
  const run = (routing) =>
    runScenario(placed(routing, GRID, { gateways: [12], traffic: [{ from: "all", to: "gateway", every: 4 }] }));
  const [pressure, alfa] = [run("backpressure"), run("alfa-a")];
  // In the long run its paths are half as long again, so a short run falls on either side of that.
  t.true(pressure.deliveryRatio > 0.9 && pressure.hops.mean > 1.35 * alfa.hops.mean);
  t.like(alfa, { deliveryRatio: 1, loops: 0 });
});

test("a node with no position refuses the modes that need one", (t) => {
  const network = settled("a-g");
  for (const mode of [Routing.Alfa, Routing.AlfaA, Routing.Geographic]) {
    t.is(network.setSetting("a", Setting.Routing, mode), Refusal.NoPosition);
  }
  t.is(network.setSetting("a", Setting.Routing, Routing.Backpressure), Refusal.None);
  t.throws(() => settled("a-g", { routing: "alfa" }), { message: /position/i });
});

test("under light load auto keeps to the nearer gateway", (t) => {
  const set = ["traffic.0.every=2", "duration=80"];
  t.like(runScenario(loadScenario("hot-spot", { set })), { deliveryRatio: 1, gateways: { 41: { up: 0 } } });
});

test("at a hot spot auto settles, and does not swing between the gateways", (t) => {
  const network = new TestNetwork(loadScenario("hot-spot", { set: ["duration=150"] }));
  const shares = [];
  let before;
  for (let at = 70; at <= 140; at += 10) {
    network.run(at - network.time);
    const { delivered, gateways } = network.result();
    if (before) shares.push((gateways[41].up - before.east) / (delivered - before.delivered));
    before = { delivered, east: gateways[41].up };
  }
  t.true(Math.min(...shares) > 0.3 && Math.max(...shares) < 0.7, shares.join(" "));
});
