import test from "ava";
import { addressOf } from "#dist/common/core/address.js";
import { Kind, Part, Query } from "#dist/firmware/abi/frame.js";
import { Exchange } from "#dist/firmware/abi/host.js";
import { Discovery } from "#dist/firmware/abi/settings.js";
import { Random } from "#dist/sim-host/engine/random.js";
import { parseScenario } from "#dist/sim-host/index.js";
import { TestNetwork } from "#dist/sim-host/test-network.js";
import { settled } from "../../sim-host/networks.js";
import { sendAndWait } from "../portals/tables.js";

/** The paper's grid: a node reaches its diagonal neighbors. */
function grid(side, extra) {
  const topology = { grid: { columns: side, rows: side, spacing: 100 } };
  const radio = { model: "disc", range: 150 };
  const network = new TestNetwork(parseScenario({ duration: 900, topology, gateways: [], radio, ...extra }));
  network.run(20);
  return network;
}

function levelAt(network, id, of) {
  const { core } = network.board(id);
  core.field(Exchange.Destination, 6).set(addressOf(network.indexOf(of)));
  return core.exports.readTrail();
}

const styleOf = ({ body }) => (body.kind === Kind.Seek ? body.payload[0] : undefined);
const stylesIn = (frames) => new Set(frames.map(styleOf).filter((style) => style !== undefined));
const hopsToCorner = (node) => Math.max(node % 10, Math.floor(node / 10));

/** Every node in turn, in a random order, starts a session with the corner. Returns the frames of each discovery. */
function findTheCorner(seed, settings) {
  const network = grid(10, { seed, settings: { improveAfter: 0, ...settings } });
  const random = new Random(seed, "order");
  const order = Array.from({ length: 99 }, (_, index) => [random.below(1e9), index + 1]).sort(([a], [b]) => a - b);
  const frames = network.record();
  const costs = [];
  for (const [turn, [, source]] of order.entries()) {
    frames.length = 0;
    if (!sendAndWait(network, source, 0).delivered) throw new Error(`${source} found no route`);
    network.run(1);
    const cost = frames.filter(({ body }) => body.kind === Kind.Seek || body.kind === Kind.Found).length;
    if (cost > 0) costs.push(cost);
    if (turn % 15 === 14) for (const [, earlier] of order.slice(0, turn)) sendAndWait(network, earlier, 0);
    network.run(1);
  }
  return costs;
}

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

for (const seed of [1, 2, 3]) {
  test(`after the first ten discoveries one costs at most 35 frames, seed ${seed}`, (t) => {
    const costs = findTheCorner(seed).slice(10);
    t.log(`${costs.length} discoveries of ${mean(costs).toFixed(1)} frames`);
    t.true(costs.length >= 20 && mean(costs) <= 35);
  });
}

test("always flooding costs about 100 frames, and the paper's rule for warm nodes more than ours", (t) => {
  const [flood, warm, guided] = [Discovery.Flood, Discovery.Warm, Discovery.Guided].map((discovery) =>
    mean(findTheCorner(1, { discovery }).slice(10)),
  );
  t.log({ flood, warm, guided });
  t.true(flood > 99 && warm > guided);
});

for (const seed of [1, 2, 3]) {
  test(`routes converge to within 5% of the shortest, seed ${seed}`, (t) => {
    const network = grid(10, { seed, traffic: [{ from: "all", to: 0, every: 5, stop: 150 }] });
    network.run(140);
    const sources = network.ids.slice(1).map(Number);
    const hops = mean(sources.map((source) => sendAndWait(network, source, 0).path.length - 1));
    t.log((hops / mean(sources.map(hopsToCorner))).toFixed(3));
    t.true(hops <= 1.05 * mean(sources.map(hopsToCorner)));
  });
}

for (const [side, limitsS] of [
  [3, [0.3, 0.3, 0.3]],
  [6, [3, 1.2, 1.3]],
  [10, [4.8, 1.9, 2.2]],
]) {
  test(`table I is beaten on the ${side} x ${side} grid, on every one of ten seeds`, (t) => {
    const worst = [0, 0, 0];
    for (let seed = 1; seed <= 10; seed++) {
      const network = grid(side, { seed });
      const last = side * side - 1;
      // With no tunnel, from beside the tunnel's far end, and from the corner farthest from it.
      for (const [index, source] of [last, last - 1, side - 1].entries()) {
        worst[index] = Math.max(worst[index], sendAndWait(network, source, 0).latencyMs / 1000);
        network.run(5);
      }
    }
    t.log(worst);
    for (const [index, limitS] of limitsS.entries()) t.true(worst[index] > 0 && worst[index] < limitS);
  });
}

test("data lays a tunnel that is a level colder with each hop, and all heat dies once traffic stops", (t) => {
  const network = settled("s-t t-d t-a a-b b-c c-e", { gateways: [], settings: { filterPeriodS: 10 } });
  for (let sent = 0; sent < 20; sent++) {
    network.send("s", "d", "x");
    network.run(1);
  }
  t.deepEqual(
    ["s", "t", "a", "b", "c", "e"].map((id) => levelAt(network, id, "d")),
    [0, 0, 1, 2, 3, -1],
  );
  network.run(150);
  const frames = network.record();
  network.run(100);
  t.true(network.ids.every((id) => levelAt(network, id, "d") === -1));
  t.true(frames.length > 0 && frames.every(({ body }) => body.parts.every(({ part }) => part !== Part.Filters)));
});

test("traffic to and from gateways lays no heat", (t) => {
  const network = settled("a-b b-g");
  const frames = network.record();
  sendAndWait(network, "a", "gateway", { confirm: true });
  sendAndWait(network, "gateway", "a", { confirm: true });
  network.run(100);
  t.false(frames.some(({ body }) => body.parts?.some(({ part }) => part === Part.Filters)));
});

test("filters too large for one hello take turns in 250 bytes", (t) => {
  const settings = { filterBytes: 128, filterLevels: 4, alwaysWarm: 1, quietIntervalS: 2 };
  const network = settled("a-b b-c c-d d-e", { gateways: [], settings });
  const frames = network.record();
  network.run(60);
  t.deepEqual([levelAt(network, "d", "a"), levelAt(network, "e", "a")], [3, -1]);
  t.true(frames.every(({ bytes }) => bytes.length <= 250));
});

for (const seed of [1, 2, 3]) {
  test(`a broken route is repaired in rings, with no flood and no loss, seed ${seed}`, (t) => {
    const network = grid(10, { seed, traffic: [{ from: [99], to: 0, every: 0.5, stop: 70 }] });
    network.run(30);
    const { path } = sendAndWait(network, 99, 0);
    const frames = network.record();
    network.kill(path[4]);
    network.run(30);
    t.true(stylesIn(frames).has(Query.Repair) && !stylesIn(frames).has(Query.Flood));
    t.true(network.result().deliveryRatio >= 0.99 && network.result().longestGapMs < 1500);
  });
}

test("routes avoid a weak link and a one-way link", (t) => {
  const links = [
    { from: "s", to: "d", delivery: 0.25 },
    { from: "s", to: "x", oneWay: true },
    { from: "x", to: "d" },
    { from: "s", to: "a" },
    { from: "a", to: "b" },
    { from: "b", to: "d" },
  ];
  const network = settled("s-d", { gateways: [], topology: { links } });
  const messages = [];
  for (let sent = 0; sent < 60; sent++) {
    messages.push(network.send("s", "d", "x"));
    network.run(1);
  }
  t.true(messages.every(({ delivered }) => delivered));
  t.deepEqual(messages.at(-1).path, ["s", "a", "b", "d"]);
});

test("a large confirmed message crosses a mesh with no gateway", (t) => {
  const network = grid(6);
  t.is(sendAndWait(network, 35, 0, { confirm: true }, new Uint8Array(4096).fill(7)).outcome, "confirmed");
  t.like(network.result(), { corrupted: 0, duplicates: 0 });
});

test("a node that does not exist means failed, and ever fewer floods", (t) => {
  const network = grid(5);
  network.kill(0);
  network.run(200);
  const frames = network.record();
  const messages = [];
  for (let sent = 0; sent < 150; sent++) {
    messages.push(network.send(24, 0, "x", { confirm: true }));
    network.run(2);
  }
  network.run(29);
  t.true(messages.every(({ outcome }) => outcome === "timedOut"));
  const floods = frames.filter((frame) => frame.from === "24" && styleOf(frame) === Query.Flood);
  t.true(floods.length >= 5 && floods.length <= 15, `${floods.length} floods`);
});

test("among 1,000 nodes, full filters cost frames but never a route or a wrong delivery", (t) => {
  const topology = { grid: { columns: 40, rows: 25, spacing: 100 } };
  const radio = { model: "disc", range: 150, rate: 11 };
  const network = grid(0, { topology, radio, settings: { filterBytes: 1, alwaysWarm: 1 } });
  t.not(levelAt(network, 0, 999), -1, "a false positive");
  const random = new Random(1, "pairs");
  for (let pair = 0; pair < 8; pair++) {
    t.is(sendAndWait(network, random.below(500), 500 + random.below(500), { confirm: true }).outcome, "confirmed");
  }
  t.like(network.result(), { corrupted: 0, duplicates: 0, falseConfirmations: 0 });
});
