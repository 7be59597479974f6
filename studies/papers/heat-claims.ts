// What the HEAT paper says of HEAT itself. Its claims about AODV and OLSR are in bench/ns3/.
import { atLeast, type Cause, type Claim, type Conditions, type Margin, notBelow, pairwise, rising } from "./paper.js";

export const OVERHEAD = "control.framesPerNodePerSecond";
export const WITH_A_PATH = "reachable.deliveryRatio";

const [AT_REST, WALKING, DRIVING] = [0, 1, 2];

export function heatClaims(conditions: Conditions): Claim[] {
  const air = conditions === "paper" ? "congestion" : "fading links, congestion";
  const [atRest, moving] = [`${air}, senders with no path`, `${air}, breaks noticed late, senders with no path`];
  const lastStep = { figure: WITH_A_PATH, modes: ["faster air"] };
  const stepwise = (at: number, is: string, offAt: number = at): Cause => ({
    is,
    on: { experiment: "causes", at: [at] },
    off: { ...lastStep, experiment: "causes", at: [offAt] },
  });
  const delivery = { figure: "deliveryRatio", modes: ["heat"] };
  const settling = (experiment: string, is: string): Omit<Claim, "published"> => ({
    experiment,
    figure: "lastChangeS",
    modes: ["heat"],
    holds: rising,
    ...(conditions === "esp32" && {
      cause: { is, off: { experiment: `steady-${experiment}` } },
    }),
  });
  return [
    {
      ...delivery,
      experiment: "size",
      published: "Almost 100% at every size [99%]",
      holds: atLeast(0.99),
      cause: { is: atRest, off: { ...lastStep, experiment: "size-causes" } },
    },
    {
      experiment: "size",
      figure: OVERHEAD,
      modes: ["heat"],
      published: "Overhead for each node does not depend on size [within 20%]",
      holds: (frames: number[]): Margin[] => pairwise(frames, (one, other) => notBelow(1.2 * one, other)),
      cause: { is: air, off: { ...lastStep, experiment: "size-causes", figure: OVERHEAD } },
    },
    {
      ...delivery,
      experiment: "density",
      published: "At rest, above 95% from 1,000 nodes on 5 km square",
      holds: atLeast(0.95),
      cause: stepwise(AT_REST, atRest),
    },
    {
      ...delivery,
      experiment: "walking",
      published: "Walking: almost as at rest [95%]",
      holds: atLeast(0.95),
      cause: stepwise(WALKING, moving),
    },
    {
      ...delivery,
      experiment: "driving",
      published: "Driving: above 70%",
      holds: atLeast(0.7),
      cause: stepwise(DRIVING, moving),
    },
    {
      ...delivery,
      experiment: "gateways",
      at: [0],
      published: "Five gateways, one for each 20 active nodes, deliver over 99%",
      holds: atLeast(0.99),
      cause: stepwise(WALKING, `${air}, movement, senders with no path`, AT_REST),
    },
    { ...delivery, experiment: "gateways", at: [0, -1], published: "More gateways deliver more", holds: rising },
    {
      ...settling("convergence", "with fading and beacons that collide, next hops never settle"),
      published: "Slower beacons converge later",
    },
    {
      ...settling("early-beacons", "with fading, next hops never settle"),
      at: [0, -1],
      published: "Early beacons later than 20 ms slow convergence",
    },
  ];
}
