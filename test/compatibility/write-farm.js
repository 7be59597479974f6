// Makes the folder that farm.js reads, by using the product as an owner would.
import { execFile } from "node:child_process";
import { cpSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { loadScenario } from "heatmesh";
import { connectAsync } from "mqtt";
import { addressBytes } from "#dist/common/console/address.js";
import { lineKeyOf } from "#dist/common/console/grants.js";
import { encodeWifiSettings } from "#dist/common/console/wifi.js";
import { readNetworkFile } from "#dist/common/network-file.js";
import { bundledImage } from "#dist/common/update/core-image.js";
import { signerOf } from "#dist/common/update/key.js";
import { signImage } from "#dist/common/update/manifest.js";
import { Aim } from "#dist/firmware/abi/image.js";
import { embeddedBroker } from "#dist/gateway/endpoint.js";
import { SetAside } from "#dist/gateway/set-aside.js";
import { noteRemoval } from "#dist/testbed/experiments/remove.js";
import { attachBridge } from "#dist/testbed/lab/bridges.js";
import { Lab } from "#dist/testbed/lab/lab.js";
import { until } from "../common/rig.js";
import { NETWORK_FILE, SLOTS, slotsOf } from "./farm.js";

const PROVISIONS = {
  desk: ["--role", "gateway", "--area", "Haus"],
  porch: ["--place", "über der Tür", "--position", "20,0"],
  gate: ["--role", "leaf", "--config", "door.yaml"],
  shed: [],
};

export async function writeFarm(folder) {
  const cli = resolve("dist/cli/main.js");
  const heatmesh = (...args) => promisify(execFile)(process.execPath, [cli, ...args], { cwd: folder });
  const write = (name, bytes) => writeFileSync(join(folder, name), bytes);
  cpSync("test/compatibility/farm", folder, { recursive: true });
  await heatmesh("init", "--name", "farm", "--region", "europe");
  await heatmesh("app", "build", "app.ts", "--name", "app", "--out", "app.wasm");
  await heatmesh("sweep", "scenario.yaml", "--seeds", "1-2", "--vary", "routing=auto,heat", "--out", "sweep");

  const lab = await Lab.start(loadScenario(join(folder, "scenario.yaml"), { set: ["duration=1h"] }));
  for (const [id, flags] of Object.entries(PROVISIONS)) {
    await heatmesh("provision", "--port", lab.port(id), "--name", id, "--force", ...flags);
  }
  const file = join(folder, NETWORK_FILE);
  const network = readNetworkFile(file);
  const endpoint = await embeddedBroker({ host: "127.0.0.1", port: 0 });
  const bridge = attachBridge(lab, "desk", { network, spoolFolder: folder, endpoint });
  const hasReported = (id) => bridge.health.history.nodes.get(lab.address(id))?.latest;
  while (!["porch", "shed"].every(hasReported)) await sleep(500);
  await heatmesh("send", "porch", "light=on", "target=23", "press=true", "--broker", endpoint.url);
  await heatmesh("testbed", "survey", "survey.json", "--probes", "20", "--port", lab.port("desk"));
  const mqtt = await connectAsync(endpoint.url);
  await mqtt.publishAsync("heatmesh/farm/gate/down/2/for-the-leaf", '{"light":true}', { qos: 1 });
  await until(() => bridge.state().commands.waiting > 0);
  await mqtt.endAsync();
  await bridge.close();
  await endpoint.close();

  write("record.bin", lab.network.board("porch").flash);
  for (const [id, slot] of Object.entries(SLOTS)) write(`${id}.bin`, slotsOf(lab.network, id)[slot]);
  const [gateway, bridges] = [lab.address("desk"), [{ host: "bridge.lan", port: 7700 }]];
  const wifi = { ssid: "Scheune Süd", password: "an example" };
  write("wifi.bin", encodeWifiSettings({ ...lineKeyOf(network, gateway), bridges, network: wifi }));
  const sign = signerOf(network.updatePrivateKey, network.updatePublicKey);
  write("manifest.bin", signImage(bundledImage(), 7, sign, { aim: Aim.Keep, address: addressBytes(gateway) }).manifest);
  await heatmesh("roster", "retire", "shed");
  await noteRemoval(file, lab.address("shed"), "shed");
  await lab.close();

  const setAside = new SetAside(join(folder, "0"), 1e6, { on() {} });
  await setAside.add({ topic: `heatmesh/farm/${gateway}/up/1`, payload: "{}" }, { cause: "size", reason: "too large" });
  await setAside.close();
}
