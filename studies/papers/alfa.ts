import {
  AUTO,
  atLeast,
  DELIVERY,
  HOPS,
  highest,
  lowest,
  type Margin,
  mode,
  near,
  never,
  type Paper,
  type Size,
  variants,
  within,
} from "./paper.js";

const MODES = ["alfa-a", "alfa", "geographic", "backpressure"];
const [ADAPTIVE, PLAIN, GEOGRAPHIC, BACKPRESSURE] = MODES;
const MESSAGE_KBIT = 8;
const LIGHT_KBPS = 5;

export function alfa({ full }: Size): Paper {
  const common = {
    scenario: "alfa",
    set: full ? [] : ["warmup=40", "duration=80"],
    modes: [...MODES.map((name) => mode(name)), AUTO],
  };
  const offering = (kbps: number): string => `traffic.0.every=${MESSAGE_KBIT / kbps}`;
  const loaded = { experiment: "load", at: [-2, -1] };
  const broken = { experiment: "broken-links", figure: "deliveryRatio" };
  const endsNear = (first: number, last: number) => {
    return ([from, to]: number[]): Margin[] => [...within(from, first, 0.1), ...within(to, last, 0.1)];
  };
  return {
    title: "ALFA-A",
    size: `100 nodes and 2 gateways on a square kilometre, ${full ? "1,000" : "30"} s of traffic`,
    seeds: full ? 10 : 3,
    experiments: [
      {
        ...common,
        name: "load",
        title: "Load",
        xTitle: "kbit/s from each of the 15 sources",
        xs: variants(full ? [5, 10, 20, 25, 30, 35, 40] : [5, 20, 40], (kbps) => [offering(kbps)]),
        figures: { throughputKbps: "Throughput, kbit/s", ...DELIVERY, ...HOPS, loops: "Messages that looped" },
      },
      {
        ...common,
        name: "broken-links",
        title: "Links that break as the traffic starts, at the lightest load",
        set: [...common.set, offering(LIGHT_KBPS)],
        xTitle: "Broken links, %",
        xs: variants(full ? [0, 5, 10, 15, 20, 25, 30] : [0, 15, 30], (percent) => [
          `events.0={at: ${full ? 300 : 40}, cut: {share: ${percent / 100}}}`,
        ]),
        figures: DELIVERY,
      },
    ],
    claims: [
      { ...loaded, figure: "throughputKbps", modes: MODES, published: "ALFA-A carries the most", holds: highest },
      {
        ...loaded,
        figure: "throughputKbps",
        modes: [GEOGRAPHIC, PLAIN, BACKPRESSURE],
        published: "Geographic routing carries the least",
        holds: lowest,
      },
      {
        experiment: "load",
        at: [0],
        figure: "hops.mean",
        modes: [GEOGRAPHIC, ADAPTIVE, PLAIN],
        published: "Under light load both ALFAs take about as many hops as geographic routing",
        holds: ([fewest]: number[], ...others: number[][]): Margin[] => near(fewest)(...others),
      },
      { ...loaded, figure: "hops.mean", modes: MODES, published: "ALFA-A takes the fewest hops", holds: lowest },
      {
        ...loaded,
        figure: "hops.mean",
        modes: MODES.toReversed(),
        published: "Back-pressure takes the most hops",
        holds: highest,
      },
      {
        ...loaded,
        figure: "loops",
        modes: [ADAPTIVE, GEOGRAPHIC],
        published: "ALFA-A and geographic routing never loop",
        holds: never,
      },
      {
        ...loaded,
        figure: "loops",
        modes: [PLAIN, BACKPRESSURE],
        published: "ALFA and back-pressure loop often [10 messages in a run]",
        holds: atLeast(10),
      },
      {
        ...broken,
        modes: [ADAPTIVE, PLAIN],
        published: "Both ALFAs deliver 95% with up to 30% of the links broken",
        holds: atLeast(0.95),
      },
      {
        ...broken,
        at: [0, -1],
        modes: [GEOGRAPHIC],
        published: "Geographic routing falls from 86% to 52% [within 10 points]",
        holds: endsNear(0.86, 0.52),
      },
      {
        ...broken,
        at: [0, -1],
        modes: [BACKPRESSURE],
        published: "Back-pressure falls from 72% to 68% [within 10 points]",
        holds: endsNear(0.72, 0.68),
      },
    ],
  };
}
