// The lab's gateways on Wi-Fi, which call a real bridge over loopback, and the commands that set a gateway up.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { ConsoleClient } from "#dist/common/console/client.js";
import { createNetworkFile, readNetworkFile } from "#dist/common/network-file.js";
import { embeddedBroker } from "#dist/gateway/endpoint.js";
import { parseScenario } from "#dist/sim-host/index.js";
import { cutOffGateway } from "#dist/testbed/experiments/stolen-gateway.js";
import { Lab } from "#dist/testbed/lab/lab.js";
import { bridgeWifiGateways } from "#dist/testbed/lab/wifi-bridge.js";
import { WifiGateways, withAccessPoints } from "#dist/testbed/lab/wifi-gateways.js";
import { shell } from "../cli/shell.js";
import { until } from "../common/rig.js";
import { row, subscriber } from "../gateway/site.js";

async function wifiLab(t) {
  const sh = shell(t);
  await createNetworkFile(sh.file, "farm", 1);
  const network = readNetworkFile(sh.file);
  const lab = await Lab.start(withAccessPoints(parseScenario(row(5, [0, 4]))), { key: network.key, owner: network });
  t.teardown(() => lab.close());
  const gateways = new WifiGateways(lab);
  t.teardown(() => gateways.close());
  const endpoint = await embeddedBroker({ host: "127.0.0.1", port: 0 });
  t.teardown(() => endpoint.close());
  const log = [];
  const options = { network, endpoint, spoolFolder: sh.cwd };
  const served = await bridgeWifiGateways(lab, gateways, options, (line) => log.push(line));
  t.teardown(() => served.close());
  const serves = (...ids) =>
    until(() => {
      const up = served.bridge.state().gateways.filter(({ board }) => board?.status.uplink);
      return String(up.map(({ address }) => lab.idOf(address)).sort()) === String(ids);
    });
  await serves(0, 4);
  return { ...sh, ...served, lab, endpoint, log, serves };
}

test("messages go through the other gateway while an access point is down, and the first returns by itself", async (t) => {
  const { lab, endpoint, serves } = await wifiLab(t);
  const mqtt = await subscriber(t, endpoint.url);
  const gatewayOfReport = async () => {
    const count = mqtt.all(/\/up\//).length;
    lab.network.send(1, "gateway", "1", { confirm: true });
    await until(() => mqtt.all(/\/up\//).length > count);
    return lab.idOf(mqtt.all(/\/up\//).at(-1).gateway);
  };
  const { stations } = lab.network.simulation;
  await until(() => lab.network.node(1).nextHop === "0");
  t.is(await gatewayOfReport(), "0");
  stations.setAccessPoint(0, false);
  t.is(await gatewayOfReport(), "4");
  await serves(4);
  stations.setAccessPoint(0, true);
  await serves(0, 4);
});

test("provision takes the password from a file or a variable, and status tells what is wrong", async (t) => {
  const { lab, address, cwd, env, succeeds, serves, sharedConsole } = await wifiLab(t);
  const provision = (...flags) => succeeds("provision", "--port", lab.port(0), ...flags);
  env.HEATMESH_WIFI_PASSWORD = "not the right one";
  t.regex(await provision("--wifi", "lab"), /The Wi-Fi password is wrong/);
  const status = await succeeds("status", "--port", lab.port(0), "--json");
  t.like(JSON.parse(status).wifi, { state: "wrongPassword", ssid: "lab" });
  t.false(status.includes(env.HEATMESH_WIFI_PASSWORD));
  await serves(4);
  writeFileSync(join(cwd, "password"), "\ufeffheatmesh\r\n");
  t.regex(
    await provision("--wifi", "lab", "--wifi-password-file", "password", "--bridge", address),
    /It reaches its bridge/,
  );
  await serves(0, 4);
  t.regex(await succeeds("status", "--port", sharedConsole), /Its uplink is up.*It is connected to its bridge/s);
});

test("a stolen gateway that is still calling is dropped before its removal goes on", async (t) => {
  const { lab, file, sharedConsole, serves, log } = await wifiLab(t);
  const cutOff = (id) => cutOffGateway(file, lab.address(id), [sharedConsole], () => {});
  await cutOff(2);
  t.is(readNetworkFile(file).removed.size, 0, "a relay is left to the removal itself");
  await cutOff(0);
  const client = await ConsoleClient.open(sharedConsole);
  t.deepEqual(await client.gateways(), [lab.address(4)]);
  await client.close();
  await until(() => log.some((line) => /refused.*has been removed/.test(line)));
  await serves(4);
  await t.throwsAsync(cutOff(4), { message: /needs another gateway/ });
});
