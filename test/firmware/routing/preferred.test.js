import test from "ava";
import { part } from "#dist/bench/fuzz/bodies.js";
import { readNeighbors, readStatus } from "#dist/common/core/inspect.js";
import { Part } from "#dist/firmware/abi/frame.js";
import { Exchange, NeighborField, NeighborFlag } from "#dist/firmware/abi/host.js";
import { Routing, Setting } from "#dist/firmware/abi/settings.js";
import { atLeast, atMost, build, grid, links, members, near, range, settled, unreachable } from "../story.js";
import { among, keepBeaconing } from "./puppets.js";

const MODES = ["shortest", "preferred-hop", "preferred-route", "preferred-fine"];
const GATEWAY = 0xffffffff;
const SENSITIVITY_DBM = -95;

const advertised = (rig) => rig.frames.findLast(({ body }) => "heat" in body).body.heat;

function classOf(marginDb, settings = []) {
  const sensitivityDbm = new Map(settings).get(Setting.SensitivityDbm) ?? SENSITIVITY_DBM;
  const { core } = among(Routing.PreferredRoute, [{ heat: GATEWAY, rssi: sensitivityDbm + marginDb }], settings);
  core.exports.readNeighbor(0);
  const [flags] = core.field(Exchange.Data + NeighborField.Flags, 1);
  return flags & NeighborFlag.In ? "in" : flags & NeighborFlag.Out ? "out" : "preferred";
}

/** What the link to a gateway takes off its value. */
function costOf(routing, marginDb, settings = []) {
  return GATEWAY - advertised(among(routing, [{ heat: GATEWAY, rssi: SENSITIVITY_DBM + marginDb }], settings));
}

/** The path from "n", given the margin of each link in dB. */
function pathIn(routing, margins) {
  const shape = links(...Object.entries(margins).map(([ends, db]) => [ends, { rssi: SENSITIVITY_DBM + db }]));
  const network = settled(shape, { routing, settings: { sensitivityDbm: SENSITIVITY_DBM } });
  const message = network.send("n", "gateway", "hello");
  network.run(1);
  return message.path?.join(" ");
}

test("a neighbor is out, preferred or in by its margin over the receiver's sensitivity", (t) => {
  for (const sensitivityDbm of [-95, -70]) {
    const classes = [1, 5, 6, 11, 13, 40].map((db) => classOf(db, [[Setting.SensitivityDbm, sensitivityDbm]]));
    t.deepEqual(classes, ["out", "out", "preferred", "preferred", "in", "in"]);
  }
});

test("the thresholds of the classes are settings", (t) => {
  const settings = [
    [Setting.OuterDb, 20],
    [Setting.InnerDb, 30],
  ];
  t.deepEqual(
    [19, 25, 31].map((db) => classOf(db, settings)),
    ["out", "preferred", "in"],
  );
});

/** The average signal of a neighbor after each of its beacons. */
function averages(everyMs, samples) {
  const rig = among(Routing.PreferredRoute, [{ heat: GATEWAY, rssi: samples[0] }]);
  return samples.map((rssi) => {
    rig.run(everyMs);
    Object.assign(rig.puppets[0], { rssi }).beacon();
    return readNeighbors(rig.core)[0].rssi;
  });
}

test("the average signal follows a step, and one sample weighs less the more frames there are", (t) => {
  const step = range(100).map((index) => (index < 20 ? -80 : -60));
  const [rare, some, many] = [2500, 300, 50].map((everyMs) => averages(everyMs, step));
  t.is(rare[20], -60, "a lone sample is all there is to know");
  t.true(some[20] < rare[20] && some[20] > many[20]);
  near(t, many[20], -78, 1);
  near(t, many.at(-1), -60, 1);
});

test("the average stays in the middle of a signal that jumps by 10 dB ten times a second", (t) => {
  const jumping = range(60).map((index) => (index % 2 === 0 ? -90 : -80));
  for (const average of averages(100, jumping).slice(40)) near(t, average, -85, 1);
});

test("the field is subtractive: a hop costs one, or what its class costs", (t) => {
  for (const marginDb of [3, 10, 40]) {
    t.is(costOf(Routing.Shortest, marginDb), 1);
    t.is(costOf(Routing.PreferredHop, marginDb), 1);
  }
  const [out, preferred, inner] = [3, 10, 40].map((marginDb) => costOf(Routing.PreferredRoute, marginDb));
  t.is(preferred, 1);
  atLeast(t, out, 100 * preferred);
  atLeast(t, inner, 100 * out);
});

test("a second neighbor adds nothing to a subtractive field", (t) => {
  const rig = among(Routing.Shortest, [{ heat: GATEWAY - 7 }, { heat: GATEWAY - 5 }, { heat: GATEWAY - 5 }]);
  t.is(advertised(rig), GATEWAY - 6);
  t.not(readStatus(rig.core).nextHop, 1);
});

for (const [unit, settings, inUnit] of [
  ["milliwatts", [], (db) => 10 ** (db / 10)],
  ["decibels with fineCostInDb", [[Setting.FineCostInDb, 1]], (db) => db],
]) {
  test(`preferred-fine costs least at the preferred signal, and rises to the classes' costs in ${unit}`, (t) => {
    const [out, inner] = [3, 40].map((marginDb) => costOf(Routing.PreferredRoute, marginDb));
    const strongestDb = -20 - SENSITIVITY_DBM;
    const share = (db, endDb) => (inUnit(db) - inUnit(10)) / (inUnit(endDb) - inUnit(10));
    const cost = (db) => costOf(Routing.PreferredFine, db, settings);
    for (const db of [0, 5, 9, 10]) near(t, cost(db), 1 + out * share(db, 0), 1);
    for (const db of [11, 40, strongestDb]) near(t, cost(db), 1 + inner * share(db, strongestDb), 1.1);
  });
}

/** The first neighbor is a gateway and the next hop, and the others have heat from that many hops away. */
function nearGateway(routing, ...hops) {
  const rig = among(
    routing,
    [0, ...hops].map((count) => ({ heat: GATEWAY - count, rssi: SENSITIVITY_DBM + 10 })),
  );
  rig.puppets[0].rssi = SENSITIVITY_DBM - 10;
  return rig;
}

const nextHopOf = (rig) => readStatus(rig.core).nextHop;

for (const [name, routing] of Object.entries({ route: Routing.PreferredRoute, fine: Routing.PreferredFine })) {
  test(`preferred-${name} does not turn to the old heat of a node two hops behind it, until that has left`, (t) => {
    const rig = nearGateway(routing, 2, 3);
    const [gateway, child, grandchild] = rig.puppets;
    child.parts = [part(Part.Contributors, rig.address)];
    grandchild.parts = [part(Part.Contributors, child.address)];
    keepBeaconing(rig, 5);
    t.is(nextHopOf(rig), 1);
    grandchild.parts = [part(Part.Contributors, gateway.address)];
    keepBeaconing(rig, 2);
    t.is(nextHopOf(rig), 3);
  });

  test(`preferred-${name} leaves a weakened link for a cooler neighbor only after a hold-down, and on hearing it`, (t) => {
    const rig = nearGateway(routing, 5);
    const [gateway, other] = rig.puppets;
    const after = (ms, puppet) => {
      rig.run(ms);
      puppet.beacon();
      return nextHopOf(rig);
    };
    // The neighbor is proved while it is worth a challenge.
    keepBeaconing(rig, 4);
    t.is(nextHopOf(rig), 2);
    gateway.rssi = SENSITIVITY_DBM + 10;
    keepBeaconing(rig, 12);
    t.is(nextHopOf(rig), 1);

    gateway.rssi = SENSITIVITY_DBM - 10;
    t.deepEqual([after(0, gateway), after(60, other)], [1, 1], "its heat may be this node's own");
    t.is(after(600, gateway), 1, "it may be out of range by now");
    t.is(after(10, other), 2);
  });
}

test("only preferred-route and preferred-fine take a detour around a link that is about to break", (t) => {
  const paths = MODES.map((mode) => pathIn(mode, { "g-n": 3, "g-a": 10, "a-n": 10 }));
  t.deepEqual(paths, ["n g", "n g", "n a g", "n a g"]);
});

test("preferred-hop judges the next link alone, and preferred-route the whole route", (t) => {
  const margins = { "n-a": 10, "a-g": 40, "n-b": 3, "b-g": 10 };
  t.is(pathIn("preferred-hop", margins), "n a g");
  t.is(pathIn("preferred-route", margins), "n b g");
});

test("preferred-fine tells apart two links of one class", (t) => {
  const via = (aDb, bDb) => pathIn("preferred-fine", { "n-a": aDb, "n-b": bDb, "a-g": 10, "b-g": 10 });
  t.is(via(7, 9), "n b g");
  t.is(via(9, 7), "n a g");
});

for (const routing of MODES) {
  test(`${routing}: a grid delivers both ways, turns to its other gateway, and goes cold without any`, (t) => {
    const network = build(grid(4, 4), { routing, gateways: [0, 15], secure: false });
    network.run(15);
    t.deepEqual(unreachable(network), []);
    network.kill(0);
    network.run(45);
    t.deepEqual(unreachable(network), []);
    network.kill(15);
    network.run(30);
    atMost(t, Math.max(...members(network).map((id) => network.node(id).temperature)), 0);
  });
}

test("signalWeightPercent gives the newest frame that weight in the average", (t) => {
  for (const percent of [25, 100]) {
    const rig = among(Routing.PreferredFine, [{ heat: GATEWAY, rssi: -80 }], [[Setting.SignalWeightPercent, percent]]);
    rig.puppets[0].rssi = -40;
    rig.puppets[0].beacon();
    t.is(readNeighbors(rig.core)[0].rssi, -80 + (40 * percent) / 100);
  }
});
