import { once } from "node:events";
import test from "ava";
import { Role, Setting } from "#dist/firmware/abi/settings.js";
import { parseScenario } from "#dist/sim-host/index.js";
import { Lab } from "#dist/testbed/lab/lab.js";
import { shell } from "../cli/shell.js";
import { until } from "../common/rig.js";
import { line } from "../testbed/experiments/site.js";

/** The command as a user runs it, in real time, on a lab of three. */
async function atLab(t, ...flags) {
  const lab = await Lab.start(parseScenario({ duration: 600, ...line(3), gateways: [] }));
  t.teardown(() => lab.close());
  const start = () => shell(t).start("selftest", ...lab.ids.flatMap((id) => ["--port", lab.port(id)]), ...flags);
  return { lab, start };
}

test("a lab passes, and each figure stands beside its prediction", async (t) => {
  const { code, out } = await (await atLab(t)).start().ended;
  t.is(code, 0, out);
  t.regex(out, /^throughput at 1 Mbit\/s +\d+ kbit\/s +\d+ kbit\/s$/m);
  t.regex(out, /^The self-test passed after \d+ s: 10 checks passed, 0 failed, 0 skipped\.$/m);
});

test("a board that hears nothing makes the exit status 1", async (t) => {
  const { lab, start } = await atLab(t, "--json");
  lab.network.cut(1, 2);
  const { code, out } = await start().ended;
  t.is(code, 1);
  t.like(JSON.parse(out), { result: "failed", checks: [{ result: "passed" }, { name: "joining", result: "failed" }] });
});

test("Ctrl-C, even twice, puts the settings back, and still gives a report", async (t) => {
  const { lab, start } = await atLab(t);
  const roleOfFirst = () => lab.network.board(0).core.exports.getSetting(Setting.Role);
  const run = start();
  await until(() => roleOfFirst() === Role.Gateway);
  run.child.kill("SIGINT");
  await once(run.child.stderr, "data");
  run.child.kill("SIGINT");
  const { code, out } = await run.ended;
  t.is(code, 130);
  t.regex(out, /^ok +settings +All settings are as they were\.$.*was interrupted/ms);
  t.is(roleOfFirst(), Role.Node);
});
