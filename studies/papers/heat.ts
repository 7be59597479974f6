import { active, city, citySize, DRIVING, onStreets, placed, scaleOf, sideM, WALKING } from "./city.js";
import {
  AUTO,
  atLeast,
  DELIVERY,
  type Experiment,
  type Margin,
  mode,
  notBelow,
  type Paper,
  pairwise,
  rising,
  type Size,
  variants,
} from "./paper.js";

/** The paper's "node degree of 3", read as nodes for each square of 250 m. */
const NODES_PER_KM2 = 48;
const OVERHEAD = "control.framesPerNodePerSecond";
const CONTROL = { [OVERHEAD]: "Control frames per node and second" };

export function heat(size: Size): Paper {
  const { full } = size;
  const modes = [mode("heat"), AUTO];
  const inCity = { scenario: "city", set: city(size), modes, xTitle: "Nodes", figures: { ...DELIVERY, ...CONTROL } };
  const crowds = (counts: number[]): Experiment["xs"] =>
    variants(
      counts.map((count) => count * scaleOf(size)),
      (nodes) => [placed(nodes, sideM(size))],
    );
  const moving = (name: string, title: string, speed: string): Experiment => {
    const xs = crowds(full ? [1000, 1250, 1500, 1750, 2000] : [1000, 2000]);
    return { ...inCity, name, title, set: [...city(size), onStreets(size, speed)], xs };
  };
  const failure = {
    scenario: "failure",
    probe: "convergence",
    set: full ? [] : [placed(200, sideM(size)), "gateways.count=2", "warmup=30", "events.0.at=40", "duration=80"],
    modes,
    figures: {
      restoredS: "Seconds until every route leads out",
      lastChangeS: "Seconds to the last change",
      ...CONTROL,
    },
  } satisfies Partial<Experiment>;

  const experiments: Experiment[] = [
    {
      ...inCity,
      name: "size",
      title: "Network size, at rest",
      xs: variants(full ? [200, 500, 1000, 1500, 2000] : [100, 200, 600], (nodes) => [
        placed(nodes, Math.round(1000 * Math.sqrt(nodes / NODES_PER_KM2))),
      ]),
    },
    {
      ...inCity,
      name: "density",
      title: "Density, at rest",
      xs: crowds(full ? [200, 500, 1000, 1500, 2000] : [200, 500, 1000, 2000]),
    },
    moving("walking", "Walking", WALKING),
    moving("driving", "Driving", DRIVING),
    {
      ...inCity,
      name: "gateways",
      title: "Number of gateways, walking, at the paper's load for each square kilometre",
      set: [...city(size), ...(full ? [] : [...active(20), "duration=60"]), onStreets(size, WALKING)],
      xTitle: "Gateways",
      xs: variants(full ? [1, 5, 10, 20, 30] : [1, 2, 6], (count) => [`gateways.count=${count}`]),
    },
    {
      ...failure,
      name: "convergence",
      title: "Convergence after a tenth of the nodes fail",
      xTitle: "Beacon interval, s",
      xs: variants(full ? [0.25, 0.5, 1, 2, 4, 8] : [0.5, 1, 2], (seconds) => [
        `settings.beaconIntervalMs=${1000 * seconds}`,
        `settings.neighborTimeoutMs=${3000 * seconds}`,
      ]),
    },
    {
      ...failure,
      name: "early-beacons",
      title: "The same, against the delay of early beacons",
      xTitle: "Delay, ms",
      xs: variants(full ? [5, 10, 20, 50, 100, 200, 500] : [5, 20, 500], (ms) => [`settings.earlyBeaconDelayMs=${ms}`]),
    },
  ];

  const delivery = { figure: "deliveryRatio", modes: ["heat"] };
  const settling = { figure: "lastChangeS", modes: ["heat"] };
  return {
    title: "HEAT",
    size: citySize(size),
    seeds: full ? 20 : 3,
    usesStreets: true,
    experiments,
    claims: [
      { ...delivery, experiment: "size", published: "Almost 100% at every size [99%]", holds: atLeast(0.99) },
      {
        experiment: "size",
        figure: OVERHEAD,
        modes: ["heat"],
        published: "Overhead for each node does not depend on size [within 20%]",
        holds: (frames: number[]): Margin[] => pairwise(frames, (one, other) => notBelow(1.2 * one, other)),
      },
      {
        ...delivery,
        experiment: "density",
        at: [2, -1],
        published: "Above 95% once the mesh is dense enough to be connected",
        holds: atLeast(0.95),
      },
      { ...delivery, experiment: "walking", published: "Walking: almost as at rest [95%]", holds: atLeast(0.95) },
      { ...delivery, experiment: "driving", published: "Driving: above 70%", holds: atLeast(0.7) },
      {
        ...delivery,
        experiment: "gateways",
        at: [full ? 1 : 0],
        published: "Five gateways, one for each 20 active nodes, deliver over 99%",
        holds: atLeast(0.99),
      },
      { ...delivery, experiment: "gateways", at: [0, -1], published: "More gateways deliver more", holds: rising },
      { ...settling, experiment: "convergence", published: "Slower beacons converge later", holds: rising },
      {
        ...settling,
        experiment: "early-beacons",
        at: [full ? 2 : 1, -1],
        published: "Early beacons later than 20 ms slow convergence",
        holds: rising,
      },
    ],
  };
}
