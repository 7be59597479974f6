import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import test from "ava";
import { openGateways } from "#dist/common/console/gateways.js";
import { ConsoleServer } from "#dist/common/console/server.js";
import { Setting } from "#dist/firmware/abi/settings.js";
import { HistoryStore } from "#dist/gateway/health/store.js";
import { healthMetricsOf } from "#dist/gateway/metrics.js";
import { takeCensus } from "#dist/testbed/experiments/census.js";
import { checkUp } from "#dist/testbed/experiments/doctor.js";
import { Asleep } from "#dist/testbed/experiments/errors.js";
import { changeLeaves } from "#dist/testbed/experiments/leaves.js";
import { Mesh } from "#dist/testbed/experiments/mesh.js";
import { until } from "../common/rig.js";
import { eventually } from "../gateway/home/watch.js";
import { row, site, subscriber } from "../gateway/site.js";
import { scratchFolder } from "../scratch.js";

const QUICK = { settings: { healthIntervalS: 2 } };

/** A restart that was asked for is reported within seconds, and a power-on only after minutes. */
function hurry({ network }, ...ids) {
  for (const id of ids) network.board(id).halt(true);
}

async function guestOf(t, bridge) {
  const server = await ConsoleServer.open(0, "--share-console", bridge.share);
  const clients = await openGateways([server.url]);
  const close = () => Promise.all([...clients.map((client) => client.close()), server.close()]);
  t.teardown(close);
  return { mesh: await Mesh.attach(clients), close };
}

test("both bridges have a node's health, as topics and as metrics, and one keeps it across a restart", async (t) => {
  const { lab, mqtt, bridges, start, broker, pass } = await site(t, { ...row(4, [0, 3]), ...QUICK });
  const [address, told] = [lab.address(1), []];
  bridges[3].on("health", (node) => told.push(node));
  lab.network.board(1).health.set({ batteryMv: 3800 });
  hurry(lab, 1);
  t.like(await mqtt.first(`${address}/health$`), { name: "1", batteryV: 3.8, restartCause: "requested", silentS: 900 });
  await until(() => told.includes(address));
  for (const { health } of Object.values(bridges)) {
    const line = `heatmesh_node_battery_volts{network="site",node="${address}",name="1"} 3.8`;
    await until(() => healthMetricsOf("site", health).split("\n").includes(line));
  }
  t.deepEqual(await mqtt.first("/findings$"), { alarms: 0, findings: [] });
  const late = await subscriber(t, broker.url);
  t.deepEqual((await late.first(`${address}/history$`)).batteryV.at(-1), 3.8);
  lab.network.kill(1);
  await bridges[0].close();
  const again = start(0);
  t.like(again.health.history.nodes.get(address).restarts[0], { cause: "requested" });
  // Its peer may know better, so it publishes nothing old.
  const [seen, findings] = [mqtt.seen.length, `${lab.address(0)}/findings$`];
  const before = mqtt.texts(findings).length;
  await until(() => mqtt.texts(findings).length > before && again.state().broker.isUp);
  await pass(4);
  t.false(mqtt.seen.slice(seen).some(({ topic }) => topic.endsWith(`${address}/health`)));
});

test("a bridge that is alone gives a broker its nodes' health again after a restart", async (t) => {
  const { lab, mqtt, bridges, start } = await site(t, { ...row(2, [0]), ...QUICK });
  hurry(lab, 1);
  const topic = `${lab.address(1)}/health$`;
  await mqtt.first(topic);
  lab.network.kill(1);
  await bridges[0].close();
  const before = mqtt.all(topic);
  start(0);
  await until(() => mqtt.all(topic).length > before.length);
  t.deepEqual(mqtt.all(topic).at(-1), before.at(-1));
});

test("the findings of a bridge that is gone are cleared, and those of one that runs come back", async (t) => {
  const { mqtt, bridges, topic } = await site(t, row(3, [0, 2]));
  const holders = () => [0, 2].filter((id) => mqtt.texts(topic(id, "findings")).at(-1));
  await eventually(t, holders, [0, 2]);
  await bridges[2].close();
  await mqtt.publish(topic(0, "findings"), "", { retain: true });
  await eventually(t, holders, [0]);
});

test("a name from a node stays text in a metric", (t) => {
  const history = { nodes: new Map([["a", { address: "a", heardAtMs: 0, excusedMs: 0, latest: null }]]) };
  const text = healthMetricsOf("site", { history, findings: [], nameOf: () => 'x"} 1\n\\' });
  t.true(text.includes('heatmesh_node_up{network="site",node="a",name="x\\"} 1\\n\\\\"} 1\n'));
});

test("a damaged history is kept aside, and a later version's is left alone", async (t) => {
  const file = join(scratchFolder(t), "health.gz");
  const open = async (bytes) => {
    const log = [];
    writeFileSync(file, bytes);
    const store = new HistoryStore(join(file, ".."), (line) => log.push(line));
    await store.close();
    return [...log, store.problem ?? ""].join("");
  };
  const later = gzipSync('{"format":"heatmesh health","version":2}\n');
  t.regex(await open(later), /later heatmesh.*left alone/);
  t.deepEqual([readFileSync(file), existsSync(`${file}.damaged`)], [later, false]);
  t.regex(await open("noise"), /damaged.*a new history begins/);
  t.is(readFileSync(`${file}.damaged`, "utf8"), "noise");
});

test("settings wait at a bridge that takes no commands, across its restart, for a leaf that its parent has given up", async (t) => {
  const links = ["0 1", "1 2", "1 3"].map((pair) => ({ from: pair[0], to: pair[2] }));
  const settings = { leafHoldS: 1, leafAwakeMs: 20_000 };
  const all = await site(t, { duration: 3600, topology: { links }, gateways: [0, 2], sleepy: [3], settings });
  const { lab, mqtt, bridges, start, taker, pass, report } = all;
  const [leaf, board] = [lab.address(3), lab.network.board(3)];
  const other = (await taker()) === "0" ? 2 : 0;
  const recorded = () => bridges[other].health.history.nodes.get(leaf)?.latest?.report;
  for (let sleepS = 3601; !recorded()?.sleepS; sleepS++) {
    board.health.set({ sleepS });
    await report(3, "1");
    await pass(0.5);
  }
  await until(() => board.asleep !== undefined);
  const { mesh, close } = await guestOf(t, bridges[other]);
  const { asleep, silent } = await takeCensus(mesh);
  t.like(asleep, [{ id: "3", address: leaf }]);
  t.true(Math.abs(asleep[0].dueAtMs - Date.now() - 3_600_000) < 120_000);
  t.deepEqual([silent, (await checkUp(mesh)).findings], [[], []]);
  for (const value of [40, 41]) {
    const [result] = await changeLeaves(mesh, [leaf], new Map([[Setting.HopLimit, value]]), 60_000);
    t.true(result instanceof Asleep && result.holdMs === undefined);
  }
  await mqtt.first("/waiting/240", 2);
  await close();
  await bridges[other].close();
  const again = start(other);
  await until(() => again.state().broker.isUp && again.state().gateways[0].board?.status.uplink);
  await pass(2);
  await report(3, "2");
  await until(() => recorded().settings.hopLimit === 41);
  await until(() => board.asleep !== undefined);
  lab.network.send(3, "gateway", "3");
  t.is(board.core.exports.getSetting(Setting.HopLimit), 41);
});
