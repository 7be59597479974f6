// One bridge's picture of its nodes, on a broker that is a map and a clock that the test moves.
import { EventEmitter } from "node:events";
import { chmodSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import test from "ava";
import { encode } from "cbor-x";
import fc from "fast-check";
import { History } from "#dist/common/health/history.js";
import { Roster } from "#dist/common/roster/roster.js";
import { AppKind, AppNotice } from "#dist/firmware/abi/app-wire.js";
import { Outcome } from "#dist/firmware/abi/host.js";
import { Role } from "#dist/firmware/abi/settings.js";
import { Devices, textOf } from "#dist/gateway/home/devices.js";
import { Home } from "#dist/gateway/home/home.js";
import { Topics } from "#dist/gateway/topics.js";
import { scratchFolder } from "../../scratch.js";

const [HOUR, DAY] = [3600, 86_400];
const address = (node) => `02:00:00:00:00:0${node}`;
const idOf = (node) => address(node).replaceAll(":", "");

function bench(t, options) {
  const [steady, wall] = [performance.now, Date.now];
  let skippedMs = 0;
  performance.now = () => steady.call(performance) + skippedMs;
  Date.now = () => wall() + skippedMs;
  const [held, asked] = [new Map(), []];
  const post = (topic, payload) => (payload === "" ? held.delete(topic) : held.set(topic, payload));
  const broker = Object.assign(new EventEmitter(), { isAnswering: true, post });
  const send = async ({ destination }) => asked.push(destination) && { outcome: Outcome.Refused };
  const [bridges, history] = [{ live: [], isDiscovered: true, hasHadPeers: false }, new History()];
  const home = new Home(
    { bridges: () => bridges, statusTopic: () => "status", history: () => history, log() {} },
    {
      broker,
      topics: new Topics("n"),
      boards: { attached: [], beside: () => ({ client: { send } }) },
      requests: { ask: async () => {} },
    },
    { network: {}, spoolFolder: scratchFolder(t), ...options },
  );
  t.teardown(() => {
    [performance.now, Date.now] = [steady, wall];
    return home.close();
  });
  const now = () => new Date(Date.now()).toISOString();
  const hear = (node) => home.presence.heard(address(node), address(0), true);
  return {
    ...{ home, held, asked, now, bridges, history },
    deliver: (topic, payload) => {
      post(topic, payload);
      broker.emit("message", { topic, payload: Buffer.from(payload) });
    },
    pass: async (seconds) => {
      await new Promise(setImmediate);
      skippedMs += 1000 * seconds;
      for (let ticks = 0; ticks < 5; ticks++) home.tick();
    },
    say: (node, data) => {
      hear(node);
      home.saw({ node: address(node), port: 2, format: "cbor", data, time: now() });
    },
    declare: (node, intervalS, sleeps = 0) => {
      hear(node);
      const data = encode([AppNotice.Declaration, "app", intervalS, sleeps, ["lamp", AppKind.Switch, new Map()]]);
      home.noticed({ origin: address(node), data });
    },
    report: (node, health) => {
      hear(node);
      const usual = { name: "", role: "node", chip: null, version: 1, hops: 2, rssiDbm: -70, silentS: 900 };
      return home.reported(address(node), {
        ...usual,
        batteryV: null,
        batteryDaysLeft: null,
        restartedAt: now(),
        time: now(),
        ...health,
      });
    },
    entities: (node) =>
      [...held.keys()].flatMap(
        (topic) => new RegExp(`^homeassistant/(\\w+)/.*${idOf(node)}/(.*)/`).exec(topic)?.slice(1).join(" ") ?? [],
      ),
    offline: () => home.unavailable.map((id) => Number(id.at(-1))),
  };
}

test.serial("each node has its own deadline, from its health reports or its app", async (t) => {
  const { home, held, pass, say, declare, report, offline } = bench(t);
  await report(1, { role: "leaf", silentS: 2.2 * HOUR });
  await report(2);
  await report(3);
  declare(3, 60);
  await report(4);
  declare(4, 60);
  home.noticed({ origin: address(4), data: encode([AppNotice.Trap, "app", 1, "", 0, 0]) });
  say(5, { temperature: 1 });
  const steps = [
    [140, []],
    [20, [3]],
    [600, [3, 5]],
    [150, [2, 3, 4, 5]],
    [1.9 * HOUR, [2, 3, 4, 5]],
    [0.1 * HOUR, [1, 2, 3, 4, 5]],
  ];
  for (const [seconds, expected] of steps) {
    await pass(seconds);
    t.deepEqual(offline(), expected);
    t.is(held.get(`heatmesh/n/${address(1)}/presence`), expected.includes(1) ? "offline" : "online");
  }
});

test.serial("--offline-after counts for all nodes but the leaves that say how long they sleep", async (t) => {
  const { pass, report, declare, offline } = bench(t, { offlineAfterS: 100 });
  await report(1, { role: "leaf", silentS: 2.2 * HOUR });
  await report(2);
  declare(3, HOUR, 1);
  await report(4, { role: "leaf", silentS: 25 * HOUR });
  await pass(HOUR);
  t.deepEqual(offline(), [2, 4]);
});

test.serial("a device has its diagnostics, and loses its app's entities with the app", async (t) => {
  const { pass, report, declare, say, entities, held, asked, now } = bench(t);
  await report(1, { name: "shed", batteryV: 2.9 });
  declare(1, 60);
  say(1, { lamp: true });
  await pass(HOUR);
  const diagnostics = ["signal", "hops", "version", "restart", "battery"].map((key) => `sensor ${key}`);
  t.deepEqual(entities(1), ["switch 2_lamp", ...diagnostics]);
  t.like(JSON.parse(held.get("heatmesh/n/shed/state/battery")), { value: 2.9, node: address(1) });
  const restartedAt = now();
  await report(1, { name: "shed", restartedAt });
  t.deepEqual(asked, []);
  await pass(600);
  for (let times = 0; times < 2; times++) await report(1, { name: "shed", restartedAt });
  await pass(1);
  t.deepEqual(asked, [address(1)]);
  t.deepEqual(entities(1), diagnostics);
});

test.serial("boards that share a name go by their addresses", async (t) => {
  const { home, pass, report, held } = bench(t);
  await report(1, { name: "lamp" });
  await pass(1);
  t.is(home.levels.addressOf("Lamp"), address(1));
  await report(2, { name: "LAMP" });
  for (const seconds of [1, 3]) await pass(seconds);
  t.deepEqual(
    new Set([...held.keys()].flatMap((topic) => /^heatmesh\/n\/(.*?)\//.exec(topic)?.[1] ?? [])),
    new Set([1, 2].map(address)),
  );
  t.throws(() => home.levels.addressOf("lamp"));
});

test.serial(
  "an undeclared number stays through a passing error, and goes after a month in which it is not sent",
  async (t) => {
    const { pass, say, entities, held } = bench(t);
    const latest = (field) => JSON.parse(held.get(`heatmesh/n/${address(1)}/state/2/${field}`)).value;
    say(1, { door: true, old: 1, level: 2, never: null });
    say(1, { level: "error" });
    await pass(29 * DAY);
    t.is(latest("level"), null);
    t.deepEqual(entities(1), ["binary_sensor 2_door", "sensor 2_old", "sensor 2_level"]);
    await pass(2 * DAY);
    say(1, { level: "high" });
    await pass(1);
    t.true(entities(1).includes("sensor 2_old"), "it may just have been off");
    say(1, { level: "high" });
    await pass(1);
    t.is(latest("level"), "high");
    t.deepEqual(entities(1), ["binary_sensor 2_door", "sensor 2_level"]);
  },
);

test.serial(
  "a dead node that no roster has can be deleted in Home Assistant, and a stranger's entity is left alone",
  async (t) => {
    const { pass, say, entities, deliver, held } = bench(t);
    deliver(`homeassistant/sensor/heatmesh_n_${idOf(7)}/2_x/config`, "{}");
    deliver(`homeassistant/sensor/heatmesh_n_2_${idOf(1)}/2_x/config`, "{}");
    say(1, { door: true });
    await pass(DAY);
    deliver(`homeassistant/binary_sensor/heatmesh_n_${idOf(1)}/2_door/config`, "");
    for (const seconds of [3, 3, 3]) await pass(seconds);
    t.deepEqual(
      [...held.keys()].filter((topic) => /state|door/.test(topic)),
      [],
    );
    t.deepEqual([entities(1), entities(7)], [["sensor 2_x"], ["sensor 2_x"]]);
    say(1, { door: true });
    await pass(1);
    t.false(entities(1).includes("binary_sensor 2_door"), "it may yet tell its name");
    await pass(3);
    t.true(entities(1).includes("binary_sensor 2_door"));
  },
);

test.serial("a replaced node that is struck from the roster leaves no entities under its old id", async (t) => {
  const { pass, say, entities, deliver, now } = bench(t);
  const share = (nodes) => deliver("heatmesh/n/roster", JSON.stringify({ version: 1, time: now(), nodes }));
  share([{ name: "porch", address: address(2), id: idOf(1) }]);
  say(2, { door: true });
  await pass(1);
  t.true(entities(1).includes("binary_sensor 2_door"));
  share([]);
  await pass(4);
  t.deepEqual([entities(1), entities(2)], [[], ["binary_sensor 2_door"]]);
});

test.serial(
  "a board that turns up with a node's name is no second device while the roster may yet follow",
  async (t) => {
    const { pass, report, entities, deliver, now } = bench(t);
    const nodes = [{ name: "porch", address: address(1), id: idOf(1) }];
    deliver("heatmesh/n/roster", JSON.stringify({ version: 1, time: now(), nodes }));
    await report(2, { name: "porch" });
    await pass(20);
    t.deepEqual(entities(2), []);
    await pass(20);
    t.not(entities(2).length, 0);
  },
);

test.serial(
  "a node that another bridge has given up is offline here too, though this one has just started",
  async (t) => {
    const { home, pass } = bench(t);
    for (const state of ["online", "offline"]) {
      home.presence.observed(address(1), state);
      await pass(1);
      t.is(home.presence.isOnline(address(1)), state === "online");
    }
  },
);

test.serial(
  "what a bridge of release 0.1.0 publishes gives values too, unless it is from an old backlog",
  async (t) => {
    const { pass, say, deliver, held, now } = bench(t);
    const old = now();
    const publish = (door, time) =>
      deliver(
        `heatmesh/n/${address(1)}/up/2`,
        JSON.stringify({ node: address(1), port: 2, format: "cbor", data: { door }, time }),
      );
    const door = () => JSON.parse(held.get(`heatmesh/n/${address(1)}/state/2/door`)).value;
    await pass(1);
    say(1, { door: true });
    publish(false, old);
    await pass(1);
    t.true(door());
    publish(false, now());
    t.false(door());
  },
);

test.serial("a birth message brings discovery again, though the broker seems to hold it", async (t) => {
  const { pass, report, entities, deliver, held } = bench(t);
  await report(1, { name: "shed" });
  await pass(1);
  const before = entities(1);
  held.clear();
  await pass(5);
  t.deepEqual(entities(1), []);
  deliver("homeassistant/status", "online");
  await pass(1);
  t.deepEqual([before.length, entities(1)], [4, before]);
});

test.serial("a dead bridge whose status a restarted broker has restored keeps no device available", async (t) => {
  const { pass, report, deliver, held } = bench(t);
  deliver(`heatmesh/n/${address(9)}/gateway`, JSON.stringify({ online: true, unavailable: [] }));
  await report(1, { name: "shed" });
  await pass(1);
  const { availability } = JSON.parse(held.get(`homeassistant/sensor/heatmesh_n_${idOf(1)}/hops/config`));
  t.deepEqual(
    availability.map(({ topic }) => topic),
    ["status"],
  );
});

test.serial("restarts of a lone bridge do not keep a dead leaf online", async (t) => {
  const { home, pass, history, bridges } = bench(t);
  history.heard(address(1), Date.now() - 26 * HOUR * 1000).isLeaf = true;
  history.heard(address(2), Date.now() - 26 * HOUR * 1000).isLeaf = true;
  // The bridge was off for most of the second one's silence.
  history.nodes.get(address(2)).excusedMs = 20 * HOUR * 1000;
  history.listenedAtMs = Date.now();
  for (const node of [1, 2]) home.presence.observed(address(node), "online");
  await pass(1);
  const online = () => [1, 2].map((node) => home.presence.isOnline(address(node)));
  t.deepEqual(online(), [false, true]);
  bridges.hasHadPeers = true;
  t.deepEqual(online(), [true, true], "another bridge may have heard it meanwhile");
});

test.serial("a reading from a clock that was far ahead does not cost the node its other entities", async (t) => {
  const { home, pass, say, entities } = bench(t);
  say(1, { often: 1, seldom: 2 });
  home.saw({ node: address(1), port: 2, format: "cbor", data: { often: 3 }, time: "2099-01-01T00:00:00.000Z" });
  say(1, { often: 4 });
  await pass(4);
  t.deepEqual(entities(1), ["sensor 2_often", "sensor 2_seldom"]);
});

test.serial("keys that a later release adds to a state or the roster are left on the broker", async (t) => {
  const { home, pass, deliver, held, now } = bench(t);
  const nodes = [{ name: "porch", address: address(1), id: idOf(1), role: "leaf", later: 1 }];
  const later = {
    "heatmesh/n/roster": JSON.stringify({ version: 1, time: now(), nodes }),
    "heatmesh/n/porch/state/2/a": JSON.stringify({ value: 1, time: now(), node: address(1), id: idOf(1), later: 1 }),
  };
  for (const [topic, text] of Object.entries(later)) deliver(topic, text);
  await pass(4);
  t.like(Object.fromEntries(held), later);
  t.like(home.roster.find("porch"), { role: Role.Leaf });
});

test.serial("a roster's file counts again when it has changed, and only then, whatever the clocks say", async (t) => {
  const folder = scratchFolder(t);
  const options = { network: { file: join(folder, "network.yaml") }, spoolFolder: join(folder, "spool") };
  const file = join(folder, "roster.yaml");
  const write = (name) => writeFileSync(file, `version: 1\nnodes:\n  ${name}: { address: "${address(1)}" }\n`);
  const nameAt = ({ home }) => home.roster.nameOf(address(1));
  write("old");
  const first = bench(t, options);
  const nodes = [{ name: "theirs", address: address(1), id: idOf(1) }];
  first.deliver("heatmesh/n/roster", JSON.stringify({ version: 1, time: "2099-01-01T00:00:00.000Z", nodes }));
  await sleep(20);
  chmodSync(file, 0o640);
  await first.pass(1);
  t.is(nameAt(first), "theirs");
  await first.home.close();
  const second = bench(t, options);
  t.is(nameAt(second), "theirs");
  await second.home.close();
  write("edited");
  const third = bench(t, options);
  t.deepEqual([nameAt(third), third.home.problem], ["edited", undefined]);
});

test("bridges that get the same values and roster in any order agree", (t) => {
  const value = fc.record({
    node: fc.integer({ min: 1, max: 3 }),
    key: fc.constantFrom("2/a", "2/b"),
    atS: fc.nat(5),
    value: fc.nat(3),
  });
  const roster = new Roster([
    { name: "heir", address: address(2), id: idOf(1) },
    { name: "gone", address: address(3), id: idOf(3), isRetired: true },
  ]);
  const pictureOf = (steps) => {
    const devices = new Devices({ changed() {}, left() {} });
    for (const step of steps) {
      if (step === roster) devices.follow(roster);
      else
        devices.merge(step.key, {
          value: step.value,
          time: new Date(1000 * step.atS).toISOString(),
          node: address(step.node),
          id: idOf(step.node),
        });
    }
    return [...devices.byId.values()].flatMap(({ values }) => [...values].map(([key, it]) => key + textOf(it))).sort();
  };
  const orders = fc
    .array(value, { minLength: 1 })
    .chain((values) =>
      fc.tuple(fc.constant(values), fc.shuffledSubarray([...values, roster], { minLength: values.length + 1 })),
    );
  fc.assert(
    fc.property(orders, ([values, shuffled]) => void t.deepEqual(pictureOf(shuffled), pictureOf([roster, ...values]))),
    { seed: 1 },
  );
});
