// The commands of docs/gateway.md, as a person runs them.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { connectAsync } from "mqtt";
import { ANY_GATEWAY, addressBytes } from "#dist/common/console/address.js";
import { SendFlag } from "#dist/firmware/abi/host.js";
import { Rig } from "../common/rig.js";
import { row, subscriber } from "../gateway/site.js";
import { shell } from "./shell.js";

const BROKER = /MQTT broker: (\S+)/;

test("without boards, a lab's readings are in MQTT, and its boards answer on their ports", async (t) => {
  const { cwd, file, start, succeeds } = shell(t);
  writeFileSync(join(cwd, "row.json"), JSON.stringify(row(3, [0])));
  await succeeds("init");
  const lab = start("lab", "row.json", "--network", file, "--readings", "1", "--listen", "0", "--first-port", "0");
  const mqtt = await subscriber(t, await lab.prints(BROKER));
  const { data } = await mqtt.first("^heatmesh/mesh/02:68:6d:00:00:02/up/2$");
  t.deepEqual(Object.keys(data), ["temperature", "humidity"]);
  for (const id of ["0", "2"]) {
    const port = await lab.prints(new RegExp(`^\\w+ +${id} .*(tcp:\\S+)`, "m"));
    t.is(JSON.parse(await succeeds("status", "--json", "--port", port)).name, id);
  }
  lab.child.kill("SIGINT");
  const { code, err } = await lab.ended;
  t.deepEqual([code, err.replace(/^warning: This computer does not keep up.*\n/, "")], [0, ""]);
});

test("with boards, the bridge says what its board lacks, and then publishes behind a password", async (t) => {
  const { env, start, succeeds, fails } = shell(t);
  const rig = new Rig(2).live(t);
  const [port, sensorPort] = await Promise.all(rig.boards.map((board) => board.serve(t)));
  const gateway = ["gateway", "--port", port, "--listen", "0"];
  await succeeds("init");
  t.regex(await fails(...gateway), /has no key.*heatmesh provision/);
  await Promise.all([port, sensorPort].map((each) => succeeds("provision", "--port", each)));
  t.regex(await fails(...gateway), /is no gateway/);
  await succeeds("provision", "--port", port, "--role", "gateway", "--name", "a/+/#");

  Object.assign(env, { HEATMESH_MQTT_USERNAME: "home", HEATMESH_MQTT_PASSWORD: "open sesame" });
  const bridge = start(...gateway, "--share-console", "0", "--metrics", "0");
  const url = await bridge.prints(BROKER);
  for (const login of [{}, { username: "home", password: "guess" }]) {
    await t.throwsAsync(connectAsync(url, { ...login, reconnectPeriod: 0 }), { message: /Not authorized/ });
  }
  const mqtt = await subscriber(t, url, { username: "home", password: "open sesame" });
  await bridge.prints(/is taking messages/);
  rig.boards[1].send(addressBytes(ANY_GATEWAY), 1, Buffer.from('{"celsius":23}'), SendFlag.Confirm);
  t.like(await mqtt.first("/up/1"), { data: { celsius: 23 } });
  t.like(await mqtt.first(`^heatmesh/mesh/${rig.boards[0].address}/gateway$`), { name: "a/+/#" });
  t.regex(await succeeds("status", "--port", await bridge.prints(/Shared console: (\S+)/)), /a\/\+\/#/);
  t.regex(await (await fetch(await bridge.prints(/Metrics: (\S+)/))).text(), /event="taken"} 1/);
  t.regex(await fails(...gateway), /another bridge is using this spool/);
  bridge.child.kill("SIGTERM");
  t.like(await bridge.ended, { code: 0, err: "" });
});

test("bad flags and credentials are explained, and no message shows the password", async (t) => {
  const { cwd, succeeds, fails } = shell(t);
  await succeeds("init");
  const refusal = async (credentials, ...flags) => {
    writeFileSync(join(cwd, "mqtt.yaml"), credentials);
    const error = await fails("gateway", "--port", "no-such-port", "--credentials", "mqtt.yaml", ...flags);
    t.notRegex(error, /hunter2/);
    return error;
  };
  t.regex(await refusal("username: a", "--broker", "mqtt://a:hunter2@127.0.0.1:1"), /--broker: other users/);
  t.regex(await refusal("username: a", "--broker", "http://127.0.0.1:1"), /--broker: expected a URL/);
  t.regex(await refusal("username: a\npassword: *hunter2", "--listen", "0"), /mqtt.yaml.*single quotes/);
  t.regex(await refusal("username: a\npasword: hunter2", "--listen", "0"), /mqtt.yaml:2.*password/);
  t.regex(await refusal("ca: missing.pem", "--listen", "0"), /mqtt.yaml:1: ca: cannot read/);
  t.regex(await fails("lab", "office", "--pty", "kitchen"), /no node "kitchen"/);
});

test("a bridge that serves its page has loaded neither the simulator nor the testbed", async (t) => {
  const { cwd, env, start, succeeds } = shell(t);
  const port = await new Rig(1).live(t).boards[0].serve(t);
  await succeeds("init");
  await succeeds("provision", "--port", port, "--role", "gateway");
  // V8's coverage report names every script that the process has run.
  env.NODE_V8_COVERAGE = join(cwd, "coverage");
  const bridge = start("gateway", "--port", port, "--listen", "0", "--share-console", "0", "--metrics", "0");
  await bridge.prints(/is taking messages/);
  const page = await bridge.prints(/Viewer: (\S+)/);
  t.regex(await (await fetch(page)).text(), /<html/);
  await (await fetch(`${page}updates`)).body.cancel();
  bridge.child.kill("SIGTERM");
  t.like(await bridge.ended, { code: 0 });

  const [report] = readdirSync(env.NODE_V8_COVERAGE);
  const loaded = JSON.parse(readFileSync(join(env.NODE_V8_COVERAGE, report))).result.map(({ url }) => url);
  t.true(loaded.some((url) => url.endsWith("dist/viewer/serve/gateway.js")));
  t.deepEqual(
    loaded.filter((url) => /dist\/(sim-host|testbed|studies)\//.test(url)),
    [],
  );
});
