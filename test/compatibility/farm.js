// The folder of an owner who has used every stored format that came after release 0.1.0, and what is in it.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { loadScenario } from "heatmesh";
import { compileApp } from "#dist/apps/compiler/compile.js";
import { addressBytes } from "#dist/common/console/address.js";
import { lineKeyOf, secretOf } from "#dist/common/console/grants.js";
import { decodeWifiSettings } from "#dist/common/console/wifi.js";
import { historyFileIn, readHistory } from "#dist/common/health/history-file.js";
import { readNetworkFile } from "#dist/common/network-file.js";
import { readRoster } from "#dist/common/roster/file.js";
import { readDescription } from "#dist/common/stock/description.js";
import { isGenuine } from "#dist/common/update/manifest.js";
import { AppSlot } from "#dist/firmware/abi/app.js";
import { Command } from "#dist/firmware/abi/console.js";
import { ManifestField } from "#dist/firmware/abi/image.js";
import { Store } from "#dist/gateway/commands/store.js";
import { Devices } from "#dist/gateway/home/devices.js";
import { Memory } from "#dist/gateway/home/memory.js";
import { readJournal } from "#dist/gateway/journal.js";
import { TestNetwork } from "#dist/sim-host/test-network.js";
import { compare } from "#dist/studies/plan/compare.js";
import { Folder } from "#dist/studies/sweep/folder.js";
import { Rig } from "../common/rig.js";
import { Terminal } from "../firmware/console/terminal.js";

export const NETWORK_FILE = "heatmesh-network.yaml";
/** What these boards' apps keep in flash. */
export const SLOTS = { porch: AppSlot.Values, gate: AppSlot.Settings };

export const slotsOf = (network, id) => network.board(id).guest.services.slots;

function asJson(_, value) {
  if (value instanceof Map) return Object.fromEntries(value);
  return value?.type === "Buffer" ? Buffer.from(value.data).toString("hex") : value;
}

/** With the keys that are derived from it, since boards hold those. */
function networkIn(folder) {
  const { file, warnings, ...network } = readNetworkFile(join(folder, NETWORK_FILE));
  const derived = [...network.boards.keys()].map((board) => [secretOf(network, board), lineKeyOf(network, board)]);
  const roster = readRoster(file).entries.map((entry) => ({ ...entry, app: entry.app?.value }));
  // It is aimed at the gateway, which checks it with its own address in place.
  const manifest = readFileSync(join(folder, "manifest.bin"));
  manifest.set(addressBytes(roster[0].address), ManifestField.Address);
  return { ...network, derived, roster, isSigned: isGenuine(network.updatePublicKey, manifest) };
}

/** Only a board that still has its secret refuses a key that is no grant. */
function recordIn(folder) {
  const [board] = new Rig(1).boards;
  board.record = readFileSync(join(folder, "record.bin"));
  board.reboot();
  const terminal = new Terminal(board);
  const told = [...terminal.ask(Command.Hello), ...terminal.ask(Command.Status)];
  return {
    names: told.filter((item) => item === "porch"),
    rotation: terminal.ask(Command.RotateKey, Buffer.alloc(16, 9)),
  };
}

async function appsIn(folder) {
  const network = new TestNetwork(loadScenario(join(folder, "scenario.yaml")));
  for (const [id, slot] of Object.entries(SLOTS)) slotsOf(network, id)[slot] = readFileSync(join(folder, `${id}.bin`));
  network.run(30);
  const [porch, gate] = [network.app("porch"), network.app("gate")];
  const { name } = await compileApp(join(folder, "app.ts"), { name: "app" });
  return { name, porch: porch.readings, entities: [porch.declaration.entities, gate.declaration.entities] };
}

async function spoolIn(spool) {
  const [memory, devices] = [new Memory(spool), new Devices({ changed() {} })];
  const commands = new Store({ changed() {} }, spool, 1e6);
  memory.restore(devices);
  const contents = {
    values: new Map(Array.from(devices.byId, ([id, { values }]) => [id, values])),
    roster: memory.roster,
    commands: commands.queues,
    setAside: readJournal(join(spool, "set-aside")),
    health: readHistory(historyFileIn(spool)).nodes,
  };
  await Promise.all([memory.close(), commands.close()]);
  return contents;
}

/** All that today's product reads from the folder, which it may write to. */
export async function contentsOf(folder) {
  const [sweep, survey] = [new Folder(join(folder, "sweep")), join(folder, "survey.json")];
  const { placeOf, bytes, ...description } = readDescription(join(folder, "door.yaml"));
  const contents = {
    network: networkIn(folder),
    record: recordIn(folder),
    wifi: decodeWifiSettings(readFileSync(join(folder, "wifi.bin"))),
    description,
    apps: await appsIn(folder),
    spool: await spoolIn(join(folder, "0")),
    surveyedLinks: compare(survey, join(folder, "scenario.yaml")).links,
    sweep: { plan: sweep.plan(), entries: sweep.entries() },
  };
  return JSON.parse(JSON.stringify(contents, asJson));
}
