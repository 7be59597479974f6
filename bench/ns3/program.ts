// Builds and runs program/, with Debian's libns3-dev.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { writeLibrary } from "../../testbed/build/library.js";
import { run } from "../board/toolchain.js";

const SOURCES = fileURLToPath(new URL("../../../bench/ns3/program/", import.meta.url));
const CACHE = fileURLToPath(new URL("../../../node_modules/.cache/heatmesh-ns3/", import.meta.url));
const MODULES = ["core", "network", "mobility", "propagation", "wifi", "internet", "aodv", "olsr"];
/** Nearly all the time goes in ns-3's libraries, so more optimization here would only slow the build. */
const FLAGS = ["-O1", "-Wall", "-Wextra", "-DHEATMESH_ANY_ALIGNMENT"];

export const PROTOCOLS = ["heatmesh", "aodv", "olsr"] as const;
export type Protocol = (typeof PROTOCOLS)[number];

export interface Ns3Report {
  cpuS: number;
  transmissions: number;
  /** Of AODV or OLSR itself, from the first offer on. */
  routingPackets: number;
  /** For each offer of the plan, or -1. */
  arrivalsUs: number[];
  /** By Counter: the copies of messages that cores gave up. */
  drops: Record<string, number>;
}

/** The package and its version, to be named beside every figure. Throws if it is not installed. */
export function ns3Build(): string {
  if (!existsSync("/usr/include/ns3")) throw new Error("ns-3 is not installed. On Debian, run .ci/system-packages.");
  return `Debian's libns3-dev ${run("dpkg-query", ["--show", "libns3-dev"]).trim().split("\t")[1]}`;
}

let program: string | undefined;

/** Values by the names of ns-3's attributes, in place of their defaults. */
export type Attributes = Record<string, string>;

export function runInNs3(protocol: Protocol, plan: string, attributes: Attributes = {}): Ns3Report {
  program ??= build();
  return JSON.parse(
    execFileSync(program, [protocol, ...Object.entries(attributes).flat()], {
      input: plan,
      encoding: "utf8",
      maxBuffer: 2 ** 30,
    }),
  );
}

/**
 * A run takes up to minutes and always ends the same way, so its report is kept under a digest of all that decides it.
 * The core has no part in a run of AODV or OLSR.
 */
export function keptOrRun(protocol: Protocol, plan: string, attributes: Attributes = {}): Ns3Report {
  program ??= build();
  const code = protocol === "heatmesh" ? [program] : readdirSync(SOURCES).map((name: string) => join(SOURCES, name));
  const hash = createHash("sha256").update(JSON.stringify([ns3Build(), protocol, attributes, plan]));
  for (const file of code) hash.update(readFileSync(file));
  const kept = join(CACHE, `report-${hash.digest("hex")}.json`);
  if (!existsSync(kept)) {
    writeFileSync(`${kept}.part`, JSON.stringify(runInNs3(protocol, plan, attributes)));
    renameSync(`${kept}.part`, kept);
  }
  return JSON.parse(readFileSync(kept, "utf8"));
}

function build(): string {
  ns3Build();
  mkdirSync(CACHE, { recursive: true });
  const library = join(writeLibrary(CACHE), "src");
  const objects = [
    join(SOURCES, "main.cc"),
    join(SOURCES, "core.c"),
    join(library, "generated", "heatmesh_core.c"),
    join(library, "adaptor", "cipher.c"),
  ].map((source: string): string => compile(source, library));
  const linked = join(CACHE, "program");
  run("g++", [...objects, ...MODULES.map((name: string): string => `-lns3-${name}`), "-lmbedcrypto", "-o", linked]);
  return linked;
}

/** An object is kept for as long as its preprocessed source stays the same. */
function compile(source: string, includes: string): string {
  const command = [...FLAGS, `-I${includes}`, source];
  const scratch = join(CACHE, "scratch");
  run("gcc", [...command, "-E", "-P", "-o", scratch]);
  const hash = createHash("sha256").update(FLAGS.join()).update(readFileSync(scratch)).digest("hex");
  const prefix = `${basename(source)}-`;
  const object = join(CACHE, `${prefix}${hash}.o`);
  if (existsSync(object)) return object;
  for (const old of readdirSync(CACHE)) if (old.startsWith(prefix)) rmSync(join(CACHE, old));
  run("gcc", [...command, "-c", "-o", scratch]);
  renameSync(scratch, object);
  return object;
}
