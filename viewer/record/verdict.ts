// How a run went as a whole, and the losses that no event accounts for.
import { counted, listed } from "../../common/input/wording.js";
import type { Result } from "../../sim-host/metrics/result.js";
import { outcomeText, reachLines, tallyText } from "../../sim-host/metrics/summary.js";
import type { Outcome } from "../../sim-host/scenario/expect.js";
import { clockText } from "../clock.js";
import { type Account, type Cause, NONE, PENDING, type Verdict } from "../model.js";
import { commonestFirst, countOf, increase, type Losses, type Toll } from "./losses.js";

export const RESEND_ADVICE = "Send with confirm: true, so that the source repeats what is lost on the way.";
const LOAD_ADVICE =
  "The mesh has more to carry than it can. Send less or less often, or add a gateway near these nodes.";
const LINK_ADVICE = "Look for weak links or busy air at these nodes on the map, and add a relay there.";
const ADVICE: Record<string, string> = {
  refused: "A source refuses when its queue is full, or the message does not fit. Click one below for the reason.",
  queueFull: LOAD_ADVICE,
  busy: LOAD_ADVICE,
  expired: `${LINK_ADVICE} If the air is busy, send less.`,
  noRoute: "A path was there, but no route over it yet. Allow a longer warmup, or try another routing mode.",
  hopLimit: "Raise the setting hopLimit, or add a gateway nearer to the sources.",
  notReached: "A broadcast is not acknowledged. Send a confirmed message to each node that must have it.",
  powerOff: "A node loses what it holds when it goes off. Send with confirm: true, so that the source repeats it.",
  [PENDING]: "Stop the traffic some seconds before the run ends, so that the last messages can arrive.",
};
const TOLD_CAUSES = 3;

export interface Findings {
  result: Result;
  outcomes: readonly Outcome[];
  isEnd: boolean;
  totals: ReturnType<Losses["totals"]>;
  /** Of the messages that no event accounts for. */
  withPath: Toll;
  withoutPath: Toll;
  names: readonly string[];
  events: readonly { time: number; text: string; toll: Toll }[];
}

/** Names the event that cost most of the losses, or says that events cost nothing. */
function blameOf({ events, totals: { sent, lost, pending } }: Findings): string[] {
  const [worst] = events.toSorted((a, b) => b.toll.lost - a.toll.lost);
  if (worst === undefined || sent === 0) return [];
  const what = `what happened at ${clockText(worst.time, Number.isInteger(worst.time) ? 0 : 1)}: ${worst.text}`;
  if (lost + pending === 0)
    return [`No loss followed from ${events.length === 1 ? what : `the ${counted(events.length, "event")}`}.`];
  if (2 * worst.toll.lost <= lost) return [];
  return [`${worst.toll.lost === lost ? "All" : "Most"} losses followed from ${what}.`];
}

export function verdictOf(findings: Findings): Verdict {
  const { result, outcomes, isEnd, totals, withPath, withoutPath, names } = findings;
  const { sent, lost, pending } = totals;
  const failed = outcomes.filter(({ held }) => !held);
  const others = Object.entries(result.nodes).filter(([id, { alive }]) => alive && !Object.hasOwn(result.gateways, id));
  const reach = result.nodesReachingGateway < others.length ? reachLines(result) : [];
  const rest = [
    ...(lost > 0 ? [`${lost.toLocaleString("en")} lost`] : []),
    ...(pending > 0 ? [`${pending.toLocaleString("en")} still on the way`] : []),
  ];
  const placesText = (causes: readonly Cause[]): string[] => {
    const counts = new Map<number, number>();
    for (const [node, count] of causes.flatMap(({ places }) => places))
      if (node !== NONE) increase(counts, node, count);
    const places = commonestFirst(counts).map(([node, count]) => `${names[node]} (${count.toLocaleString("en")})`);
    return places.length > 0 ? [`They ended at ${counted(places.length, "node")}: ${listed(places)}.`] : [];
  };
  const pathless = withoutPath.lost + withoutPath.pending;
  const noPath: Account = {
    text: `${counted(pathless, "message")} had no path to the destination when sent`,
    effects: placesText(withoutPath.causes),
    advice: "No routing can help these. Add a gateway among the nodes that are cut off, or relays that join them.",
  };
  const byCause = withPath.causes.slice(0, TOLD_CAUSES).map(
    (cause): Account => ({
      text: `${counted(countOf(cause), "message")} ${cause.key === PENDING ? "" : "lost "}${cause.text}`,
      effects: placesText([cause]),
      advice: ADVICE[cause.key] ?? (withPath.unconfirmed > 0 ? `${LINK_ADVICE} ${RESEND_ADVICE}` : LINK_ADVICE),
    }),
  );
  return {
    isBad: lost > 0 || (isEnd && pending > 0) || failed.length > 0 || reach.length > 0,
    sentences: [
      sent === 0
        ? `No message ${isEnd ? "was sent" : "has been sent yet"}.`
        : `${tallyText(totals, "messages")} arrived${rest.length > 0 ? `, with ${rest.join(" and ")}` : ""}.`,
      ...blameOf(findings),
      ...(reach.length > 0 ? [`${isEnd ? "At the end" : "Now"} ${reach.join("; ")}.`] : []),
      ...failed.map((outcome) => `An expectation failed: ${outcomeText(outcome)}.`),
    ],
    others: [...(pathless > 0 ? [noPath] : []), ...byCause],
  };
}
