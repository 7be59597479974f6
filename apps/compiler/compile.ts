// From an app's AssemblyScript to the Wasm file that every host runs. Loading this file loads the compiler.
import { readdirSync, readFileSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import * as asc from "assemblyscript/asc";
import binaryen from "assemblyscript/binaryen";
import { type AppManifest, MANIFEST_SECTION } from "../../common/app/module.js";
import { InputError } from "../../common/input/input-error.js";
import { readBytes } from "../../common/input/text.js";
import { AppLimit, AppTrap } from "../../firmware/abi/app.js";
import { describeDiagnostic, readSource } from "./diagnostics.js";
import { addGuards } from "./guards.js";
import { link, PROGRAM } from "./link.js";
import { markPlaces } from "./places.js";
import { atomsOf, childrenOf, type Node, nameOf, parse, print, rewrite } from "./wat.js";

export interface CompileOptions {
  name: string;
  memoryBytes?: number;
}

export interface CompiledApp extends AppManifest {
  bytes: Uint8Array;
  /** What its constants and variables leave for objects. */
  heapBytes: number;
  /** The compiler's, each with its place. */
  warnings: string;
}

const PACKAGE = new URL("../../../", import.meta.url);
const LIBRARY = "heatmesh/apps/lib";
/** For the references that running functions hold, which the collector must see. */
const SHADOW_STACK_BYTES = 384;
const LEAST_HEAP_BYTES = 512;
const RUNTIME = ["__new", "__renew", "__link", "__visit", "__collect", "__alloc", "__realloc", "__free"];
const { Features } = binaryen;
const FEATURES =
  Features.MutableGlobals |
  Features.SignExt |
  Features.NontrappingFPToInt |
  Features.BulkMemory |
  Features.BulkMemoryOpt;

/** As a part of the compiler's own library, it is found wherever the app's project keeps its packages. */
function mountLibrary(): void {
  for (const folder of ["apps/lib", "common/cbor", "firmware/abi"]) {
    for (const file of readdirSync(new URL(`${folder}/`, PACKAGE)).filter((name) => name.endsWith(".ts"))) {
      const text = readFileSync(new URL(`${folder}/${file}`, PACKAGE), "utf8");
      asc.libraryFiles[`heatmesh/${folder}/${basename(file, ".ts")}`] = text;
    }
  }
  // An editor then lets options be left out, as AssemblyScript does for fields that have a default.
  asc.libraryFiles.partial = "export type Partial<T> = T;";
  const methods = ["log", "debug", "info", "warn", "error"].map(
    (name) => `export function ${name}(text: string): void { line(text); }`,
  );
  asc.libraryFiles.console = `import { log as line } from "${LIBRARY}/log";\nexport namespace console { ${methods.join(" ")} }`;
  asc.libraryFiles["heatmesh/app"] = `export * from "${LIBRARY}/index";`;
  asc.libraryFiles["rt/index-heatmesh"] = `import "${LIBRARY}/heap";\nexport { handle } from "${LIBRARY}/main";`;
}

async function translate(file: string): Promise<{ text: string; warnings: string }> {
  mountLibrary();
  let text = "";
  const messages = new Set<string>();
  const aliases = [
    "abort=",
    `seed=~lib/${LIBRARY}/node/seed`,
    ...RUNTIME.map((name) => `${name}=~lib/${LIBRARY}/heap/${name}`),
  ];
  const { error } = await asc.main(
    [
      ...[`./${basename(file)}`, "--baseDir", dirname(resolve(file)), "--noEmit", "--sourceMap", "--debug"],
      ...["--runtime", "heatmesh", "--stackSize", String(SHADOW_STACK_BYTES), "--exportStart", PROGRAM],
      ...["--initialMemory", "1", "--maximumMemory", "1"],
      // The forms of Math and String that need no tables.
      ...["--shrinkLevel", "2"],
      ...aliases.flatMap((alias) => ["--use", alias]),
    ],
    {
      // An asconfig.json that lies there is another project's.
      readFile: (name, folder) => (name === "asconfig.json" ? null : readSource(resolve(folder, name))),
      reportDiagnostic: (diagnostic) => void messages.add(describeDiagnostic(diagnostic, file)),
      transforms: [
        {
          afterCompile: (module: binaryen.Module): void => {
            text = module.emitText();
            throw new Error("the compiler is stopped before it optimizes, since the places must be marked first");
          },
        } as never,
      ],
    },
  );
  const said = [...messages].join("\n");
  if (text === "") throw new InputError(`it does not compile\n${said || error?.message}`, { file });
  return { text, warnings: said };
}

function withModule<T>(tree: Node, use: (module: binaryen.Module) => T): T {
  const module = binaryen.parseText(print(tree));
  try {
    module.setFeatures(FEATURES);
    if (!module.validate()) throw new Error("the app's module is not valid after it was rewritten");
    return use(module);
  } finally {
    module.dispose();
  }
}

function optimized(module: binaryen.Module): string {
  binaryen.setOptimizeLevel(2);
  binaryen.setShrinkLevel(1);
  binaryen.setDebugInfo(false);
  binaryen.setLowMemoryUnused(false);
  binaryen.setZeroFilledMemory(true);
  module.optimize();
  return module.emitText();
}

/** AssemblyScript ends a full shadow stack as it does a failed assert. */
function nameStackOverflow(module: Node): void {
  const check = childrenOf(module, "func").find((func) => nameOf(func) === "$~stack_check");
  const stop = `(block (call $~lib/${LIBRARY}/linked/stop (i32.const ${AppTrap.StackOverflow})) (unreachable))`;
  if (check) rewrite(check, ({ op }) => (op === "unreachable" ? parse(stop) : undefined));
}

function named(module: Node, op: string, name: string): Node | undefined {
  return childrenOf(module, op).find((node) => nameOf(node) === name);
}

/** After its file, or after its folder if the file's name says nothing. */
export function nameOfApp(file: string): string {
  const name = basename(file, ".ts");
  return (["app", "index", "main"].includes(name) && basename(dirname(resolve(file)))) || name;
}

/** Throws an InputError for whatever the author has to mend. */
export async function compileApp(file: string, options: CompileOptions): Promise<CompiledApp> {
  const { name, memoryBytes = AppLimit.DefaultMemoryBytes } = options;
  if (!file.endsWith(".ts")) throw new InputError("an app's source is a .ts file", { file });
  readBytes(file);
  const { text, warnings } = await translate(file);
  const source = parse(text);
  if (memoryBytes > AppLimit.SleepingMemoryBytes && named(source, "func", `$~lib/${LIBRARY}/node/allowSleep`)) {
    const reason = `an app that sleeps has at most ${AppLimit.SleepingMemoryBytes} bytes of memory, not ${memoryBytes}`;
    throw new InputError(reason, { file });
  }
  const heapStart = Number(atomsOf(childrenOf(named(source, "global", "$~lib/memory/__heap_base") as Node)[0])[0]);
  const manifest = { version: AppLimit.InterfaceVersion, name, memoryBytes, files: markPlaces(source) };
  nameStackOverflow(source);
  const module = parse(withModule(source, optimized));
  const heapBytes = link(module, manifest, file) - heapStart;
  if (heapBytes < LEAST_HEAP_BYTES) {
    const reason = `its constants and variables take ${memoryBytes - heapBytes} of its ${memoryBytes} bytes of memory`;
    throw new InputError(`${reason}, and objects need ${LEAST_HEAP_BYTES} more at least: raise --memory`, { file });
  }
  addGuards(module, memoryBytes);
  const bytes = withModule(module, (finished) => {
    // Only passes that neither move nor remove a check. They tidy what the added operands left.
    finished.runPasses(["simplify-locals", "coalesce-locals", "vacuum", "merge-blocks", "reorder-locals"]);
    finished.addCustomSection(MANIFEST_SECTION, Buffer.from(JSON.stringify(manifest)));
    return finished.emitBinary();
  });
  return { ...manifest, bytes, heapBytes, warnings };
}
