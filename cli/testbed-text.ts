// What the testbed found, in lines for people.
import { spanText } from "../common/health/diagnosis/finding.js";
import { counted, listed, printable } from "../common/input/wording.js";
import { outcomeText } from "../sim-host/metrics/summary.js";
import type { Census } from "../testbed/experiments/census.js";
import { type Asleep, asleepText } from "../testbed/experiments/errors.js";
import type { Echo, Path } from "../testbed/experiments/reach.js";
import type { Run } from "../testbed/experiments/run.js";
import { keystones, WEAK_DELIVERY, weakLinks } from "../testbed/experiments/site.js";
import type { Measurement, Survey } from "../testbed/experiments/survey.js";

const SHOWN = 20;

export function aligned(rows: readonly (readonly (string | number)[])[], indent = ""): string[] {
  const widthOf = (column: number): number =>
    // A row's last cell may run on, over the columns that it lacks.
    rows.reduce((most, row) => Math.max(most, column < row.length - 1 ? `${row[column]}`.length : 0), 0);
  const widths = (rows[0] ?? []).map((_, column) => widthOf(column) + 2);
  return rows.map((row) => indent + printable(row.map((cell, at) => `${cell}`.padEnd(widths[at])).join("")).trimEnd());
}

function firstFew(rows: string[][]): string[] {
  const more = rows.length > SHOWN ? [`  and ${rows.length - SHOWN} more`] : [];
  return [...aligned(rows.slice(0, SHOWN), "  "), ...more];
}

function percent(share: number): string {
  return `${Math.floor(10_000 * share + 1e-6) / 100}%`;
}

export function nodesText(census: Census): string[] {
  const absent = (address: string, why: string): string[] => {
    const id = census.idOf(address);
    return [address, id === address ? "" : id, "", why];
  };
  return aligned([
    ["address", "name", "role", "hops", "next hop", "neighbors", "round trip", "up for", ""],
    ...census.members.map((member) => [
      member.address,
      member.name,
      member.role,
      member.hops,
      member.nextHop === null ? "-" : census.idOf(member.nextHop),
      member.neighbors,
      `${member.roundTripMs} ms`,
      `${member.uptimeS} s`,
      member.isOnTrial ? "settings on trial" : "",
    ]),
    ...census.asleep.map((leaf) => [leaf.address, leaf.name, "leaf", asleepText(leaf)]),
    ...census.silent.map((address) => absent(address, "no answer")),
    ...census.missing.map((address) => absent(address, "missing: in the roster, and not heard")),
  ]);
}

/** For a change that has not reached its leaf yet. */
export function waitingText(id: string, { predicate, holdMs }: Asleep): string {
  const where =
    holdMs === undefined
      ? "The change waits for it at the bridge."
      : `Its parent holds the change for ${spanText(holdMs / 1000)} at most. A bridge would until it wakes.`;
  return printable(`${id} ${predicate}. ${where}`);
}

export function echoText(address: string, echo: Echo): string {
  return `${address}: ${echo === null ? "no answer" : `${echo.roundTripMs} ms, ${counted(echo.hops, "hop")}`}`;
}

export function pathText(title: string, { hops, fault, asleep }: Path): string[] {
  const rows = hops.map(({ address, name, roundTripMs, rssiDbm }, index) => {
    return [index, address, name, `${roundTripMs} ms`, rssiDbm === null ? "" : `hears the next at ${rssiDbm} dBm`];
  });
  const end = asleep === undefined ? fault : `The leaf is ${asleepText(asleep)}.`;
  return [title, ...aligned(rows, "  "), ...(end === null ? [] : [`  ${printable(end)}`])];
}

export function surveyText(survey: Survey): string[] {
  const way = ({ delivery, rssiDbm }: Measurement): string =>
    `${Math.round(100 * delivery)}%${rssiDbm === null ? "" : ` at ${Math.round(rssiDbm)} dBm`}`;
  const weak = weakLinks(survey).map(({ source, target, there, back, isUsed }) => {
    return [`${source.id} to ${target.id}`, way(there), `back ${way(back)}`, isUsed ? "in use" : ""];
  });
  const vital = keystones(survey).map(({ member, dependents }) => {
    return [
      member.id,
      `cuts off ${dependents.length}: ${listed(
        dependents.map(({ id }) => id),
        8,
      )}`,
    ];
  });
  return [
    `${counted(survey.members.length, "node")}, ${counted(survey.links.length, "link")}.`,
    ...(survey.missing.length > 0 ? [`Not surveyed: ${listed(survey.missing, 8)}.`] : []),
    `Weak links, below ${percent(WEAK_DELIVERY)} in a direction:${weak.length > 0 ? "" : " none"}`,
    ...firstFew(weak),
    `Nodes whose loss would cut others off:${vital.length > 0 ? "" : " none"}`,
    ...firstFew(vital),
  ];
}

export function verdictText({ outcomes, unchecked }: Run): string[] {
  return [
    ...outcomes.map((outcome) => `${outcome.held ? "ok       " : "FAILED   "} ${outcomeText(outcome)}`),
    ...unchecked.map(({ key, comparison }) => printable(`UNCHECKED ${key} ${comparison}: boards cannot measure it`)),
  ];
}

export function runText(run: Run): string[] {
  const { sent, delivered, deliveryRatio, dropped, flows, latencyMs, hops, control, nodesWithGateway } = run.result;
  const losers = flows
    .map((flow) => ({ ...flow, lost: flow.sent - flow.delivered }))
    .filter(({ lost }) => lost > 0)
    .sort((a, b) => b.lost - a.lost)
    .map((flow) => `${flow.from} to ${flow.to} (${flow.lost} of ${flow.sent})`);
  const rows = [
    [
      "Delivered",
      deliveryRatio === null ? "no messages were sent" : `${delivered} of ${sent} (${percent(deliveryRatio)})`,
    ],
    [
      "Lost",
      losers.length > 0 && `${dropped.refused} refused, ${dropped.unaccounted} on the way; most ${listed(losers)}`,
    ],
    ["Latency", latencyMs.max !== null && `to a gateway: median ${latencyMs.p50} ms, longest ${latencyMs.max} ms`],
    ["Hops", hops.mean !== null && `mean ${hops.mean.toFixed(2)}, most ${hops.max}`],
    ["Control", `${control.framesPerNodePerSecond.toPrecision(3)} frames per node per second`],
    ["At the end", `${counted(nodesWithGateway, "node")} reported a route to a gateway`],
    ...verdictText(run).map((line, index) => [index === 0 ? "Expected" : "", line]),
  ];
  return aligned(rows.filter((row): row is string[] => row[1] !== false));
}
