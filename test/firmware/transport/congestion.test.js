// Offered more than it can carry, a mesh slows its sources down, and wastes no air on what cannot arrive.
import test from "ava";
import { Answer, Kind, ReceiptField } from "#dist/firmware/abi/frame.js";
import { parseScenario, runScenario } from "#dist/sim-host/index.js";
import { atLeast, atMost, bytes, gaps, isData, line, links, lost, miss, range, repeat, settled } from "../story.js";

const CONFIRM = { confirm: true };

/** A building of 36 boards on a host with one fixed rate, where about 100 confirmed messages a second get through. */
const building = (keys) =>
  runScenario(
    parseScenario({
      warmup: 20,
      topology: { grid: { columns: 6, rows: 6, spacing: 30 } },
      gateways: [0],
      radio: { model: "espnow", environment: "indoor", linkRates: false },
      ...keys,
    }),
  );

for (const confirm of [true, false]) {
  test(`confirm ${confirm}: a flood is shared fairly, and the excess is refused at the source`, (t) => {
    const result = building({
      duration: 65,
      traffic: [{ from: "all", to: "gateway", every: 0.04, confirm, stop: 45 }],
    });
    atLeast(t, result.delivered, 2000);
    atLeast(t, result.fairness, 0.8, "fairness");
    atLeast(t, result.accepted.deliveryRatio, 0.97, "the share of accepted messages that arrive");
  });
}

test("long messages from everyone at once take turns, and few fragments are sent in vain", (t) => {
  const traffic = [{ from: "all", to: "gateway", every: 1, bytes: 4096, confirm: true, stop: 21 }];
  const { deliveryRatio, data, hops, sent } = building({ duration: 55, traffic });
  t.is(deliveryRatio, 1);
  atMost(t, data.frames / (sent * 23 * hops.mean), 1.5, "frames for each fragment and hop");
});

test("a long message sends one frame until its destination has room for it", (t) => {
  const network = settled(line(2));
  const frames = network.record();
  network.send(1, "gateway", bytes(4096), CONFIRM);
  network.run(1);
  const [ask, answer, next] = frames.filter(({ body }) => body.kind === Kind.Data || body.kind === Kind.Receipt);
  t.deepEqual(
    [ask.body.firstUnit, answer.body.payload[ReceiptField.Answer], next.body.firstUnit],
    [0, Answer.Partial, 1],
  );
});

test("with no receipts a source sends four messages, and then only the oldest, ever more rarely", (t) => {
  const network = settled(line(2));
  miss(network, 0, ({ kind }) => kind === Kind.Data);
  const frames = network.record();
  for (const index of range(20)) network.send(1, "gateway", `${index}`, CONFIRM);
  network.run(25);
  const sent = frames.filter(isData);
  const texts = sent.map(({ body }) => String.fromCharCode(body.payload[0]));
  t.deepEqual(new Set(texts), new Set(["0", "1", "2", "3"]));
  atMost(t, sent.length, 16);
  const waits = gaps(sent.filter((_, index) => texts[index] === "0").map(({ time }) => time));
  atLeast(t, waits.at(-1) / waits[0], 4, "the last wait over the first");
});

test("a resend ends at the relay where its first attempt still waits", (t) => {
  const network = settled(line(4));
  const frames = network.record();
  network.cut(0, 1);
  const message = network.send(3, "gateway", "reading", CONFIRM);
  // Its neighbor never learns that the way is cut, and so the source goes on sending.
  const hearAgain = miss(network, 2, ({ kind }) => kind === Kind.Hello);
  network.run(6);
  atLeast(t, frames.filter((frame) => isData(frame) && frame.to === "1").length, 3, "attempts that reached the relay");
  hearAgain();
  network.mend(0, 1);
  frames.length = 0;
  t.true(network.runUntil(() => message.outcome === "confirmed", 20));
  t.is(frames.filter((frame) => isData(frame) && frame.to === "0").length, 1);
});

test("a relay drops a message as soon as its origin has given it up", (t) => {
  const network = settled(links("g-a", "a-n"), { settings: { confirmTimeoutMs: 2000 } });
  network.cut("g", "a");
  const message = network.send("n", "gateway", "stale", CONFIRM);
  network.run(2.1);
  t.is(message.outcome, "timedOut");
  const frames = network.record();
  network.mend("g", "a");
  network.run(10);
  t.is(network.node("a").nextHop, "g");
  t.deepEqual([frames.filter(isData).length, message.delivered], [0, false]);
});

test("a dead destination's timeouts do not slow the messages for another", (t) => {
  const network = settled(links("g-a", "a-dead", "a-live"));
  network.kill("dead");
  for (const _ of range(8)) network.send("gateway", "dead", "on", CONFIRM);
  network.run(10);
  const messages = range(12).map(() => network.send("gateway", "live", "on", CONFIRM));
  network.run(0.5);
  t.is(lost(messages), 0);
});

test("a message that is refused for its own destination's backlog costs no other message its place", (t) => {
  const network = settled(links("g-a", "g-leaf"), { sleepy: ["leaf"] });
  network.send("leaf", "gateway", "here", CONFIRM);
  network.run(3);
  network.cut("g", "a");
  const other = network.send("gateway", "a", "on", CONFIRM);
  const held = repeat(network, 30, 0.4, () => network.send("gateway", "leaf", "on", CONFIRM));
  t.is(held.at(-1).refusal, "queueFull");
  network.mend("g", "a");
  network.run(15);
  t.is(other.outcome, "confirmed");
});

test("a leaf in an overloaded mesh still sends all its messages at one waking", (t) => {
  const ids = range(40).map((index) => `n${index}`);
  const network = settled(links("g-a", "g-leaf", ...ids.map((id) => `a-${id}`)), { sleepy: ["leaf"] });
  const flood = (count) =>
    repeat(network, count, 0.1, () => ids.map((id) => network.send(id, "gateway", bytes(180), CONFIRM)));
  flood(100);
  const messages = range(10).map(() => network.send("leaf", "gateway", "reading", CONFIRM));
  flood(30);
  t.deepEqual(new Set(messages.map(({ outcome }) => outcome)), new Set(["confirmed"]));
});

test("a frame that is exactly full goes without the time that its origin will wait", (t) => {
  const network = settled(line(2), { radio: { mtu: 414 } });
  const frames = network.record();
  const message = network.send(1, "gateway", bytes(360), CONFIRM);
  network.run(1);
  t.deepEqual([message.outcome, frames.filter(isData).map((frame) => frame.bytes.length)], ["confirmed", [414]]);
});

test("messages for dead nodes behind a relay give their place to one for a live node", (t) => {
  const dead = range(4).map((index) => `dead${index}`);
  const network = settled(links("g-a", "a-live", ...dead.map((id) => `a-${id}`)));
  for (const id of dead) network.kill(id);
  for (const index of range(48)) network.send("gateway", dead[index % 4], "on", CONFIRM);
  network.run(8);
  const message = network.send("gateway", "live", "on", CONFIRM);
  network.run(1);
  t.like(message, { refusal: null, outcome: "confirmed" });
});
