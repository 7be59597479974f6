import test from "ava";
import { nodeOf } from "#dist/common/core/address.js";
import { Kind, PacketFlag, Part } from "#dist/firmware/abi/frame.js";
import { Portals, Setting } from "#dist/firmware/abi/settings.js";
import { parseScenario } from "#dist/sim-host/index.js";
import { TestNetwork } from "#dist/sim-host/test-network.js";
import { linked, settled } from "../../sim-host/networks.js";
import { sendAndWait, tableOf } from "./tables.js";

const UNREACHABLE = 255;

/** Each hop of the messages among `frames`, with the gateway that it named. */
function namings(network, frames) {
  return frames
    .filter(({ body }) => body.kind === Kind.Data)
    .map(({ from, body }) => [from, body.flags & PacketFlag.ToGateway ? network.ids[nodeOf(body.destination)] : null]);
}

/** The paper's figure 1. MPP2 comes up a moment before A sends, so only B knows that it is the cheaper. */
function figureOne(extra, prepare = () => {}) {
  const network = linked("A-B B-MPP2 B-C C-D D-MPP3", { gateways: ["MPP2", "MPP3"], routing: "shortest", ...extra });
  network.kill("MPP2");
  network.run(60);
  network.start("MPP2");
  if (!network.runUntil(() => tableOf(network, "B").MPP2 === 2, 30)) throw new Error("B never learned of MPP2");
  prepare(network);
  const frames = network.record();
  const message = sendAndWait(network, "A", "gateway");
  return { path: message.path, named: namings(network, frames) };
}

test("figure 1: A names MPP3, and B, which knows better, rewrites it to MPP2", (t) => {
  t.deepEqual(figureOne({ portals: "anycast" }), {
    path: ["A", "B", "MPP2"],
    named: [
      ["A", "MPP3"],
      ["B", "MPP2"],
    ],
  });
});

test("with portals fixed, the source's choice is final", (t) => {
  t.deepEqual(figureOne({ portals: "fixed" }).path, ["A", "B", "C", "D", "MPP3"]);
});

test("in mode shortest, fixed and anycast take the same path to the same portal, weak as its links may be", (t) => {
  const strong = ["a-b", "b-c", "c-g"].map((word) => ({ from: word[0], to: word[2] }));
  const weak = ["a-w", "w-g"].map((word) => ({ from: word[0], to: word[2], rssi: -96 }));
  for (const portals of ["fixed", "anycast"]) {
    const network = settled("a-g", { topology: { links: [...strong, ...weak] }, routing: "shortest", portals });
    network.run(30);
    t.is(tableOf(network, "a").g, 4);
    t.deepEqual(sendAndWait(network, "a", "gateway").path, ["a", "w", "g"]);
  }
});

test("in mode shortest, a relay that fails to reach a portal sends the next message to another", (t) => {
  const network = settled("a-b b-g1 b-c c-g2", { gateways: ["g1", "g2"], routing: "shortest", portals: "anycast" });
  network.kill("g1");
  network.send("a", "gateway", "lost");
  network.run(0.5);
  t.is(network.node("b").nextHop, "g1", "the field has yet to notice");
  t.deepEqual(sendAndWait(network, "a", "gateway").path, ["a", "b", "c", "g2"]);
});

test("a leaf that stays awake sends and receives, relays nothing, and has its parent choose a fixed portal", (t) => {
  const network = settled("g-a a-b b-leaf leaf-far", { routing: "shortest", portals: "fixed", leaves: ["leaf"] });
  const frames = network.record();
  sendAndWait(network, "leaf", "gateway");
  t.deepEqual(namings(network, frames), [
    ["leaf", null],
    ["b", "g"],
    ["a", "g"],
  ]);
  network.run(60);
  t.true(sendAndWait(network, "gateway", "leaf").delivered);
  t.false(sendAndWait(network, "far", "gateway").delivered);
  t.like(network.result(), { sent: 3, reachable: { sent: 2 } });
});

test("a relay with EAT turned off passes the frame on to the gateway that it names", (t) => {
  const { path } = figureOne({ portals: "anycast" }, (network) => {
    for (const id of ["B", "C"]) network.setSetting(id, Setting.Eat, 0);
  });
  t.deepEqual(path, ["A", "B", "C", "D", "MPP3"]);
});

test("a relay rewrites a named gateway that has died, where fixed portals lose the message", (t) => {
  const delivered = (portals) => {
    const network = settled("a-b b-g1 b-c c-g2", { gateways: ["g1", "g2"], portals });
    network.run(40);
    network.kill("g1");
    return sendAndWait(network, "a", "gateway").path?.at(-1);
  };
  t.is(delivered("anycast"), "g2");
  t.is(delivered("fixed"), undefined);
});

test("with portals fixed, a source soon chooses anew when its gateway has died", (t) => {
  const network = settled("a-b b-g1 b-c c-g2", { gateways: ["g1", "g2"], portals: "fixed" });
  network.kill("g1");
  network.send("a", "gateway", "lost");
  network.run(3);
  t.is(sendAndWait(network, "a", "gateway").path.at(-1), "g2");
});

test("by default a frame for any gateway names none", (t) => {
  const network = settled("a-b b-g");
  network.run(60);
  const frames = network.record();
  sendAndWait(network, "a", "gateway");
  t.is(tableOf(network, "a").g, 4);
  t.deepEqual(namings(network, frames), [
    ["a", null],
    ["b", null],
  ]);
});

for (const portals of ["backbone", "anycast", "fixed"]) {
  test(`nodes with EAT turned off send, relay and receive among the others, with portals ${portals}`, (t) => {
    const nodeSettings = { b: { eat: 0 }, d: { eat: 0 } };
    const network = settled("g-a a-b b-c c-d d-e", { portals, nodeSettings });
    for (const id of ["a", "b", "c", "d", "e"]) {
      t.is(sendAndWait(network, id, "gateway", { confirm: true }).outcome, "confirmed");
      t.true(sendAndWait(network, "gateway", id).delivered);
    }
    t.deepEqual(tableOf(network, "b"), {});
  });
}

test("gateways take turns to announce the group, and each island learns all of it", (t) => {
  const gateways = ["g1", "g2", "g3"];
  const network = linked("a-g1 b-g2 c-g3", { gateways, settings: { announceIntervalS: 10 } });
  const frames = network.record("wire");
  const announcers = () =>
    frames.filter(({ body }) => body.parts?.some(({ part }) => part === Part.Announcement)).map(({ from }) => from);
  network.run(70);
  t.deepEqual(announcers().slice(0, 6), [...gateways, ...gateways]);
  t.deepEqual(tableOf(network, "a"), { g1: 2, g2: UNREACHABLE, g3: UNREACHABLE });

  network.kill("g2");
  network.run(10);
  frames.length = 0;
  network.run(90);
  t.deepEqual([...new Set(announcers())].sort(), ["g1", "g3"]);
  t.deepEqual(Object.keys(tableOf(network, "a")).sort(), ["g1", "g3"], "the dead gateway has expired");
});

test("64 gateways act as one, and a new node asks its neighbor for the whole table", (t) => {
  const gateways = Array.from({ length: 64 }, (_, index) => 3 * index + 1);
  const network = new TestNetwork(
    parseScenario({
      duration: 60,
      topology: { line: { nodes: 192, spacing: 100 } },
      gateways,
      radio: { model: "disc", range: 150 },
      traffic: [
        { from: "all", to: "gateway", every: 10, confirm: true },
        { from: [0], to: 191, every: 5 },
      ],
    }),
  );
  network.run();
  t.like(network.result(), { deliveryRatio: 1, duplicates: 0, hops: { max: 2 } });
  network.reboot(0);
  network.run(3);
  t.is(Object.keys(tableOf(network, 0)).length, 64);
});

test("a message for a group goes to its nearest member, and follows as members come and go", (t) => {
  const network = settled("a-b b-c c-d d-e e-f f-h", { gateways: [] });
  const receiver = () => {
    const message = sendAndWait(network, "c", { group: 7 }, { confirm: true });
    t.is(message.outcome, "confirmed");
    return message.path.at(-1);
  };
  network.join("h", 7);
  network.join("b", 8);
  t.is(receiver(), "h");
  network.join("a", 7);
  network.run(5);
  t.is(receiver(), "a");
  network.leave("a", 7);
  t.is(receiver(), "h");
  network.join("a", 7);
  network.run(5);
  t.is(receiver(), "a");
  network.kill("a");
  t.is(receiver(), "h");
});

test("a group with no member fails", (t) => {
  const network = settled("a-b b-g");
  t.is(sendAndWait(network, "a", { group: 9 }, { confirm: true }).outcome, "timedOut");
});

test("a query for a group is answered by any member, also for a node with EAT turned off", (t) => {
  const network = settled("a-b b-c c-d", { gateways: [], nodeSettings: { a: { eat: 0 } } });
  network.join("d", 3);
  network.run(5);
  t.deepEqual(sendAndWait(network, "a", { group: 3 }).path, ["a", "b", "c", "d"]);
});

test("portals can be changed while the mesh runs", (t) => {
  const network = settled("a-g1 g2-z", { gateways: ["g1", "g2"] });
  t.true(sendAndWait(network, "a", "z").delivered);
  for (const id of network.ids) network.setSetting(id, Setting.Portals, Portals.Anycast);
  t.false(sendAndWait(network, "a", "z").delivered);
});
