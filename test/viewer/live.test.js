import { dirname, join } from "node:path";
import test from "ava";
import { loadScenario, parseScenario, runScenario } from "#dist/sim-host/index.js";
import { NONE } from "#dist/viewer/model.js";
import { Live } from "#dist/viewer/serve/live.js";
import { saved } from "../sim-host/input.js";
import { BROKEN_CHAIN, HOSTILE_CHAIN } from "./recording.js";

/** `run` skips ahead and returns what a page is told next. */
function paused(scenario) {
  const live = new Live(scenario, "test");
  let latest;
  live.start({ size: 1, tell: (update) => (latest = update) });
  const run = (seconds) => {
    live.simulation.runUntil(live.simulation.scheduler.nowUs + seconds * 1e6);
    live.command({ do: "pause" });
    return { ...latest, ...latest.frames[0] };
  };
  return { run, command: (command) => live.command(command) };
}

const chain = () => paused(parseScenario({ ...BROKEN_CHAIN, events: [] }));

test("a node that is cut off is served again once it is dragged near the gateway", (t) => {
  const { run, command } = chain();
  run(25);
  command({ do: "kill", node: 1 });
  t.is(run(30).nextHop[3], NONE);
  command({ do: "move", node: 3, x: 0, y: 100 });
  t.is(run(60).nextHop[3], 0);
  // The scenario ended at 70 s, and its traffic goes on.
  t.like(run(5).trips.at(-1), { path: [3, 0], loss: undefined });
});

test("a new gateway takes the messages of its side", (t) => {
  const { run, command } = chain();
  run(25);
  command({ do: "gateway", node: 2 });
  const { trips, charts, marks } = run(30);
  t.deepEqual(trips.at(-1).path, [3, 2]);
  t.deepEqual(
    charts.plots[3].lines.map(({ label, values }) => [label, values.at(-1)]),
    [
      ["at 0", 0],
      ["at 2", 1],
    ],
  );
  t.like(marks, [{ time: 25, text: "Node 2 became a gateway" }]);
});

test("a node that was off when the routing changed joins the new mode", (t) => {
  const { run, command } = chain();
  run(10);
  command({ do: "kill", node: 1 });
  command({ do: "routing", routing: "shortest" });
  command({ do: "start", node: 1 });
  t.like(run(30), { nextHop: [NONE, 0, 1, 2], controls: { routing: "shortest" } });
});

test("what a topology cannot do is refused, and the run goes on as it was", (t) => {
  const { run, command } = paused(parseScenario(HOSTILE_CHAIN));
  t.throws(() => command({ do: "routing", routing: "geographic" }), { message: /refuse geographic: noPosition/ });
  t.throws(() => command({ do: "move", node: 1, x: 0, y: 0 }), { message: /do not depend on places/ });
  t.throws(() => command({ do: "kill", node: 5 }), { message: /no node 5/ });
  t.throws(() => command({ do: "speed", speed: -1 }), { message: /not a command/ });
  t.like(run(20), { nextHop: [NONE, 0, 1, 2, 3], controls: { routing: "auto" } });
});

test("the saved scenario has the changes, and runs to the same network", (t) => {
  const { run, command } = chain();
  run(25);
  command({ do: "move", node: 3, x: -100, y: 12.5 });
  command({ do: "gateway", node: 2 });
  command({ do: "kill", node: 1 });
  command({ do: "routing", routing: "heat" });
  t.is(run(60).nextHop[3], 0);
  const scenario = loadScenario(saved(t, { "saved.yaml": command({ do: "save" }) }));
  t.like(scenario, { duration: 95, gateways: [0, 2], events: [{ at: 25, kind: "kill", nodes: [1] }] });
  t.deepEqual([...scenario.positions.subarray(6)], [-100, 12.5]);
  t.is(scenario.source.value.routing, "heat");
  t.like(runScenario(scenario).nodes, { 1: { alive: false }, 3: { nextHop: "0" } });
});

test("a saved scenario finds its topology file from another folder", (t) => {
  const file = saved(t, {
    "a.yaml": "duration: 5\ntopology: { file: site.csv }",
    "site.csv": "id,x,y\n007,0,0\n7,9,9",
  });
  const scenario = loadScenario(saved(t, { "b.yaml": paused(loadScenario(file)).command({ do: "save" }) }));
  t.deepEqual([scenario.nodes, scenario.source.value.topology.file], [["007", "7"], join(dirname(file), "site.csv")]);
});

test("a list of positions may not name a node twice", (t) => {
  const positions = [0, 1].map((x) => ({ id: "a", x, y: 0 }));
  t.throws(() => parseScenario({ duration: 5, topology: { positions } }), { message: /positions\[1\]: "a" is listed/ });
});
