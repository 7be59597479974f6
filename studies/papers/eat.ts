import {
  AUTO,
  atLeast,
  DELIVERY,
  HOPS,
  highest,
  lowest,
  type Margin,
  type Paper,
  type Size,
  type Variant,
  variants,
} from "./paper.js";

const SOURCES = 12;
const DELAY = "latencyMs.p50";

export function eat({ full }: Size): Paper {
  const [fixed, anycast, backbone] = ["fixed", "anycast", "backbone"].map((name): Variant => [name, `portals=${name}`]);
  const rates = full ? [1, 2, 5, 10, 20, 30, 40] : [2, 10, 30];
  const common = {
    scenario: "eat",
    set: full ? [] : ["warmup=30", "duration=60"],
    xTitle: "Messages per second from each source",
    figures: { ...DELIVERY, [DELAY]: "Median delay, ms", ...HOPS },
  };
  // Half of what each source sends goes to a user who is no source.
  const halved = (rate: number): string[] => {
    const inside = Array.from({ length: SOURCES }, (_, index) => {
      return `traffic.${index + 1}={from: ${index + 1}, to: ${SOURCES + index + 1}, every: ${2 / rate}, bytes: 512, bothWays: true}`;
    });
    return [`traffic.0.every=${2 / rate}`, ...inside];
  };
  const outward = { experiment: "internet", modes: ["anycast", "fixed"] };
  const mixed = { experiment: "mixed", modes: ["backbone", "anycast"] };
  return {
    title: "EAT",
    size: `5 portals, 77 access points and 40 users on 1,245 x 630 m, ${full ? "3,000" : "20"} s of traffic`,
    seeds: full ? 5 : 3,
    experiments: [
      {
        ...common,
        name: "internet",
        title: "Traffic to and from the portals",
        xs: variants(rates, (rate) => [`traffic.0.every=${1 / rate}`]),
        modes: [fixed, anycast, AUTO],
      },
      {
        ...common,
        name: "mixed",
        title: "Half of the traffic between users",
        xs: variants(rates, halved),
        modes: [fixed, anycast, backbone, AUTO],
      },
    ],
    claims: [
      { ...outward, figure: "deliveryRatio", published: "Anycast delivers more than a fixed portal", holds: highest },
      { ...outward, figure: DELAY, published: "Anycast has less delay", holds: lowest },
      { ...mixed, figure: "deliveryRatio", published: "The wire raises delivery", holds: highest },
      {
        ...mixed,
        modes: ["backbone"],
        figure: "deliveryRatio",
        published: "With the wire it reaches practically 100% [99% at some load]",
        holds: (means: number[]): Margin[] => atLeast(0.99)([Math.max(...means)]),
      },
      { ...mixed, figure: "hops.mean", published: "The wire saves radio hops", holds: lowest },
      { ...mixed, figure: DELAY, published: "The wire lowers delay", holds: lowest },
    ],
  };
}
