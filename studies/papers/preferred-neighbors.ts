import { active, city, citySize, DRIVING, onStreets, placed, radioOf, secondsOf, shrunk } from "./city.js";
import {
  AUTO,
  above,
  type Cause,
  type Claim,
  DELIVERY,
  type Experiment,
  HOPS,
  highest,
  type Judge,
  lowest,
  type Margin,
  mode,
  near,
  notBelow,
  type Paper,
  pairwise,
  rising,
  type Size,
  type Variant,
} from "./paper.js";

const MODES = ["shortest", "preferred-hop", "preferred-route", "preferred-fine"];
const [SHORTEST, HOP, ROUTE, FINE] = MODES;
const IN_DB: Variant = ["fine in dB", `routing=${FINE}`, "settings.fineCostInDb=1"];

const FIGURES = {
  ...DELIVERY,
  ...HOPS,
  brokenShare: "Packets that would meet a next hop out of range",
  "routes.breakWithinSecond": "Routes that break within a second",
  wayLifetimeS: "Time between a route's breaks, s",
};

/** A field of hop counts or costs has settled long before the 30 s that HEAT's is given. */
const WARMUP_S = 18;
const DRAIN_S = 4;

function timed(seconds: number, entries: number): string[] {
  const stops = Array.from({ length: entries }, (_, entry) => `traffic.${entry}.stop=${WARMUP_S + seconds}`);
  return [`warmup=${WARMUP_S}`, `duration=${WARMUP_S + seconds + DRAIN_S}`, ...stops];
}

/** GloMoSim's queue holds 100 packets, and the paper has no registrations. */
function nodesOf({ conditions }: Size): string[] {
  return conditions === "paper" ? ["largeCore={queue: 100}", "settings.registerIntervalS=3600"] : [];
}

/** The range of an ESP32, but no fading. */
function steadyRadio(size: Size): string {
  return `radio={model: two-ray, range: ${shrunk(size, 250)}, driver: esp32}`;
}

function mainExperiments(size: Size): Experiment[] {
  const shared = {
    scenario: "city",
    set: [...city(size), ...nodesOf(size), ...timed(secondsOf(size), 2), ...(size.full ? active(20) : [])],
    probe: "breaks" as const,
    xTitle: "Movement",
    figures: FIGURES,
  };
  const modes = MODES.map((name) => mode(name));
  return [
    { ...shared, name: "rest", title: "The four modes at rest", xs: [["at rest"]], modes: [...modes, AUTO] },
    {
      ...shared,
      name: "movement",
      title: "The four modes among cars",
      xs: [["driving", onStreets(size, DRIVING)]],
      modes: [...modes, IN_DB, AUTO],
    },
  ];
}

/** A gateway's share of HEAT's city. Many light senders, so that neither queues nor a few long calls decide. */
function smallExperiments(size: Size): Experiment[] {
  const isOwn = size.conditions === "paper";
  const square = (metres: number): string => placed(200, shrunk(size, metres));
  const dense = square(1581);
  const steeper: Variant = isOwn
    ? ["and antennas at 1 m", dense, "radio.antennaHeight=1"]
    : ["and no fading", dense, steadyRadio(size)];
  const setWith = (...mobility: string[]): string[] => [
    ...radioOf(size),
    "gateways.count=1",
    ...mobility,
    "traffic=[{from: {count: 50}, to: gateway, every: 1, bytes: 64}]",
    ...timed(20, 1),
  ];
  const shared = {
    scenario: "city",
    set: setWith(`mobility={model: streets, speed: ${DRIVING}}`),
    size: "200 cars and a gateway on a grid of streets, 50 senders of a message a second, 20 s of traffic",
    probe: "breaks" as const,
    figures: FIGURES,
    seeds: 8,
  };
  const causes: Experiment = {
    ...shared,
    name: "causes",
    title: "One change at a time",
    xTitle: "City",
    xs: [["HEAT's density", square(2236)], ["twice as dense", dense], steeper],
    modes: [...MODES.map((name) => mode(name)), AUTO],
    plotted: isOwn,
  };
  const still: Variant = ["HEAT's density", square(2236)];
  const lightRest: Experiment = {
    ...shared,
    name: "light-rest",
    title: "At rest, with a light load",
    set: setWith(),
    size: "200 nodes at rest and a gateway, 50 senders of a message a second, 20 s of traffic",
    xTitle: "City",
    xs: isOwn ? [still] : [still, ["and no fading", ...still.slice(1), steadyRadio(size)]],
    modes: MODES.map((name) => mode(name)),
  };
  if (!isOwn) return [causes, lightRest];
  const strongest = (dbm: number): Variant => [`rxMax ${dbm} dBm`, `routing=${FINE}`, `settings.strongestDbm=${dbm}`];
  const weight = (percent: number): Variant => [
    `weight ${percent}%`,
    `routing=${FINE}`,
    `settings.signalWeightPercent=${percent}`,
  ];
  return [
    causes,
    lightRest,
    {
      ...shared,
      name: "fine-cost",
      title: "Readings of the fine cost and of the average",
      xTitle: "City",
      xs: [["twice as dense", dense]],
      modes: [mode(HOP), mode(ROUTE), mode(FINE), strongest(-40), strongest(0), IN_DB, ...[10, 25, 100].map(weight)],
    },
    {
      ...shared,
      name: "open-values",
      title: "Other values that the paper leaves open",
      xTitle: "Change",
      xs: [
        ["none", dense],
        ["four times as dense", square(1118)],
        ["half the speed", dense, "mobility.speed=[5, 10]"],
        ["four gateways", dense, "gateways.count=4"],
        ["a failed send drops the neighbor", dense, "settings.neighborFailures=1"],
      ],
      modes: [mode(SHORTEST), mode(FINE)],
      seeds: 4,
    },
  ];
}

function losesLess(factor: number): Judge {
  return ([before]: number[], [after]: number[]): Margin[] => [notBelow(1 - before, 0.75 * factor * (1 - after))];
}

function claims({ conditions }: Size): Claim[] {
  const driving = { experiment: "movement", figure: "deliveryRatio" };
  const breaking = { ...driving, figure: "brokenShare" };
  const [sparse, dense, steep] = [0, 1, 2].map((x) => ({ experiment: "causes", at: [x] }));
  const radio = conditions === "paper" ? "antennas at 1.5 m" : "fading";
  const fewStrongLinks: Cause = { is: `few cars, and ${radio}`, on: sparse, off: steep };
  return [
    {
      ...driving,
      experiment: "rest",
      modes: MODES,
      published: "At rest the modes deliver alike [within 2 points]",
      holds: (...means: number[][]): Margin[] => pairwise(means.flat(), (one, other) => notBelow(one + 0.02, other)),
      ...(conditions === "paper"
        ? { reading: { is: "a load that long routes can carry", experiment: "light-rest" } }
        : {
            cause: {
              is: "fading",
              on: { experiment: "light-rest", at: [0] },
              off: { experiment: "light-rest", at: [1] },
            },
          }),
    },
    {
      ...driving,
      modes: MODES,
      published: "Driving, each mode delivers more than the one before",
      holds: rising,
      cause: { is: radio, on: dense, off: steep },
    },
    {
      ...driving,
      modes: [SHORTEST, HOP],
      published: "Preferring neighbors at each hop doubles delivery",
      holds: ([before]: number[], [after]: number[]): Margin[] => near(2)([after / before]),
      cause: { is: "a hop count offers only far neighbors", on: sparse, off: { ...sparse, modes: [SHORTEST, ROUTE] } },
    },
    {
      ...driving,
      modes: [ROUTE, FINE],
      published: "Fine costs halve the remaining loss [1.5-fold or more]",
      holds: losesLess(2),
      cause: { is: radio, on: dense, off: steep },
    },
    {
      ...driving,
      modes: [SHORTEST, FINE],
      published: "In all, loss falls about 15-fold [11.25-fold or more]",
      holds: losesLess(15),
      cause: fewStrongLinks,
    },
    {
      ...driving,
      figure: "hops.mean",
      modes: [ROUTE, HOP, FINE],
      published: "Preferred routes are the longest, and fine costs shorten them",
      holds: highest,
      cause: { is: "fine costs in milliwatts", off: { modes: [ROUTE, HOP, IN_DB[0]] } },
    },
    {
      ...breaking,
      modes: [FINE, ROUTE, HOP, SHORTEST],
      published: "Routes break least often with fine costs",
      holds: lowest,
      cause: fewStrongLinks,
    },
    {
      ...breaking,
      modes: [SHORTEST, FINE],
      published: "Fine costs make a break over 7 times rarer",
      holds: ([before]: number[], [after]: number[]): Margin[] => [above(before, 7 * after)],
      cause: fewStrongLinks,
    },
    {
      ...driving,
      figure: "wayLifetimeS",
      modes: MODES,
      published: "Routes last 6.8, 10.5, 16.7 and 50.5 s",
      open: "no speeds, nodes or gateways are given",
    },
  ];
}

export function preferredNeighbors(size: Size): Paper {
  return {
    title: "Preferred neighbors",
    size: citySize(size, size.full ? "5 gateways, 20 active nodes" : undefined),
    seeds: size.full ? 20 : 3,
    usesStreets: true,
    takesSeconds: true,
    experiments: [...mainExperiments(size), ...smallExperiments(size)],
    claims: claims(size),
  };
}
