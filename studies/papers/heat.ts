import {
  active,
  city,
  citySize,
  DRIVING,
  onStreets,
  placed,
  radioOf,
  scaleOf,
  secondsOf,
  shrunk,
  sideM,
  WALKING,
  WARMUP_S,
} from "./city.js";
import { heatClaims, OVERHEAD, WITH_A_PATH } from "./heat-claims.js";
import { AUTO, DELIVERY, type Experiment, mode, type Paper, type Size, type Variant, variants } from "./paper.js";

/** The paper's "node degree of 3", read as nodes for each square of 250 m. */
const NODES_PER_KM2 = 48;
const QUICK_S = 15;
/** Enough where an effect is large. */
const FEW_SEEDS = 5;
/** For effects that are small beside their spread. */
const [SEEDS, EARLY_SEEDS] = [15, 30];
const CONTROL = { [OVERHEAD]: "Control frames per node and second" };
const FIGURES = { ...DELIVERY, [WITH_A_PATH]: "Delivery of messages with a path", ...CONTROL };

const NOTICED = "settings.neighborFailures=1";
/** With the same range and the same messages. */
const FAST_AIR = "radio.rate=54";
/** The range of an ESP32 and its driver, but no fading. */
const STEADY = "radio={model: two-ray, range: 223, driver: esp32}";

/** The paper's nodes do not register with a gateway. */
function heatMode({ conditions }: Size): Variant {
  return conditions === "paper" ? mode("heat", "settings.registerIntervalS=3600") : mode("heat");
}

/** Each step takes away one more cause of loss. */
function steps(size: Size): Variant[] {
  const [, ...heat] = heatMode(size);
  const base = size.conditions === "paper" ? heat : [...heat, STEADY];
  return [
    ...(size.conditions === "paper" ? [] : [["steady links", ...base] as Variant]),
    ["failed sends noticed", ...base, NOTICED],
    ["faster air", ...base, NOTICED, FAST_AIR],
  ];
}

export function heat(asked: Size): Paper {
  const { full, conditions } = asked;
  const size = full ? asked : { ...asked, seconds: asked.seconds ?? QUICK_S };
  const stopS = WARMUP_S + secondsOf(size);
  const set = [
    ...city(size),
    // A fifth of everything, so that a gateway has the paper's load.
    ...(full ? [] : ["gateways.count=1", ...active(20)]),
    // A long queue must not earn delivery by draining after the traffic has stopped.
    `duration=${stopS + 1}`,
    ...[0, 1].map((entry) => `traffic.${entry}.stop=${stopS}`),
  ];
  const inCity = { scenario: "city", set, modes: [heatMode(size), AUTO], xTitle: "Nodes", figures: FIGURES };
  const experiments = [...published(size, inCity), ...causes(size, inCity), ...failures(size)];
  return {
    title: "HEAT",
    size: citySize(size, full ? undefined : "1 gateway, 20 active nodes"),
    seeds: full ? 20 : conditions === "paper" ? SEEDS : FEW_SEEDS,
    usesStreets: true,
    takesSeconds: true,
    experiments: conditions === "paper" ? [...experiments, ...openValues(size, inCity)] : experiments,
    claims: heatClaims(conditions),
  };
}

type InCity = Omit<Experiment, "name" | "title" | "xs">;

/** The paper's own points at its own size and length, and else those that a claim needs. */
function points({ full, seconds }: Size, all: number[], needed: number[]): number[] {
  return full && seconds === undefined ? all : needed;
}

function sizes(size: Size): Variant[] {
  const counts = points(size, [200, 500, 1000, 1500, 2000], [200, 1000, 2000]).map((count) => count * scaleOf(size));
  return variants(counts, (nodes) => [placed(nodes, shrunk(size, 1000 * Math.sqrt(nodes / NODES_PER_KM2)))]);
}

function published(size: Size, inCity: InCity): Experiment[] {
  const scale = scaleOf(size);
  const crowds = (counts: number[], ...set: string[]): Variant[] =>
    variants(
      counts.map((count) => count * scale),
      (nodes) => (nodes === 1000 * scale ? set : [placed(nodes, sideM(size)), ...set]),
    );
  const moving = points(size, [1000, 1250, 1500, 1750, 2000], [1000]);
  const walking = onStreets(size, WALKING);
  const gateways = points(size, [5, 10, 20, 30], [5, 30]).map((count) => count * scale);
  return [
    { ...inCity, name: "size", title: "Network size, at rest", xs: sizes(size), seeds: size.full ? 20 : SEEDS },
    {
      ...inCity,
      name: "density",
      title: "Density, at rest",
      xs: crowds(points(size, [1000, 1250, 1500, 2000], size.full ? [1000] : [1000, 2000])),
    },
    { ...inCity, name: "walking", title: "Walking", xs: crowds(moving, walking) },
    { ...inCity, name: "driving", title: "Driving", xs: crowds(moving, onStreets(size, DRIVING)) },
    {
      ...inCity,
      name: "gateways",
      title: "Number of gateways, walking",
      xTitle: "Gateways",
      xs: variants(gateways, (count) => (count === 5 * scale ? [walking] : [walking, `gateways.count=${count}`])),
    },
  ];
}

function causes(size: Size, inCity: InCity): Experiment[] {
  const walking: Variant = ["walking", onStreets(size, WALKING)];
  const ladder = steps(size);
  const [, ...noticed] = ladder[ladder.length - 2];
  const queue = (label: string, core: string): Variant => [label, ...noticed, `largeCore=${core}`];
  const queues = [
    queue("2,000", "true"),
    ...(size.full ? [] : [queue("50", "{queue: 50}"), queue("2,000 with flow control", "{flowControl: true}")]),
  ];
  const air: Experiment = {
    ...inCity,
    name: "queues",
    title: "Longer queues against faster air, with failed sends noticed",
    xTitle: "Movement",
    xs: [walking],
    modes: [["a board's", ...noticed], ...queues, ladder[ladder.length - 1]],
  };
  return [
    {
      ...inCity,
      name: "causes",
      title: "Each step takes away one more cause of loss",
      xTitle: "Movement",
      xs: [["at rest"], walking, ["driving", onStreets(size, DRIVING)]],
      modes: [heatMode(size), ...ladder],
    },
    {
      ...inCity,
      name: "size-causes",
      title: "Network size, after the last step",
      xs: sizes(size),
      modes: ladder.slice(-1),
    },
    ...(size.conditions === "paper" ? [air] : []),
  ];
}

function openValues(size: Size, inCity: InCity): Experiment[] {
  const calls = (bytes: number, kbps: number): string[] => [
    `traffic.0.bytes=${bytes}`,
    `traffic.0.every=${(8 * bytes) / kbps}ms`,
  ];
  return [
    {
      ...inCity,
      name: "open-values",
      title: "What the paper leaves open, at rest",
      xTitle: "In place of our choice",
      modes: [heatMode(size)],
      seeds: FEW_SEEDS,
      xs: [
        ["our choice"],
        ["calls in 200 bytes", ...calls(200, 64)],
        ["calls in 500 bytes", ...calls(500, 64)],
        ["calls in 1,200 bytes", ...calls(1200, 64)],
        ["32 kbit/s each way", ...calls(1000, 32)],
        ["sensing to 550 m", "radio.senseRange=550"],
        ["no RTS/CTS", "radio.rts=false"],
      ],
    },
  ];
}

function failures(size: Size): Experiment[] {
  const shorter = ["gateways.count=2", "warmup=30", "events.0.at=40", "duration=100"];
  const failure = {
    scenario: "failure",
    probe: "convergence",
    size: `${size.full ? "1,000 nodes and 5" : "200 nodes and 2"} gateways at rest, with no traffic`,
    set: [...radioOf(size), placed(1000 * scaleOf(size), sideM(size)), ...(size.full ? [] : shorter)],
    seeds: size.full ? 20 : 10,
    modes: [heatMode(size)],
    figures: {
      lastChangeS: "Seconds to the last change",
      restoredS: "Seconds until every route leads out",
      ...CONTROL,
    },
  } satisfies Partial<Experiment>;
  const convergence: Experiment = {
    ...failure,
    name: "convergence",
    title: "Convergence after a tenth of the nodes fail",
    xTitle: "Beacon interval, s",
    xs: variants(points(size, [0.25, 0.5, 1, 2, 4, 8], [0.5, 1, 2]), (seconds) =>
      seconds === 1
        ? []
        : [`settings.beaconIntervalMs=${1000 * seconds}`, `settings.neighborTimeoutMs=${3000 * seconds}`],
    ),
  };
  const earlyBeacons: Experiment = {
    ...failure,
    name: "early-beacons",
    title: "The same, against the delay of early beacons",
    xTitle: "Delay, ms",
    xs: variants(points(size, [20, 50, 100, 200, 500], [20, 500]), (ms) =>
      ms === 20 ? [] : [`settings.earlyBeaconDelayMs=${ms}`],
    ),
    seeds: size.conditions === "paper" ? EARLY_SEEDS : FEW_SEEDS,
  };
  if (size.conditions === "paper") return [convergence, earlyBeacons];
  const steady = (experiment: Experiment, change: string, heat: Variant): Experiment => ({
    ...experiment,
    name: `steady-${experiment.name}`,
    title: `${experiment.title}, with ${change}`,
    modes: [heat],
    seeds: EARLY_SEEDS,
  });
  return [
    convergence,
    earlyBeacons,
    // At 1 Mbit/s, frequent beacons collide often enough for a live next hop to time out now and then.
    steady(convergence, "no fading and on faster air", mode("heat", STEADY, FAST_AIR)),
    steady(earlyBeacons, "no fading", mode("heat", STEADY)),
  ];
}
