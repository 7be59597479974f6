import { writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { decode, encode } from "cbor-x";
import { connectBoard, connectBridge } from "heatmesh/client";
import { jsonOf } from "#dist/cli/send.js";
import { embeddedBroker } from "#dist/gateway/endpoint.js";
import { parseScenario } from "#dist/sim-host/index.js";
import { Lab } from "#dist/testbed/lab/lab.js";
import { shell } from "../../cli/shell.js";
import { until } from "../../common/rig.js";
import { row, site, subscriber } from "../../gateway/site.js";
import { scratchFolder } from "../../scratch.js";

async function closedAfter(t, opening) {
  const opened = await opening;
  t.teardown(() => opened.close());
  return opened;
}

/** A row of three with no bridge. */
async function cabled(t, more) {
  const lab = await closedAfter(t, Lab.start(parseScenario({ ...row(3, [0]), ...more }), { uplink: "simulated" }));
  lab.network.run(20);
  const inbox = [];
  lab.network.onMessage(({ node, port, bytes }) => inbox.push({ node, port, bytes: Buffer.from(bytes) }));
  return { lab, inbox };
}

async function bridged(t, scenario) {
  const broker = await embeddedBroker({ host: "127.0.0.1", port: 0 });
  return { ...(await site(t, scenario, { broker })), broker };
}

test("through a console, a value reaches a node in its port's format, and the node's message comes back", async (t) => {
  const { lab, inbox } = await cabled(t);
  const board = await closedAfter(t, connectBoard({ port: lab.port(0) }));
  t.is(board.address, lab.address(0));
  t.like(await board.status(), { name: "0", neighbors: [{ address: lab.address(1) }] });
  t.deepEqual(await board.send(lab.address(2), { light: true }), { outcome: "confirmed" });
  t.deepEqual(await board.send(lab.address(2), Uint8Array.of(1, 2), { port: 9 }), { outcome: "confirmed" });
  t.deepEqual(decode(inbox[0].bytes), { light: true });
  t.deepEqual(inbox[1], { node: "2", port: 9, bytes: Buffer.of(1, 2) });
  t.deepEqual(await board.send("all", 7), { outcome: "sent" });

  const heard = [];
  await board.listen((message) => void heard.push(message));
  const sent = lab.network.send(2, "gateway", encode({ door: false }), { port: 2, confirm: true });
  await until(() => sent.outcome === "confirmed");
  t.like(heard, [{ node: lab.address(2), port: 2, hops: 2, value: { door: false } }]);
});

test("a listener that throws ends the connection, and its message is not confirmed", async (t) => {
  const { lab } = await cabled(t);
  const board = await closedAfter(t, connectBoard({ port: lab.port(1) }));
  await board.listen(() => Promise.reject(new Error("the disk is full")));
  const sent = lab.network.send(2, 1, "x", { confirm: true });
  let outcomeAtEnd;
  const error = await board.closed.finally(() => (outcomeAtEnd = sent.outcome));
  t.is(error.message, "the disk is full");
  t.is(outcomeAtEnd, null);
});

test("what cannot be sent anywhere throws, and a node that is gone gives an outcome", async (t) => {
  const { lab, inbox } = await cabled(t, { settings: { confirmTimeoutMs: 1000 } });
  const board = await closedAfter(t, connectBoard({ port: lab.port(0) }));
  const refuses = (message, ...args) => t.throwsAsync(board.send(...args), { name: "InputError", message });
  await refuses(/no node is called "porch"/, "porch", 1);
  await refuses(/0 to 239, not 247/, lab.address(1), 1, { port: 247 });
  await refuses(/NaN cannot be sent/, lab.address(1), { level: Number.NaN });
  await refuses(/port 9 has the format raw, so it takes bytes/, lab.address(1), "text", { port: 9 });
  await refuses(/too large/, lab.address(1), "x".repeat(5000));
  t.deepEqual(inbox, []);
  lab.network.kill(2);
  t.deepEqual(await board.send(lab.address(2), 1), { outcome: "timedOut" });
});

test("through the cable of the only gateway, a value reaches a leaf when it wakes", async (t) => {
  const lab = await closedAfter(t, Lab.start(parseScenario({ ...row(3, [0]), sleepy: [2] }), { speed: 2 }));
  const folder = scratchFolder(t);
  writeFileSync(
    join(folder, "roster.yaml"),
    `version: 1\nnodes:\n  gate: { address: "${lab.address(2)}", role: leaf }\n`,
  );
  const board = await closedAfter(t, connectBoard({ port: lab.port(0), networkFile: join(folder, "network.yaml") }));
  const waking = setInterval(() => lab.network.send(2, "gateway", "awake"), 2000);
  t.teardown(() => clearInterval(waking));
  t.deepEqual(await board.send("gate", 1), { outcome: "confirmed" });
  t.is(lab.network.node(0).temperature, 0);
});

test("through a bridge, values go both ways, and one for a leaf waits for its waking", async (t) => {
  const { lab, broker, inbox, report } = await bridged(t, { ...row(3, [0]), sleepy: [2] });
  const mesh = await closedAfter(t, connectBridge({ broker: broker.url }));
  t.is(mesh.network, "site");
  const heard = [];
  await mesh.listen((message) => void heard.push(message));
  await report(1, encode({ door: true }), 2);
  await report(2, Buffer.of(7));
  await until(() => heard.length === 2);
  t.like(heard, [
    { node: lab.address(1), port: 2, value: { door: true } },
    { node: lab.address(2), port: 9, value: Buffer.of(7) },
  ]);
  t.true(mesh.nodes().some(({ address, online }) => address === lab.address(1) && online));

  const both = [mesh.send(lab.address(1), 1), mesh.send("no-such-node", 2)];
  t.like(await Promise.all(both), [{ outcome: "confirmed" }, { outcome: "rejected" }]);
  await until(() => lab.network.board(2).core === undefined);
  t.is((await mesh.send(lab.address(2), 3, { expiresS: 0.5 })).outcome, "expired");
  t.deepEqual(await mesh.send(lab.address(2), 4, { onWaiting: () => report(2, "awake") }), { outcome: "confirmed" });
  const commands = inbox.filter(({ node }) => node !== "0").map(({ node, bytes }) => [node, decode(bytes)]);
  t.deepEqual(commands, [
    ["1", 1],
    ["2", 4],
  ]);

  await until(() => lab.network.board(2).core === undefined);
  t.like(await mesh.send(lab.address(2), 5, { onWaiting: () => broker.close() }), { outcome: "unknown" });
  t.regex((await mesh.closed).message, /The broker at .* was lost/);
});

test("a broker with no bridge, or with several networks, is an error and not a wait", async (t) => {
  const { url } = await closedAfter(t, embeddedBroker({ host: "127.0.0.1", port: 0 }));
  const { publish } = await subscriber(t, url);
  const announce = (network, online) =>
    publish(`heatmesh/${network}/02:68:6d:00:00:00/gateway`, JSON.stringify({ online }), { retain: true });
  await announce("farm", false);
  // What a bridge of many gateways leaves when it is killed.
  await publish("heatmesh/barn/02:68:6d:00:00:01/bridge", '{"online":false}', { retain: true });
  const left = JSON.stringify({ online: true, bridge: "02:68:6d:00:00:01" });
  await publish("heatmesh/barn/02:68:6d:00:00:00/gateway", left, { retain: true });
  await t.throwsAsync(connectBridge({ broker: url }), { message: /No bridge is running on the broker/ });
  await Promise.all([announce("farm", true), announce("home", true)]);
  await t.throwsAsync(connectBridge({ broker: url }), { message: /Several networks use the broker.*farm, home/ });
  t.is((await closedAfter(t, connectBridge({ broker: url, network: "home" }))).network, "home");
});

test("a listener gets a repeated message once, and both of two that share an id", async (t) => {
  const { url } = await closedAfter(t, embeddedBroker({ host: "127.0.0.1", port: 0 }));
  const { publish } = await subscriber(t, url);
  const node = "02:68:6d:00:00:00";
  await publish(`heatmesh/farm/${node}/gateway`, '{"online":true}', { retain: true });
  const heard = [];
  await (await closedAfter(t, connectBridge({ broker: url }))).listen(({ value }) => void heard.push(value));
  const messages = ["1 a", "1 a", "1 b", "1 b", "2 end"].map((text) => text.split(" "));
  for (const [id, data] of messages) {
    const message = { node, id: id.repeat(16), port: 2, hops: 1, format: "cbor", data };
    await publish(`heatmesh/farm/${node}/up/2`, JSON.stringify(message));
  }
  await until(() => heard.includes("end"));
  t.deepEqual(heard, ["a", "b", "end"]);
});

test("`send` prints the outcome, and takes the roster's names through a console and through a broker", async (t) => {
  const { cwd, start, succeeds, fails } = shell(t);
  const { lab, broker, inbox } = await bridged(t, { ...row(3, [0]), settings: { confirmTimeoutMs: 2000 } });
  await succeeds("init", "--name", "site");
  writeFileSync(join(cwd, "heatmesh-roster.yaml"), `version: 1\nnodes:\n  porch: { address: "${lab.address(2)}" }\n`);
  t.regex(await succeeds("send", "Porch", "light=on", "level=0.5", "--port", lab.port(0)), /^confirmed: /);
  const through = ["--broker", broker.url, "--network", "heatmesh-network.yaml"];
  t.is(await succeeds("send", "porch", "[12345678901234567890]", "--json", ...through), '{"outcome":"confirmed"}\n');
  const values = inbox.map(({ bytes }) => decode(bytes));
  t.deepEqual(values, [{ light: true, level: 0.5 }, [12345678901234567890n]]);
  t.regex(await fails("send", "prch", "on", "--port", lab.port(1)), /did you mean "porch"/);
  lab.network.kill(2);
  t.like(await start("send", "porch", "on", "--port", lab.port(1)).ended, {
    code: 1,
    out: "timedOut: no receipt came, though it may have arrived\n",
  });
});

test("a typed value is JSON, or pairs that need no quotes, and a slip is not sent as text", (t) => {
  t.is(jsonOf(['{"a":', "1}"]), '{"a": 1}');
  t.is(jsonOf(["OFF"]), "false");
  t.is(
    jsonOf(["a=On", "b=.5", "c=two words", 'd="on"', "e=[1,2]"]),
    '{"a":true,"b":0.5,"c":"two words","d":"on","e":[1,2]}',
  );
  for (const slip of ["{light:true}", "light", "light=", "a=1,b=2", "level=0,5"]) {
    t.throws(() => jsonOf([slip]), { message: /neither JSON nor one name=value/ }, slip);
  }
});
