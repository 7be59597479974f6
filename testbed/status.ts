import type { ConsoleClient } from "../common/console/client.js";
import { printable } from "../common/console/framing.js";
import type { Identity, Neighbor, Route, Status } from "../common/console/reports.js";
import { readWifi, type Wifi } from "../common/console/wifi.js";
import { nameOf } from "../common/core/names.js";
import { routingName } from "../common/network-file.js";
import { RecordState } from "../firmware/abi/host.js";
import { Role } from "../firmware/abi/settings.js";
import { describeWifi } from "./wifi.js";

export interface BoardReport extends Identity, Omit<Status, "neighbors" | "recordState"> {
  recordState: string;
  settings: Record<string, number>;
  neighbors: Neighbor[];
  routes: Route[];
  counters: Record<string, number>;
  /** Null for a board without Wi-Fi settings. */
  wifi: Wifi | null;
}

const ROUTES_SHOWN = 20;

export async function readBoardReport(client: ConsoleClient): Promise<BoardReport> {
  const [identity, status, settings, neighbors, routes, counters, wifi] = await Promise.all([
    client.ready,
    client.status(),
    client.settings(),
    client.neighbors(),
    client.routes(),
    client.counters(),
    readWifi(client),
  ]);
  const recordState = nameOf(RecordState, status.recordState);
  return { ...identity, ...status, recordState, settings, neighbors, routes, counters, wifi: wifi?.ssid ? wifi : null };
}

/** One line on who the board is. */
export function describeBoard({ address, name, settings }: BoardReport): string {
  const position = settings.hasPosition ? `, at ${settings.xCm / 100},${settings.yCm / 100} m` : "";
  return (
    `${address}${name === "" ? "" : ` "${printable(name)}"`}: ${nameOf(Role, settings.role)}, ` +
    `channel ${settings.channel}, routing ${routingName(settings.routing)}${position}`
  );
}

/** One line on how it is doing, and on what to do if that is not well. */
export function describeHealth(report: BoardReport): string {
  const { keyCheck, recordState, settings, uplink, nextHop, neighbors, counters } = report;
  if (keyCheck === null) {
    const causes: Record<string, string> = {
      damaged: "Its stored settings were damaged. ",
      tooNew: "Its stored settings are from later firmware. ",
    };
    return `${causes[recordState] ?? ""}It is in no network: run \`heatmesh provision\`.`;
  }
  // Without its bridge, a gateway on Wi-Fi is an ordinary node.
  if (settings.role === Role.Gateway && (uplink || report.wifi === null)) {
    return uplink
      ? "Its uplink is up."
      : "Its uplink is down until a program such as `heatmesh monitor` takes messages.";
  }
  if (nextHop !== null) return `It reaches a gateway through ${nextHop}.`;
  if (neighbors.length > 0) return "It has neighbors, but no route to a gateway whose uplink is up.";
  return counters.unauthentic > 0
    ? "It has no neighbors, but has heard boards with another key. Provision them all from one network file."
    : "It hears no other board yet. They must be powered, in range and on this channel.";
}

export function formatBoardReport(report: BoardReport): string {
  const { neighbors, routes, keyCheck, uptimeS } = report;
  const counters = Object.entries(report.counters).filter(([, value]) => value > 0);
  const sections = [
    [describeBoard(report), `Running for ${uptimeS} s, key ${keyCheck ?? "none"}. ${describeHealth(report)}`],
    describeWifi(report.wifi),
    table(
      ["neighbor", "signal", "delivery", "silent for", "heat", ""],
      neighbors.map(({ address, rssiDbm, delivery, silentMs, temperature, flags }) => [
        address,
        `${rssiDbm} dBm`,
        `${Math.round(100 * delivery)}%`,
        `${(silentMs / 1000).toFixed(1)} s`,
        temperature.toPrecision(3),
        flags.join(", "),
      ]),
    ),
    table(
      ["route to", "via"],
      routes.slice(0, ROUTES_SHOWN).map(({ address, via }) => [address, via]),
    ).concat(routes.length > ROUTES_SHOWN ? `and ${routes.length - ROUTES_SHOWN} more, which --json lists` : []),
    table(
      ["counter", "value"],
      counters.map(([name, value]) => [name, String(value)]),
    ),
  ];
  return sections.flatMap((lines) => (lines.length > 0 ? lines.join("\n") : [])).join("\n\n");
}

function table(head: string[], rows: string[][]): string[] {
  if (rows.length === 0) return [];
  const widths = head.map((title, column) => Math.max(title.length, ...rows.map((row) => row[column].length)));
  const padded = (row: string[]): string[] => row.map((cell, column) => cell.padEnd(widths[column]));
  return [head, ...rows].map((row) => padded(row).join("  ").trimEnd());
}
