// The samples in releases/ are never edited. If a test here fails, the product has broken a promise.
import { cpSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { checkExpectations, loadScenario, runScenario } from "heatmesh";
import { decodeFrame } from "#dist/common/core/frame.js";
import { keyCheckOf, readNetworkFile } from "#dist/common/network-file.js";
import { Command } from "#dist/firmware/abi/console.js";
import { Setting } from "#dist/firmware/abi/settings.js";
import { Spool } from "#dist/gateway/spool.js";
import { Slots } from "#dist/sim-host/update/slots.js";
import { Rig } from "../common/rig.js";
import { Terminal } from "../firmware/console/terminal.js";
import { scratchFolder } from "../scratch.js";
import { settled } from "../sim-host/networks.js";
import { contentsOf } from "./farm.js";
import { KEY, PUBLICATIONS, SETTINGS, shapeOf } from "./samples.js";
import { commands, surface } from "./surface.js";

const RELEASES = "test/compatibility/releases";
const fromHex = (text) => Buffer.from(text, "hex");
const missing = (promised, present) => promised.filter((line) => !present.includes(line));

function checkProvisioned(t, board) {
  for (const [setting, value] of SETTINGS) t.is(board.core.exports.getSetting(setting), value);
  const terminal = new Terminal(board);
  const told = [...terminal.ask(Command.Hello), ...terminal.ask(Command.Status)];
  t.true(told.includes("kitchen"));
  t.true(told.some((item) => item instanceof Uint8Array && Buffer.from(item).toString("hex") === keyCheckOf(KEY)));
}

for (const release of readdirSync(RELEASES)) {
  const path = (name) => join(RELEASES, release, name);
  const json = (name) => JSON.parse(readFileSync(path(name), "utf8"));

  test(`${release}: every export, flag, number and C function is still there`, async (t) => {
    t.deepEqual(missing(readFileSync(path("surface.txt"), "utf8").trim().split(/\r?\n/), await surface()), []);
  });

  test(`${release}: its core works in one mesh with today's, in every role`, (t) => {
    const old = new WebAssembly.Module(readFileSync(path("core.wasm")));
    for (const olds of [
      ["a", "g1", "z"],
      ["b", "g2"],
    ]) {
      const prepare = (board, id) => {
        if (olds.includes(id)) board.slots = new Slots(old);
      };
      const network = settled("a-b b-g1 g2-z", { gateways: ["g1", "g2"] }, { prepare });
      t.true(olds.every((id) => network.board(id).core.memory !== network.simulation.rack.memory));
      const large = new Uint8Array(1000).fill(5);
      const messages = [
        ["a", "gateway"],
        ["gateway", "a"],
        ["a", "z"],
      ].map(([from, to]) => network.send(from, to, large, { confirm: true }));
      network.run(5);
      // Nobody acknowledges a broadcast, so among those fragments it would arrive only by luck.
      const broadcast = network.send("z", "broadcast", "to all");
      network.run(5);
      t.true(messages.every(({ outcome }) => outcome === "confirmed") && broadcast.delivered);
    }
  });

  test(`${release}: its frames open and decode`, (t) => {
    const { key, frames } = json("frames.json");
    for (const { source, destination, bytes, plain } of frames) {
      const frame = { source: fromHex(source), destination: fromHex(destination), bytes: fromHex(bytes) };
      const decoded = decodeFrame(frame, fromHex(key));
      t.is(Buffer.from(decoded.plain).toString("hex"), plain);
      t.truthy(decoded.body);
    }
  });

  test(`${release}: its console requests provision a board`, (t) => {
    const [board] = new Rig(1).boards;
    const terminal = new Terminal(board, { greet: false });
    for (const request of json("console.json")) t.is(terminal.exchange(fromHex(request))[0][2], 0);
    checkProvisioned(t, board);
  });

  test(`${release}: its stored record opens whole`, (t) => {
    const [board] = new Rig(1).boards;
    board.record = readFileSync(path("record.bin"));
    board.reboot();
    checkProvisioned(t, board);
  });

  test(`${release}: its spool opens whole`, async (t) => {
    const copy = scratchFolder(t);
    cpSync(path("spool"), copy, { recursive: true });
    const spool = new Spool(copy, 1 << 20);
    const { entries } = spool.read(spool.start);
    await spool.close();
    t.like(entries, PUBLICATIONS);
  });

  test(`${release}: its network file opens whole`, (t) => {
    const { name, key, settings } = readNetworkFile(path("network.yaml"));
    t.deepEqual({ name, key: key.toString("hex"), channel: settings.get(Setting.Channel) }, json("network.json"));
  });

  test(`${release}: its scenario passes, with a result that has all the keys that it had`, (t) => {
    const scenario = loadScenario(path("scenario.yaml"));
    const result = runScenario(scenario);
    t.true(checkExpectations(scenario, result).every(({ held }) => held));
    const alive = (shape) => shape.filter((line) => !line.includes("nextHop"));
    t.deepEqual(missing(alive(shapeOf(json("result.json"))), shapeOf(result)), []);
  });

  if (existsSync(path("farm"))) {
    test(`${release}: an owner's files, a bridge's folder and what boards keep in flash open whole`, async (t) => {
      const copy = scratchFolder(t);
      cpSync(path("farm"), copy, { recursive: true });
      t.like(await contentsOf(copy), json("farm.json"));
    });
  }
}

test("every command's help has an example", async (t) => {
  for (const { name, command } of await commands()) {
    let help = "";
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    t.regex(help, /Examples?:\n.*heatmesh /, name);
  }
});
