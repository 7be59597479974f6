import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { appendFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import test from "ava";
import { parse } from "csv-parse/sync";
import { loadScenario, runScenario } from "#dist/sim-host/index.js";
import { jobsIn, planFromFlags, seedsIn, shardIn } from "#dist/studies/sweep/flags.js";
import { Folder } from "#dist/studies/sweep/folder.js";
import { runJobs } from "#dist/studies/sweep/pool.js";
import { writeReports } from "#dist/studies/sweep/reports.js";
import { estimateOf, summarize } from "#dist/studies/sweep/summary.js";
import { scratchFolder } from "../scratch.js";
import { heatmesh, MAIN, reportsIn, runIn, siteFolder } from "./command.js";

const SWEEP = ["sweep", "site.yaml", "--seeds", "1-3", "--vary", "routing=auto,heat", "--jobs", "2"];
const rowsOf = (text) => parse(text, { columns: true });
const samples = (values) => values.map((value, index) => ({ value, seed: index + 1 }));

test.serial("each row is the run that sim would give, and shards merge to the same bytes", async (t) => {
  const folder = siteFolder(t);
  const whole = await heatmesh(folder, ...SWEEP);
  t.is(whole.status, 0, whole.stderr);
  t.regex(whole.stderr, /100% of 6 runs/);
  const reports = reportsIn(folder, "site-sweep");
  const rows = rowsOf(reports[0]);
  t.is(rows.length, 6);
  for (const { routing, seed, digest, deliveryRatio } of rows) {
    const result = runScenario(loadScenario(join(folder, "site.yaml"), { routing, seed }));
    t.deepEqual([digest, Number(deliveryRatio)], [result.digest, result.deliveryRatio]);
  }

  await heatmesh(folder, ...SWEEP, "--shard", "2/2", "--out", "two");
  const half = await heatmesh(folder, "merge", "two", "--out", "all");
  t.is(half.status, 1);
  t.regex(half.stderr, /3 runs did not finish: \(routing=auto, seed 1\)/);
  t.regex(reportsIn(folder, "all")[2], /Incomplete: 3 more runs/);
  await heatmesh(folder, ...SWEEP, "--shard", "1/2", "--out", "one");
  t.is((await heatmesh(folder, "merge", "two", "one", "--out", "all")).status, 0);
  t.deepEqual(reportsIn(folder, "all"), reports);

  appendFileSync(join(folder, "site.csv"), "d,0,100\n");
  const changed = await heatmesh(folder, ...SWEEP, "--shard", "1/6", "--out", "one");
  t.regex(changed.stderr, /^1 run\n/, "a result is not reused once a file has changed");
  const mixed = await heatmesh(folder, "merge", "two", "one");
  t.is(mixed.status, 2);
  t.regex(mixed.stderr, /one: another sweep than two/);
});

test.serial("a sweep that is killed in the middle of a line resumes, and loses nothing", async (t) => {
  const folder = siteFolder(t);
  const flags = ["sweep", "site.yaml", "--seeds", "1-30", "--set", "duration=200", "--jobs", "1"];
  const journal = join(folder, "site-sweep", "journal.jsonl");
  const child = spawn(process.execPath, [MAIN, ...flags], { cwd: folder, stdio: "ignore" });
  const ended = once(child, "exit");
  while (!existsSync(journal) && child.exitCode === null) await sleep(5);
  child.kill("SIGKILL");
  await ended;
  const kept = new Folder(join(folder, "site-sweep")).entries().size;
  appendFileSync(journal, '\n{"key":"12');

  const { status, stderr } = await heatmesh(folder, ...flags);
  t.is(status, 0);
  if (kept > 0) t.regex(stderr, new RegExp(`30 runs, ${kept} already done`));
  t.is(readFileSync(journal, "utf8").match(/}}$/gm).length, 30, "no run was done twice");
  t.deepEqual(
    rowsOf(reportsIn(folder, "site-sweep")[0]).map(({ seed }) => Number(seed)),
    seedsIn("1-30"),
  );
});

test.serial("a failed expectation gives status 1, and a setting that the core refuses 2", async (t) => {
  const folder = siteFolder(t);
  const unmet = await heatmesh(folder, "sweep", "site.yaml", "--seeds", "4", "--set", "expect.hops.max=>= 9");
  t.is(unmet.status, 1);
  t.regex(
    unmet.stdout,
    /failed in 1 of 1 run: Most hops \(hops.max\) was to be at least 9.\n {2}It was 2 with seed 4./,
  );
  t.regex(unmet.stderr, /1 run failed an expectation: \(seed 4\)/);
  const refused = await heatmesh(folder, "sweep", "site.yaml", "--jobs", "1", "--vary", "settings.hopLimit=999");
  t.is(refused.status, 2);
  t.regex(refused.stderr, /error: settings.hopLimit: /);
});

test.serial("a result names what repeats it, in a sweep as in sim", async (t) => {
  const folder = siteFolder(t);
  await heatmesh(
    folder,
    "sweep",
    join(folder, "site.yaml"),
    "--seeds",
    "5",
    "--vary",
    "gateways=[a, b]",
    "--jobs",
    "1",
  );
  const [row] = rowsOf(reportsIn(folder, "site-sweep")[0]);
  t.is(row["origin.command"], "heatmesh sim site.yaml --set 'gateways=[a, b]' --seed 5");
  const line = `heatmesh() { "${process.execPath}" "${MAIN}" "$@"; }; ${row["origin.command"]} --json`;
  const { digest, origin } = JSON.parse((await runIn(folder, "sh", ["-c", line])).stdout);
  t.is(digest, row.digest);
  const hashOf = (...files) =>
    createHash("sha256")
      .update(Buffer.concat(files.map((file) => readFileSync(file))))
      .digest("hex")
      .slice(0, 8);
  const expected = {
    version: JSON.parse(readFileSync("package.json", "utf8")).version,
    core: hashOf("dist/heatmesh.wasm"),
    scenario: hashOf(join(folder, "site.yaml"), join(folder, "site.csv")),
    command: row["origin.command"],
  };
  t.deepEqual(origin, { ...expected, seed: 5 });
  for (const [key, value] of Object.entries(expected)) t.is(row[`origin.${key}`], value);
});

test.serial("a folder that release 0.1.0 wrote opens whole, and keeps its runs when the sweep goes on", async (t) => {
  const stored = JSON.parse(readFileSync("test/studies/folder-0.1.0.json", "utf8"));
  const folder = scratchFolder(t);
  mkdirSync(join(folder, "old"));
  for (const [name, content] of Object.entries(stored)) writeFileSync(join(folder, name), content);
  const { status, stdout } = await heatmesh(folder, "merge", "old", "--out", "merged");
  t.is(status, 1);
  t.regex(stdout, /An expectation failed in 6 runs. Release 0.1.0.*\nControl frames .* auto/s);
  const rows = rowsOf(reportsIn(folder, "merged")[0]);
  t.like(rows, rowsOf(stored["old/runs.csv"]));
  t.is(rows.length, 6);
  t.is((await heatmesh(folder, "sweep", "site.yaml", "--seeds", "1", "--out", "old", "--jobs", "1")).status, 0);
  t.is(new Folder(join(folder, "old")).entries().size, 7);
});

test.serial("a run that breaks leaves the others going", async (t) => {
  const [job] = planFromFlags(join(siteFolder(t), "site.yaml"), [1], [], []).runs;
  const seen = [];
  await runJobs([{ ...job, probe: "missing" }, job], 1, {
    progressed() {},
    finished: () => seen.push("finished"),
    failed: () => seen.push("failed"),
  });
  t.deepEqual(seen, ["failed", "finished"]);
});

test("intervals are Student's", (t) => {
  const { mean, margin, worst } = estimateOf(samples([2, 4, 4, 4, 5, 5, 7, 9]), 1);
  t.deepEqual([mean, margin.toFixed(3), worst], [5, "1.787", { value: 9, seed: 8 }]);
  // Half are -1 and half are 1, so the margin is t over the root of the degrees of freedom.
  for (const [count, quantile] of Object.entries({ 12: "2.201", 20: "2.093", 100: "1.984" })) {
    const { margin } = estimateOf(samples(Array.from({ length: count }, (_, index) => (index % 2 ? 1 : -1))), 0);
    t.is((margin * Math.sqrt(count - 1)).toFixed(3), quantile);
  }
  t.is(estimateOf(samples([3]), 1).margin, null);
});

test("the worst seed depends on the figure, a drop that did not happen is 0, and null is no sample", (t) => {
  const [{ estimates }] = summarize([
    { labels: [], seed: 1, figures: { deliveryRatio: 0.5, "hops.mean": null, loops: 0, "dropped.noRoute": 8 } },
    { labels: [], seed: 2, figures: { deliveryRatio: 1, "hops.mean": 3, loops: 2 } },
  ]);
  t.deepEqual([estimates.get("deliveryRatio").worst.seed, estimates.get("loops").worst.seed], [1, 2]);
  t.like(estimates.get("dropped.noRoute"), { count: 2, mean: 4 });
  t.like(estimates.get("hops.mean"), { count: 1, mean: 3 });
});

test("a value stays text in the page and in a spreadsheet", (t) => {
  const folder = siteFolder(t);
  const finished = ["=1+1", "<script>", "-90"].map((label) => ({
    labels: [label],
    seed: 1,
    figures: { deliveryRatio: 1 },
  }));
  writeReports(new Folder(folder), { title: "<script>", columns: ["x"] }, { finished, missing: [] });
  const [runs, , page] = reportsIn(folder);
  t.deepEqual(
    rowsOf(runs).map(({ x }) => x),
    ["'=1+1", "<script>", "-90"],
  );
  t.notRegex(page, /<script|NaN/);
});

test("values may be lists and maps, and bad flags are named", (t) => {
  const folder = siteFolder(t);
  const plan = (...vary) => planFromFlags(join(folder, "site.yaml"), [1], vary, []);
  t.deepEqual(
    plan("gateways=[a, b],[a]", "backbone={loss: 0.1, delayMs: 2}").runs.map(({ labels }) => labels),
    [
      ["[a, b]", "{loss: 0.1, delayMs: 2}"],
      ["[a]", "{loss: 0.1, delayMs: 2}"],
    ],
  );
  t.throws(() => plan("routing=auto,haet"), { message: /^--vary routing: .*got "haet"/ });
  t.throws(() => plan("traffic.0.every=1,soon"), { message: /^--vary traffic.*every: expected seconds/ });
  t.throws(() => plan("routing"), { message: /^--vary: expected/ });
  t.throws(() => plan("routing=auto,auto"), { message: /given twice/ });
  t.throws(() => plan("seed=1,2"), { message: /--seeds/ });
  for (const seeds of ["5-1", "", "a", "1-999999999"]) t.throws(() => seedsIn(seeds), { message: /^--seeds/ });
  for (const shard of ["0/4", "5/4", "2"]) t.throws(() => shardIn(shard), { message: /^--shard/ });
  t.throws(() => jobsIn("0"), { message: /^--jobs/ });

  writeFileSync(join(folder, "report.html"), "mine");
  t.throws(() => new Folder(folder).begin(plan()), { message: /holds files, but no sweep/ });
  t.throws(() => new Folder(join(folder, "site.csv")).begin(plan()), { message: /cannot use this folder/ });
  t.throws(() => new Folder(folder).plan(), { message: /not the folder of a sweep/ });
});
