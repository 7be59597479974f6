// A step of `npm run build`: compiles the core's source once more, with other constants, to dist/large.wasm.
import { existsSync, readFileSync } from "node:fs";
import { relative, resolve } from "node:path";
import { stampDerived } from "../common/core/derived.js";
import { LargeLimit } from "../common/core/large.js";
import { Exchange, Limit } from "../firmware/abi/host.js";
import { buildIfChanged } from "./if-changed.js";

const OUTPUT = "dist/large.wasm";
const PAGE_BYTES = 65536;
const BLOCK_BYTES = 512;
/** Beside the queue: control packets, and messages that have arrived. */
const BUFFERS = LargeLimit.QueuedMessages + 48;
const BLOCKS = (BUFFERS * Limit.MessageBytes) / BLOCK_BYTES;
/** What is never touched takes no memory. */
const PAGES = (BLOCKS * BLOCK_BYTES) / PAGE_BYTES + 8;

/** By file: a constant, a type or the member of an enum, and its value here. */
const CONSTANTS: Record<string, Record<string, string | number>> = {
  "firmware/build.ts": { IS_LARGE: "true", BlockIndex: "u16" },
  "firmware/abi/host.ts": {
    "Limit.FrameBytes": LargeLimit.FrameBytes,
    "Limit.Parcels": BUFFERS,
    "Exchange.Size": Exchange.Data + LargeLimit.FrameBytes,
  },
  "firmware/base/capacity.ts": { "RelaySlots.Blocks": BLOCKS, "SlotBytes.Block": BLOCK_BYTES, "SlotBytes.Buffer": 104 },
};

function withConstants(file: string): string {
  let source = readFileSync(file, "utf8");
  for (const [name, value] of Object.entries(CONSTANTS[file] ?? {})) {
    const [first, member] = name.split(".");
    const declared = member === undefined ? `export \\w+ ${first}(?:: \\w+)?` : `enum ${first} \\{[^}]*? ${member}`;
    const declaration = new RegExp(`(${declared} = )\\w+`);
    if (!declaration.test(source)) throw new Error(`${file} no longer declares ${name}`);
    source = source.replace(declaration, (_, start) => `${start}${value}`);
  }
  return source;
}

function readFile(name: string, directory: string): string | null {
  const file = relative(".", resolve(directory, name)).replaceAll("\\", "/");
  return existsSync(file) ? withConstants(file) : null;
}

await buildIfChanged(OUTPUT, ["firmware", "scripts/build-large.ts", "common/core/large.ts"], async () => {
  const { main } = await import("assemblyscript/asc");
  const { outFile: _, ...options } = JSON.parse(readFileSync("asc.config.json", "utf8")).options;
  // Optimizing would double the time of this step, and a run's time goes mostly to the medium.
  const changed = { optimizeLevel: 0, shrinkLevel: 0, initialMemory: PAGES, maximumMemory: PAGES };
  const flags = Object.entries({ ...options, ...changed, outFile: OUTPUT }).flatMap(([name, value]) =>
    value === true ? [`--${name}`] : [`--${name}`, String(value)],
  );
  const { error } = await main(["firmware/large.ts", ...flags], { readFile, stderr: process.stderr });
  if (error) throw error;
});
stampDerived("large.wasm");
