import { Discovery } from "../../firmware/abi/settings.js";
import {
  AUTO,
  type Claim,
  DELIVERY,
  type Margin,
  near,
  notBelow,
  type Paper,
  rising,
  type Size,
  type Variant,
  variants,
} from "./paper.js";

/** The paper's table I, in seconds for the grids of 3, 6 and 10. */
const TABLE = {
  coldMs: { title: "with no tunnel", seconds: [0.3, 3, 4.8] },
  insideMs: { title: "from inside a tunnel", seconds: [0.3, 1.2, 1.9] },
  outsideMs: { title: "from outside a tunnel", seconds: [0.3, 1.3, 2.2] },
};
const OPTIMUM_FRAMES = 12.42;

export function hran({ full }: Size): Paper {
  const paper: Variant = ["hran", "routing=shortest", `settings.discovery=${Discovery.Warm}`, "settings.alwaysWarm=1"];
  const flood: Variant = ["flood", "routing=shortest", `settings.discovery=${Discovery.Flood}`];
  const common = { scenario: "hran", set: [], modes: [paper, flood, AUTO] };
  const grids = {
    xTitle: "Side of the grid",
    xs: variants([3, 6, 10], (side) => [
      `topology.grid={columns: ${side}, rows: ${side}, spacing: 100}`,
      `traffic.0.from=${side * side - 1}`,
    ]),
  };
  const frames = { experiment: "requests", figure: "framesPerRequest", modes: ["hran"] };
  const times = Object.entries(TABLE).map(([figure, { title, seconds }]): Claim => {
    return {
      experiment: "discovery",
      figure,
      modes: ["hran"],
      published: `A search ${title} takes ${seconds.map((each) => (1000 * each).toLocaleString("en")).join(" / ")} ms`,
      holds: (means: number[]): Margin[] => means.flatMap((ms, grid) => near(1000 * seconds[grid])([ms])),
    };
  });
  return {
    title: "HRAN",
    size: "the paper's grids of 9, 36 and 100 nodes",
    seeds: full ? 30 : 5,
    experiments: [
      {
        ...common,
        name: "requests",
        title: "Searches for one corner of the large grid",
        set: ["duration=70", "traffic.0.every=20"],
        probe: "requests",
        xTitle: "Sources",
        xs: variants(full ? [1, 2, 5, 10, 20, 40, 60, 80, 99] : [1, 10, 40, 99], (count) => [
          `traffic.0.from={count: ${count}}`,
        ]),
        figures: { framesPerRequest: "Frames per request", ...DELIVERY },
      },
      {
        ...common,
        ...grids,
        name: "discovery",
        title: "Time to find a route",
        probe: "tunnels",
        figures: Object.fromEntries(Object.entries(TABLE).map(([name, { title }]) => [name, `Search ${title}, ms`])),
      },
      {
        ...common,
        ...grids,
        name: "improvement",
        title: "One route from corner to corner, used once a second for 70 s",
        probe: "improvement",
        figures: {
          lastHops: "Hops of the last message",
          firstHops: "Hops of the first message",
          settledS: "Seconds until it is that short",
        },
      },
    ],
    claims: [
      {
        ...frames,
        published: "Frames for each request fall as requests grow",
        holds: (means: number[]): Margin[] => rising(means.toReversed()),
      },
      {
        ...frames,
        at: [-1],
        published: `With 99 sources, a search along the shortest path and back would take ${OPTIMUM_FRAMES}`,
        open: "it is a bound, and no result",
      },
      ...times,
      {
        experiment: "improvement",
        figure: "lastHops",
        modes: ["hran"],
        published: "Routes tend to the shortest, of 2 / 5 / 9 hops [within 10%]",
        holds: (means: number[]): Margin[] => [2, 5, 9].map((fewest, grid) => notBelow(1.1 * fewest, means[grid])),
      },
    ],
  };
}
