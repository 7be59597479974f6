// Nodes that are not heard, and which of them are the cause.
import { Role } from "../../../firmware/abi/settings.js";
import { counted } from "../../input/wording.js";
import { batteryDaysLeft } from "../battery.js";
import type { NodeRecord } from "../history.js";
import { LONGEST_SLEEP_S, periodS, unheardS } from "../summary.js";
import { addressesOf, type Examination, type Finding, grouped, namesOf, spanText, usableLinks } from "./finding.js";

/** For a registration to find its way. */
const LATE_S = 30;
/** By then a node has had three turns to register. */
const MISSING_AFTER_S = 900;
const NEARLY_FLAT_DAYS = 3;

/** A relay's own deadline may come after those of the nodes behind it, so one missed turn is enough. */
function isLate(node: NodeRecord, { nowMs, observed }: Examination): boolean {
  if (observed.get(node.address)?.silence !== undefined) return true;
  return unheardS(node, nowMs) > (periodS(node) ?? LONGEST_SLEEP_S) + LATE_S;
}

/** The neighbor whose loss has cut this node off, if that is what happened. */
function lostRelayOf(node: NodeRecord, examination: Examination): NodeRecord | undefined {
  const links = node.latest === null ? [] : usableLinks(node.latest.report);
  const relays = links.flatMap(({ address }) => examination.nodes.get(address) ?? []);
  // One that was heard after this node should have been would have passed its messages on.
  const missedAtMs = node.heardAtMs + 1000 * ((periodS(node) ?? LONGEST_SLEEP_S) + LATE_S);
  const wasGone = (relay: NodeRecord): boolean => isLate(relay, examination) && relay.heardAtMs <= missedAtMs;
  if (!relays.every(wasGone)) return undefined;
  // It went on for long without one that fell silent earlier.
  const wasInUse = (relay: NodeRecord): boolean =>
    node.heardAtMs - relay.heardAtMs <= 1000 * ((periodS(relay) ?? 0) + LATE_S) * 2;
  return relays.find(wasInUse);
}

function byHops(a: NodeRecord, b: NodeRecord): number {
  return (a.latest?.hops ?? 0) - (b.latest?.hops ?? 0) || (a.address < b.address ? -1 : 1);
}

function rootOf(node: NodeRecord, examination: Examination): NodeRecord {
  for (const path = [node]; ; ) {
    const relay = lostRelayOf(path[path.length - 1], examination);
    if (relay === undefined) return path[path.length - 1];
    // Old reports can form a loop. Of that, the one nearest to a gateway is blamed.
    if (path.includes(relay)) return path.slice(path.indexOf(relay)).sort(byHops)[0];
    path.push(relay);
  }
}

function explain(root: NodeRecord, behind: readonly NodeRecord[], examination: Examination): Finding {
  const name = examination.nameOf(root.address);
  const report = root.latest?.report;
  const affected = addressesOf(behind);
  const finding = { severity: "critical" as const, nodes: [root.address], affected };
  const silence = `${name} has been silent for ${spanText((examination.nowMs - root.heardAtMs) / 1000)}.`;
  const cutOff =
    affected.length === 0
      ? ""
      : ` It was the only way to a bridge for ${namesOf(examination, affected)}, which fell silent with it.`;
  const those = affected.length === 1 ? "node" : counted(affected.length, "node");
  const others = affected.length === 0 ? "" : ` The ${those} behind it may well be fine.`;
  if ((batteryDaysLeft(root) ?? Number.POSITIVE_INFINITY) <= NEARLY_FLAT_DAYS) {
    const problem = `${silence} Its battery was nearly flat, at ${(Number(report?.batteryMv) / 1000).toFixed(2)} V.`;
    return { ...finding, kind: "flatBattery", problem: problem + cutOff, advice: `Change its battery.${others}` };
  }
  if (report?.role === "gateway" || examination.observed.get(root.address)?.isGateway) {
    const advice = `Check its power, its cable or Wi-Fi, and that its bridge runs.${others}`;
    return { ...finding, kind: "deadGateway", problem: `The gateway ${silence}${cutOff}`, advice };
  }
  const advice = `Check its ${root.isLeaf ? "battery" : "power"}, and that it has not been moved.${others}`;
  if (affected.length > 0) return { ...finding, kind: "deadRelay", problem: silence + cutOff, advice };
  const isHeard = (address: string): boolean => {
    const relay = examination.nodes.get(address);
    return relay !== undefined && !isLate(relay, examination);
  };
  const relay = report && usableLinks(report).find(({ address }) => isHeard(address));
  const why = relay ? ` Its neighbor ${examination.nameOf(relay.address)} is heard, so the fault is its own.` : "";
  return { ...finding, kind: "silent", problem: silence + why, advice };
}

export function silentNodes(examination: Examination): Finding[] {
  const all = [...examination.nodes.values()];
  const roots = new Set(all.filter(examination.isSilent).map((node) => rootOf(node, examination)));
  const late = grouped(
    all.filter((node) => isLate(node, examination) && !roots.has(node)),
    (node) => rootOf(node, examination),
  );
  return Array.from(roots, (root) => explain(root, late.get(root) ?? [], examination));
}

/** `listenedMs` is for how long gateways have listened. */
export function missingNodes(examination: Examination, listenedMs: number): Finding[] {
  const missing = examination.roster.nodes
    .filter(({ address }) => !examination.nodes.has(address))
    .filter(({ role }) => listenedMs > 1000 * (role === Role.Leaf ? LONGEST_SLEEP_S : MISSING_AFTER_S))
    .map(({ address }) => address);
  if (missing.length === 0) return [];
  return [
    {
      severity: "warning",
      kind: "missing",
      nodes: missing,
      affected: [],
      problem: `In the roster, and never heard: ${namesOf(examination, missing)}.`,
      advice: "Check power, range and key. For a board that is not in use, run `heatmesh roster retire`.",
    },
  ];
}
