import { Descent } from "../../firmware/abi/settings.js";
import { alfaClaims } from "./alfa-claims.js";
import {
  AUTO,
  type Conditions,
  DELIVERY,
  type Experiment,
  HOPS,
  mode,
  type Paper,
  type Size,
  type Variant,
  variants,
} from "./paper.js";

/** In kbit/s: from each of the 15 sources, and from each of the 20 in the background. */
type Load = [sources: number, background: number];

interface Column {
  size: string;
  set: string[];
  messageKbit: number;
  /** The lightest first. */
  loads: Load[];
  /** The first that the mesh cannot carry. */
  overload: Load;
}

const STEEPEST = `settings.descent=${Descent.Steepest}`;

const PAPER: Column = {
  size: "the chapter's radio, queues and rule",
  set: [
    "radio={model: two-ray, range: 250, senseRange: 550, rate: 2, rts: true, mtu: 2304}",
    "largeCore=true",
    "secure=false",
    "traffic.0.bytes=2000",
    "traffic.1.bytes=2000",
    STEEPEST,
    "settings.alphaMilli=5",
    "settings.linkRetries=0",
    "settings.routeWaitMs=3600000",
    "settings.registerIntervalS=3600",
  ],
  messageKbit: 16,
  loads: [
    [20, 10],
    [40, 10],
    [80, 20],
    [400, 100],
  ],
  overload: [80, 20],
};

const ESP32: Column = {
  size: "boards in the open air",
  set: [],
  messageKbit: 8,
  loads: [
    [2, 1],
    [8, 2],
    [20, 5],
  ],
  overload: [20, 5],
};

const MODES = ["alfa-a", "alfa", "geographic", "backpressure"].map((name) => mode(name));
const FIGURES = { throughputKbps: "Throughput, kbit/s", ...DELIVERY, ...HOPS, loops: "Messages that looped" };
const DRAIN_S = 10;
/** The chapter leaves the transient out of its figures. */
const SETTLING_S = 15;

const LOWEST: Variant = ["alfa-a, lowest", "routing=alfa-a", `settings.descent=${Descent.Lowest}`];
const PATIENT = "settings.neighborTimeoutMs=60000";

function withQ(packets: number, label: string = `Q of ${packets}`): Variant {
  return [label, "routing=alfa-a", `settings.alphaFullQueue=${packets}`];
}

/** Beyond the 2,000 places of the chapter's queue, and beyond what a board's queue comes to. */
const [UNREACHED_Q, UNREACHED_BOARD_Q] = [2040, 80];

/** Nothing moves it: neither a queue, nor a neighbor whose beacons are lost. */
function stillField(unreachedQ: number): Variant {
  return [...withQ(unreachedQ, "still field"), PATIENT];
}

/** Each differs from its mode in what its label names. In bytes, alpha is 0.005 times a message's length. */
const RULES: Record<Conditions, Variant[]> = {
  paper: [
    withQ(2),
    withQ(50),
    withQ(UNREACHED_Q, "Q out of reach"),
    LOWEST,
    ["alfa-a, guarded", "routing=alfa-a", `settings.descent=${Descent.Guarded}`],
    ["alfa, in bytes", "routing=alfa", "settings.alphaMilli=10000"],
  ],
  esp32: [
    withQ(2),
    withQ(UNREACHED_BOARD_Q, "Q out of reach"),
    stillField(UNREACHED_BOARD_Q),
    ["geographic, patient", "routing=geographic", PATIENT],
    ["alfa, unguarded", "routing=alfa", STEEPEST],
    ["alfa, unguarded, in bytes", "routing=alfa", STEEPEST, "settings.alphaMilli=5000"],
  ],
};

/** The layout of the bundled hot-spot, stretched to the chapter's range: all sources are nearer the same gateway. */
const STRIP = [
  "topology={grid: {columns: 14, rows: 5, spacing: 167}}",
  "gateways=[28, 41]",
  "traffic=[{from: [2, 3, 4, 5, 30, 31, 32, 33, 58, 59, 60, 61], to: gateway, every: 0.125, bytes: 2000}]",
];

export function alfa({ full, seconds, conditions }: Size): Paper {
  const isPaper = conditions === "paper";
  const column = isPaper ? PAPER : ESP32;
  const { loads, overload } = column;
  const [startS, trafficS] = full ? [100, seconds ?? 1000] : [30, seconds ?? 30];
  const endS = startS + trafficS;
  const traffic = `${column.size}, ${trafficS.toLocaleString("en")} s of traffic`;
  const offering = (load: Load): string[] =>
    load.flatMap((kbps, flow) => [
      `traffic.${flow}.every=${column.messageKbit / kbps}`,
      `traffic.${flow}.stop=${endS}`,
    ]);
  const common = {
    scenario: "alfa",
    // With no time to drain, long queues do not pass for throughput.
    set: [...column.set, `warmup=${startS}`, `duration=${endS}`],
    xTitle: "kbit/s from each of the 15 sources",
    xs: [[String(overload[0]), ...offering(overload)] satisfies Variant],
    figures: FIGURES,
  };
  const cutAt = (name: string, load: Load): Experiment => ({
    ...common,
    name,
    title: `Links that broke before the traffic starts, at ${load[0]} kbit/s from each source`,
    set: [...column.set, `warmup=${startS}`, `duration=${endS + DRAIN_S}`, ...offering(load)],
    xTitle: "Broken links, %",
    xs: variants([0, 30], (percent) => [`events.0={at: ${startS - SETTLING_S}, cut: {share: ${percent / 100}}}`]),
    modes: [...MODES, LOWEST, AUTO],
    figures: { ...DELIVERY, ...HOPS },
  });
  const idleAir: Experiment = {
    ...common,
    name: "idle-air",
    title: "A hot spot on a strip, with air to spare at the far gateway or none",
    size: `70 nodes on a strip of 2.2 km with a gateway at each end, ${traffic}`,
    set: [...common.set, ...STRIP, `traffic.0.stop=${endS}`],
    xTitle: "Sensing range, m",
    xs: variants([2300, 550], (metres) => [`radio.senseRange=${metres}`]),
    modes: [...MODES, AUTO],
  };
  return {
    title: "ALFA-A",
    size: `100 nodes and 2 gateways on a square kilometre, ${traffic}`,
    seeds: full ? 10 : 5,
    takesSeconds: true,
    experiments: [
      {
        ...common,
        name: "overload",
        title: "The four schemes in overload",
        modes: isPaper ? [...MODES, stillField(UNREACHED_Q)] : MODES,
      },
      {
        ...common,
        name: "load",
        title: "Load",
        xs: loads.map((load) => [String(load[0]), ...offering(load)]),
        modes: [...MODES, AUTO],
        plotted: isPaper,
      },
      {
        ...common,
        name: "rules",
        title: "Q, the charge and the descent",
        modes: [...MODES, ...RULES[conditions]],
      },
      cutAt("broken-links", loads[0]),
      ...(isPaper ? [idleAir, cutAt("broken-in-overload", overload)] : []),
    ],
    claims: alfaClaims(isPaper),
  };
}
