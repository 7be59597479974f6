// A year of owning a mesh, in brief. After each step, what the broker holds and Home Assistant shows is compared with
// the test's own list of how the nodes should be.
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import test from "ava";
import { readRoster, rosterFileOf } from "#dist/common/roster/file.js";
import { renameNode, retireNode } from "#dist/testbed/roster/edits.js";
import { losesMessages, marked, markOf } from "../firmware/update/cores.js";
import { eventually, retainedOn } from "../gateway/home/watch.js";
import { DOOR_PIN, GATEWAYS, LIGHT_PIN, openEstate, SPARE } from "./estate.js";

/** Longer than a node takes to report its health after it is switched on. */
const PATIENCE_MS = 400_000;
const DIAGNOSTICS = ["sensor/hops", "sensor/restart", "sensor/signal", "sensor/version"];
const ENTITIES = {
  gateway: DIAGNOSTICS,
  lamp: ["switch/2_light", ...DIAGNOSTICS],
  door: ["binary_sensor/2_door", "sensor/2_battery_voltage", "sensor/battery", ...DIAGNOSTICS],
};
const FIELDS = { lamp: "light", door: "door" };

/** Short lines that say how things should be, so that a difference is easy to read. */
function expectedOf(nodes, lab, liveBridges) {
  const lines = nodes.flatMap(({ name, id, board, kind, isOn, version, presence }) => {
    const address = lab.address(board);
    const isHeard = presence !== "missing";
    const isShown = presence === "online" && liveBridges.length > 0;
    const field = isHeard && FIELDS[kind];
    return [
      `roster: ${name} ${address} ${id}`,
      `topics under ${name}`,
      `state: ${name} presence ${presence} from ${address}`,
      ...(isHeard ? ENTITIES[kind] : DIAGNOSTICS).map((entity) => `entity: ${id} ${entity} of ${name}`),
      ...(isHeard ? [`topics under ${address}`, `presence: ${address} ${presence}`] : []),
      ...(isHeard ? [`state: ${name} version ${version} from ${address}`] : []),
      ...(field ? [`state: ${name} 2/${field} ${isOn} from ${address}`] : []),
      ...(field ? [`shown: ${name} ${field} ${isShown ? (isOn ? "on" : "off") : "unavailable"}`] : []),
      `shown: ${name} Version ${isShown ? version : "unavailable"}`,
    ];
  });
  return [...lines, ...liveBridges.map((gateway) => `bridge: ${lab.address(gateway)}`)];
}

/** The same lines, from every topic that the broker retains and from Home Assistant. */
function actualOf(retained, assistant) {
  const lines = Object.entries(retained).flatMap(([topic, payload]) => {
    const [root, component, level, ...rest] = topic.split("/");
    if (root === "homeassistant")
      return `entity: ${level.replace("heatmesh_farm_", "")} ${component}/${rest[0]} of ${JSON.parse(payload).device.name}`;
    if (level === "roster") {
      const inService = JSON.parse(payload).nodes.filter(({ address, retired }) => address && !retired);
      return inService.map(({ name, address, id }) => `roster: ${name} ${address} ${id}`);
    }
    const [leaf, key] = [rest[0], rest.slice(1).join("/")];
    const under = `topics under ${level}`;
    if (leaf === "presence") return [under, `presence: ${level} ${payload}`];
    const { value, node, online } = JSON.parse(payload);
    if (leaf === "gateway" && online) return [under, `bridge: ${level}`];
    const isCompared = leaf === "state" && ["presence", "version", "2/light", "2/door"].includes(key) && value !== null;
    return isCompared ? [under, `state: ${level} ${key} ${value} from ${node}`] : under;
  });
  const shown = [...assistant.devices.values()].flatMap(({ name }) =>
    Object.entries(assistant.device(name)).flatMap(([entity, state]) =>
      /^(light|door|Version)$/.test(entity) ? `shown: ${name} ${entity} ${state}` : [],
    ),
  );
  return [...new Set([...lines, ...shown])];
}

test.serial("a mesh of 40 lives through a year, and after each step the broker holds what is right", async (t) => {
  const estate = await openEstate(t);
  const { file, lab, broker, assistant, bridges, provision, startBridge, killBridge, update } = estate;
  const { network } = lab;
  let nodes = estate.nodes.map((node) => ({
    ...node,
    id: lab.address(node.board).replaceAll(":", ""),
    isOn: false,
    version: 0,
    presence: "online",
  }));
  let liveBridges = GATEWAYS;
  const node = (name) => nodes.find((each) => each.name === name);
  const check = async (step, patienceMs = 30_000) => {
    const expected = expectedOf(nodes, lab, liveBridges);
    const differences = async () => {
      await sleep(4000);
      const actual = actualOf(await retainedOn(broker.url), assistant);
      const only = (one, other) => one.filter((line) => !other.includes(line));
      return { step, lacking: only(expected, actual), wrong: only(actual, expected), faults: assistant.faults };
    };
    await eventually(t, differences, { step, lacking: [], wrong: [], faults: [] }, patienceMs);
    t.log(`${Math.round(network.time)} s: ${step}`);
  };
  const flick = async (entityId, name, isOn) => {
    assistant.command(entityId, isOn);
    node(name).isOn = isOn;
    await eventually(t, () => network.app(node(name).board).output(LIGHT_PIN), Number(isOn));
  };
  const moveDoor = (name, isOn) => {
    network.app(node(name).board).setPin(DOOR_PIN, isOn);
    node(name).isOn = isOn;
  };

  // One board is put up later.
  await Promise.all(nodes.map(({ board, name }) => provision(board, { name })));
  network.kill("20");
  node("lamp-20").presence = "missing";
  for (const gateway of GATEWAYS) await startBridge(gateway);
  await check("provisioned", PATIENCE_MS);
  network.start("20");
  node("lamp-20").presence = "online";
  await check("the missing node is switched on", PATIENCE_MS);
  const entityIds = new Map(assistant.registry);
  t.like(assistant.device("door-0"), { Battery: 3 });
  t.like(readRoster(file).find("door-0"), { chip: "esp32c3", area: "Yard" });

  for (const [from, to] of [
    ["lamp-12", "porch"],
    ["door-0", "Gewächshaus"],
  ]) {
    await renameNode(file, from, to);
    node(from).name = to;
  }
  await check("renamed");

  await flick("switch.lamp_12_light", "porch", true);
  await flick("switch.lamp_38_light", "lamp-38", true);
  moveDoor("Gewächshaus", true);
  await check("switched");

  await broker.restart([]);
  await check("the broker has restarted, and lost all");
  await assistant.restart();
  await check("Home Assistant has restarted");

  assistant.history.clear();
  await killBridge(GATEWAYS[0]);
  liveBridges = GATEWAYS.slice(1);
  // A command that is published before the other bridge has taken over reaches nobody: see docs/commands.md.
  await eventually(t, () => bridges[GATEWAYS[1]].state().commands.isTaking, true, 10_000);
  await flick("switch.lamp_1_light", "lamp-1", true);
  moveDoor("door-32", true);
  await check("one bridge has died");
  await startBridge(GATEWAYS[0]);
  liveBridges = GATEWAYS;
  await check("it has returned");
  t.deepEqual(
    [...assistant.history].filter(([, states]) => states.includes("unavailable")),
    [],
  );
  await Promise.all(GATEWAYS.map(killBridge));
  liveBridges = [];
  await check("both bridges have died");
  moveDoor("door-32", false);
  for (const gateway of GATEWAYS) await startBridge(gateway);
  liveBridges = GATEWAYS;
  await check("both have returned", PATIENCE_MS);

  network.kill("12");
  node("porch").presence = "offline";
  await check("a board has died", PATIENCE_MS);
  network.start(SPARE);
  await provision(SPARE, { replace: "porch" });
  Object.assign(node("porch"), { board: SPARE, presence: "online", isOn: false });
  await check("it is replaced", PATIENCE_MS);
  await flick("switch.lamp_12_light", "porch", true);
  await check("the new board obeys the old switch");

  const good = await update(marked(1).bytes, { waves: [2] });
  t.log(good.said.join("\n"));
  t.regex(good.said.join("\n"), /Wave 1 of.*Wave 2 of/s);
  const standings = nodes.map(({ board, kind }) => [lab.address(board), kind === "door" ? "asleep" : "updated"]);
  t.deepEqual(
    Object.fromEntries([...good.standings].map(([address, { state }]) => [address, state])),
    Object.fromEntries(standings),
  );
  // An output takes its safe state at a start.
  for (const each of nodes) Object.assign(each, { version: good.version, isOn: each.kind === "door" && each.isOn });
  await check("updated in waves", PATIENCE_MS);

  const bad = await update(losesMessages().bytes, { waves: [2] });
  t.log(bad.said.join("\n"));
  t.regex(bad.said.join("\n"), /Stopped at wave 1/);
  t.notRegex(bad.said.join("\n"), /Wave 2/);
  await check("a bad update is stopped at its first wave", PATIENCE_MS);
  t.deepEqual(
    nodes.filter(({ board }) => network.board(board).core !== undefined && markOf(network, board) !== 1),
    [],
  );
  t.deepEqual(assistant.removed, []);
  t.deepEqual(assistant.registry, entityIds);

  // Its board goes on sending.
  await retireNode(file, "lamp-38");
  nodes = nodes.filter(({ name }) => name !== "lamp-38");
  await sleep(70_000);
  await check("a node is retired");
  t.true(assistant.removed.every((entityId) => entityId.includes("lamp_38")));
  t.regex(readFileSync(rosterFileOf(file), "utf8"), /^# What is to go where/);
});
