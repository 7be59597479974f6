import {
  appendFileSync,
  chmodSync,
  chownSync,
  lstatSync,
  readFileSync,
  renameSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import test from "ava";
import { decode } from "cbor-x";
import { parseConfig } from "#dist/common/app/config.js";
import { ConsoleClient } from "#dist/common/console/client.js";
import { parseYaml } from "#dist/common/input/yaml.js";
import { createNetworkFile } from "#dist/common/network-file.js";
import { readRoster, rosterFileOf } from "#dist/common/roster/file.js";
import { Role } from "#dist/firmware/abi/settings.js";
import { provisionFromFile } from "#dist/testbed/provision.js";
import { editRoster, renameNode, retireNode } from "#dist/testbed/roster/edits.js";
import { shell } from "../cli/shell.js";
import { Rig } from "../common/rig.js";

async function desk(t, count) {
  const run = shell(t);
  await createNetworkFile(run.file, "home", 1);
  const { boards } = new Rig(count).live(t);
  const clients = await Promise.all(boards.map(async (board) => ConsoleClient.open(await board.serve(t))));
  t.teardown(() => Promise.all(clients.map((client) => client.close())));
  const rosterFile = rosterFileOf(run.file);
  return {
    ...run,
    rosterFile,
    clients,
    addresses: boards.map(({ address }) => address),
    ids: boards.map(({ address }) => address.replaceAll(":", "")),
    provision: (index, assignment = {}) => provisionFromFile(clients[index], run.file, assignment),
    roster: () => readRoster(run.file),
    text: () => readFileSync(rosterFile, "utf8"),
  };
}

test("boards that are provisioned at once are all recorded, and what the owner wrote stays", async (t) => {
  const { provision, roster, text, rosterFile, addresses, ids, clients, file, cwd } = await desk(t, 4);
  const written = `# Our farm
version: 1
nodes:
    # By the gate
    gate: &outdoors # no power there
        role: leaf # two AA cells
        position: [3, 4]

    well: *outdoors
    barn: # to be bought
`;
  writeFileSync(join(cwd, "in-git.yaml"), written.replaceAll("\n", "\r\n"));
  symlinkSync("in-git.yaml", rosterFile);
  await Promise.all([
    provision(0, { name: "no", role: Role.Gateway, position: { x: 12.5, y: -40 }, area: "Hall: #1", place: "shelf" }),
    provision(1, { name: "well" }),
    provision(2),
    provision(3, { name: "barn" }),
  ]);
  t.like(roster().find("no"), { id: ids[0], role: Role.Gateway, position: { x: 12.5, y: -40 }, area: "Hall: #1" });
  t.like(await clients[1].settings(), { role: Role.Leaf, xCm: 300 });
  t.deepEqual(
    addresses.map((address) => roster().nameOf(address)),
    ["no", "well", addresses[2], "barn"],
  );
  t.is(roster().entry("gate").address, undefined);
  await renameNode(file, "GATE", "Tor 1");
  await renameNode(file, addresses[2], "shed");
  t.is(roster().find("shed").address, addresses[2]);
  for (const [comment] of written.matchAll(/#.*/g)) t.true(text().includes(comment), comment);
  t.regex(text(), /# By the gate\r\n {4}Tor 1:/);
  t.true(lstatSync(rosterFile).isSymbolicLink());

  const before = text();
  await provision(2);
  t.is((await clients[2].status()).name, "shed");
  t.is(text(), before);
});

test("a new board takes a node over, and the old one can serve as another", async (t) => {
  const { provision, roster, addresses, ids, clients, file } = await desk(t, 3);
  await provision(0, { name: "porch", role: Role.Leaf, position: { x: 1, y: 2 }, area: "Garden" });
  t.regex(String(await provision(1, { name: "Porch" })), /To take that board's place, use --replace/);
  t.is(roster().find("porch").address, addresses[0]);
  await provision(1, { replace: "porch" });
  t.like(roster().entries, [{ name: "porch", address: addresses[1], id: ids[0], area: "Garden" }]);
  t.is(roster().entries.length, 1);
  t.like(
    { ...(await clients[1].status()), ...(await clients[1].settings()) },
    { name: "porch", role: Role.Leaf, yCm: 200 },
  );
  t.true(roster().isRetired(addresses[0]));

  await provision(0, { name: "attic" });
  t.like(roster().find("attic"), { address: addresses[0], id: `${ids[0]}-2` });
  await t.throwsAsync(provision(0, { replace: "porch" }), { message: /serves as "attic". Retire that node first/ });
  await t.throwsAsync(provision(2, { replace: "proch" }), { message: /did you mean "porch"/ });
  t.is((await clients[2].status()).keyCheck, null);
  await retireNode(file, "attic");
  await provision(0, { replace: "porch" });
  t.like(roster().find("porch"), { address: addresses[0], id: ids[0], formerly: [addresses[1]] });
});

test("a retired node comes back by being provisioned, and its name can go to another", async (t) => {
  const { provision, roster, addresses, ids, file } = await desk(t, 2);
  await provision(0, { name: "pump" });
  await retireNode(file, "pump");
  t.deepEqual(roster().nodes, []);
  await provision(0);
  t.like(roster().find("pump"), { id: ids[0] });
  await retireNode(file, "pump");
  await provision(1, { name: "pump" });
  t.like(roster().find("pump"), { id: ids[1] });
  t.true(roster().isRetired(addresses[0]));
  await provision(0, { name: "fan" });
  t.is(roster().find("fan").address, addresses[0]);
});

test("the commands list, rename and retire, and a broken roster stops them before anything changes", async (t) => {
  const { provision, succeeds, fails, addresses, rosterFile, clients, file } = await desk(t, 2);
  await provision(0, { name: "pump", place: "cellar" });
  t.regex(await succeeds("roster", "rename", "24-6F-28-00-00-01", "older board"), /is now "older board"/);
  t.regex(await fails("roster", "rename", "pump", "Older Board"), /another node is called "older board"/);
  await succeeds("roster", "retire", "older board");
  t.regex(await succeeds("roster"), new RegExp(`pump +${addresses[0]} .*node .*cellar\nolder board .* retired\n`));
  appendFileSync(rosterFile, "  shed: { rol: leaf }\n");
  await t.throwsAsync(provision(1), { message: /roster.yaml:\d+: nodes.shed.rol: unknown; did you mean "role"/ });
  t.is((await clients[1].status()).keyCheck, null);
  for (const each of [file, rosterFile]) renameSync(each, `${each}.away`);
  t.regex(await fails("roster", "retire", addresses[0]), /no network file beside it/);
});

test("a mistyped --network is an error, and `roster` checks the apps' settings too", async (t) => {
  const { fails, rosterFile } = await desk(t, 0);
  for (const command of ["testbed doctor", "testbed nodes", "send porch on", "monitor"]) {
    const words = [...command.split(" "), "--network", "typo.yaml", "--port", "no-such-port"];
    t.regex(await fails(...words), /typo-roster.yaml: no such file, and no network file beside it/, command);
  }
  writeFileSync(
    rosterFile,
    "version: 1\nnodes:\n  gate:\n    chip: esp32c3\n    app:\n      inputs: { a: { pin: 12 } }\n",
  );
  t.regex(await fails("roster"), /roster.yaml:6: nodes.gate.app.inputs.a.pin: .* needs GPIO12 for its flash/);
});

test("the files keep their owner and their mode, so that a service can still read them after `sudo`", async (t) => {
  const { provision, file, rosterFile } = await desk(t, 1);
  writeFileSync(rosterFile, "version: 1\n");
  const rights = () => [file, rosterFile].map((each) => statSync(each)).map(({ uid, gid, mode }) => [uid, gid, mode]);
  for (const each of [file, rosterFile]) {
    chmodSync(each, 0o660);
    if (process.getuid?.() === 0) chownSync(each, 1234, 5678);
  }
  const before = rights();
  await provision(0, { name: "pump" });
  t.deepEqual(rights(), before);
});

test("what is in quotes in an app's own settings stays text, also by way of the roster", async (t) => {
  const { provision, file, roster } = await desk(t, 1);
  const yaml = `settings: { <<: { code: "0123" }, every: 60, answers: ['no', no, "1.10", 1.10], word: plain }`;
  const { bytes, written } = parseConfig(parseYaml(yaml));
  t.deepEqual(decode(bytes), { code: "0123", every: 60, answers: ["no", false, "1.10", 1.1], word: "plain" });
  await provision(0, { name: "lock" });
  await editRoster(file, (_, edit) => edit.set("lock", "app", written));
  await renameNode(file, "lock", "safe");
  t.deepEqual(decode(parseConfig(roster().find("safe").app).bytes), decode(bytes));
});
