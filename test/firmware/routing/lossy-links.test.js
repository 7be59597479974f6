// After a failure the only way left is often a lossy link, which few broadcasts cross.
import test from "ava";
import { Kind, Query } from "#dist/firmware/abi/frame.js";
import { Discovery } from "#dist/firmware/abi/settings.js";
import { atMost, links, miss, repeat, room, UNREPORTED, when } from "../story.js";
import { idle, isChallenge, isSeek, sendDown } from "./idle.js";

const isFlood = (frame) => isSeek(frame) && frame.body.payload[0] === Query.Flood;

function restart(network, id) {
  network.kill(id);
  network.start(id);
}

/** A restarted gateway has no route to "d", and the nodes do not get to register again. */
function withoutRoutes(shape, keys) {
  const network = idle(shape, keys);
  miss(network, "g", ({ kind }) => kind === Kind.Register);
  restart(network, "g");
  network.run(30);
  return network;
}

/** How often each node sends the first flood for a dead node. */
function floodsSent(settings, prepare = () => {}) {
  const network = idle(links("g-a", "a-b", "b-x"), { settings: { ...UNREPORTED, ...settings } });
  network.kill("x");
  prepare(network);
  const frames = network.record();
  network.send("gateway", "x", "x");
  network.run(1);
  return ["g", "a", "b"].map((id) => frames.filter((frame) => isFlood(frame) && frame.from === id).length);
}

test("a node with no load sends a first flood twice, unless flooding is the baseline", (t) => {
  const loadOnA = (network) => repeat(network, 2, 0.5, () => network.send("a", "gateway", "x"));
  t.deepEqual(floodsSent({}), [2, 2, 2]);
  t.deepEqual(floodsSent({}, loadOnA), [2, 1, 2]);
  t.deepEqual(floodsSent({ discovery: Discovery.Flood }), [1, 1, 1]);
});

test("in a crowd a first flood is sent once, even with no load", (t) => {
  const floodsIn = (nodes) => {
    const network = idle(room(nodes));
    network.kill(1);
    const frames = network.record();
    network.send("gateway", 1, "x");
    t.true(network.runUntil(() => frames.some(isFlood), 10));
    network.run(0.5);
    return frames.filter((frame) => isFlood(frame) && frame.from === "0").length;
  };
  t.deepEqual([floodsIn(12), floodsIn(40)], [2, 1]);
});

test("a flood that reaches a known route follows it over a link that no broadcast crosses", (t) => {
  const network = withoutRoutes(links("g-a", "a-b", "b-c", "c-d"));
  miss(network, "c", ({ kind, receiver }) => kind === Kind.Seek && network.ids[receiver] === undefined);
  const { frames, message } = sendDown(network, "d");
  t.true(frames.some(isFlood));
  atMost(t, message.latencyMs, 500);
});

test("a reply outlasts five failed sends", (t) => {
  const network = withoutRoutes(links("g-a", "a-d"));
  const frames = network.record();
  const replies = () => frames.filter(({ from, body }) => from === "d" && body.kind === Kind.Found);
  when(
    network,
    ({ kind }) => kind === Kind.Found,
    () => network.cut("a", "d"),
  );
  const message = network.send("gateway", "d", "x");
  t.true(network.runUntil(() => replies().length === 6, 1));
  network.mend("a", "d");
  t.true(network.runUntil(() => message.delivered, 0.1));
});

test("a query tries a dead relay on a stale route once", (t) => {
  const network = withoutRoutes(links("g-a", "a-b", "b-x", "x-d"));
  network.kill("x");
  network.run(2);
  const frames = network.record();
  network.send("gateway", "d", "x");
  network.run(1);
  t.is(frames.filter((frame) => isSeek(frame) && frame.to === "x").length, 1);
});

test("a stranger's copy of a flood is not challenged over a lossy link when another copy comes", (t) => {
  const network = idle(links("g-a", "a-p", "p-r", "r-d", ["a-r", { delivery: 0 }]), {
    settings: { ...UNREPORTED, discovery: Discovery.Flood },
  });
  network.setLink("a", "r", 0.5);
  network.setLink("r", "a", 1);
  const frames = network.record();
  const message = network.send("d", "a", "x");
  network.run(1);
  t.deepEqual(message.path, ["d", "r", "p", "a"]);
  t.false(frames.some((frame) => isChallenge(frame) && frame.from === "a" && frame.to === "r"));
});

test("a cold node that has missed its warm neighbor's beacon gets another", (t) => {
  const network = idle(links("g-x", "x-d", "g-p", "p-q", "q-r", "r-d"));
  let beacons = 0;
  const isBeaconOfR = ({ sender, receiver }) => network.ids[sender] === "r" && network.ids[receiver] === undefined;
  miss(network, "d", (frame) => isBeaconOfR(frame) && beacons++ === 0);
  network.kill("x");
  const message = network.send("d", "gateway", "x");
  t.true(network.runUntil(() => message.delivered, 5));
  t.is(beacons, 2);
});

test("a lone message does not back off from a lossy link", (t) => {
  const network = idle(links(["g-d", { delivery: 0.05 }]));
  const messages = repeat(network, 200, 12, () => network.send("d", "gateway", "x"));
  const delaysMs = messages.map(({ latencyMs }) => latencyMs ?? 12000).sort((one, other) => one - other);
  atMost(t, delaysMs[180], 160, "the 90th percentile");
});

test("a registration does not overtake a lone message", (t) => {
  const network = idle(links(["g-a", { rssi: -100 }], "a-d"));
  restart(network, "d");
  const frames = network.record();
  const kindsFrom = (id) =>
    frames.filter(({ from, body }) => from === id && body.kind !== Kind.Hello).map(({ body }) => body.kind);
  t.true(network.runUntil(() => kindsFrom("d").includes(Kind.Register), 10));
  // The registration joins the queue while the message's first send fails.
  network.run(0.02);
  network.cut("g", "a");
  network.send("a", "gateway", "x");
  network.run(0.06);
  network.mend("g", "a");
  network.run(1);
  t.deepEqual(kindsFrom("a"), [Kind.Data, Kind.Data, Kind.Register]);
});
