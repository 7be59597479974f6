// A node gets what was meant, once and in order, and one that sleeps or is dead costs only itself.
import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { until } from "../common/rig.js";
import { scratchFolder } from "../scratch.js";
import { lose } from "./proxy.js";
import { row, site } from "./site.js";

const ROW = row(3, [0]);
const ENDS = row(4, [0, 3]);
const numbers = (count, from = 0) => Array.from({ length: count }, (_, n) => String(from + n));
const outcomesOf = async (mqtt, count) => [await mqtt.first("/outcome/", count)].flat().map(({ outcome }) => outcome);

/** A site whose node `leaf` has been heard, and sleeps. */
async function sleepySite(t, scenario, leaf, options) {
  const all = await site(t, { ...scenario, sleepy: [leaf] }, options);
  const board = all.lab.network.board(leaf);
  const sleeps = () => until(() => board.asleep !== undefined);
  /** Resolves with how long its radio was on. */
  const wake = async (confirm = true) => {
    const before = all.lab.network.result().nodes[leaf].radioOnMs;
    all.lab.network.send(leaf, "gateway", "1", { confirm });
    await sleeps();
    return all.lab.network.result().nodes[leaf].radioOnMs - before;
  };
  while (all.mqtt.all("/up/").length === 0) await wake().then(() => all.pass(0.1));
  return { ...all, wake };
}

for (const [where, scenario, leaf, confirm] of [
  ["behind a relay", ROW, 2, true],
  ["that sends unconfirmed", ROW, 2, false],
  ["beside its gateway", row(2, [0]), 1, false],
]) {
  test(`a leaf ${where} gets 40 commands at its next waking, in order, across a restart of the bridge`, async (t) => {
    const settings = { leafHoldS: 1, leafAwakeMs: 20_000 };
    const { mqtt, topic, got, wake, bridges, start, pass } = await sleepySite(t, { ...scenario, settings }, leaf);
    for (const n of numbers(40)) await mqtt.publish(topic(leaf, `down/1/${n}`), n);
    const waiting = await mqtt.first(topic(leaf, "waiting/1"), 40);
    await bridges[0].close();
    const bridge = start(0);
    await until(() => bridge.state().gateways[0].board?.status.uplink);
    await pass(2);
    t.deepEqual([got(leaf), mqtt.all("/outcome/")], [[], []]);
    t.true((await wake(confirm)) < settings.leafAwakeMs, "it is told when to sleep");
    t.deepEqual(got(leaf), numbers(40));
    t.deepEqual(
      (await mqtt.first("/outcome/", 40)).map(({ outcome, reference, command }) => [outcome, reference, command]),
      waiting.map(({ reference, command }) => ["confirmed", reference, command]),
    );
    t.is(mqtt.all("/waiting/").length, 40);
  });
}

test("a leaf whose parent has died gets its commands through another, in the same waking", async (t) => {
  const links = ["0 1", "0 2", "1 3", "2 3"].map((pair) => ({ from: pair[0], to: pair[2] }));
  const diamond = { duration: 3600, topology: { links }, gateways: [0], settings: { leafAwakeMs: 20_000 } };
  const { lab, mqtt, topic, got, wake } = await sleepySite(t, diamond, 3);
  for (const n of numbers(3)) await mqtt.publish(topic(3, "down/1"), n);
  await mqtt.first("/waiting/", 3);
  lab.network.kill(lab.network.node(3).nextHop);
  await wake();
  t.deepEqual(got(3), numbers(3));
});

test("a leaf that the whole mesh has forgotten still gets its first command when it wakes", async (t) => {
  const settings = { confirmTimeoutMs: 1000, leafAwakeMs: 20_000 };
  const { lab, mqtt, topic, got, wake, pass } = await sleepySite(t, { ...ROW, settings }, 2);
  await pass(0.5);
  for (const id of [0, 1]) lab.network.reboot(id);
  await mqtt.publish(topic(2, "down/1"), "1");
  await mqtt.first("/waiting/");
  await until(() => lab.network.node(1).nextHop);
  await wake();
  t.deepEqual(await outcomesOf(mqtt, 1), ["confirmed"]);
  t.deepEqual(got(2), ["1"]);
});

test("a command is not delivered after its time, to a leaf that wakes or to a node that returns", async (t) => {
  const { lab, mqtt, topic, got, wake, pass } = await sleepySite(t, ROW, 2);
  const soon = new Date(Date.now() + 1000).toISOString();
  for (const level of ["expires=1", `x/expires=${soon}`]) await mqtt.publish(topic(2, `down/1/${level}`), "0");
  await mqtt.publish(topic(2, "down/1/expires=3600"), "1");
  t.deepEqual(await outcomesOf(mqtt, 2), ["expired", "expired"]);
  await wake();
  t.deepEqual(got(2), ["1"]);

  await mqtt.publish(topic(1, "down/1"), "1");
  await mqtt.first(topic(1, "outcome/1"));
  lab.network.cut(0, 1);
  // The first is with the board by the time that it expires, and the second is not.
  for (const seconds of [1, 0.5]) await mqtt.publish(topic(1, `down/1/expires=${seconds}`), "0");
  await pass(2);
  lab.network.mend(0, 1);
  await mqtt.publish(topic(1, "down/1"), "2");
  await mqtt.first(topic(1, "outcome/1"), 4);
  await pass(2);
  t.deepEqual(got(1), ["1", "2"]);
  await mqtt.publish(topic(1, "down/3/expires=tomorrow"), "");
  t.regex((await mqtt.first(topic(1, "outcome/3"))).reason, /after expires= come seconds/);
});

test("commands for 100 dead nodes, and a burst of broadcasts, do not hold up one for a node that answers", async (t) => {
  const { mqtt, topic } = await site(t, ROW);
  for (let n = 0; n < 100; n++)
    void mqtt.publish(`heatmesh/site/02:00:00:00:00:${n.toString(16).padStart(2, "0")}/down/1`, "0");
  for (const n of numbers(200)) void mqtt.publish("heatmesh/site/all/down/1", n);
  await mqtt.publish(topic(2, "down/1"), "1");
  t.like(await mqtt.first(topic(2, "outcome/1")), { outcome: "confirmed" });
  t.deepEqual(mqtt.all("/02:00:00:00:00:../outcome/"), []);
  t.true(mqtt.all("/all/outcome/").length < 200);
});

test.serial("a broadcast keeps its place among a node's commands", async (t) => {
  const { mqtt, topic, got } = await site(t, ROW);
  for (const n of numbers(12)) void mqtt.publish(n % 5 === 4 ? "heatmesh/site/all/down/1" : topic(2, "down/1"), n);
  await until(() => got(2).length === 12);
  t.deepEqual(got(2), numbers(12));
});

test("when there is no room for commands, the node with the longest queue gives way", async (t) => {
  const { mqtt, topic, got } = await sleepySite(t, ROW, 2, { spoolBytes: 1e6 });
  const long = Buffer.alloc(4096).toString("base64");
  await Promise.all(numbers(200).map(() => mqtt.publish(topic(2, "down/9"), long)));
  await until(() => mqtt.all("/outcome/").length > 0);
  await mqtt.publish(topic(1, "down/9"), long);
  t.like(await mqtt.first(topic(1, "outcome/9")), { outcome: "confirmed" });
  t.is(got(1).length, 1);
  for (const { reason } of mqtt.all(topic(2, "outcome/9"))) t.regex(reason, /no room/);
  t.true(mqtt.all(topic(2, "outcome/9")).length < 25, "no more give way than have to");
});

test("clearing a retained publication sends nothing, and nor does a packet that the broker repeats", async (t) => {
  const { mqtt, topic, got, links, bridges } = await site(t, ROW);
  links[0].down = ({ topic, bytes }, { near }) => {
    if (!topic?.includes("/down/")) return true;
    near.write(Buffer.concat([bytes, Buffer.of(bytes[0] | 8), bytes.subarray(1)]));
    return false;
  };
  await mqtt.publish(topic(1, "down/9"), "", { retain: true });
  for (const text of ["on", "on"]) await mqtt.publish(topic(1, "down/9"), btoa(text));
  t.deepEqual(await outcomesOf(mqtt, 2), ["confirmed", "confirmed"]);
  t.deepEqual(got(1), ["on", "on"]);
  t.like(bridges[0].state().counts, { downSeen: 2, downRepeats: 2 });
});

test("a command that was on its way when the bridge was killed is not sent again, and the rest follow", async (t) => {
  const { lab, mqtt, topic, got, bridges, start, spoolFolder, pass, links } = await site(t, ROW);
  await mqtt.publish(topic(2, "down/1"), "0");
  await mqtt.first("/outcome/");
  lab.network.cut(1, 2);
  for (const n of numbers(3, 1)) await mqtt.publish(topic(2, `down/1/${n}`), n);
  await until(() => bridges[0].state().commands.waiting === 3);
  await pass(0.5);
  // A killed bridge leaves its folder as it is now.
  const copy = scratchFolder(t);
  cpSync(join(spoolFolder, "0", "commands"), join(copy, "0", "commands"), { recursive: true });
  rmSync(join(copy, "0", "commands", "lock"));
  links[0].cut();
  await bridges[0].close();
  links[0].mend();
  lab.network.mend(1, 2);
  start(0, { spoolFolder: copy });
  await until(() => mqtt.all("/outcome/").some(({ reference }) => reference === "3"));
  t.deepEqual(await outcomesOf(mqtt, 4), ["confirmed", "unknown", "confirmed", "confirmed"]);
  t.deepEqual(got(2), numbers(4));
});

test("with a third of all notes between three bridges lost, like commands arrive once each, in order", async (t) => {
  // Whichever bridge takes the commands, one of the two nodes is behind another.
  const { mqtt, topic, got, links, report, taker, bridges } = await site(t, row(7, [0, 3, 6]));
  await taker();
  await Promise.all([1, 5].map((id) => report(id, "here")));
  let count = 0;
  for (const link of Object.values(links)) {
    link.down = (packet, ends) =>
      packet.topic?.startsWith("heatmesh-backbone") && count++ % 3 === 0 ? lose(packet, ends) : true;
  }
  const texts = numbers(6).map((n) => String(n >> 1));
  for (const text of texts) for (const id of [1, 5]) void mqtt.publish(topic(id, "down/1"), text);
  await until(() => Object.values(bridges).some((bridge) => bridge.state().counts.downConfirmed === 12));
  t.deepEqual([got(1), got(5)], [texts, texts]);
  t.is(new Set((await mqtt.first("/outcome/", 12)).map(({ command }) => command)).size, 12);
  t.true(count > 10);
});

test("a request whose result is lost is answered again, and not carried out again", async (t) => {
  const { mqtt, topic, got, links, report, taker, bridges, lab } = await site(t, {
    ...ENDS,
    events: [{ at: 0, cut: [[1, 2]] }],
  });
  const own = await taker();
  const far = own === "0" ? 2 : 1;
  const isKnown = () =>
    bridges[own].state().nodes.some(({ address, gateway }) => address === lab.address(far) && gateway);
  while (!isKnown()) await report(far, "here");
  let results = 0;
  // After the topic and the packet's id comes the note's version, and then its kind.
  const isResult = ({ topic, bytes }) =>
    topic?.startsWith("heatmesh-backbone") && bytes[bytes.indexOf(topic) + topic.length + 3] === 9;
  links[own].down = (packet, ends) => (isResult(packet) && results++ % 2 === 0 ? lose(packet, ends) : true);
  for (const n of numbers(2)) await mqtt.publish(topic(far, "down/1"), n);
  t.deepEqual(await outcomesOf(mqtt, 2), ["confirmed", "confirmed"]);
  t.deepEqual(got(far), numbers(2));
  t.true(results >= 4);
});

test("a leaf's commands keep their order when the bridge that has the first ones restarts, and another takes over", async (t) => {
  const links = ["0 1", "1 2", "1 3"].map((pair) => ({ from: pair[0], to: pair[2] }));
  const fork = { duration: 3600, topology: { links }, gateways: [0, 2], settings: { leafAwakeMs: 20_000 } };
  const { mqtt, topic, got, wake, bridges, start, taker, pass } = await sleepySite(t, fork, 3);
  const first = await taker();
  for (const n of numbers(3)) await mqtt.publish(topic(3, "down/1"), n);
  await mqtt.first("/waiting/", 3);
  await bridges[first].close();
  t.not(await taker(), first);
  for (const n of numbers(3, 3)) await mqtt.publish(topic(3, "down/1"), n);
  const again = start(first);
  await until(() => again.state().gateways[0].board?.status.uplink);
  await pass(1);
  await wake();
  t.deepEqual(got(3), numbers(6));
  t.deepEqual(await outcomesOf(mqtt, 6), Array(6).fill("confirmed"));
});

test("a bridge that was away for long rejects its commands for a node that has had later ones", async (t) => {
  const links = ["0 1", "1 2", "1 3"].map((pair) => ({ from: pair[0], to: pair[2] }));
  const fork = { duration: 3600, topology: { links }, gateways: [0, 2], settings: { leafAwakeMs: 20_000 } };
  const all = await sleepySite(t, fork, 3);
  const { mqtt, topic, got, wake, taker, bridges } = all;
  const first = await taker();
  await mqtt.publish(topic(3, "down/1/early"), "0");
  await mqtt.first("/waiting/");
  await all.pass(0.5);
  all.links[first].cut();
  await until(() => bridges[first === "0" ? 2 : 0].state().commands.isTaking);
  await mqtt.publish(topic(3, "down/1/late"), "1");
  await mqtt.first("/waiting/", 2);
  await wake();
  all.links[first].mend();
  t.like(await mqtt.first("/outcome/", 2), [
    { reference: "late", outcome: "confirmed" },
    { reference: "early", outcome: "rejected" },
  ]);
  t.deepEqual(got(3), ["1"]);
});
