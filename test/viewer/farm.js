// A small farm as a lab with real bridges and a roster, for the tests of the owner's page.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { encode } from "cbor-x";
import { ANY_GATEWAY, addressText } from "#dist/common/console/address.js";
import { ConsoleClient } from "#dist/common/console/client.js";
import { addressOf } from "#dist/common/core/address.js";
import { createNetworkFile, readNetworkFile } from "#dist/common/network-file.js";
import { rosterFileOf } from "#dist/common/roster/file.js";
import { AppKind, AppNotice, AppPort, AppTrait } from "#dist/firmware/abi/app-wire.js";
import { serve } from "#dist/viewer/serve/server.js";
import { site } from "../gateway/site.js";
import { scratchFolder } from "../scratch.js";

/** In the order in which the links name them. */
export const IDS = ["house", "kitchen", "barn", "porch", "gate", "pump", "mailbox"];
export const MARKUP = "<img src=x onerror=alert(1)>";
export const addressAt = (id) => addressText(addressOf(IDS.indexOf(id)));

const stock = (node, settings, more) => ({ nodes: [node], app: "stock", settings, ...more });

/** The gate is behind the porch, the pump behind a weak link, and the mailbox sleeps. */
const FARM = {
  duration: 3600,
  topology: {
    links: [
      { from: "house", to: "kitchen" },
      { from: "barn", to: "kitchen" },
      { from: "house", to: "porch" },
      { from: "porch", to: "gate" },
      { from: "kitchen", to: "pump", delivery: 0.6 },
      { from: "house", to: "mailbox" },
    ],
  },
  gateways: ["house", "barn"],
  sleepy: ["mailbox"],
  apps: [
    stock(
      "porch",
      { inputs: { door: { pin: 4, class: "door" } }, outputs: { light: { pin: 5 } } },
      { pins: { 4: "high" } },
    ),
    stock(
      "kitchen",
      { i2c: { sda: 6, scl: 7 }, sensors: { air: { type: "sht4x" } } },
      { sensors: { air: { type: "sht4x", temperature: 21.5, humidity: 40 } } },
    ),
    stock(
      "mailbox",
      { reportEvery: 20, outputs: { flag: { pin: 5 } }, battery: { pin: 3, divider: 2 } },
      { analog: { 3: 1.9 } },
    ),
  ],
};

const ROSTER = {
  house: { position: [4, 4] },
  barn: { position: [34, 6] },
  kitchen: { position: [14, 7], area: "House", place: MARKUP },
  porch: { position: [3, 14], area: "Garden", place: "over the door" },
  gate: { position: [12, 22] },
  pump: {},
  mailbox: { position: [20, 22], role: "leaf" },
};
const PLAN = `<svg xmlns="http://www.w3.org/2000/svg" width="400" height="250"><path d="M0 130h180v120H0z" fill="#0f0"/></svg>`;

export async function networkFile(t) {
  const folder = scratchFolder(t);
  const file = join(folder, "network.yaml");
  await createNetworkFile(file, "farm", 1);
  return { folder, file, network: readNetworkFile(file) };
}

export async function farm(t) {
  const { folder, file, network } = await networkFile(t);
  const nodes = Object.fromEntries(IDS.map((id) => [id, { address: addressAt(id), ...ROSTER[id] }]));
  const roster = { version: 1, nodes, pictures: [{ file: "plan.svg", width: 40 }] };
  const writeRoster = () => writeFileSync(rosterFileOf(file), JSON.stringify(roster));
  writeRoster();
  writeFileSync(join(folder, "plan.svg"), PLAN);
  const place = await site(t, FARM, { network, lab: { key: network.key } });
  return { ...place, roster, writeRoster };
}

export async function served(t, view, port = 0) {
  const viewer = await serve(view, { host: "127.0.0.1", port });
  t.teardown(() => viewer.close());
  return viewer;
}

/** Plays an app that has a setpoint, a button, and a name that looks like markup. */
export async function declareValve(lab, id) {
  const traits = new Map([
    [AppTrait.Unit, "%"],
    [AppTrait.Min, 0],
    [AppTrait.Max, 100],
  ]);
  const entities = [
    ["valve", AppKind.Setpoint, traits],
    ["flush", AppKind.Button, new Map()],
    ["<b>x</b>", AppKind.TextSensor, new Map()],
  ];
  const client = await ConsoleClient.open(lab.port(id));
  const data = encode([AppNotice.Declaration, "test", 3600, 0, ...entities]);
  await (await client.send({ destination: ANY_GATEWAY, port: AppPort.Control, data, confirm: true })).outcome;
  await client.close();
}
