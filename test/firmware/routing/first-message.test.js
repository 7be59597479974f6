// An idle mesh does not know that nodes have failed until a message finds out.
import test from "ava";
import { Part } from "#dist/firmware/abi/frame.js";
import { atLeast, atMost, isData, links, range, repeat, sum } from "../story.js";
import { idle, isChallenge, isSeek, sendDown } from "./idle.js";

const isVoid = ({ body }) => body.parts?.some(({ part }) => part === Part.Void);
const WEAK = { rssi: -100 };
const senders = (frames) => [...new Set(frames.map(({ from }) => from))].sort();

test("a dead relay is tried once, and only the neighbors are asked for another route", (t) => {
  const network = idle(links("g-a", "a-x", "x-d", "a-y", "y-d", "a-z"), { late: ["y"] });
  network.kill("x");
  const { frames, message } = sendDown(network, "d");
  network.run(1);
  t.deepEqual(message.path, ["g", "a", "y", "d"]);
  t.is(frames.filter((frame) => isData(frame) && frame.to === "x").length, 1);
  t.deepEqual(senders(frames.filter((frame) => isSeek(frame) && frame.to === null)), ["a"]);
});

test("a message gets past two dead relays on its route", (t) => {
  const network = idle(links("g-a", "a-x", "x-b", "b-y", "y-c", "c-d", "a-v", "v-b", "b-w", "w-c"), {
    late: ["v", "w"],
  });
  network.kill("x");
  network.kill("y");
  t.deepEqual(sendDown(network, "d").message.path, ["g", "a", "v", "b", "w", "c", "d"]);
});

test("a detour too long for any ring is found by an early flood", (t) => {
  const late = ["p", "q", "r", "s", "u", "v"];
  const network = idle(links("g-a", "a-x", "x-d", "a-p", "p-q", "q-r", "r-s", "s-u", "u-v", "v-d"), { late });
  network.kill("x");
  const { message } = sendDown(network, "d");
  t.deepEqual(message.path, ["g", "a", ...late, "d"]);
  atMost(t, message.latencyMs, 350);
});

test("a link that has just carried a message is not given up at its first failure", (t) => {
  const network = idle(links("g-a", "a-x", "x-d"));
  network.send("d", "gateway", "x");
  network.run(0.1);
  network.cut("a", "x");
  network.simulation.scheduler.at(network.simulation.scheduler.nowUs + 80_000, () => network.mend("a", "x"));
  const { frames, message } = sendDown(network, "d");
  t.true(message.delivered);
  atLeast(t, frames.filter((frame) => isData(frame) && frame.to === "x").length, 2);
  t.deepEqual(frames.filter(isSeek), []);
});

/** The frames that the senders try on their dead next hop until they have given it up. */
function triesOn(network, dead, ids) {
  network.kill(dead);
  const frames = network.record();
  for (const id of ids) network.send(id, "gateway", "x");
  network.runUntil(() => ids.every((id) => network.node(id).nextHop !== dead), 10);
  return frames.filter(({ to }) => to === dead).length;
}

test("a next hop on an idle link is given up after one failed send, or two if fading could explain one", (t) => {
  t.is(triesOn(idle(links("g-x", "x-d")), "x", ["d"]), 1);
  t.is(triesOn(idle(links("g-x", ["x-d", WEAK])), "x", ["d"]), 2);
});

test("nodes that try the same dead next hop do not excuse it for the busy air that they make", (t) => {
  const ids = ["a", "b", "c", "d"];
  const network = idle(links("g-x", ...ids.map((id) => `x-${id}`), "a-b", "a-c", "a-d", "b-c", "b-d", "c-d"));
  atMost(t, triesOn(network, "x", ids), 2 * ids.length);
});

test("a node that loses its gateway on an idle link says at once that older heat is void", (t) => {
  const network = idle(links("g-a", "a-d"));
  triesOn(network, "g", ["a"]);
  const frames = network.record();
  network.run(0.1);
  t.deepEqual(senders(frames.filter(isVoid)), ["a", "d"]);
});

test("a node that is left with no safe neighbor says at once that older heat is void, and says it twice", (t) => {
  const network = idle(links("g-x", "x-d"));
  triesOn(network, "x", ["d"]);
  const frames = network.record();
  network.run(0.1);
  t.is(frames.filter((frame) => isVoid(frame) && frame.to === null).length, 2);
});

test("a node whose test of its route fails at the first hop does not try its other next hops", (t) => {
  const network = idle(links("g-x", "g-y", "g-z", "x-a", ["a-b", WEAK], ["y-b", WEAK], ["z-b", WEAK]));
  for (const id of ["x", "y", "z"]) network.kill(id);
  const frames = network.record();
  network.send("a", "gateway", "x");
  t.true(network.runUntil(() => frames.some((frame) => isVoid(frame) && frame.from === "b"), 5));
  t.is(frames.filter(({ from, to }) => from === "b" && ["y", "z"].includes(to)).length, 1);
});

test("a node that is warm again leaves the air to its messages, and does not probe the dead", (t) => {
  const network = idle(links("g-x", "g-y", "x-d", "y-d", "g-p", "p-q", "q-r", "r-s", "s-u", "u-v", "v-d"));
  for (const id of ["x", "y"]) network.kill(id);
  const message = network.send("d", "gateway", "x");
  t.true(network.runUntil(() => message.delivered, 1));
  network.run(0.1);
  const frames = network.record();
  network.run(3);
  t.deepEqual(senders(frames.filter(({ to }) => ["x", "y"].includes(to))), []);
});

test("a next hop that returns is soon used again, though it has long been probed in vain", (t) => {
  const delaysS = range(9, 1).map((seed) => {
    const network = idle(links("g-x", "x-d"), { seed });
    network.kill("x");
    network.send("d", "gateway", "x");
    network.run(18);
    network.start("x");
    const startS = network.time;
    network.runUntil(() => network.node("d").nextHop === "x", 10);
    return network.time - startS;
  });
  atMost(t, delaysS.sort((one, other) => one - other)[4], 1, `the median of ${delaysS}`);
});

test("nobody challenges the sender of a repair that would end there", (t) => {
  const network = idle(links("g-a", "a-x", "g-y", "a-y", "g-v", "v-w", "w-u", "g-k", "k-u", "y-u"));
  network.kill("x");
  const frames = network.record();
  network.send("gateway", "x", "x");
  // Until the ring of two hops, which is the first to need "u".
  network.runUntil(() => frames.filter((frame) => isSeek(frame) && frame.from === "a").length === 3, 5);
  t.true(senders(frames.filter(isSeek)).includes("y"));
  t.deepEqual(
    senders(frames.filter(isChallenge)).filter((id) => ["u", "v", "k"].includes(id)),
    [],
  );
});

test("messages for many dead nodes do not hold up one for a live node behind the same relay", (t) => {
  const dead = range(20).map((index) => `x${index}`);
  const network = idle(links("g-a", "a-b", "a-d", ...dead.map((id) => `b-${id}`)));
  for (const id of ["b", ...dead]) network.kill(id);
  repeat(network, dead.length, 0.1, (index) => network.send("gateway", dead[index], "x"));
  atMost(t, sendDown(network, "d").message.latencyMs, 200);
});

const GRID = { topology: { grid: { columns: 10, rows: 10, spacing: 100 } } };
const RELAYS = ["6", "11", "18", "34", "41", "55", "63", "70", "86"];

function withoutGateway(seed) {
  const network = idle(GRID, { seed, gateways: [22, 77] });
  for (const id of ["22", ...RELAYS]) network.kill(id);
  return network;
}

test("after a gateway and nine relays fail, the other gateway's search takes few challenges", (t) => {
  const runs = range(3, 1).map((seed) => sendDown(withoutGateway(seed), "0"));
  for (const { message } of runs) atMost(t, message.latencyMs, 1000);
  atMost(t, sum(runs.map(({ frames }) => frames.filter(isChallenge).length)), 60);
});
