// Faults of single boards that are still heard.
import { WifiState } from "../../../firmware/abi/wifi.js";
import { explainWifi } from "../../console/wifi.js";
import { counted } from "../../input/wording.js";
import { batteryDaysLeft } from "../battery.js";
import { CAPACITY, DAY_MS, HOUR_MS } from "../history.js";
import { totalSince } from "../summary.js";
import { type Examination, type Finding, grouped, type Reporting, spanText } from "./finding.js";

/** In a day. Those that somebody asked for, as by an update, count only when they are many. */
const MANY_RESTARTS = 3;
const MANY_REQUESTED_RESTARTS = 8;
/** A board that has stayed up for so many times its usual run has got over it. */
const RECOVERED_RUNS = 4;
const MISSED_REPORTS = 4;
const BATTERY_WARNING_DAYS = 42;
const BATTERY_CRITICAL_DAYS = 7;
const LOW_HEAP_BYTES = 10_000;

const POWER = "Check its supply, its cable and their contacts.";
const PROGRAM = "Watch it with `heatmesh monitor`, and go back to the last firmware that ran well.";
const RESTART_CAUSES: Record<string, [words: string, advice: string]> = {
  powerOn: ["by losing its power", POWER],
  brownout: ["by a brownout", "Its voltage sags when the radio sends. Give it a stronger supply or a shorter cable."],
  requested: ["because its program or somebody asked", "Find what asks for the restarts."],
  panic: ["by a crash", PROGRAM],
  watchdog: ["by a watchdog", PROGRAM],
  coreTrap: [
    "by a trap in the core",
    "That is a bug in heatmesh. Please report it, with what `heatmesh monitor` shows.",
  ],
};

/** What follows "restarted". */
export function restartWords(cause: string): string {
  return RESTART_CAUSES[cause]?.[0] ?? `by ${cause}`;
}

type Check = (node: Reporting, name: string, nowMs: number) => Omit<Finding, "nodes" | "affected"> | undefined;

const restarting: Check = ({ restarts }, name, nowMs) => {
  // The first that is known is the board's installation.
  const recent = restarts.slice(restarts.length < CAPACITY.events ? 1 : 0).filter(({ atMs }) => atMs > nowMs - DAY_MS);
  const faults = recent.filter(({ cause }) => cause !== "requested");
  if (faults.length < MANY_RESTARTS && recent.length < MANY_REQUESTED_RESTARTS) return undefined;
  const counting = faults.length < MANY_RESTARTS ? recent : faults;
  const [firstMs, lastMs] = [counting[0].atMs, counting[counting.length - 1].atMs];
  if (nowMs - lastMs > Math.max(HOUR_MS, (RECOVERED_RUNS * (lastMs - firstMs)) / (counting.length - 1)))
    return undefined;
  const [[usual]] = [...grouped(counting, ({ cause }) => cause)].sort(([, a], [, b]) => b.length - a.length);
  const [words, advice] = RESTART_CAUSES[usual ?? ""] ?? ["and does not say why", `${POWER} ${PROGRAM}`];
  const times = `at least ${counted(counting.length, "time")} in ${spanText((nowMs - firstMs) / 1000)}`;
  return { severity: "critical", kind: "restarting", problem: `${name} keeps restarting: ${times}, ${words}.`, advice };
};

/** A board reports some minutes after a power-on at the earliest. */
const neverReporting: Check = ({ isLeaf, heardAtMs, unreportedSinceMs, latest: { report } }, name) => {
  const unreportedS = (heardAtMs - (unreportedSinceMs ?? heardAtMs)) / 1000;
  const longestS = Math.max(MISSED_REPORTS * report.intervalS, HOUR_MS / 2000);
  if (isLeaf || report.role === "gateway" || report.intervalS === 0 || unreportedS <= longestS) return undefined;
  return {
    severity: "warning",
    kind: "restarting",
    problem: `${name} is heard, but has sent no report for ${spanText(unreportedS)}. It may restart before it can.`,
    advice: `${POWER} \`heatmesh testbed nodes\` shows how long it has been up. A core or a bridge of release 0.1.0 would explain it too.`,
  };
};

const uplink: Check = ({ latest: { report } }, name) => {
  // A gateway that has an uplink needs no next hop.
  if (report.role !== "gateway" || report.nextHop === null) return undefined;
  return {
    severity: "critical",
    kind: "noUplink",
    problem: `The gateway ${name} has no uplink, and works as a relay.`,
    advice:
      report.wifi === WifiState.None || report.wifi === WifiState.Connected
        ? "Check its line to its bridge, that the bridge runs, and that it reaches the broker."
        : explainWifi(report.wifi),
  };
};

const battery: Check = (node, name, nowMs) => {
  const reported = batteryDaysLeft(node);
  const days = reported === null ? null : Math.max(0, Math.round(reported - (nowMs - node.latest.atMs) / DAY_MS));
  if (days === null || days > BATTERY_WARNING_DAYS) return undefined;
  const left = days < 14 ? counted(days, "day") : counted(Math.round(days / 7), "week");
  const volts = (Number(node.latest.report.batteryMv) / 1000).toFixed(2);
  return {
    severity: days <= BATTERY_CRITICAL_DAYS ? "critical" : "warning",
    kind: "battery",
    problem: `The battery of ${name} is at ${volts} V, and ${days === 0 ? "is flat" : `has about ${left} left`}.`,
    advice: "Change or charge it.",
  };
};

const traps: Check = (node, name, nowMs) => {
  const count = totalSince(node, "traps", nowMs - DAY_MS);
  const { appTraps, coreTraps } = node.latest.report;
  if (count === 0 || appTraps + coreTraps === 0) return undefined;
  return {
    severity: "warning",
    kind: "traps",
    problem: `The ${appTraps > 0 ? "app" : "core"} of ${name} has trapped ${counted(count, "time")} within a day.`,
    advice: appTraps > 0 ? "The bridge's log names the place. Mend the app and update it." : RESTART_CAUSES.coreTrap[1],
  };
};

const heap: Check = ({ latest: { report } }, name) => {
  if ((report.leastFreeHeap ?? LOW_HEAP_BYTES) >= LOW_HEAP_BYTES) return undefined;
  return {
    severity: "warning",
    kind: "lowHeap",
    problem: `${name} has been down to ${counted(Number(report.leastFreeHeap), "byte")} of free heap.`,
    advice: "Look for a leak in its program. Without heap the radio's driver refuses frames.",
  };
};

export function boardFaults({ living, nameOf, nowMs }: Examination): Finding[] {
  return living.flatMap((node) => {
    const run = (check: Check): ReturnType<Check> => check(node, nameOf(node.address), nowMs);
    return [run(restarting) ?? run(neverReporting), ...[uplink, battery, traps, heap].map(run)]
      .filter((fault) => fault !== undefined)
      .map((fault) => ({ ...fault, nodes: [node.address], affected: [] }));
  });
}
