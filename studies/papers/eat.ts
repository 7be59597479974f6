import { DELAY, eatClaims } from "./eat-claims.js";
import { AUTO, DELIVERY, type Experiment, HOPS, type Paper, type Size, type Variant, variants } from "./paper.js";

/** For each source of eat.yaml, the portal that is nearest to where it starts. */
const NEAREST = ["p1", "p3", "p5", "p1", "p3", "p3", "p4", "p5", "p2", "p5", "p5", "p5"];
const WARMUP_S = 30;
const DRAIN_S = 2;
const TIMEOUT = "settings.neighborFailures=0";
const NINE_PORTALS = "gateways=[p1, p2, p3, p4, p5, a17, a23, a56, a62]";
const FIGURES = { ...DELIVERY, [DELAY]: "Mean delay, ms", ...HOPS };

const [FIXED, ANYCAST, BACKBONE] = ["fixed", "anycast", "backbone"].map((name): Variant => [name, `portals=${name}`]);

function secondsOf({ full, seconds }: Size): number {
  return seconds ?? (full ? 3000 : 20);
}

/** At an ESP32's 1 Mbit/s, a tenth of the bytes take about as long as the paper's messages at 11. */
function bytesOf({ conditions }: Size): number {
  return conditions === "paper" ? 512 : 50;
}

function campus(size: Size): string[] {
  return [
    ...(size.conditions === "paper" ? ["secure=false", "largeCore={queue: 50}"] : ["radio={model: espnow}"]),
    // As AODV may, a node takes a failed send for a broken link.
    "settings.neighborFailures=1",
    `warmup=${WARMUP_S}`,
    `duration=${WARMUP_S + secondsOf(size) + DRAIN_S}`,
  ];
}

/** If `isMixed`, half of what a source sends goes to a user who is no source. As much always comes back. */
function traffic(size: Size, rate: number, isMixed: boolean, bytes: number = bytesOf(size)): string {
  const keys = `every: ${(isMixed ? 2 : 1) / rate}, bytes: ${bytes}, bothWays: true, stop: ${WARMUP_S + secondsOf(size)}`;
  const flows = (to: (source: number) => string | number): string[] =>
    NEAREST.map((_, index) => `{from: [${index + 1}], to: ${to(index + 1)}, ${keys}}`);
  const inside = isMixed ? flows((source) => source + NEAREST.length) : [];
  return `traffic=[${[...flows(() => "gateway"), ...inside].join(", ")}]`;
}

/** Each source talks to one portal by its address, wherever it walks. */
function keeping(label: string, portals: string[]): Variant {
  return [label, "portals=anycast", ...portals.map((portal, index) => `traffic.${index}.to=${portal}`)];
}

/** In a short run nobody walks far, so there a source has another's portal, as after a long walk. */
function kept({ full }: Size): Variant {
  return keeping("kept", full ? NEAREST : NEAREST.toReversed());
}

/** A rate at which traffic between users fills the air. */
function heavyRate({ conditions }: Size): number {
  return conditions === "paper" ? 25 : 10;
}

/** The paper's length is costly, so with a length given there is only the lightest load. */
function ratesOf(size: Size): number[] {
  if (!size.full) return [2, heavyRate(size)];
  return size.seconds === undefined ? [1, 2, 5, 10, 25].filter((rate) => rate <= heavyRate(size)) : [1];
}

export function eat(size: Size): Paper {
  const rates = ratesOf(size);
  const common = {
    scenario: "eat",
    set: campus(size),
    xTitle: "Messages per second from each source",
    figures: FIGURES,
  };
  const internet: Experiment = {
    ...common,
    name: "internet",
    title: "Traffic to and from the portals",
    xs: variants(rates, (rate) => [traffic(size, rate, false)]),
    modes: [FIXED, kept(size), ANYCAST, AUTO],
  };
  const mixed: Experiment = {
    ...common,
    name: "mixed",
    title: "Half of the traffic between users",
    xs: variants(rates, (rate) => [traffic(size, rate, true)]),
    modes: [ANYCAST, BACKBONE, AUTO],
  };
  // The wire's effects are small beside the spread of seeds.
  const seeds = size.full ? undefined : size.conditions === "paper" ? 16 : 5;
  const seconds = secondsOf(size).toLocaleString("en");
  return {
    title: "EAT",
    size: `5 portals, 77 access points and 40 users on 1,245 x 630 m, ${seconds} s of traffic in messages of ${bytesOf(size)} bytes`,
    seeds: size.full && size.seconds === undefined ? 5 : 3,
    takesSeconds: true,
    experiments: [
      internet,
      { ...mixed, seeds },
      ...(size.conditions === "paper" ? openValues(size, internet, mixed) : []),
    ],
    claims: eatClaims(size),
  };
}

function openValues(size: Size, internet: Experiment, mixed: Experiment): Experiment[] {
  const rate = 10;
  const usual = traffic(size, rate, true);
  const centre = NEAREST.map(() => "p5");
  return [
    {
      ...internet,
      name: "baselines",
      title: "Which portal a source keeps",
      xs: variants([rate], () => [traffic(size, rate, false)]),
      modes: [
        ANYCAST,
        keeping("the nearest", NEAREST),
        keeping("the central one", centre),
        keeping("another's", NEAREST.toReversed()),
      ],
    },
    {
      ...mixed,
      name: "more-portals",
      title: "The wire under heavy load, with four more portals around the central one",
      xs: variants([heavyRate(size)], (heavy) => [traffic(size, heavy, true), NINE_PORTALS]),
      modes: [ANYCAST, BACKBONE],
      seeds: size.full ? undefined : 20,
    },
    {
      ...mixed,
      name: "wire-load",
      title: "The wire under heavy load, if a link ends only by silence",
      xs: variants([heavyRate(size)], (heavy) => [traffic(size, heavy, true), TIMEOUT]),
      modes: [ANYCAST, BACKBONE],
    },
    {
      ...mixed,
      name: "open-values",
      title: `What the paper leaves open, at ${rate} messages per second, half of them between users`,
      xTitle: "In place of our choice",
      xs: [
        ["our choice", usual],
        ["64 bytes", traffic(size, rate, true, 64)],
        ["1,400 bytes", traffic(size, rate, true, 1400)],
        ["54 Mbit/s", usual, "radio.rate=54"],
        ["RTS/CTS", usual, "radio.rts=true"],
        ["links end by silence", usual, TIMEOUT],
      ],
      modes: [ANYCAST, BACKBONE],
    },
  ];
}
