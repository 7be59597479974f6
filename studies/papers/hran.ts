import { Discovery } from "../../firmware/abi/settings.js";
import {
  AUTO,
  type Claim,
  DELIVERY,
  type Experiment,
  highest,
  lowest,
  type Margin,
  notBelow,
  type Paper,
  rising,
  type Size,
  type Variant,
  variants,
  within,
} from "./paper.js";

/** The paper's table I, in seconds for the grids of 3, 6 and 10. */
const TABLE = {
  coldMs: { title: "with no tunnel", seconds: [0.3, 3, 4.8] },
  insideMs: { title: "from inside a tunnel", seconds: [0.3, 1.2, 1.9] },
  outsideMs: { title: "from outside a tunnel", seconds: [0.3, 1.3, 2.2] },
};
const TIMES = Object.fromEntries(Object.entries(TABLE).map(([name, { title }]) => [name, `Search ${title}, ms`]));
const OPTIMUM_FRAMES = 12.42;
/** On the `espnow` radio, whose range is 223 m, a diagonal is then a link and two steps are none. */
const ESP32_SPACING_M = 125;

const RULES = ["routing=shortest", `settings.discovery=${Discovery.Warm}`, "settings.alwaysWarm=1"];
const HRAN: Variant = ["hran", ...RULES];
const FLOOD: Variant = ["flood", "routing=shortest", `settings.discovery=${Discovery.Flood}`];

/** What the paper leaves open, one value at a time, at both ends of what is plausible. */
const OPEN_VALUES: Variant[] = [
  ["as chosen"],
  ["0.25 Mbit/s", "radio.rate=0.25"],
  ["11 Mbit/s", "radio.rate=11"],
  ["N = 2", "settings.filterLevels=2"],
  ["N = 6", "settings.filterLevels=6"],
  ["1 walk", "settings.walks=1"],
  ["8 walks", "settings.walks=8"],
  ["walks of 100", "settings.walkHops=100"],
];

export function hran({ full, conditions }: Size): Paper {
  const isOwn = conditions === "paper";
  const grid = (side: number): string =>
    `topology.grid={columns: ${side}, rows: ${side}, spacing: ${isOwn ? 100 : ESP32_SPACING_M}}`;
  const set = [grid(10), isOwn ? "secure=false" : "radio={model: espnow}"];
  const common = { scenario: "hran", set, modes: [HRAN, FLOOD, AUTO] };
  const grids = {
    xTitle: "Side of the grid",
    xs: variants([3, 6, 10], (side) => [grid(side), `traffic.0.from=${side * side - 1}`]),
  };
  const sources = {
    xTitle: "Sources",
    xs: variants(full ? [1, 10, 20, 40, 60, 80, 99] : [1, 10, 40, 99], (count) => [
      `traffic.0.from=${count === 99 ? "all" : `{count: ${count}}`}`,
    ]),
  };
  const experiments: Experiment[] = [
    {
      ...common,
      ...sources,
      name: "requests",
      title: "Searches for one corner of the large grid",
      set: [...set, "duration=50", "traffic.0.every=20"],
      probe: "requests",
      figures: { framesPerRequest: "Frames per request", ...DELIVERY },
      plotted: isOwn,
    },
    {
      ...common,
      ...sources,
      name: "ideal",
      title: "The same in a model with no radio and no core",
      set: [...set, "settings.walks=2", "settings.walkHops=12"],
      probe: "idealSearches",
      seeds: 30,
      modes: (isOwn ? [2, 4, 6] : [4]).map((levels) => [`N = ${levels}`, `settings.filterLevels=${levels}`]),
      figures: {
        repeatedFrames: "Frames per request, if every warm node repeats it",
        directedFrames: "Frames per request, if it follows a route that it meets",
        fewestFrames: "Frames along the shortest path and back",
      },
    },
    {
      ...common,
      ...grids,
      name: "discovery",
      title: "Time to find a route",
      probe: "tunnels",
      modes: [HRAN, ["N = 2", ...RULES, "settings.filterLevels=2"], AUTO],
      figures: TIMES,
      seeds: full ? 100 : 30,
    },
    {
      ...common,
      ...grids,
      name: "improvement",
      title: "One route from corner to corner, used once a second for 70 s",
      probe: "improvement",
      modes: [HRAN, ["unimproved", ...RULES, "settings.improveAfter=0"], AUTO],
      figures: {
        lastHops: "Hops of the last message",
        firstHops: "Hops of the first message",
        fewestHops: "Fewest hops possible",
        settledS: "Seconds until it is that short",
        ...DELIVERY,
      },
    },
  ];
  const openValues: Experiment = {
    ...common,
    name: "open-values",
    title: "Time to find a route on the large grid, over the values that the paper leaves open",
    probe: "tunnels",
    xTitle: "Value",
    xs: OPEN_VALUES,
    modes: [HRAN],
    figures: TIMES,
  };
  return {
    title: "HRAN",
    size: `the paper's grids of 9, 36 and 100 nodes${isOwn ? "" : `, ${ESP32_SPACING_M} m apart in the open`}`,
    seeds: full || !isOwn ? 30 : 10,
    experiments: isOwn ? [...experiments, openValues] : experiments,
    claims: claimsAt(full, isOwn),
  };
}

function claimsAt(full: boolean, isOwn: boolean): Claim[] {
  const literal = { experiment: "ideal", figure: "repeatedFrames", modes: ["N = 4"] };
  const measured = { experiment: "requests", figure: "framesPerRequest", modes: ["hran"] };
  const searches = { experiment: "discovery", modes: ["hran"] };
  const times = Object.entries(TABLE).map(([figure, { title, seconds }]): Claim => {
    const published = `A search ${title} takes ${seconds.map((each) => (1000 * each).toLocaleString("en")).join(" / ")} ms`;
    return { ...searches, figure, published, open: "no radio or timers are given" };
  });
  return [
    {
      published: "After the first search, frames for each request fall as requests grow",
      ...(isOwn ? literal : measured),
      at: [1, full ? 3 : 2, -1],
      holds: (means: number[]): Margin[] => rising(means.toReversed()),
      reading: { is: "a query follows a route that it meets", ...(isOwn ? measured : {}) },
    },
    {
      published: `With 99 sources, the fewest frames for a request are ${OPTIMUM_FRAMES}`,
      experiment: "ideal",
      figure: "fewestFrames",
      modes: ["N = 4"],
      at: [-1],
      holds: ([frames]: number[]): Margin[] => within(frames, OPTIMUM_FRAMES, OPTIMUM_FRAMES / 4),
      reading: { is: "the destination is a corner" },
    },
    ...times,
    {
      ...searches,
      published: "On the two larger grids, a search is slowest with no tunnel",
      figure: "coldMs",
      against: ["insideMs", "outsideMs"],
      at: [1, 2],
      holds: highest,
    },
    {
      ...searches,
      published: "There, it is faster from inside a tunnel than from outside",
      figure: "insideMs",
      against: ["outsideMs"],
      at: [1, 2],
      holds: lowest,
      reading: { is: "N is 2, so that the outer source is cold", modes: ["N = 2"] },
    },
    {
      published: "Routes tend to the shortest [within 10%]",
      experiment: "improvement",
      figure: "lastHops",
      against: ["fewestHops"],
      modes: ["hran"],
      holds: (last: number[], fewest: number[]): Margin[] => last.map((hops, x) => notBelow(1.1 * fewest[x], hops)),
    },
  ];
}
