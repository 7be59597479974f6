// What the owner's page is told. test/system/viewer-owner.test.js has the page itself.
import test from "ava";
import { parseScenario } from "#dist/sim-host/index.js";
import { Lab } from "#dist/testbed/lab/lab.js";
import { GatewayView } from "#dist/viewer/serve/gateway.js";
import { LabView } from "#dist/viewer/serve/lab.js";
import { pastOf } from "#dist/viewer/serve/owner/past.js";
import { statusOf } from "#dist/viewer/serve/owner/status.js";
import { HOUR, Story } from "../common/health/story.js";
import { until } from "../common/rig.js";
import { islands, sharedSite } from "../gateway/many.js";
import { row, site } from "../gateway/site.js";
import { addressAt, declareValve, farm } from "./farm.js";

const problemsOf = (view) => view.snapshot().overview.problems;
const rowOf = (view, address) => view.snapshot().overview.nodes.find((node) => node.address === address);

test("a node's status follows from what could have been heard of it", (t) => {
  const story = new Story({ g: "", a: "g" });
  const { nowMs } = story;
  const usual = { nowMs, record: story.node("a"), heardAtMs: nowMs, listeningSinceMs: 1, hasBoard: true, misses: 0 };
  const later = (seconds) => nowMs + 1000 * seconds;
  const excused = { ...usual.record, excusedMs: 1000 * HOUR };
  for (const [status, evidence] of [
    ["up", { nowMs: later(800) }],
    ["silent", { nowMs: later(1000) }],
    ["silent", { nowMs: later(100), isOffline: true }],
    ["silent", { misses: 2 }],
    ["unknown", { misses: 1 }],
    ["asleep", { nowMs: later(100), sleeps: true }],
    ["missing", { heardAtMs: undefined, isListed: true }],
    ["unknown", { heardAtMs: undefined }],
    ["unknown", { hasLeft: true }],
    // The bridge has no board, or hears only its own part of the mesh.
    ["unknown", { listeningSinceMs: undefined, hasBoard: false }],
    ["unknown", { listeningSinceMs: undefined, nowMs: later(1000) }],
    ["up", { listeningSinceMs: undefined }],
    // The bridge was off for an hour.
    ["unknown", { nowMs: later(HOUR + 5), listeningSinceMs: later(HOUR), record: excused, isOffline: true }],
  ]) {
    t.is(statusOf({ ...usual, ...evidence }).status, status, JSON.stringify({ ...evidence, record: undefined }));
  }
});

test("a node's history shows the hours in which it sent no report", (t) => {
  const story = new Story({ g: "", a: "g" }, Date.now() - 6000 * HOUR)
    .pass(HOUR)
    .kill("a")
    .pass(3 * HOUR);
  story.silent.clear();
  const { hours } = pastOf(story.pass(110 * 60).node("a"), String);
  t.regex(hours.map(({ figures }) => (figures ? "x" : "-")).join(""), /^-?x{2,3}-{2,3}x{2,3}$/);
});

test("a page commands only with leave, and only what an app has declared", async (t) => {
  const { lab, bridges, got } = await farm(t);
  await declareValve(lab, "gate");
  const all = Object.values(bridges);
  const set = (name, value, address = addressAt("gate")) => ({ do: "set", address, name, value });
  for (const view of [new GatewayView(bridges.house), new LabView(lab, "farm", all)]) {
    t.throws(() => view.command(set("valve", 1)), { name: "InputError", message: /--view-commands/ });
    t.throws(() => view.command({ do: "kill", node: 1 }), { name: "InputError" });
  }
  const view = new LabView(lab, "farm", all, { mayCommand: true });
  await until(() => rowOf(view, addressAt("porch")).values.length > 0);
  for (const [request, message] of [
    [set("valve", 101), /"valve" is a number from 0 to 100/],
    [set("valve", true), /is a number/],
    [set("valve", "1"), /not a command/],
    [set("flush", false), /can only be pressed/],
    [set("<b>x</b>", 1), /cannot be set/],
    [set("light", 1, addressAt("porch")), /is on or off/],
    [set("light", true), /has no "light"/],
    [set("valve", 1, "ff:ff:ff:ff:ff:ff"), /has no "valve"/],
  ]) {
    t.throws(() => view.command(request), { name: "InputError", message });
  }
  view.command(set("valve", 7));
  await until(() => rowOf(view, addressAt("gate")).values[0].command.outcome !== undefined);
  t.deepEqual(got("gate"), [String(Buffer.from("a16576616c766507", "hex"))]);
});

test("a floor plan that cannot be read is named, and a node without a position stands apart", async (t) => {
  const { bridges, roster, writeRoster } = await farm(t);
  const view = new GatewayView(bridges.house);
  const { header, frames } = view.snapshot();
  const pump = header.names.indexOf("pump");
  t.deepEqual([header.site.unplaced, header.site.pictures.length], [[pump], 1]);
  t.deepEqual(frames[0].places.slice(0, 2), [40, 40]);
  t.true(frames[0].places[2 * pump + 1] < 0);
  roster.pictures[0].file = "gone.png";
  writeRoster();
  await until(() => problemsOf(view).some(({ cause }) => /pictures\[0\].file: .*gone.png: no such/.test(cause)));
  t.deepEqual(view.snapshot().header.site.pictures, []);
});

test("of a bridge's many gateways, the one that has lost its line is named", async (t) => {
  const { lab, start } = await sharedSite(t, islands(3));
  const { bridge, call } = await start({ cables: [0], callers: [2, 4] });
  const view = new GatewayView(bridge);
  t.deepEqual(problemsOf(view), []);
  lab.setPlugged(2, false);
  await until(() => problemsOf(view).length > 0);
  t.like(problemsOf(view), [{ problem: "The gateway 2 has no uplink to a bridge.", cause: "node 2 was unplugged." }]);
  t.regex(problemsOf(view)[0].cost, /^Messages go through (0, 4|4, 0)\./);
  lab.setPlugged(2, true);
  call(2);
  await until(() => problemsOf(view).length === 0);
});

test("a lab with no bridge says so, and names a node that is off at once", async (t) => {
  const lab = await Lab.start(parseScenario(row(3, [0])), { uplink: "simulated" });
  t.teardown(() => lab.close());
  const view = new LabView(lab, "row");
  t.like(problemsOf(view), [{ severity: "notice" }]);
  lab.network.kill(2);
  t.regex(problemsOf(view)[0].problem, /^2 has been silent for \d+ seconds?\.$/);
  t.like(rowOf(view, lab.address(2)), { status: "silent", note: "It is off." });
});

test("a lab counts what a gateway itself sends up, and its bridge takes, as delivered", async (t) => {
  const { lab, report } = await site(t, row(2, [0]));
  const view = new LabView(lab, "row");
  await report(0, "from the gateway");
  const told = [];
  view.start({ size: 1, tell: ({ trips = [] }) => told.push(...trips) });
  t.teardown(() => view.stop());
  await until(() => told.some(({ from }) => from === "0"));
  t.deepEqual(
    told.filter(({ loss }) => loss),
    [],
  );
});
