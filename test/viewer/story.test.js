import { readFileSync } from "node:fs";
import test from "ava";
import { parse } from "csv-parse/sync";
import { parseScenario, runScenario } from "#dist/sim-host/index.js";
import { State } from "#dist/viewer/model.js";
import { headerOf } from "#dist/viewer/record/header.js";
import { saved } from "../sim-host/input.js";
import { BROKEN_CHAIN, contentOf, recorded } from "./recording.js";

/** Six in a line, with a gateway at each end. */
const TWO_ENDS = {
  ...BROKEN_CHAIN,
  duration: 100,
  topology: { line: { nodes: 6, spacing: 100 } },
  gateways: [0, 5],
  traffic: [{ from: "all", to: "gateway", every: 1 }],
};

async function told(t, written) {
  const { report, messages, result } = await recorded(t, written, "report", "messages");
  const update = contentOf(report);
  const accounts = update.marks.map(({ text, effects, advice = "" }) => `${text}. ${effects.join(" ")} ${advice}`);
  return { ...update, accounts, result, rows: parse(readFileSync(messages), { bom: true, columns: true }) };
}

test("the time of a takeover is that at which the frames show the new routes", async (t) => {
  const { accounts, frames, verdict } = await told(t, { ...TWO_ENDS, events: [{ at: 30, kill: [0] }] });
  t.is(verdict.sentences[1], "No loss followed from what happened at 0:30: Gateway 0 lost power.");
  const [, count, unit] = /Gateway 5 took over 2 nodes.* within ([\d.]+) (m?s)\./.exec(accounts[0]);
  const afterS = frames.find(({ time, nextHop }) => time >= 30 && nextHop[1] === 2 && nextHop[2] === 3).time - 30;
  t.true(Math.abs(count / (unit === "s" ? 1 : 1000) - afterS) <= 0.2 + afterS / 10, `${accounts[0]} against ${afterS}`);
  t.regex(accounts[0], /none was lost.*Nothing: the mesh coped/);
});

test("each loss is charged to the event that it followed from, and to no other", async (t) => {
  const { accounts, rows, verdict } = await told(t, {
    ...TWO_ENDS,
    topology: { links: ["a-g", "b-g", "c-far"].map((link) => ({ from: link[0], to: link.slice(2) })) },
    radio: {},
    gateways: ["g"],
    events: [
      { at: 30, cut: [["a", "g"]] },
      { at: 40, cut: [["b", "g"]] },
      { at: 70, mend: [["a", "g"]] },
    ],
  });
  const lost = (...sources) => rows.filter(({ from, fate }) => sources.includes(from) && fate !== "delivered");
  const dropped = (source) => lost(source).filter(({ fate }) => fate !== "inFlight").length;
  t.regex(accounts[0], new RegExp(`1 node: a\\. 1 node had a route again within 4\\d s.* ${dropped("a")} were lost`));
  t.regex(accounts[1], new RegExp(`1 node: b\\. 1 node had no route when the run ended.* ${dropped("b")} were lost`));
  t.regex(accounts[2], /was mended\. 1 node that had no path got a route/);
  t.like(verdict.others, [{ text: `${lost("c", "far").length} messages had no path to the destination when sent` }]);
  t.is(verdict.others.length, 1);
});

test("nodes that a second event cuts off before they have recovered from the first are the second's", async (t) => {
  const events = [
    { at: 30, kill: [0] },
    { at: 30.001, kill: [3] },
  ];
  const { accounts } = await told(t, { ...TWO_ENDS, events });
  t.regex(accounts[0], /A later event cut off 2 nodes/);
  t.notRegex(accounts[0], /were lost|coped/);
  t.regex(accounts[1], /No path was left for 2 nodes: 1, 2\..*were lost/);
});

test("a gateway that loses its access point is seen to be left, although that takes a while", async (t) => {
  const { accounts } = await told(t, {
    ...TWO_ENDS,
    accessPoints: [{ gateways: [0, 5], channel: 1 }],
    events: [{ at: 40, accessPointDown: [0] }],
  });
  t.regex(accounts[0], /^Gateway 0 lost the access point\..*Gateway 5 took over \d nodes/);
});

test("a relay's death is charged with what two nodes lose, in a mesh with no gateway", async (t) => {
  const { accounts, result } = await told(t, {
    ...BROKEN_CHAIN,
    gateways: [],
    traffic: [{ from: [0], to: [3], every: 1 }],
  });
  t.regex(
    accounts[0],
    new RegExp(
      `^Node 1 lost power\\. Of \\d+ messages.* ${result.sent - result.delivered - result.inFlight} were lost`,
    ),
  );
});

test("a dead end of a mode that steers is no broken route, since messages leave it", async (t) => {
  const { accounts, frames, rows } = await told(t, {
    ...TWO_ENDS,
    routing: "geographic",
    duration: 60,
    topology: { grid: { columns: 6, rows: 6, spacing: 100 } },
    gateways: [0, 35],
    traffic: [{ from: [6], to: "gateway", every: 1 }],
    events: [{ at: 30, kill: [0] }],
  });
  const { nextHop, ends } = frames.at(-1);
  t.deepEqual([nextHop[nextHop[6]], ends[6], rows.at(-1).ended_at], [6, 35, "35"]);
  t.regex(accounts[0], /Gateway 35 took over \d+ nodes/);
  t.notRegex(accounts[0], /had no route/);
});

test("a gateway is named among the nodes that die with it", async (t) => {
  const { marks } = await told(t, { ...TWO_ENDS, duration: 35, events: [{ at: 30, kill: [1, 0, 2] }] });
  t.is(marks[0].text, "Gateway 0 and nodes 1, 2 lost power");
});

test("a gateway that comes back is not among the nodes that get a route by it", async (t) => {
  const events = [
    { at: 25, kill: [0] },
    { at: 30, start: [0] },
  ];
  const { accounts } = await told(t, { ...BROKEN_CHAIN, duration: 45, events });
  t.regex(accounts[1], /Gateway 0 got power\. 3 nodes that had no path got a route/);
});

test("a sleeping leaf is not shown as off", async (t) => {
  const { frames } = await told(t, {
    ...BROKEN_CHAIN,
    events: [],
    sleepy: [3],
    traffic: [{ from: [3], to: "gateway", every: 10 }],
  });
  t.true(frames.every(({ state }) => state[3] & State.Alive));
  t.true(frames.some(({ state }) => state[3] & State.Asleep));
});

test("a node counts as reaching a gateway by a link that is too weak to count as a path, but not by a cut one", (t) => {
  const weak = {
    duration: 60,
    topology: { links: [{ from: "a", to: "g", delivery: 0.45 }] },
    gateways: ["g"],
    traffic: [],
  };
  t.like(runScenario(parseScenario(weak)), { nodesWithGateway: 1, nodesReachingGateway: 1 });
  const cut = { ...weak, events: [{ at: 59.9, cut: [["a", "g"]] }] };
  t.like(runScenario(parseScenario(cut)), { nodesWithGateway: 1, nodesReachingGateway: 0 });
});

test("a node goes by its name in a map, unless another could be meant", (t) => {
  const nodes = [
    { id: "a", properties: { hostname: "mill" }, label: "The mill", local_addresses: ["10.0.0.1"] },
    { id: "b", name: "twin" },
    { id: "c", name: "twin" },
    { id: "d", label: "a" },
  ];
  const file = saved(t, { "map.json": JSON.stringify({ nodes, links: [{ source: "a", target: "b" }] }) });
  const { names, aliases } = headerOf(
    parseScenario({ duration: 30, topology: { file }, gateways: ["a"] }),
    "replay",
    "",
  );
  t.deepEqual(names, ["mill", "b", "c", "d"]);
  t.deepEqual(aliases.slice(0, 2), [
    ["a", "The mill", "10.0.0.1", "02:68:6d:00:00:00"],
    ["twin", "02:68:6d:00:00:01"],
  ]);
});
