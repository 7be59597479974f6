import { writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { parseRoster, readPicture, readRoster, rosterFileOf } from "#dist/common/roster/file.js";
import { topicLevelOf } from "#dist/common/roster/roster.js";
import { Role } from "#dist/firmware/abi/settings.js";
import { scratchFolder } from "../../scratch.js";

const TEXT = `version: 1
nodes:
  Porch:
    address: 24-6F-28-00-00-03
    id: 246f28000001
    formerly: [24:6f:28:00:00:02]
    chip: ESP32-C3
    role: Leaf
    position: [12.5, -40]
    place: Over the door, left
    area: Garden
    app:
      every: 60
  Gewächshaus/Süd: { address: "246f28000004", position: "1,2" }
  24:6F:28:00:00:05:
  old shed: { address: "24:6f:28:00:00:06", retired: yes }
  barn: { role: gateway }
`;
const at = (last) => `24:6f:28:00:00:0${last}`;

test("a roster gives each node's entry, by its name in any case or its address in any spelling", (t) => {
  const roster = parseRoster(TEXT, "roster.yaml");
  t.like(roster.find("porch"), {
    name: "Porch",
    address: at(3),
    id: "246f28000001",
    chip: "esp32c3",
    role: Role.Leaf,
    position: { x: 12.5, y: -40 },
    place: "Over the door, left",
    area: "Garden",
  });
  t.deepEqual(roster.find("Porch").app.placeOf(["every"]), {
    file: "roster.yaml",
    line: 13,
    key: "nodes.Porch.app.every",
  });
  for (const text of ["Gewächshaus/Süd".normalize("NFD"), topicLevelOf("Gewächshaus/Süd"), "24-6F-28-00-00-04"]) {
    t.like(roster.find(text), { address: at(4), id: "246f28000004", position: { x: 1, y: 2 } });
  }
  t.deepEqual(
    [3, 5, 6, 7].map(at).map((address) => roster.nameOf(address)),
    ["Porch", at(5), at(6), at(7)],
  );
  t.deepEqual(
    [1, 2, 3, 4, 5, 6, 7].filter((last) => roster.isRetired(at(last))),
    [1, 2, 6],
  );
  t.is(roster.addressOf(at(7).toUpperCase()), at(7));
  t.throws(() => roster.addressOf("porhc"), {
    message: 'roster.yaml: no node is called "porhc"; did you mean "Porch"?',
  });
  t.throws(() => roster.addressOf("old shed"), { message: /"old shed" is retired/ });
  t.throws(() => roster.addressOf("barn"), { message: /"barn" has no board yet/ });
});

test("a fault in a roster is named with its line", (t) => {
  const faults = {
    "  porch: {}": /:18: nodes.porch: "Porch" has the same name/,
    "  Gewächshaus+Süd: {}": /has the same name/,
    "  a: { address: 246F28000006 }": /:18: nodes.a.address: "old shed" has the same address/,
    "  a: { address: 246f28000001 }": /nodes.a.id: "Porch" has the same id/,
    "  a: { address: ffffffffffff }": /expected a board's address/,
    "  a: { adress: 1 }": /did you mean "address"/,
    "  a: { role: constructor }": /expected node, gateway or leaf, not "constructor"/,
    "  a: { position: '1,5, 2,5' }": /with decimal points/,
    "  a: { area: { b: c } }": /expected one line/,
    "  a: { id: a/b }": /12 hexadecimal digits/,
    "  a: 246f28000009": /expected lines such as/,
    "  ALL: {}": /it stands for all nodes/,
    "  246f28000008: { address: 246f28000009 }": /it looks like an address/,
    [`  ${"ä".repeat(17)}: {}`]: /34 bytes/,
    "  a: { floor: 1.5 }": /:18: nodes.a.floor: expected a whole number/,
    "pictures: [{ file: a.png }]": /:18: pictures\[0\].width: required/,
    "pictures: a.png": /:18: pictures: expected a list/,
    "shed: {}": /Nodes are indented/,
  };
  for (const [line, message] of Object.entries(faults)) t.throws(() => parseRoster(TEXT + line, "r.yaml"), { message });
  t.throws(() => parseRoster("version: 2"), { message: /update heatmesh/ });
});

test("the roster lies beside the network file, and is empty until it is written", (t) => {
  const files = ["heatmesh-network.yaml", join("etc", "network.yml"), "farm.yaml"];
  t.deepEqual(files.map(rosterFileOf), ["heatmesh-roster.yaml", join("etc", "roster.yaml"), "farm-roster.yaml"]);
  t.deepEqual(readRoster(join(scratchFolder(t), files[0])).entries, []);
});

test("a floor plan lies beside the roster, and one that cannot be read costs the roster nothing", (t) => {
  const folder = scratchFolder(t);
  writeFileSync(join(folder, "upper.svg"), "<svg></svg>");
  const plans =
    "pictures:\n  - { file: upper.svg, width: 16 m, at: [-1, 2], floor: 1 }\n  - { file: gone.png, width: 9 }";
  const roster = parseRoster(`${TEXT}  attic: { floor: 1 }\n${plans}`, join(folder, "roster.yaml"));
  t.is(roster.entry("attic").floor, 1);
  const url = `data:image/svg+xml;base64,${btoa("<svg></svg>")}`;
  t.deepEqual(readPicture(roster.pictures[0]), { url, floor: 1, x: -1, y: 2, width: 16 });
  t.throws(() => readPicture(roster.pictures[1]), { message: /roster.yaml:21: pictures\[1\].file: .*gone.png/ });
});
