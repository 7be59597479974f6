import { city, citySize, DRIVING, onStreets, WALKING } from "./city.js";
import {
  AUTO,
  DELIVERY,
  HOPS,
  highest,
  type Judge,
  type Margin,
  mode,
  near,
  notBelow,
  type Paper,
  pairwise,
  rising,
  type Size,
} from "./paper.js";

/** The paper's table II. */
const LIFETIMES_S = { shortest: 6.8, "preferred-hop": 10.5, "preferred-route": 16.7, "preferred-fine": 50.5 };
const MODES = Object.keys(LIFETIMES_S);
const [SHORTEST, HOP, ROUTE, FINE] = MODES;

export function preferredNeighbors(size: Size): Paper {
  const driving = { experiment: "movement", at: [-1], figure: "deliveryRatio" };
  const losesLess = (factor: number): Judge => {
    return ([before]: number[], [after]: number[]): Margin[] => [notBelow(1 - before, 0.75 * factor * (1 - after))];
  };
  return {
    title: "Preferred neighbors",
    size: citySize(size),
    seeds: size.full ? 20 : 3,
    usesStreets: true,
    experiments: [
      {
        name: "movement",
        title: "The four modes",
        scenario: "city",
        set: city(size),
        probe: "breaks",
        xTitle: "Movement",
        xs: [["at rest"], ["walking", onStreets(size, WALKING)], ["driving", onStreets(size, DRIVING)]],
        modes: [...MODES.map((name) => mode(name)), AUTO],
        figures: {
          ...DELIVERY,
          ...HOPS,
          breaksPerS: "Breaks of a route per second",
          wayLifetimeS: "Route lifetime, s",
        },
      },
    ],
    claims: [
      {
        ...driving,
        at: [0],
        modes: MODES,
        published: "At rest the modes deliver alike [within 2 points]",
        holds: (...means: number[][]): Margin[] => pairwise(means.flat(), (one, other) => notBelow(one + 0.02, other)),
      },
      { ...driving, modes: MODES, published: "Driving, each mode delivers more than the one before", holds: rising },
      {
        ...driving,
        modes: [SHORTEST, HOP],
        published: "Preferring neighbors at each hop doubles delivery",
        holds: ([before]: number[], [after]: number[]): Margin[] => near(2)([after / before]),
      },
      {
        ...driving,
        modes: [ROUTE, FINE],
        published: "Fine costs halve the remaining loss [1.5-fold or more]",
        holds: losesLess(2),
      },
      {
        ...driving,
        modes: [SHORTEST, FINE],
        published: "In all, loss falls about 15-fold [11.25-fold or more]",
        holds: losesLess(15),
      },
      {
        ...driving,
        figure: "hops.mean",
        modes: [ROUTE, HOP, FINE],
        published: "Preferred routes are the longest, and fine costs shorten them",
        holds: highest,
      },
      ...Object.entries(LIFETIMES_S).map(([name, seconds]) => {
        const published = `Driving, a route of ${name} lasts ${seconds} s`;
        return { ...driving, figure: "wayLifetimeS", modes: [name], published, holds: near(seconds) };
      }),
    ],
  };
}
