import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import test from "ava";

/** Each entry may import from those before it. Folders in one entry may import from each other. */
const FIRMWARE = [
  "abi host build",
  "wire",
  "algorithms",
  "base",
  "link",
  "routing",
  "portals",
  "trails",
  "transport update",
  "node",
  "manage",
  "console",
  "index",
  "large",
];
const HOSTS = [
  "firmware/abi",
  "common",
  "apps/compiler",
  "gateway",
  "sim-host",
  "boards",
  "testbed",
  "viewer studies",
  "cli",
  "bench scripts",
];
const HOST_FOLDERS = HOSTS.flatMap((names) => names.split(" "));

function importsIn(folder) {
  return readdirSync(folder, { recursive: true })
    .map((file) => `${folder}/${file.replaceAll("\\", "/")}`)
    .filter((file) => file.endsWith(".ts"))
    .flatMap((file) =>
      [...readFileSync(file, "utf8").matchAll(/(?:from |import |import\()"(\.[^"]*)"/g)].map(([, target]) => ({
        file,
        target: posix.join(posix.dirname(file), target),
      })),
    );
}

function wrongWay(imports, layers, prefix) {
  const layerOf = (path) =>
    layers.findIndex((names) => names.split(" ").some((name) => new RegExp(`^${prefix}${name}(/|\\.|$)`).test(path)));
  return imports
    .filter(({ file, target }) => layerOf(target) === -1 || layerOf(target) > layerOf(file))
    .map(({ file, target }) => `${file} imports ${target}`);
}

/** One cycle for each import that closes one. */
function cyclesIn(imports) {
  const bare = (path) => path.replace(/\.[jt]s$/, "");
  const targets = new Map();
  for (const { file, target } of imports) targets.set(bare(file), [...(targets.get(bare(file)) ?? []), bare(target)]);
  const visited = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) return [[...path.slice(path.indexOf(file)), file].join(" > ")];
    if (visited.has(file)) return [];
    visited.add(file);
    return (targets.get(file) ?? []).flatMap((target) => visit(target, [...path, file]));
  };
  return [...targets.keys()].flatMap((file) => visit(file, []));
}

test("imports in the core point one way, and never out of it", (t) => {
  const imports = importsIn("firmware");
  t.true(imports.length > 100);
  t.deepEqual(wrongWay(imports, FIRMWARE, "firmware/"), []);
});

test("no file of the core imports itself by way of others", (t) => {
  t.deepEqual(cyclesIn(importsIn("firmware")), []);
});

test("the algorithms import nothing but each other and wire/", (t) => {
  const outside = importsIn("firmware/algorithms").filter(
    ({ target }) => !/^firmware\/(algorithms|wire)\//.test(target),
  );
  t.deepEqual(outside, []);
});

test("only the table of modes names a mode, and only routing/ reaches into a family of modes", (t) => {
  const imports = importsIn("firmware");
  const files = new Set(imports.map(({ file }) => file));
  t.deepEqual(
    [...files].filter((file) => /\bRouting\.[A-Z]/.test(readFileSync(file, "utf8"))),
    ["firmware/routing/modes.ts"],
  );
  const intoFamilies = imports.filter(({ target }) => /^firmware\/routing\/\w+\//.test(target));
  t.deepEqual(
    intoFamilies.filter(({ file }) => !file.startsWith("firmware/routing/")),
    [],
  );
});

test("imports among the hosts point one way, and reach only the core's enums", (t) => {
  t.deepEqual(wrongWay(HOST_FOLDERS.flatMap(importsIn), HOSTS, ""), []);
});

test("the simulator does not import the bridge", (t) => {
  t.deepEqual(
    importsIn("sim-host").filter(({ target }) => target.startsWith("gateway/")),
    [],
  );
});

test("no file of the hosts imports itself by way of others, not even for a type", (t) => {
  t.deepEqual(cyclesIn(HOST_FOLDERS.flatMap(importsIn)), []);
});

test("a cycle is found however its imports are spelled", (t) => {
  const imports = [
    { file: "a.ts", target: "b.js" },
    { file: "a.ts", target: "d.js" },
    { file: "b.ts", target: "c" },
    { file: "c.ts", target: "d" },
  ];
  t.deepEqual(cyclesIn(imports), []);
  t.deepEqual(cyclesIn([...imports, { file: "d.ts", target: "b.js" }]), ["b > c > d > b"]);
});
