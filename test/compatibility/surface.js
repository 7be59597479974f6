// Everything that a program can be written against, as lines. A release may add lines, and never lose one.
import { readdirSync, readFileSync } from "node:fs";
import { Command } from "commander";
import * as api from "heatmesh";
import * as client from "heatmesh/client";
import { APP_IMPORTS } from "#dist/common/app/module.js";
import { bundledCore } from "#dist/common/core/module.js";
import { Topics } from "#dist/gateway/topics.js";

const modulesIn = (folder) =>
  Promise.all(
    readdirSync(`dist/${folder}`)
      .filter((file) => file.endsWith(".js") && file !== "main.js")
      .map((file) => import(`#dist/${folder}/${file}`)),
  );

export async function commands() {
  const program = new Command("heatmesh");
  for (const module of await modulesIn("cli")) module.register?.(program);
  const under = (parent, path) =>
    parent.commands.flatMap((command) => {
      const name = `${path} ${command.name()}`;
      return [{ name, command }, ...under(command, name)];
    });
  return under(program, "heatmesh");
}

function linesOfCommand({ name, command }) {
  const places = command.registeredArguments.map(
    (argument, index) => `${name} argument ${index + 1}: ${argument.name()}`,
  );
  const flags = command.options.flatMap((option) =>
    [option.long, option.short].filter(Boolean).map((flag) => `${name} ${flag}${option.required ? " VALUE" : ""}`),
  );
  return [name, ...places, ...flags];
}

function linesOfExport([name, value]) {
  const members = Object.getOwnPropertyNames(value.prototype ?? {}).filter((member) => member !== "constructor");
  const declared = name === "Network" ? readFileSync("dist/sim-host/network.d.ts", "utf8") : "";
  const isPublic = (member) => new RegExp(`^ {4}(get )?${member}\\(`, "m").test(declared);
  return [`export ${name}`, ...members.filter(isPublic).map((member) => `export ${name}.${member}`)];
}

/** A table or a record may grow, and a board's own timing may be tuned. No other number may change. */
const MAY_GROW = /^(App|AppWire)?Limit\.|\.(Full)?Size$|^(WifiTiming|LeafProbation|AimFormat)\./;

function linesOfEnums(module) {
  return Object.entries(module)
    .flatMap(([name, members]) => Object.entries(members).map(([member, value]) => [`${name}.${member}`, value]))
    .filter(([, value]) => typeof value === "number")
    .map(([name, value]) => (MAY_GROW.test(name) ? `enum ${name}` : `enum ${name} = ${value}`));
}

function linesOfCApi() {
  const header = readFileSync("boards/library/src/heatmesh.h", "utf8").replace(/\/\*.*?\*\/|\/\/[^\n]*/gs, "");
  const functions = [...header.matchAll(/^\w[\w *]*\bheatmesh_\w+\([^;]*\);/gm)].map(([text]) =>
    text.replace(/\s+/g, " "),
  );
  return [...functions, ...new Set(header.match(/\bHEATMESH_\w+|\bheatmesh_\w+_t\b/g))].map((line) => `c ${line}`);
}

function linesOfAppLibrary() {
  const lists = readFileSync("apps/lib/index.ts", "utf8").matchAll(/export \{([^}]*)\}/g);
  return [...lists].flatMap(([, names]) => names.match(/\w+/g)).map((name) => `app ${name}`);
}

/** Of a JSON schema, with the words that each may be. */
function keysOf({ properties = {}, items, anyOf = [], oneOf = [], enum: words = [] }, path) {
  return [
    ...words.map((word) => `${path} = ${word}`),
    ...[...anyOf, ...oneOf, ...[items ?? []].flat()].flatMap((inner) => keysOf(inner, path)),
    ...Object.entries(properties).flatMap(([key, inner]) => [`${path}.${key}`, ...keysOf(inner, `${path}.${key}`)]),
  ];
}

export async function surface() {
  const topics = new Topics("NETWORK");
  return [
    ...(await commands()).flatMap(linesOfCommand),
    ...Object.entries(api).flatMap(linesOfExport),
    ...Object.keys(client).map((name) => `client ${name}`),
    ...linesOfAppLibrary(),
    ...APP_IMPORTS.map((name) => `app import ${name}`),
    ...new Set(keysOf(JSON.parse(readFileSync("dist/scenario.schema.json", "utf8")), "scenario")),
    ...WebAssembly.Module.exports(bundledCore()).map(({ name }) => `wasm ${name}`),
    ...(await modulesIn("firmware/abi")).flatMap(linesOfEnums),
    ...linesOfCApi(),
    `topic ${topics.of("NODE", "up/PORT")}`,
    `topic ${topics.backbone("NODE")}`,
  ].sort();
}
