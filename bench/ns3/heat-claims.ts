// What the HEAT paper says of AODV and OLSR, and the runs in ns-3 that judge it.
import { active, DRIVING, onStreets, radioOf, WALKING } from "../../studies/papers/city.js";
import {
  above,
  atLeast,
  type Claim,
  highest,
  type Margin,
  rising,
  type Size,
  within,
} from "../../studies/papers/paper.js";
import type { Attributes } from "./program.js";

const SIZE: Size = { full: false, conditions: "paper" };
export const WARMUP_S = 15;
export const TRAFFIC_S = 10;
/** The paper's densest city, of 2,000 nodes. */
const NODES_PER_KM2 = 80;
const STRIP_M = 300;

/** Each on a strip with one gateway in its middle, which has the city's long routes with few nodes. */
export const CASES: Record<string, { nodes: number[]; set: string[] }> = {
  rest: { nodes: [20, 60], set: [] },
  walking: { nodes: [60], set: [onStreets(SIZE, WALKING)] },
  driving: { nodes: [60], set: [onStreets(SIZE, DRIVING)] },
  // As many active nodes as one of the paper's gateways has.
  "driving-busy": { nodes: [60], set: [onStreets(SIZE, DRIVING), ...active(20)] },
};

export const ATTRIBUTES: Attributes = {
  // As the paper set it.
  "ns3::olsr::RoutingProtocol::HelloInterval": "1s",
  // 10 dB under the threshold, where our simulator's signals end too. Weaker ones would only cost time.
  "ns3::WifiPhy::RxSensitivity": "-92",
};

/** What makes a strip of city.yaml. */
export function strip(nodes: number): string[] {
  const length = Math.round((1e6 * nodes) / NODES_PER_KM2 / STRIP_M);
  return [
    ...radioOf(SIZE),
    ...active(6),
    `topology.random={nodes: ${nodes}, width: ${length}, height: ${STRIP_M}}`,
    "gateways.count=1",
    // AODV hears of failed sends too.
    "settings.neighborFailures=1",
    "settings.registerIntervalS=3600",
    `warmup=${WARMUP_S}`,
    `duration=${WARMUP_S + TRAFFIC_S + 1}`,
    ...[0, 1].map((entry) => `traffic.${entry}.stop=${WARMUP_S + TRAFFIC_S}`),
  ];
}

export const DELIVERY = "reachable.deliveryRatio";
export const OVERHEAD = "control.framesPerNodePerSecond";

const delivery = { figure: DELIVERY, at: [-1] };

export const CLAIMS: Claim[] = [
  {
    ...delivery,
    experiment: "rest",
    modes: ["heatmesh", "olsr"],
    published: "At rest, HEAT and OLSR deliver above 95%",
    holds: atLeast(0.95),
  },
  {
    experiment: "rest",
    figure: OVERHEAD,
    modes: ["aodv", "olsr"],
    published: "The overhead of AODV and OLSR for each node grows with size",
    holds: (aodv: number[], olsr: number[]): Margin[] => [...rising(aodv), ...rising(olsr)],
  },
  {
    experiment: "rest",
    figure: DELIVERY,
    modes: ["aodv"],
    published: "At rest, AODV delivers less in a larger network",
    holds: ([small, large]: number[]): Margin[] => [above(small, large)],
  },
  {
    ...delivery,
    experiment: "walking",
    modes: ["heatmesh", "olsr", "aodv"],
    published: "Walking, HEAT delivers more than OLSR and AODV",
    holds: highest,
  },
  {
    ...delivery,
    experiment: "walking",
    modes: ["olsr"],
    published: "Walking, OLSR delivers about 90% [within 5 points]",
    holds: ([olsr]: number[]): Margin[] => within(olsr, 0.9, 0.05),
  },
  {
    ...delivery,
    experiment: "driving",
    modes: ["heatmesh", "olsr", "aodv"],
    published: "Driving, HEAT delivers over twice as much as either",
    holds: ([heat]: number[], ...peers: number[][]): Margin[] => peers.map(([peer]) => above(heat, 2 * peer)),
    cause: { is: "our strip has fewer active nodes", off: { experiment: "driving-busy" } },
  },
];
