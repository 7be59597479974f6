// What the EAT paper says of anycast and of the wire between portals.
import { atLeast, type Claim, highest, lowest, type Margin, type Size } from "./paper.js";

export const DELAY = "latencyMs.mean";

const [LIGHTEST, HEAVIEST] = [[0], [-1]];

export function eatClaims({ conditions }: Size): Claim[] {
  const outward = {
    experiment: "internet",
    modes: ["anycast", "fixed"],
    reading: {
      is: "a user keeps its portal as it walks, at the heaviest load",
      modes: ["anycast", "kept"],
      at: HEAVIEST,
    },
  };
  const mixed = { experiment: "mixed", modes: ["backbone", "anycast"] };
  // The text gives no rates. On its radio the wire stops saving time in overload, and on an ESP32's it starts to help.
  const byLoad = {
    reading:
      conditions === "paper"
        ? { is: "at the lightest load", at: LIGHTEST }
        : { is: "at the heaviest load", at: HEAVIEST },
  };
  const crowdedPortal = {
    is: "the wire draws traffic to the one central portal",
    on: { at: HEAVIEST },
    off: { experiment: "more-portals" },
  };
  return [
    { ...outward, figure: "deliveryRatio", published: "Anycast delivers more than a fixed portal", holds: highest },
    { ...outward, figure: DELAY, published: "Anycast has less delay", holds: lowest },
    {
      experiment: "internet",
      modes: ["anycast"],
      figure: "deliveryRatio",
      published: "Anycast bears high rates with no significant loss",
      open: "the text gives no rates, no size of frames and no radio rate",
    },
    {
      ...mixed,
      ...(conditions === "paper" ? { cause: crowdedPortal } : byLoad),
      figure: "deliveryRatio",
      published: "The wire raises delivery",
      holds: highest,
    },
    {
      ...mixed,
      modes: ["backbone"],
      figure: "deliveryRatio",
      published: "With the wire it reaches practically 100% [99% at some load]",
      holds: (means: number[]): Margin[] => atLeast(0.99)([Math.max(...means)]),
    },
    { ...mixed, figure: "hops.mean", published: "The wire saves radio hops", holds: lowest },
    { ...mixed, ...byLoad, figure: DELAY, published: "The wire lowers delay", holds: lowest },
  ];
}
