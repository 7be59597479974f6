import test from "ava";
import { reportText } from "#dist/cli/selftest-text.js";
import { ConsoleClient } from "#dist/common/console/client.js";
import { encodeFrame, FrameReader } from "#dist/common/console/framing.js";
import { encodeSchedule, encodeTrial } from "#dist/common/console/management.js";
import { InputError } from "#dist/common/input/input-error.js";
import { LineError } from "#dist/common/line/line.js";
import { keyCheckOf } from "#dist/common/network-file.js";
import { BoardField } from "#dist/firmware/abi/console.js";
import { Exchange, Output } from "#dist/firmware/abi/host.js";
import { Operation } from "#dist/firmware/abi/manage.js";
import { Setting } from "#dist/firmware/abi/settings.js";
import { Mesh } from "#dist/testbed/experiments/mesh.js";
import { selfTest } from "#dist/testbed/selftest/selftest.js";
import { links, openFastLab } from "../experiments/site.js";

const DESK = {
  topology: { links: links("a b, b c, a c") },
  gateways: ["a"],
  radio: { driver: "esp32", linkRates: true },
};
const CHECKS = "console,joining,small messages,large messages,broadcast,relay,failover,health,restart,settings";

async function atDesk(t, written = {}, options = {}) {
  const { lab } = await openFastLab(t, { ...DESK, ...written }, { stepMs: 20, ...options });
  const { network } = lab;
  const stateOf = (id) => {
    const { core, flash } = network.board(id);
    const settings = Object.values(Setting).filter(Number.isInteger);
    return { flash: Buffer.from(flash), settings: settings.map((setting) => core.exports.getSetting(setting)) };
  };
  return {
    lab,
    network,
    states: () => lab.ids.map(stateOf),
    /** `at` has what to do when a check or a measure starts. */
    run: ({ ports = ["a", "b", "c"], at = {}, ...more } = {}) =>
      selfTest(ports, { open: async (id) => lab.line(id), starting: (name) => at[name]?.(), ...more }),
    /** Has a board's host fill in these BoardFields. */
    describe(id, fields) {
      const { applications } = network.simulation;
      const noticed = applications.noticed.bind(applications);
      applications.noticed = (node, output, core) => {
        noticed(node, output, core);
        if (output !== Output.DescribeBoard || node !== network.indexOf(id)) return;
        for (const [field, value] of Object.entries(fields)) {
          core.memory.setUint32(core.at + Exchange.Data + BoardField[field], value, true);
        }
      };
    },
  };
}

const having = (report, wanted) => report.checks.filter(({ result }) => result === wanted);
const namesOf = (rows) => rows.map(({ name }) => name);
const measureOf = (report, name) => report.measures.find((measure) => measure.name === name);
const textOf = (report) => reportText({ heatmesh: "", computer: "", ...report }).join("\n");

test.serial("three sound boards pass, measure what the simulator predicts, and are left as they were", async (t) => {
  const { run, states, describe, network } = await atDesk(t, {}, { stepMs: 2 });
  network.setSetting("b", Setting.XCm, 7654321);
  describe("b", {
    Chip: 6,
    IdfVersion: 0x50503,
    FreeHeap: 150000,
    LeastFreeHeap: 140000,
    StackBytes: 4608,
    LeastFreeStack: 1700,
  });
  const before = states();
  const report = await run();
  t.log(textOf(report));
  t.is(report.result, "passed");
  t.is(namesOf(having(report, "passed")).join(), CHECKS);
  t.deepEqual(states(), before);
  t.true(report.durationS < 300);
  t.like(report.boards[1], { label: "B", name: "b", chip: "ESP32-C3", idfVersion: "5.5.3" });
  const timed = report.measures.filter(({ unit }) => unit !== "bytes");
  t.is(timed.length, 15);
  for (const { name, unit, measured, predicted } of timed) {
    // A lab's clock moves in steps, and backoff is a matter of chance.
    const allowed = unit === "ms" ? 3 + 0.1 * predicted : 0.1 * predicted;
    t.true(predicted > 0 && Math.abs(measured - predicted) <= allowed, `${name}: ${measured} and ${predicted}`);
  }
  const byRate = timed.filter(({ name }) => name.startsWith("throughput at")).map(({ measured }) => measured);
  t.true(byRate.slice(1, 6).every((kbps, index) => kbps > 1.1 * byRate[index]));
  t.like(measureOf(report, "least free heap of B"), { measured: 140000, predicted: null });
  t.like(measureOf(report, "least free stack of B"), { measured: 1700 });
  t.like(measureOf(report, "free heap of A"), { measured: null, skipped: "The board does not report it." });

  const key = Buffer.from(network.key);
  for (const secret of [key.toString("hex"), key.toString("base64"), [...key].join(), keyCheckOf(key), "7654321"]) {
    t.false(`${JSON.stringify(report)}${textOf(report)}`.includes(secret), secret);
  }
});

test.serial("two boards with no gateway pass, and the report says what needs a third", async (t) => {
  const { run } = await atDesk(t, { topology: { links: links("a b") }, gateways: [] });
  const report = await run({ ports: ["a", "b"] });
  t.is(report.result, "passed");
  t.deepEqual(namesOf(having(report, "skipped")), ["relay", "failover"]);
  t.regex(textOf(report), /^Not measured: round trip of 180 bytes over 2 hops, failover\. It needs a third board\.$/m);
});

test.serial("boards in a row, in any order, pass beside other nodes and a gateway that is up", async (t) => {
  const topology = { links: links("a c, c b, x a, x b, x c, y x, y b") };
  const { run, states } = await atDesk(t, { topology, gateways: ["c", "x"], routing: "heat" }, { uplink: "simulated" });
  const before = states();
  const report = await run();
  t.is(namesOf(having(report, "passed")).join(), CHECKS, textOf(report));
  t.regex(textOf(report), /C relayed .* between A and B.*2 other nodes of the network/s);
  t.deepEqual(states(), before);
});

test.serial("boards that take no orders are tested as far as that goes", async (t) => {
  const report = await (await atDesk(t, { secure: false })).run();
  t.is(report.result, "passed");
  t.deepEqual(namesOf(having(report, "skipped")), ["relay", "failover", "restart"]);
});

const forgetAtRestart = ({ network }) =>
  Object.assign(network.board("c"), { flash: undefined, flashFails: true, key: undefined });
/** Before the console's checksum is made, so that only the message's own bytes show it. */
function damageLongMessages({ network }) {
  const { observers } = network.simulation;
  const [cables] = observers.splice(
    observers.findIndex(({ serial }) => serial),
    1,
  );
  const frame = (items) => {
    if (items.at(-1)?.length === 256) items.at(-1)[100] ^= 1;
    cables.serial(1, encodeFrame(items));
  };
  const reader = new FrameReader({ frame });
  observers.push({ serial: (node, bytes) => (node === 1 ? reader.push(bytes) : cables.serial(node, bytes)) });
}
const setAll = (network, setting, value) => network.ids.map((id) => network.setSetting(id, setting, value));

for (const [what, when, sabotage, failed, detail] of [
  ["no power", "console", ({ network }) => network.kill("b"), "console", /node b stopped answering/],
  [
    "another channel",
    "console",
    ({ network }) => network.setSetting("c", Setting.Channel, 6),
    "joining",
    /A and C differ in their channel/,
  ],
  [
    "another key",
    "console",
    ({ network }) => network.board("b").call((core) => core.setKey(Buffer.alloc(16, 1))),
    "joining",
    /A and B differ in their key/,
  ],
  [
    "a deaf radio",
    "console",
    ({ network }) => ["a", "b"].map((id) => network.setLink(id, "c", 0)),
    "joining",
    /C does not hear A, C does not hear B/,
  ],
  [
    "a radio that stops",
    "small messages",
    ({ network }) => ["a", "b"].map((id) => network.cut(id, "c")),
    "small messages",
    /16 bytes from B to C was not confirmed/,
  ],
  [
    "a link that dies under load",
    "throughput as provisioned",
    ({ network }) => ["a", "c"].map((id) => network.cut(id, "b")),
    "throughput as provisioned",
    /Nothing from B reached A/,
  ],
  [
    "memory that changes bytes",
    "large messages",
    damageLongMessages,
    "large messages",
    /A to B was confirmed, but did not arrive as it was sent/,
  ],
  [
    "a full stack, a trap, bad flash or a crash",
    "broadcast",
    ({ describe, network }) => {
      describe("a", { StackBytes: 4608, LeastFreeStack: 40 });
      describe("b", { Traps: 1, StoreFailures: 2 });
      network.reboot("c");
    },
    "health",
    /A had only 40 bytes.*B has had 1 trap.*B has failed 2 times.*C restarted by itself/,
  ],
  ["flash that forgets", "restart", forgetAtRestart, "restart", /C lost its key, name/],
  ["a cable that comes out", "relay", ({ lab }) => lab.setPlugged("c", false), "relay", /node c was unplugged/],
]) {
  test.serial(`a board with ${what} fails the check of ${failed}`, async (t) => {
    const desk = await atDesk(t);
    const report = await desk.run({ at: { [when]: () => sabotage(desk) } });
    t.is(report.result, "failed");
    t.regex(having(report, "failed").find(({ name }) => name === failed)?.detail ?? textOf(report), detail);
    t.true(report.durationS < 300);
  });
}

test.serial("the report has a board's panic, and not the dump of its stack", async (t) => {
  const { run, network } = await atDesk(t);
  const key = Buffer.from(network.key).toString("hex");
  const panic = () => {
    const text = `Guru Meditation Error: Core 0 panic'ed\r\nStack memory:\r\n3fc90000: ${key}\r\n`;
    for (const observer of network.simulation.observers) observer.serial?.(2, Buffer.from(text));
    network.kill("c");
  };
  const report = await run({ at: { broadcast: panic } });
  t.regex(textOf(report), /^C .*^ {3}printed Guru Meditation Error.*^FAILED +broadcast/ms);
  t.false(JSON.stringify(report).includes(key));
});

test.serial("a board that does not relay fails the check of that, and no earlier one", async (t) => {
  const { run, network } = await atDesk(t);
  setAll(network, Setting.HopLimit, 1);
  t.is(having(await run(), "failed")[0].name, "relay");
});

for (const when of ["console", "relay", "failover", "throughput at 0.25 Mbit/s", "restart"]) {
  test.serial(`an interrupt during ${when} leaves the boards as they were`, async (t) => {
    const { run, states, network } = await atDesk(t, { gateways: [] });
    const before = states();
    const interrupt = new AbortController();
    const delayMs = { console: 0, relay: 600, failover: 4000 }[when] ?? 1500;
    const report = await run({
      signal: interrupt.signal,
      at: { [when]: () => setTimeout(() => interrupt.abort(), delayMs) },
    });
    t.is(report.result, "interrupted");
    t.like(report.checks.at(-1), { name: "settings", result: "passed" });
    t.deepEqual(states(), before);
    const message = network.send("a", "c", "no link is still cut", { confirm: true });
    network.run(10);
    t.is(message.outcome, "confirmed");
    t.deepEqual(states(), before);
  });
}

test.serial("after a self-test that was killed, nothing is stored, and the next one starts clean", async (t) => {
  const { run, states, lab } = await atDesk(t);
  const before = states();
  const plug = (isPlugged) => lab.ids.map((id) => lab.setPlugged(id, isPlugged));
  await run({ at: { "throughput at 0.5 Mbit/s": () => plug(false) } });
  t.notDeepEqual(states(), before);
  t.deepEqual(
    states().map(({ flash }) => flash),
    before.map(({ flash }) => flash),
  );
  plug(true);
  t.is((await run()).result, "passed");
  t.deepEqual(states(), before);
});

test.serial("a port that vanishes while its board restarts is opened again", async (t) => {
  const { run, lab, network } = await atDesk(t);
  let isThere = true;
  network.simulation.observers.push({
    powered(node, on) {
      if (node !== 1) return;
      isThere = on;
      lab.setPlugged("b", on);
    },
  });
  const open = async (id) => (isThere ? lab.line(id) : Promise.reject(new LineError("There is no such port.")));
  t.is((await run({ open })).result, "passed");
});

test.serial("a board whose update is on probation is left alone", async (t) => {
  const { run, network } = await atDesk(t, { events: [{ at: 1, update: true }] }, { uplink: "simulated" });
  t.true(network.runUntil(() => network.board("b").slots.probation && network.board("b").core, 120));
  await t.throwsAsync(run(), { instanceOf: InputError, message: /has an update on probation/ });
});

test.serial("so is one that has someone else's settings on trial, and those stay", async (t) => {
  const { run, lab, states } = await atDesk(t);
  const client = new ConsoleClient(lab.line("b"));
  const [mesh, address] = [await Mesh.ofBoard(client), lab.address("b")];
  const { clockMs } = await mesh.ask(address, Operation.Ping);
  const args = Buffer.concat([encodeSchedule(7, clockMs + 500, 60_000), encodeTrial(new Map([[Setting.PowerDbm, 9]]))]);
  await mesh.ask(address, Operation.Try, { args });
  await mesh.waitUntil(performance.now() + 1000);
  await client.close();
  const before = states();
  await t.throwsAsync(run(), { instanceOf: InputError, message: /node b has settings on trial/ });
  t.deepEqual(states(), before);
});

test.serial("over very slow lines the test still ends within five minutes, with the settings back", async (t) => {
  const { run, lab, states } = await atDesk(t, { gateways: [] });
  const before = states();
  const open = async (id) => {
    const line = lab.line(id);
    return { ...line, write: (bytes) => setTimeout(line.write, 600, bytes) };
  };
  const report = await run({ open });
  t.true(namesOf(having(report, "failed")).includes("time"), textOf(report));
  t.true(report.durationS < 300);
  t.deepEqual(states(), before);
});

test.serial("too few, too many or the same ports are refused", async (t) => {
  const { run, lab } = await atDesk(t);
  await t.throwsAsync(run({ ports: ["a"] }), { message: /--port.*two or three/ });
  await t.throwsAsync(run({ ports: ["a", "b", "c", "d"] }), { message: /--port.*two or three/ });
  await t.throwsAsync(run({ ports: ["a", "b", "a"] }), { message: /a is given twice/ });
  // As a board's UART and its own USB port are.
  const listeners = [];
  const cable = lab.line("a");
  cable.listen((bytes) => listeners.map((received) => received(bytes)));
  const open = async (name) => ({ ...cable, name, listen: (received) => listeners.push(received) });
  await t.throwsAsync(run({ ports: ["uart", "usb"], open }), { message: /uart and usb are the same board/ });
});

test.serial("boards whose apps keep reporting pass too", async (t) => {
  const apps = [{ nodes: ["a", "b", "c"], app: "stock", settings: { reportEvery: 5, inputs: { door: { pin: 4 } } } }];
  const report = await (await atDesk(t, { apps })).run();
  t.deepEqual(having(report, "failed"), []);
  t.regex(textOf(report), /turned away \d+ messages of applications/);
});
