// What the ALFA-A chapter says, and which of alfa.ts's experiments bear on it.
import { atLeast, type Claim, highest, lowest, type Margin, near, never } from "./paper.js";

const MODES = ["alfa-a", "alfa", "geographic", "backpressure"];
const [ADAPTIVE, PLAIN, GEOGRAPHIC, BACKPRESSURE] = MODES;
const NO_LOAD = "it gives no load for them";

export function alfaClaims(isPaper: boolean): Claim[] {
  const carried = { experiment: "overload", figure: "throughputKbps" };
  const hops = { experiment: "overload", figure: "hops.mean" };
  const loops = { experiment: "overload", figure: "loops" };
  const broken = { experiment: "broken-links", figure: "deliveryRatio" };
  const rules = { experiment: "rules" };
  const [on, off] = [0, 1].map((x) => ({ experiment: "idle-air", at: [x] }));
  const noIdleAir = isPaper ? { is: "detours find no idle air", on, off } : undefined;
  return [
    {
      ...carried,
      published: "ALFA-A carries the most",
      modes: MODES,
      holds: highest,
      cause: noIdleAir,
    },
    {
      ...carried,
      published: "Geographic routing carries the least",
      modes: [GEOGRAPHIC, ADAPTIVE, PLAIN, BACKPRESSURE],
      holds: lowest,
      cause: noIdleAir,
    },
    {
      ...hops,
      published: "Under light load both ALFAs take about as many hops as geographic routing",
      experiment: "broken-links",
      at: [0],
      modes: [GEOGRAPHIC, ADAPTIVE, PLAIN],
      holds: ([fewest]: number[], ...others: number[][]): Margin[] => near(fewest)(...others),
    },
    {
      ...hops,
      published: "ALFA-A takes the fewest hops",
      modes: MODES,
      holds: lowest,
      cause: {
        is: "descent for each metre, detours, and no voids",
        off: { experiment: "broken-links", at: [1], modes: ["alfa-a, lowest", ...MODES.slice(1)] },
      },
    },
    { ...hops, published: "Back-pressure takes the most hops", modes: MODES.toReversed(), holds: highest },
    {
      ...loops,
      published: "ALFA-A and geographic routing never loop",
      modes: [ADAPTIVE, GEOGRAPHIC],
      holds: never,
      ...(isPaper
        ? { reading: { is: "no queue reaches Q, and no neighbor times out", modes: ["still field", GEOGRAPHIC] } }
        : {
            cause: {
              is: "lost neighbors, and queues that reach Q",
              off: { ...rules, modes: ["still field", "geographic, patient"] },
            },
          }),
    },
    {
      ...loops,
      published: "ALFA and back-pressure loop often [10 messages in a run]",
      modes: [PLAIN, BACKPRESSURE],
      holds: atLeast(10),
      ...(isPaper
        ? { reading: { is: "the queue counts bytes", ...rules, modes: ["alfa, in bytes", BACKPRESSURE] } }
        : {
            cause: {
              is: "our guard against loops, and a weak charge",
              off: { ...rules, modes: ["alfa, unguarded, in bytes", BACKPRESSURE] },
            },
          }),
    },
    {
      ...broken,
      published: "Both ALFAs deliver 95% with up to 30% of the links broken",
      modes: [ADAPTIVE, PLAIN],
      holds: atLeast(0.95),
      reading: { is: "at a light load" },
    },
    { ...broken, published: "Geographic routing falls from 86% to 52%", modes: [GEOGRAPHIC], open: NO_LOAD },
    { ...broken, published: "Back-pressure falls from 72% to 68%", modes: [BACKPRESSURE], open: NO_LOAD },
  ];
}
