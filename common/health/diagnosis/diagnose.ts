// What is wrong with a mesh, worst first. It is a function of its arguments, and does no I/O.
import type { Roster } from "../../roster/roster.js";
import type { History, NodeRecord } from "../history.js";
import { isSilent } from "../summary.js";
import { boardFaults } from "./boards.js";
import { type Examination, type Finding, KINDS, type Reporting, SEVERITIES, spanText } from "./finding.js";
import { mixedSettings, mixedVersions } from "./mixtures.js";
import { crowdedChannels, flappingLinks } from "./radio.js";
import { missingNodes, silentNodes } from "./silence.js";
import { soleRelays } from "./sole-relays.js";

/** Twice as long as a bridge leaves its history unsaved. */
const UNWATCHED_MS = 600_000;

/** The roster's name, else the board's own, else the address. */
export function nameIn(history: History, roster: Roster, address: string): string {
  return roster.at(address)?.name ?? (history.nodes.get(address)?.latest?.report.name || address);
}

function unwatched(listenedAtMs: number | null, nowMs: number): Finding[] {
  if (listenedAtMs !== null && nowMs - listenedAtMs <= UNWATCHED_MS) return [];
  const problem =
    listenedAtMs === null
      ? "No gateway has listened yet."
      : `Nothing has been recorded for ${spanText((nowMs - listenedAtMs) / 1000)}, so any other finding is as old.`;
  const advice = "Check that the bridge runs, and has its gateways and its broker.";
  return [{ severity: "critical", kind: "unwatched", nodes: [], affected: [], problem, advice }];
}

function compare(a: Finding, b: Finding): number {
  return (
    SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity) ||
    KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) ||
    b.affected.length - a.affected.length
  );
}

export function diagnose(
  history: History,
  roster: Roster,
  askedAtMs: number,
  observed: Examination["observed"] = new Map(),
): Finding[] {
  const nowMs = Math.min(askedAtMs, history.listenedAtMs ?? askedAtMs);
  // In the order of their addresses, so that two bridges with the same history say the same.
  const records = [...history.nodes.values()]
    .filter(({ address }) => !roster.isRetired(address))
    .sort((a, b) => (a.address < b.address ? -1 : 1));
  const isGone = (node: NodeRecord): boolean =>
    observed.get(node.address)?.silence === "silent" || isSilent(node, nowMs);
  const examination: Examination = {
    nowMs,
    roster,
    nodes: new Map(records.map((node) => [node.address, node])),
    living: records.filter((node): node is Reporting => node.latest !== null && !isGone(node)),
    observed,
    nameOf: (address) => observed.get(address)?.name ?? nameIn(history, roster, address),
    isSilent: isGone,
  };
  const causes = [...silentNodes(examination), ...boardFaults(examination), ...crowdedChannels(examination)];
  const explained = causes.filter(({ kind }) => kind !== "battery" && kind !== "traps").flatMap(({ nodes }) => nodes);
  return [
    ...unwatched(history.listenedAtMs, askedAtMs),
    ...causes,
    ...missingNodes(examination, history.listenedMs),
    ...flappingLinks(examination, new Set(explained)),
    ...soleRelays(examination),
    ...mixedVersions(examination),
    ...mixedSettings(examination),
  ].sort(compare);
}
