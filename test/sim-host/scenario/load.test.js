import { readdirSync } from "node:fs";
import test from "ava";
import { Routing, Setting } from "#dist/firmware/abi/settings.js";
import { failedText } from "#dist/sim-host/scenario/expect.js";
import { checkExpectations, loadScenario, parseScenario } from "#dist/sim-host/scenario/load.js";
import { scenarioJsonSchema } from "#dist/sim-host/scenario/schema.js";
import { linksOf, loaded, refusal, saved } from "../input.js";

const LINE = "duration: 100\ntopology: { line: { nodes: 4, spacing: 50 } }\ngateways: [0]\n";

test("a short scenario gets the documented defaults", (t) => {
  const scenario = loaded(t, `${LINE}traffic: [{ from: all, to: gateway, every: 5 }]`);
  t.like(scenario, { seed: 1, warmup: 20, secure: true, nodes: ["0", "1", "2", "3"], gateways: [0], notes: [] });
  t.like(scenario.radio, {
    model: "espnow",
    environment: "open-air",
    rate: 1,
    mtu: 250,
    driver: "esp32",
    attempts: 32,
  });
  t.deepEqual([...scenario.positions], [0, 0, 50, 0, 100, 0, 150, 0]);
  t.deepEqual([...scenario.settings], [[Setting.Routing, Routing.Auto]]);
  t.deepEqual(
    scenario.flows,
    [1, 2, 3].map((from) => ({ from, to: "gateway", every: 5, bytes: 32, confirm: false, start: 20, stop: 90 })),
  );
});

test("ids stay as they were written", (t) => {
  const ids = ["007", "7", "1e3", "1000", "10.10", "10.1", "__proto__", "constructor", "null", "true", "no", "0x10"];
  const links = ids.slice(1).map((id, index) => `    - { from: ${ids[index]}, to: ${id} }`);
  const scenario = loaded(
    t,
    `duration: 60\ngateways: [10.10, __proto__, null]\ntopology:\n  links:\n${links.join("\n")}`,
  );
  t.deepEqual(scenario.nodes, ids);
  t.deepEqual(scenario.gateways, [4, 6, 8]);
});

test("a MAC address is one node in every spelling", (t) => {
  const scenario = parseScenario({
    duration: 60,
    topology: { links: [{ from: "24:0A:C4:00:01:FF", to: "b" }] },
    gateways: ["24-0a-c4-00-01-ff", "240ac40001FF", "240a.c400.01ff", "24:a:c4:0:1:ff"],
    expect: { 'nodes["240ac40001ff"].alive': "== true" },
  });
  t.deepEqual(scenario.gateways, [0]);
  t.deepEqual(scenario.expectations[0].path, ["nodes", "24:0A:C4:00:01:FF", "alive"]);
});

test("times and distances may have units", (t) => {
  const times = { "90s": 90, "5 min": 300, "1h 30m": 5400, "700ms": 0.7, "0:01:30": 90, "2 Days": 172800 };
  for (const [duration, seconds] of Object.entries(times)) {
    t.is(loaded(t, LINE, { set: [`duration=${duration}`] }).duration, seconds);
  }
  t.is(loaded(t, LINE, { set: ["topology.line.spacing=1.1 km"] }).positions[2], 1100);
});

test("a link goes both ways unless it is one-way, and anchors may share its figures", (t) => {
  const links = "[&weak { from: a, to: b, delivery: 0.5 }, { <<: *weak, to: c, oneWay: yes }]";
  t.deepEqual(linksOf(loaded(t, `duration: 60\ntopology: { links: ${links} }`)), ["a>b 0.5", "a>c 0.5", "b>a 0.5"]);
});

test("JSON is a scenario too, and its null means absent", (t) => {
  const value = { version: 1, duration: 60, mobility: null, topology: { grid: { columns: 3, rows: 2, spacing: 10 } } };
  t.deepEqual([...loaded(t, JSON.stringify(value, null, "\t")).positions].slice(6), [0, 10, 10, 10, 20, 10]);
});

test("flags win over the file", (t) => {
  const set = ["radio.model=disc", "traffic[0].every=2", "settings.hopLimit=9", "expect.hops.max=<= 3", "events="];
  const file = `${LINE}traffic: [{ from: [3], to: 1, every: 5 }]\nevents: [{ at: 5, kill: 1 }]`;
  const scenario = loaded(t, file, { seed: "9", routing: "heat", set });
  t.like(scenario, { seed: 9, radio: { range: 250 }, flows: [{ from: 3, to: 1, every: 2 }] });
  t.deepEqual(scenario.events, []);
  t.deepEqual(scenario.expectations[0].path, ["hops", "max"]);
  t.deepEqual(Object.fromEntries(scenario.settings), { [Setting.Routing]: Routing.Heat, [Setting.HopLimit]: 9 });
});

test("a mistake in a flag is blamed on the flag", (t) => {
  t.is(refusal(t, LINE, { set: ["raido.mtu=300"] }), '--set raido: unknown key; did you mean "radio"?');
  t.is(refusal(t, LINE, { seed: "x" }), '--seed: expected a number, got "x"');
  t.is(refusal(t, LINE, { set: ["duration"] }), '--set: expected dotted.key=value, got "duration"');
  t.regex(refusal(t, LINE, { set: ["__proto__.polluted=1"] }), /^--set __proto__: unknown key/);
  t.is({}.polluted, undefined);
});

const MISTAKES = {
  "radio: { modle: disc }": 'radio.modle: unknown key; did you mean "model"?',
  "traffic: [{ form: all, to: gateway, every: 1 }]": 'traffic[0].form: unknown key; did you mean "from"?',
  "traffic: [{ from: { cuont: 2 }, to: 0, every: 1 }]": 'traffic[0].from.cuont: unknown key; did you mean "count"?',
  "traffic: [{ from: all, to: gatway, every: 1 }]": 'traffic[0].to: unknown node "gatway"; did you mean "gateway"?',
  "traffic: [{ from: all, to: gateway }]": "traffic[0].every: required, but missing",
  "traffic: [{ from: all, to: 0, every: 0 }]": "traffic[0].every: must be at least 0.0001, got 0",
  "traffic: [{ from: { count: 4 }, to: 0, every: 1 }]": "traffic[0].from.count: only 3 of the nodes are not gateways",
  "events: [{ at: 5, uplinkDown: [2] }]": 'events[0].uplinkDown: "2" is not a gateway',
  "events: [{ at: 5, update: false }]": "events[0].update: must be true, or the path of a .wasm file",
  "leaves: [0]": 'leaves: "0" is a gateway, and cannot be a leaf',
  "sleepy: [0]": 'sleepy: "0" is a gateway, and cannot sleep',
  "warmup: soon": 'warmup: expected seconds, or a time such as 90s or 5 min, got "soon"',
  "warmup: 100": "warmup: must be less than the duration, 100 s",
  "seed: 1.5": "seed: expected a whole number, got 1.5",
  "version: 2": "version: expected 1, got 2",
  "duration: 5": "duration: this key is given twice",
  "settings: { hoplimt: 3 }": 'settings.hoplimt: unknown key; did you mean "hopLimit"?',
  "mobility: { model: waypoint, speed: [0, 3] }": "mobility.speed[0]: must be at least 0.01, got 0",
  "expect: { deliveryRate: '> 0' }": 'expect.deliveryRate: not in the result; did you mean "deliveryRatio"?',
  "expect: { dropped.noRout: '== 0' }": 'expect.dropped.noRout: no such reason; did you mean "noRoute"?',
  "expect: { hops: '< 3' }": "expect.hops: is not a single figure; go on to mean, max",
  "expect: { sent: '=> 3' }": 'expect.sent: expected a comparison such as ">= 0.99" or "1 .. 2", got "=> 3"',
};
for (const [line, message] of Object.entries(MISTAKES)) {
  test(`refuses ${line}`, (t) => t.is(refusal(t, LINE + line), `input:4: ${message}`));
}

test("a comparison without quotes gets a hint", (t) => {
  t.regex(refusal(t, `${LINE}expect:\n  sent: >= 5\n`), /^input:5: .*a comparison needs quotes/);
});

test("a path is relative to the scenario, and may be spelled as on Windows", (t) => {
  const file = saved(t, {
    "my site/run.yaml": "duration: 60\ntopology:\n  file: données\\plan 1.csv",
    "my site/données/plan 1.csv": "id,x,y\na,1,2",
  });
  t.deepEqual(loadScenario(file).nodes, ["a"]);
});

test("the seed decides random places and sources, and nothing else does", (t) => {
  const scenario = {
    duration: 60,
    topology: { random: { nodes: 50, width: 100, height: 10 } },
    traffic: [{ from: { count: 10 }, to: "gateway", every: 1 }],
  };
  const [first, again, other] = [1, 1, 2].map((seed) => parseScenario(scenario, { seed }));
  t.deepEqual([first.positions, first.flows], [again.positions, again.flows]);
  t.notDeepEqual(first.positions, other.positions);
  t.is(new Set(first.flows.map(({ from }) => from)).size, 10);
  t.true(first.positions.every((value, index) => value >= 0 && value < (index % 2 ? 10 : 100)));
});

test("three villages get a gateway each, at their middles", (t) => {
  const rows = [0, 5000, 9000].flatMap((x, village) =>
    [-20, -10, 0, 10, 20].map((dx) => `v${village}/${dx},${x + dx},0`),
  );
  for (const seed of [1, 2, 3]) {
    const { gateways, nodes } = loaded(t, `id,x,y\n${rows.join("\n")}`, { seed, set: ["gateways.count=3"] });
    t.deepEqual(
      gateways.map((node) => nodes[node]),
      ["v0/0", "v1/0", "v2/0"],
    );
  }
});

test("with no positions, each island gets its middle node for a gateway", (t) => {
  const links = ["ab", "bc", "cd", "de", "xy", "yz"].map(([from, to]) => ({ from, to }));
  const chosen = (gateways) => parseScenario({ duration: 60, topology: { links }, gateways }).notes;
  t.deepEqual(chosen(undefined), ["Chose 2 gateways, central in each radio island: c, y."]);
  t.deepEqual(chosen({ count: 1 }), ["Chose 1 gateway, central by hops: c."]);
  t.regex(chosen({ count: 8 })[0], /: a, b, c, d, e, x, y, z\.$/);
});

test("expectations compare figures, ids and absences", (t) => {
  const result = {
    sent: 10,
    deliveryRatio: null,
    dropped: { refused: 0 },
    nodes: { 10.1: { nextHop: "007", alive: true }, 7: { nextHop: null } },
  };
  const links = [
    { from: "10.1", to: "007" },
    { from: "007", to: "7" },
  ];
  const held = (key, comparison) =>
    checkExpectations(parseScenario({ duration: 60, topology: { links }, expect: { [key]: comparison } }), result)[0]
      .held;
  for (const comparison of [">= 10", "<= 10", "> 9", "< 11", "== 10", "!= 9", "10 .. 10", "9.5..11", 10]) {
    t.true(held("sent", comparison), `${comparison}`);
  }
  for (const comparison of [">= 11", "<= 9", "> 10", "< 10", "== 9", "!= 10", "1 .. 9", "11 .. 12"]) {
    t.false(held("sent", comparison), comparison);
  }
  t.false(held("deliveryRatio", "<= 1"));
  t.true(held("dropped.noRoute", "== 0"));
  t.true(held('nodes["10.1"].nextHop', "== 007"));
  t.false(held('nodes["10.1"].nextHop', "== 7"));
  t.true(held("nodes.7.nextHop", "== null"));
  t.false(held("nodes.10.1.alive", "== false"));
});

test("every bundled scenario loads by its name", (t) => {
  for (const file of readdirSync("sim-host/scenarios").filter((name) => name.endsWith(".yaml")))
    t.true(loadScenario(file.replace(".yaml", "")).flows.length > 0);
});

test("the JSON Schema lets an editor offer keys and accept units", (t) => {
  const schema = scenarioJsonSchema();
  t.like(schema, { required: ["duration"], additionalProperties: false });
  t.deepEqual(schema.properties.duration.type, ["number", "string"]);
  t.deepEqual(schema.properties.radio.properties.model.enum, ["espnow", "disc", "two-ray"]);
});

test("a failed figure is rounded, but never so that it looks as if it held", (t) => {
  for (const [comparison, actual, text] of [
    [">= 0.99", 0.938061319, "0.9381"],
    [">= 99%", 0.98999712, "0.989997"],
    ["1 .. 2", 2.00001234, "2.00001"],
    ["== 1", 1 - 2 ** -52, "0.9999999999999998"],
    ["<= 5", 123_456, "123456"],
  ]) {
    t.is(failedText({ comparison, actual }), text);
  }
});
