// Writes the samples of a release, once: node test/compatibility/write.js FOLDER
// A folder that has been released is never written again. A new format version gets a new folder beside it.
import { copyFileSync, cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { loadScenario, runScenario } from "heatmesh";
import { encodeFrame } from "#dist/common/console/framing.js";
import { createNetworkFile } from "#dist/common/network-file.js";
import { Command } from "#dist/firmware/abi/console.js";
import { Spool } from "#dist/gateway/spool.js";
import { Rig } from "../common/rig.js";
import { Terminal } from "../firmware/console/terminal.js";
import { linked } from "../sim-host/networks.js";
import { contentsOf } from "./farm.js";
import { KEY, PUBLICATIONS, SETTINGS } from "./samples.js";
import { surface } from "./surface.js";
import { writeFarm } from "./write-farm.js";

const folder = process.argv[2];
const hex = (bytes) => Buffer.from(bytes).toString("hex");
const write = (name, content) => writeFileSync(join(folder, name), content);
const writeJson = (name, value) => write(name, `${JSON.stringify(value, null, 2)}\n`);
mkdirSync(folder);

write("surface.txt", `${(await surface()).join("\n")}\n`);
copyFileSync("dist/heatmesh.wasm", join(folder, "core.wasm"));
copyFileSync("sim-host/scenarios/gateway-fails.yaml", join(folder, "scenario.yaml"));
writeJson("result.json", runScenario(loadScenario(join(folder, "scenario.yaml"))));
const key = await createNetworkFile(join(folder, "network.yaml"), "example", 6);
writeJson("network.json", { name: "example", key: hex(key), channel: 6 });

const network = linked("a-b b-g");
const frames = network.record();
network.run(10);
network.send("a", "gateway", "up", { confirm: true });
network.send("b", "a", "across");
network.run(1);
const kinds = new Map(
  frames.map((frame) => [`${frame.body.kind} ${frame.body.parts?.map(({ part }) => part)}`, frame]),
);
writeJson("frames.json", {
  key: hex(network.key),
  frames: [...kinds.values()].map(({ source, destination, bytes, plain }) => ({
    source: hex(source),
    destination: hex(destination),
    bytes: hex(bytes),
    plain: hex(plain),
  })),
});

const [board] = new Rig(1).boards;
const terminal = new Terminal(board, { greet: false });
const requests = [
  [Command.Hello, 1],
  [Command.SetName, 2, "kitchen"],
  [Command.SetKey, 3, KEY],
  ...SETTINGS.map(([setting, value], index) => [Command.Set, 4 + index, 0, setting, value]),
].map(encodeFrame);
for (const request of requests) if (terminal.exchange(request)[0][2] !== 0) throw new Error("a request was refused");
writeJson("console.json", requests.map(hex));
write("record.bin", board.record);

const spool = new Spool(join(folder, "spool"), 1 << 20);
for (const publication of PUBLICATIONS) await spool.append(publication);
await spool.close();

await writeFarm(join(folder, "farm"));
const copy = mkdtempSync(join(tmpdir(), "heatmesh-"));
cpSync(join(folder, "farm"), copy, { recursive: true });
write("farm.json", `${JSON.stringify(await contentsOf(copy))}\n`);
rmSync(copy, { recursive: true });
