import test from "ava";
import { loadScenario, parseScenario } from "#dist/sim-host/index.js";
import { PROBES } from "#dist/sim-host/probes/probes.js";
import { COLUMNS, experimentsOf, PAPERS, planOfStudy, studyNamed } from "#dist/studies/papers/papers.js";
import { scratchFolder } from "../scratch.js";
import { saved, testWithData } from "../sim-host/input.js";
import { heatmesh, reportsIn } from "../studies/command.js";

const DISC = { model: "disc", range: 150 };

for (const name of PAPERS.keys()) {
  test(`${name}: every scenario loads at both sizes, and every claim, reading and cause is about a run`, (t) => {
    const claimsOf = ({ claims }) => claims.map(({ published }) => published);
    const claims = claimsOf(studyNamed(name, { full: false }).paper);
    t.is(new Set(claims).size, claims.length);
    for (const full of [false, true]) {
      const study = studyNamed(name, { full });
      planOfStudy(study, { seeds: [1] });
      for (const column of COLUMNS) {
        t.deepEqual(claimsOf(study[column]), claims);
        for (const claim of study[column].claims) {
          t.is(claim.holds === undefined, claim.open !== undefined, claim.published);
          for (const side of [{}, claim.reading, claim.cause?.on, claim.cause?.off]) {
            const { experiment, modes, at = [], conditions = column } = { ...claim, ...side };
            const found = study[conditions].experiments.find((each) => each.name === experiment);
            const hasModes = modes.every((mode) => found?.modes.some(([label]) => label === mode));
            t.true(hasModes && at.every((x) => found.xs.at(x)), `${claim.published}: ${experiment}, ${column}`);
          }
        }
      }
    }
  });
}

test("--only takes every experiment of release 0.1.0", (t) => {
  const released = {
    heat: "size density walking driving gateways convergence early-beacons",
    "preferred-neighbors": "movement",
    "alfa-a": "load broken-links",
    eat: "internet mixed",
    hran: "requests discovery improvement",
  };
  for (const [name, experiments] of Object.entries(released)) {
    for (const full of [false, true]) {
      const offered = experimentsOf(studyNamed(name, { full })).map(([, experiment]) => experiment.name);
      t.deepEqual(
        experiments.split(" ").filter((each) => !offered.includes(each)),
        [],
        name,
      );
    }
  }
});

test("reproduce writes a report, and refuses what it does not know", async (t) => {
  const folder = scratchFolder(t);
  const flags = ["--only", "improvement", "--conditions", "paper", "--seeds", "1", "--jobs", "1"];
  const { status, stdout } = await heatmesh(folder, "reproduce", "hran", ...flags);
  t.is(status, 0);
  t.regex(stdout, /paper: undecided \(2 \/ .*esp32: not run.*core `[0-9a-f]{8}`; 1 seed of `improvement`/s);
  t.regex(reportsIn(folder, "hran-quick")[2], /<svg.*Hops of the last message/s);
  t.throws(() => studyNamed("haet", {}), { message: /did you mean "heat"/ });
  t.throws(() => planOfStudy(studyNamed("heat", {}), { only: ["drivng"] }), { message: /^--only: .*"driving"/ });
  t.throws(() => planOfStudy(studyNamed("heat", {}), { conditions: "esp" }), { message: /^--conditions: .*esp32/ });
  t.throws(() => studyNamed("eat", { map: "a.osm" }), { message: /^--map/ });
  t.throws(() => studyNamed("hran", { seconds: 5 }), { message: /^--seconds/ });
});

testWithData("the city may be a map", "luxembourg.osm", (t, map) => {
  const { runs } = planOfStudy(studyNamed("heat", { full: false, map }), { only: ["driving"], seeds: [1] });
  t.true(loadScenario(runs[0].file, runs[0]).files.includes(map));
});

test("convergence takes about the neighbor timeout when a relay dies, and no time when a bystander does", (t) => {
  const links = ["ga", "as", "gb", "bc", "cs", "gx"].map(([from, to]) => ({ from, to }));
  const after = (victim) => {
    const events = [{ at: 20, kill: victim }];
    return PROBES.convergence(
      parseScenario({ duration: 40, routing: "shortest", topology: { links }, gateways: "g", events }),
    );
  };
  const { restoredS, lastChangeS } = after("a");
  t.true(restoredS > 1.5 && restoredS <= lastChangeS && lastChangeS < 6, `${restoredS} s, ${lastChangeS} s`);
  t.like(after("x"), { restoredS: 0.1, lastChangeS: 0 });
});

test("a route breaks once when its sender drives out of range", (t) => {
  const file = saved(t, {
    drive: '$node_(1) set X_ 100\n$node_(1) set Y_ 0\n$ns_ at 30 "$node_(1) setdest 900 0 10"\n',
  });
  const scenario = parseScenario({
    duration: 60,
    routing: "shortest",
    topology: { line: { nodes: 2, spacing: 100 } },
    gateways: [0],
    radio: DISC,
    mobility: { file },
    traffic: [{ from: [1], to: "gateway", every: 1 }],
  });
  const { wayLifetimeS } = PROBES.breaks(scenario);
  t.true(Math.abs(wayLifetimeS - 15) < 0.2, `${wayLifetimeS} s`);
});

test("on a line, the ideal model floods once, and then every warm node repeats a query unless it follows the route", (t) => {
  const scenario = parseScenario({
    duration: 40,
    topology: { line: { nodes: 7, spacing: 100 } },
    gateways: [],
    radio: DISC,
    settings: { filterLevels: 2, walks: 0, walkHops: 1 },
    traffic: [4, 4].map((from) => ({ from: [from], to: 0, every: 1 })),
  });
  // Nodes 1 to 6 flood, and then nodes 1 to 5 are warm. The route and the reply have 4 hops.
  const [flood, warm, route] = [6 + 4, 5 + 4, 4 + 4];
  t.like(PROBES.idealSearches(scenario), {
    repeatedFrames: (flood + warm) / 2,
    directedFrames: (flood + route) / 2,
    fewestFrames: 8,
  });
});

test("a search along a line costs a frame for each hop out and back", (t) => {
  const scenario = parseScenario({
    duration: 40,
    topology: { line: { nodes: 5, spacing: 100 } },
    gateways: [],
    radio: DISC,
    settings: { discovery: 2 },
    traffic: [{ from: [4], to: 0, every: 1 }],
  });
  t.is(PROBES.requests(scenario).framesPerRequest, 8);
  t.like(PROBES.improvement(scenario), { firstHops: 4, lastHops: 4, fewestHops: 4, settledS: 0 });
});
