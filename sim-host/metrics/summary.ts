// A result in a few lines for people.

import { routingOf } from "../../common/core/settings.js";
import { counted, listed, printable } from "../../common/input/wording.js";
import { failedText, type Outcome } from "../scenario/expect.js";
import type { Scenario, ScenarioEvent } from "../scenario/model.js";
import type { Result, Tally } from "./result.js";

const LABEL_CHARACTERS = 12;
const NAMED = 5;

const LOSSES: Record<string, string> = {
  refused: "refused at the source",
  noRoute: "at a node with no route",
  noWayBack: "with no known route to the node",
  linkFailed: "on a link that failed every try",
  queueFull: "at a full queue",
  hopLimit: "after too many hops",
  expired: "after waiting too long",
  powerOff: "in a node that lost power",
  notReached: "by nodes that a broadcast did not reach",
  incomplete: "with fragments missing",
  busy: "at a receiver that was busy",
  timedOut: "with no receipt in time",
  backboneLost: "on the backbone",
};

export type Row = [label: string, ...lines: string[]];

/** A key of `dropped` in words. */
export function lossText(key: string): string {
  return LOSSES[key] ? `${LOSSES[key]} (${key})` : `dropped as ${key}`;
}

/** A row may have no lines. */
export function summaryRows(scenario: Scenario, result: Result, outcomes: readonly Outcome[]): Row[] {
  const { nodeCount, linkCount, control, nodes } = result;
  const alive = Object.values(nodes).filter((node) => node.alive).length;
  const isUpdated = scenario.events.some(({ kind }) => kind === "update");
  const size = [
    counted(nodeCount, "node"),
    counted(linkCount, "link"),
    counted(scenario.gateways.length, "gateway"),
  ].join(", ");
  return [
    ["Network", `${size}; ${scenario.duration} s of ${routingOf(scenario.settings)} routing, seed ${scenario.seed}`],
    ["Events", ...eventLines(scenario)],
    ...(result.sent > 0 ? trafficRows(result) : [["Delivered", "no messages were sent"] satisfies Row]),
    [
      "Control",
      `${figure(control.framesPerNodePerSecond)} frames, ${figure(control.bytesPerNodePerSecond)} bytes per node per second`,
    ],
    ["Air", ...airLines(result)],
    ["Channels", ...channelLines(result)],
    [
      "At the end",
      ...reachLines(result),
      ...(isUpdated ? [`${result.nodesUpdated} of ${counted(alive, "live node")} run the last update`] : []),
    ],
    ["Apps", ...appLines(result)],
    ["Battery", ...batteryLines(result)],
    ["Expected", ...outcomes.map((outcome) => `${outcome.held ? "ok    " : "FAILED"} ${outcomeText(outcome)}`)],
  ];
}

export function summaryOf(scenario: Scenario, result: Result, outcomes: readonly Outcome[]): string {
  return summaryRows(scenario, result, outcomes)
    .flatMap(([label, ...lines]) =>
      lines.map((line, index) => (index ? "" : label).padEnd(LABEL_CHARACTERS) + printable(line)),
    )
    .join("\n");
}

export function outcomeText({ key, comparison, actual, held }: Outcome): string {
  const got = held && typeof actual === "number" ? figure(actual, 4) : failedText({ comparison, actual });
  return printable(`${key} ${comparison}, got ${got}`);
}

function eventText(event: ScenarioEvent, nodes: readonly string[]): string {
  if ("share" in event && event.share !== undefined)
    return `${event.kind} ${figure(100 * event.share, 4)}% of the links`;
  const subjects =
    "links" in event ? event.links.map(([a, b]) => `${nodes[a]}-${nodes[b]}`) : event.nodes.map((node) => nodes[node]);
  return `${event.kind} ${listed(subjects, NAMED)}${"channel" in event ? ` to channel ${event.channel}` : ""}`;
}

function eventLines({ events, nodes }: Scenario): string[] {
  const lines = events.slice(0, NAMED).map((event) => `at ${event.at} s: ${eventText(event, nodes)}`);
  return events.length > NAMED ? [...lines, `and ${events.length - NAMED} more`] : lines;
}

export function reachLines({ nodes, gateways, nodesWithGateway, nodesReachingGateway }: Result): string[] {
  if (Object.keys(gateways).length === 0) return [];
  const living = Object.entries(nodes).filter(([id, { alive }]) => alive && !Object.hasOwn(gateways, id)).length;
  const mistaken = nodesWithGateway - nodesReachingGateway;
  const belief = mistaken === 1 ? "believes that it can, but has" : "believe that they can, but have";
  return [
    `${figure(nodesReachingGateway)} of ${counted(living, "live node")} can reach a gateway`,
    ...(mistaken > 0 ? [`${counted(mistaken, "node")} still ${belief} no working path`] : []),
  ];
}

function airLines({ air }: Result): string[] {
  const percent = (share: number): string => `${figure(100 * share, 2)}%`;
  const gateways = Object.entries(air.gateways).sort(([, a], [, b]) => b - a);
  const atGateways = gateways.map(([id, share]) => `${percent(share)} at gateway ${id}`);
  return [
    `busy ${percent(air.busiest)} of the time at the busiest node, ${air.busiestNode}`,
    ...(gateways.length > 0 ? [listed(atGateways, NAMED)] : []),
  ];
}

/** None for a mesh that has kept to one. */
function channelLines({ channels: { moves, awayMs, inUse }, nodes }: Result): string[] {
  if (moves === 0 && awayMs === 0 && inUse <= 1) return [];
  const homes = Object.values(nodes).flatMap(({ alive, channel }) => (alive ? [channel] : []));
  const counts = [...new Set(homes)].map((channel) => [channel, homes.filter((home) => home === channel).length]);
  const parts = counts.sort(([a], [b]) => a - b).map(([channel, count]) => `${counted(count, "node")} on ${channel}`);
  return [
    `${counted(moves, "move")}, and ${figure(awayMs / 1000)} s of visits to other channels in all`,
    ...(parts.length > 0 ? [`at the end ${listed(parts, NAMED)}`] : []),
  ];
}

/** Those that have stopped come first. */
function appLines({ apps = {} }: Result): string[] {
  const lines = Object.entries(apps)
    .sort(([, one], [, other]) => Number(other.stopped !== null) - Number(one.stopped !== null))
    .map(([id, { reports, readings, stopped }]) => {
      const values = Object.entries(readings).map(([name, value]) => `${name} ${value ?? "missing"}`);
      const last = values.length > 0 ? `; at the end ${values.join(", ")}` : "";
      return `${id}: ${stopped ?? `${counted(reports, "report")}${last}`}`;
    });
  return lines.length > NAMED ? [...lines.slice(0, NAMED), `and ${lines.length - NAMED} more`] : lines;
}

/** For the sleepy node that runs out first. */
function batteryLines({ nodes }: Result): string[] {
  return Object.entries(nodes)
    .flatMap(([id, { batteryDays: days, radioOnMs, wakes = 0 }]) => (days ? { id, days, radioOnMs, wakes } : []))
    .sort((a, b) => a.days - b.days)
    .slice(0, 1)
    .map(({ id, days, radioOnMs, wakes }) => {
      return `shortest at ${id}: ${figure(days)} days, with ${figure(radioOnMs)} ms of radio in ${counted(wakes, "wake")}`;
    });
}

function trafficRows(result: Result): Row[] {
  const { reachable, latencyMs, hops } = result;
  const withPath = reachable.sent < result.sent ? [tallyText(reachable, "that had a working path when sent")] : [];
  const rows: Row[] = [
    ["Delivered", tallyText(result, "messages"), ...withPath],
    ["Lost", ...lossLines(result)],
    ["Pending", ...countLines({ "still on the way at the end": result.inFlight })],
    [
      "Faults",
      ...countLines({
        duplicated: result.duplicates,
        corrupted: result.corrupted,
        "falsely confirmed": result.falseConfirmations,
        looped: result.loops,
      }),
    ],
  ];
  if (result.delivered === 0) return rows;
  const exits = Object.entries(result.gateways).filter(([, { up }]) => up > 0);
  const byGateway = exits.sort(([, a], [, b]) => b.up - a.up).map(([id, { up }]) => `${figure(up)} through ${id}`);
  return [
    ...rows,
    ["Uplinks", ...(exits.length > 1 ? [listed(byGateway, NAMED)] : [])],
    [
      "Latency",
      `median ${figure(latencyMs.p50)} ms, 95% within ${figure(latencyMs.p95)} ms, longest ${figure(latencyMs.max)} ms`,
    ],
    ["Hops", `mean ${figure(hops.mean)}, most ${hops.max}`],
  ];
}

function lossLines({ dropped, flows }: Result): string[] {
  const reasons = Object.entries(dropped).map(([key, count]) => [lossText(key), count]);
  const lines = countLines(Object.fromEntries(reasons));
  const worst = flows
    .filter(({ sent, delivered }) => delivered < sent)
    .sort((a, b) => b.sent - b.delivered - (a.sent - a.delivered))
    .map(({ from, to, sent, delivered }) => `${from} to ${to} (${sent - delivered} of ${sent})`);
  return flows.length > 1 && worst.length > 0 && lines.length > 0 ? [...lines, `most from ${listed(worst)}`] : lines;
}

function countLines(counts: Record<string, number>): string[] {
  return Object.entries(counts)
    .filter(([, count]) => count > 0)
    .sort(([, a], [, b]) => b - a)
    .map(([what, count]) => `${figure(count)} ${what}`);
}

export function tallyText({ sent, delivered }: Pick<Tally, "sent" | "delivered">, what: string): string {
  // Rounded down, so that 100% means all.
  const share = sent === 0 ? "" : ` (${Math.floor((delivered * 10_000) / sent) / 100}%)`;
  return `${figure(delivered)} of ${figure(sent)} ${what}${share}`;
}

function figure(value: number | null, digits: number = 3): string {
  if (value === null) return "none";
  return value.toLocaleString(
    "en",
    Math.abs(value) >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits },
  );
}
