// What an owner wants of the chosen node: how it is, its readings and switches, and its history.
import type { NodeRow, Past, Span, Value } from "../../overview.js";
import { byId, type Content, element, fill, quiet, terms } from "../dom.js";
import { send } from "../feed.js";
import { changed, view } from "../store.js";
import { agoText, isLost, known, timeText, whenText } from "./known.js";
import { batteryLines, routeText, statusBadge, versionText } from "./nodes.js";

const SETTABLE: Value["kind"][] = ["switch", "setpoint", "button"];

/** `asked` names the node and its report, after which the history has to be asked for again. */
export const history: { address?: string; asked?: string; past?: Past } = {};

function chosen(): NodeRow | undefined {
  return known.overview.nodes[view.node ?? -1];
}

export function startNode(): void {
  byId("values").onsubmit = (event): void => {
    event.preventDefault();
    const form = event.target as HTMLFormElement;
    const { address = "", name = "" } = form.dataset;
    const value = form.querySelector("input")?.valueAsNumber ?? (event.submitter as HTMLButtonElement).value === "true";
    void send({ do: "set", address, name, value });
  };
}

export function drawNode(): void {
  const row = chosen();
  byId("owner-detail").hidden = row === undefined;
  if (row === undefined) return;
  const { address, place, role, note, heardAtMs, route, health, values } = row;
  const withAge = (text: string | undefined, atMs: number | undefined): Content[] =>
    text && atMs !== undefined ? [element("span", {}, `${text} `, quiet(agoText(atMs)))] : [];
  const rows: Content[][] = [
    ["Status", element("span", {}, statusBadge(row), note === undefined || isLost() ? "" : ` ${note}`)],
    ["Last heard", ...(heardAtMs === undefined ? [] : [whenText(heardAtMs)])],
    ["Route", ...withAge(routeText(row), route?.atMs)],
    ["Battery", ...withAge(batteryLines(row).filter(Boolean).join(", "), health?.atMs)],
    ["Version", ...withAge(versionText(row), health?.atMs)],
    ["Place", ...(place === undefined ? [] : [place])],
    ["Address", role === "leaf" ? `${address}, a leaf` : address],
  ];
  fill(byId("node-facts"), terms(rows));
  fill(
    byId("values"),
    values.map((value) => valueItem(row, value)),
  );
  byId("watch-only").hidden = known.overview.mayCommand || !values.some(({ kind }) => SETTABLE.includes(kind));
  drawHistory(row);
}

function valueItem(row: NodeRow, value: Value): HTMLElement {
  const { name, kind, text, atMs, command } = value;
  const report =
    kind === "button" ? [] : [" ", element("strong", {}, text), " ", quiet(atMs === undefined ? "" : agoText(atMs))];
  const waits = row.status === "asleep" ? "it waits until the node wakes" : "under way";
  const asked = command && `Asked for ${command.text} at ${timeText(command.atMs)}: ${command.outcome ?? waits}.`;
  const form = element(
    "form",
    {},
    element("span", {}, element("bdi", {}, name), ...report),
    ...(known.overview.mayCommand ? controlsOf(value) : []),
    ...(asked === undefined ? [] : [element("p", { className: "quiet" }, asked)]),
  );
  // A form is reused only while its attributes stay, so a number that was typed never goes to another node.
  Object.assign(form.dataset, { address: row.address, name });
  return form;
}

/** No control shows a state. That is the report's alone. */
function controlsOf({ name, kind, range }: Value): HTMLElement[] {
  const disabled = isLost();
  const button = (text: string, value: boolean): HTMLElement =>
    element("button", { value: String(value), disabled }, text);
  if (kind === "switch") return [button("Turn on", true), button("Turn off", false)];
  if (kind === "button") return [button("Press", true)];
  if (range === undefined) return [];
  const input = element("input", {
    type: "number",
    required: true,
    min: `${range.min}`,
    max: `${range.max}`,
    step: `${range.step}`,
  });
  input.setAttribute("aria-label", name);
  return [input, button("Set", true)];
}

function drawHistory({ address, health }: NodeRow): void {
  const asked = `${address} ${health?.atMs}`;
  if (history.address !== address) Object.assign(history, { address, past: undefined });
  if (isLost()) history.asked = undefined;
  else if (history.asked !== asked) {
    history.asked = asked;
    void send({ do: "history", address }).then((text) => {
      if (text !== undefined && history.asked === asked) history.past = JSON.parse(text);
      changed();
    });
  }
  const { events = [], hours = [], days = [] } = history.past ?? {};
  const items = events.map(({ atMs, text }) => element("li", {}, quiet(timeText(atMs)), ` ${text}`));
  const nothing =
    history.past === undefined
      ? "Not known yet."
      : health
        ? "No restart or lost next hop is on record."
        : "No health report has come from it.";
  fill(byId("node-events"), items.length > 0 ? items : [element("li", {}, quiet(nothing))]);
  drawSpans("hours", hours, { weekday: "short", hour: "numeric", minute: "2-digit" });
  drawSpans("days", days, { month: "short", day: "numeric", timeZone: "UTC" });
}

function drawSpans(id: string, spans: readonly Span[], format: Intl.DateTimeFormatOptions): void {
  const row = (tag: "th" | "td", cells: (string | number | null | undefined)[]): HTMLElement =>
    element("tr", {}, ...cells.map((cell) => element(tag, {}, String(cell ?? "–"))));
  const dates = new Intl.DateTimeFormat(undefined, format);
  const rows = spans.map(({ startMs, figures }) => {
    const start = dates.format(startMs);
    if (figures === undefined)
      return element("tr", {}, element("td", {}, start), element("td", { colSpan: 5 }, quiet("no report")));
    const { rssiDbm, batteryV, hopsLost, failed, restarts } = figures;
    return row("td", [start, rssiDbm, batteryV?.toFixed(2), hopsLost, failed, restarts]);
  });
  const heads = row("th", ["From", "Signal dBm", "Battery V", "Hops lost", "Failed sends", "Restarts"]);
  (byId(id).parentElement as HTMLElement).hidden = rows.length === 0;
  fill(byId(id), [heads, ...rows]);
}
