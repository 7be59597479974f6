import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import test from "ava";
import { parse } from "csv-parse/sync";
import { loadScenario, parseScenario, runScenario } from "#dist/sim-host/index.js";
import { coldnessOf, NONE, State } from "#dist/viewer/model.js";
import { recordScenario } from "#dist/viewer/record/run.js";
import { saved } from "../sim-host/input.js";
import { BROKEN_CHAIN, contentOf, HOSTILE_CHAIN, recorded } from "./recording.js";

const rowsOf = (path) => parse(readFileSync(path), { bom: true, columns: true });

const ROUGH = {
  duration: 130,
  topology: { random: { nodes: 25, width: 700, height: 700 } },
  gateways: { count: 2 },
  radio: { model: "two-ray", range: 130 },
  mobility: { model: "waypoint", speed: [5, 15] },
  traffic: [
    { from: "all", to: "gateway", every: 3, stop: 130 },
    { from: [3], to: [4], every: 4, confirm: true, bytes: 600 },
    { from: [5], to: "broadcast", every: 10 },
  ],
  events: [{ at: 50, reboot: [3, 6, 7] }],
};

test("watching a run does not change it, and the list of messages adds up to its result", async (t) => {
  const { result, messages } = await recorded(t, ROUGH, "report", "pcap", "messages");
  t.deepEqual(result, runScenario(parseScenario(ROUGH)));
  const missing = {};
  for (const row of rowsOf(messages)) missing[row.fate] = (missing[row.fate] ?? 0) + Number(row.missing);
  t.true(Object.keys(missing).length >= 4, "the run is rough enough to lose messages in several ways");
  t.deepEqual({ refused: 0, inFlight: 0, ...missing }, { ...result.dropped, inFlight: result.inFlight, delivered: 0 });
});

test("a report holds the field before and after a relay dies, and where messages ended", async (t) => {
  const { report, result } = await recorded(t, BROKEN_CHAIN, "report");
  const { frames, trips, marks, charts, tables } = contentOf(report);
  const before = frames.find(({ time }) => time >= 25);
  t.deepEqual(before.nextHop, [NONE, 0, 1, 2]);
  t.true(before.coldness.every((value, node) => (node === 0 ? value === 0 : value > before.coldness[node - 1])));
  t.like(frames.at(-1), {
    time: 70,
    coldness: Object.values(result.nodes).map((node) => coldnessOf(node.temperature)),
  });
  t.is(frames.at(-1).state[1] & State.Alive, 0);
  t.is(tables.at(-1).time, 70);
  t.like(marks, [{ time: 30, text: "Node 1 lost power" }]);
  t.is(trips.filter(({ loss }) => !loss).length, result.delivered);
  t.deepEqual(trips[0].path, [3, 2, 1, 0]);
  t.like(
    trips.find(({ loss }) => loss),
    { path: [3, 2], loss: { tried: 1 } },
  );
  const delivery = (time) => charts.plots[0].lines[0].values[charts.times.findIndex((each) => each > time)];
  t.deepEqual([delivery(25), delivery(35)], [100, 0]);
});

test("a report has the heat tunnel of a node that another talks to", async (t) => {
  const talk = { ...BROKEN_CHAIN, gateways: [], events: [], traffic: [{ from: [0], to: [3], every: 1 }] };
  const { trails } = contentOf((await recorded(t, talk, "report")).report).frames.find(({ time }) => time >= 55);
  t.deepEqual(Object.keys(trails), ["3"]);
  t.true(
    trails[3].slice(0, 3).every((level) => level >= 0),
    `levels ${trails[3]}`,
  );
});

test("no name starts a formula in a spreadsheet, whether it splits at commas or at semicolons", async (t) => {
  const { messages } = await recorded(t, HOSTILE_CHAIN, "messages");
  const cells = rowsOf(messages).flatMap(Object.values);
  t.true(cells.includes("'=1+1") && cells.includes("__proto__"));
  for (const cell of cells.flatMap((each) => each.split(";"))) t.notRegex(cell, /^\s*[=+\-@]/);
});

test("a run that is stopped, or cannot write one file, leaves the old files as they were", async (t) => {
  const report = saved(t, { "old.html": "old" });
  const scenario = parseScenario(BROKEN_CHAIN);
  const stop = new AbortController();
  const onProgress = (done) => done > 0.5 && stop.abort();
  await t.throwsAsync(recordScenario(scenario, { file: "a", report, onProgress, signal: stop.signal }));
  await t.throwsAsync(recordScenario(scenario, { file: "a", report, pcap: join(report, "..", "none", "a.pcap") }), {
    message: /^--pcap: cannot write .*: its folder does not exist$/,
  });
  t.deepEqual([readdirSync(dirname(report)), readFileSync(report, "utf8")], [["old.html"], "old"]);
});

test("an output may not replace an input or another output", async (t) => {
  const file = saved(t, { "a.yaml": "duration: 5\ntopology: { file: site.csv }", "site.csv": "id,x,y\na,0,0\nb,9,9" });
  const record = (outputs) => recordScenario(loadScenario(file), { file, ...outputs });
  const [site, out] = ["site.csv", "out"].map((name) => join(dirname(file), name));
  await t.throwsAsync(record({ messages: site }), { message: /^--messages: .*site.csv is an input/ });
  await t.throwsAsync(record({ report: file }), { message: /^--report: .*a.yaml is an input/ });
  await t.throwsAsync(record({ report: out, pcap: out }), { message: /^--pcap: .* is also given to --report/ });
});
