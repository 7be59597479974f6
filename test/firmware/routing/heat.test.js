import test from "ava";
import fc from "fast-check";
import { parseScenario, runScenario } from "heatmesh";
import { part } from "#dist/bench/fuzz/bodies.js";
import { isSame, TO_ALL } from "#dist/bench/fuzz/rig.js";
import { readNeighbors, readStatus, temperatureOf } from "#dist/common/core/inspect.js";
import { Kind, Part } from "#dist/firmware/abi/frame.js";
import { Routing, Setting } from "#dist/firmware/abi/settings.js";
import {
  atLeast,
  atMost,
  build,
  counter,
  gaps,
  heatOf,
  isBeacon,
  isData,
  line,
  links,
  near,
  partOf,
  settled,
  UNREPORTED,
  unreachable,
} from "../story.js";
import { idealHeat } from "./ideal-heat.js";
import { among, keepBeaconing } from "./puppets.js";

const HEAT = { routing: "heat" };

const warmedBy = (temperatures, settings) =>
  among(
    Routing.Heat,
    temperatures.map((temperature) => ({ heat: heatOf(temperature) })),
    settings,
  );
const temperatureIn = (rig) => readStatus(rig.core).temperature;
const beaconsOf = (rig) =>
  rig.frames.filter((frame) => frame.body.kind === Kind.Hello && isSame(frame.destination, TO_ALL));

/** Runs to the moment of the core's next beacon, so that no regular one is due for 900 ms. */
function awaitBeacon(rig) {
  rig.frames.length = 0;
  while (beaconsOf(rig).length === 0) rig.run(1);
  for (const puppet of rig.puppets) puppet.beacon();
  rig.frames.length = 0;
}

test("neighbors at 0.8, 0.6, 0.5, 0.3 and 0.04 give 0.35, and the last two do not contribute", (t) => {
  const rig = warmedBy([0.04, 0.5, 0.8, 0.3, 0.6]);
  near(t, temperatureIn(rig), 0.35, 1e-6);
  t.deepEqual(
    readNeighbors(rig.core).map(({ contributes }) => contributes),
    [false, true, true, false, true],
  );
  t.is(readStatus(rig.core).nextHop, 3);
});

test("a cold neighbor does not cool a node", (t) => {
  t.is(temperatureIn(warmedBy([0, 1, 0])), 0.25);
});

test("any neighbors, in any order and at any depth, give the paper's temperature to five digits", (t) => {
  const temperatures = fc.array(fc.double({ min: 0.001, max: 1, noNaN: true }), { minLength: 1, maxLength: 8 });
  const property = fc.property(temperatures, fc.nat(60), fc.integer({ min: 8, max: 224 }), (values, depth, kappa) => {
    const neighbors = values.map((value) => value / 2 ** depth);
    let expected = 0;
    for (const neighbor of neighbors.toSorted((a, b) => b - a)) {
      if (neighbor > expected) expected += ((neighbor - expected) * kappa) / 256;
    }
    return Math.abs(temperatureIn(warmedBy(neighbors, [[Setting.Conductivity, kappa]])) / expected - 1) < 1e-5;
  });
  t.notThrows(() => fc.assert(property, { numRuns: 60 }));
});

test("64 hops deep, the hotter of two neighbors that differ by a millionth is the next hop", (t) => {
  const deep = 4 ** -64;
  t.is(readStatus(warmedBy([deep, deep * 1.000001]).core).nextHop, 2);
  t.is(readStatus(warmedBy([deep * 1.000001, deep]).core).nextHop, 1);
});

test("a chain cools to a quarter at each of 64 hops, and its far end is reached both ways", (t) => {
  const network = build(line(65), { ...HEAT, secure: false });
  network.run(100);
  for (const hops of [0, 1, 16, 17, 64]) t.is(network.node(hops).temperature, 4 ** -hops);
  t.deepEqual(unreachable(network, { ids: ["64"] }), []);
});

test("of two sides equally far from the gateway, packets take the one with more paths", (t) => {
  const network = settled(links("g-a", "a-thin", "thin-n", "g-b", "g-c", "b-wide", "c-wide", "wide-n"), HEAT);
  const message = network.send("n", "gateway", "hello");
  network.run(1);
  t.is(message.path[1], "wide");
});

for (const [settings, intervalS] of [
  [{}, 1],
  [{ beaconIntervalMs: 5000, neighborTimeoutMs: 15000 }, 5],
]) {
  test(`beacons come every ${intervalS} s, with jitter that keeps nodes out of step`, (t) => {
    const network = build(line(2), { ...HEAT, settings });
    const frames = network.record();
    network.run(50 * intervalS);
    const [one, other] = ["0", "1"].map((id) =>
      gaps(frames.filter((frame) => isBeacon(frame) && frame.from === id).map(({ time }) => time)),
    );
    atMost(t, Math.max(...one), intervalS);
    atLeast(t, Math.min(...one), 0.85 * intervalS);
    atLeast(t, Math.max(...one) - Math.min(...one), 0.05 * intervalS);
    t.notDeepEqual(one.map(Math.fround), other.map(Math.fround));
  });
}

for (const [settings, timeoutMs] of [
  [[], 3000],
  [[[Setting.NeighborTimeoutMs, 7000]], 7000],
]) {
  test(`a silent neighbor is forgotten after ${timeoutMs} ms, and its heat with it`, (t) => {
    const rig = warmedBy([1], settings);
    rig.puppets[0].beacon();
    rig.run(timeoutMs - 1);
    t.is(temperatureIn(rig), 0.25);
    rig.run(1);
    t.is(temperatureIn(rig), 0);
    t.deepEqual(readNeighbors(rig.core), []);
  });
}

test("three falls within moments share one early beacon, which tells of the last", (t) => {
  const rig = warmedBy([1]);
  const [neighbor] = rig.puppets;
  awaitBeacon(rig);
  for (const temperature of [0.5, 0.25, 0.125]) {
    neighbor.heat = heatOf(temperature);
    neighbor.beacon();
    rig.run(3);
  }
  rig.run(30);
  const early = beaconsOf(rig);
  rig.run(800);
  t.deepEqual(beaconsOf(rig), early);
  t.deepEqual(
    early.map(({ body }) => temperatureOf(body.heat)),
    [0.125 / 4],
  );
});

test("a slight fall and a rise both wait for the regular beacon", (t) => {
  const rig = warmedBy([0.5]);
  awaitBeacon(rig);
  for (const temperature of [0.49, 1]) {
    rig.puppets[0].heat = heatOf(temperature);
    rig.puppets[0].beacon();
    rig.run(400);
    near(t, temperatureIn(rig), temperature / 4, 1e-6);
  }
  t.deepEqual(beaconsOf(rig), []);
});

test("early beacons cool a chain of ten in a fraction of one interval", (t) => {
  const network = build(line(11), HEAT);
  network.run(20);
  t.not(network.node(10).nextHop, null);
  network.setUplink(0, false);
  t.true(network.runUntil(() => network.node(10).temperature === 0, 0.5));
});

test("poison reverse: a beacon names its contributors, and a neighbor that names this node gives no heat", (t) => {
  const rig = warmedBy([0.8, 0.6, 0.04]);
  const [hottest, second] = rig.puppets;
  t.deepEqual([...partOf(beaconsOf(rig).at(-1).body, Part.Contributors)], [...hottest.address, ...second.address]);
  hottest.parts = [part(Part.Contributors, second.address, rig.address)];
  keepBeaconing(rig, 1);
  near(t, temperatureIn(rig), 0.15, 1e-6);
  t.is(readStatus(rig.core).nextHop, 2);
});

test("poison reverse: when its gateway dies, a node never turns to the one behind it", (t) => {
  const network = settled(line(3), HEAT);
  t.is(network.node(2).nextHop, "1");
  network.kill(0);
  t.false(network.runUntil(() => network.node(1).nextHop === "2", 3.2));
  t.is(network.node(2).temperature, 0);
});

test("traffic from a gateway retraces the path of the node's last packet, with no search", (t) => {
  const network = settled(links("g-a", "a-b", "b-n", "g-c", "c-d", "d-n"), HEAT);
  const frames = network.record();
  const roundTrip = () => {
    const up = network.send("n", "gateway", "question");
    network.run(0.2);
    const down = network.send("gateway", "n", "answer");
    network.run(0.2);
    t.deepEqual(down.path, up.path.toReversed());
    return up.path;
  };
  const first = roundTrip();
  network.kill(first[1]);
  network.run(5);
  t.notDeepEqual(roundTrip(), first);
  t.false(frames.some(({ body }) => body.kind === Kind.Seek));
});

for (const routing of ["heat", "auto"]) {
  test(`${routing}: nodes that only listen register, and are reached with no search`, (t) => {
    const network = build(line(5), { routing });
    const frames = network.record();
    network.run(15);
    t.false(frames.some(isData));
    t.deepEqual(unreachable(network), []);
    t.false(frames.some(({ body }) => body.kind === Kind.Seek));
  });
}

test("a listener registers again every 30 s, and a node that sends has no need to", (t) => {
  const traffic = [{ from: ["talker"], to: "gateway", every: 10 }];
  const network = settled(links("g-listener", "g-talker"), { ...HEAT, traffic, settings: UNREPORTED });
  const frames = network.record();
  network.run(200);
  const registrations = frames.filter(({ body }) => body.kind === Kind.Register);
  t.deepEqual([...new Set(registrations.map(({ from }) => from))], ["listener"]);
  const intervals = gaps(registrations.map(({ time }) => time));
  atLeast(t, intervals.length, 5);
  t.true(intervals.every((interval) => interval > 20 && interval <= 30.1));
});

test("a packet with no route is dropped, and counted", (t) => {
  const network = settled(line(2), { ...HEAT, gateways: [] });
  const message = network.send(1, "gateway", "hello");
  t.deepEqual(message.lastDrop, { node: "1", reason: "noRoute" });
  t.is(counter(network, 1, "noRoute"), 1);
});

test("the hop limit ends a packet, and is counted", (t) => {
  const network = settled(line(5));
  for (const id of network.ids) network.setSetting(id, Setting.HopLimit, 3);
  const [within, beyond] = [3, 4].map((id) => network.send(id, "gateway", "hello"));
  network.run(1);
  t.true(within.delivered);
  t.deepEqual(beyond.lastDrop, { node: "1", reason: "hopLimit" });
  t.is(counter(network, 1, "hopLimit"), 1);
});

test("with neighborFailures, a message whose next hop has gone takes the next hottest at once", (t) => {
  const fateWith = (neighborFailures) => {
    const network = settled(links("g-a", "g-b", "a-s", "b-s"), { ...HEAT, settings: { neighborFailures } });
    const { nextHop } = network.node("s");
    network.cut("s", nextHop);
    const message = network.send("s", "gateway", "hello");
    network.run(1);
    const fate = [message.delivered, network.node("s").nextHop !== nextHop];
    network.mend("s", nextHop);
    network.run(5);
    t.is(network.node("s").neighbors.length, 2, "its next beacon brings it back");
    return fate;
  };
  t.deepEqual(fateWith(0), [false, false]);
  t.deepEqual(fateWith(1), [true, true]);
});

const TOWN = {
  ...HEAT,
  duration: 45,
  topology: { random: { nodes: 50, width: 900, height: 900 } },
  gateways: { count: 1 },
  radio: { model: "two-ray", rate: 11 },
  secure: false,
};

test("a settled mesh has the temperatures of the paper's algorithm on an ideal radio", (t) => {
  const scenario = parseScenario(TOWN);
  const { temperatures } = idealHeat(scenario);
  const ours = Object.values(runScenario(scenario).nodes).map(({ temperature }) => temperature);
  for (const [node, ideal] of temperatures.entries()) near(t, ours[node], ideal, 0.03 * ideal);
});

test("among cars, the timeout alone loses much on an ideal radio too, and noticing failed sends mends that in both", (t) => {
  const callers = [1, 2, 3, 4, 5, 6, 7, 8].map((node) => 5 * node);
  const lossWith = (neighborFailures, onBreak) => {
    const scenario = parseScenario({
      ...TOWN,
      settings: { neighborFailures },
      mobility: { model: "streets", speed: [10, 20] },
      traffic: [{ from: callers, to: "gateway", every: 0.125, stop: 44 }],
    });
    const losses = [1 - runScenario(scenario).deliveryRatio, 1 - idealHeat(scenario, callers, onBreak).up];
    t.log(onBreak, losses);
    return losses;
  };
  for (const loss of lossWith(0, "wait")) atLeast(t, loss, 0.05);
  for (const loss of lossWith(1, "reroute")) atMost(t, loss, 0.02);
});
