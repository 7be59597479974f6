// What the panel says of one node: what is so, what the node believes, and of when each is.
import { counted } from "../../common/input/wording.js";
import { NeighborFlag } from "../../firmware/abi/host.js";
import { clockText } from "../clock.js";
import { entriesOf, isSilent, pairKey } from "../links.js";
import { type Downtime, Entry, type Frame, NONE, State } from "../model.js";
import { type Content, element, quiet, spanText, terms } from "./dom.js";
import { airText, heatText, nameOf, rateText } from "./palette.js";
import { isExit, routeOf, type Scene } from "./scene.js";
import { data, isReplay, lastsAt, view } from "./store.js";

export function nodeLink(node: number | undefined): Content {
  if (node === undefined || node === NONE) return "none";
  return element("button", { className: "link", name: "node", value: String(node) }, nameOf(node));
}

export function pathLinks(path: readonly number[]): HTMLElement {
  return element("span", {}, ...path.flatMap((node, index) => [index > 0 ? " → " : "", nodeLink(node)]));
}

function timeText(time: number): string {
  return clockText(time, isReplay() ? 1 : 0);
}

export function detailOf(scene: Scene, node: number): Content[] {
  const { frame, tables } = scene;
  const { isSimulated, aliases, counterNames } = data.header;
  const state = frame.state[node];
  // A bridge's page has the address and the place further up.
  const others = isSimulated ? (aliases?.[node] ?? []) : [];
  const list = (rows: Content[][]): HTMLElement => element("dl", {}, ...terms([...rows, ["Also called", ...others]]));
  if (isOff(frame, node)) {
    const downtime = downtimeOf(frame, node);
    if (downtime === undefined) return [element("p", {}, "It is off."), list([])];
    const { from, last } = downtime;
    const since = element(
      "p",
      {},
      `It is off. It lost power at ${timeText(from)}, ${spanText(frame.time - from)} ago.`,
    );
    if (last === undefined) return [since, list([])];
    const rows = [
      ["Last heat", heatText(last.coldness)],
      ["Last next hop", nodeLink(last.nextHop)],
      ["Last queue", `${last.queue} held`],
    ];
    return [since, list(rows), ...tablesOf(undefined, node, `at ${timeText(from)}`, last.neighbors, last.counters)];
  }

  const heardAt = frame.heardAt?.[node];
  const when = (time: number): string =>
    typeof heardAt === "number" ? `${spanText(frame.time - heardAt)} ago` : `at ${timeText(time)}`;
  const counters = tables?.counters.slice(node * counterNames.length, (node + 1) * counterNames.length) ?? [];
  const table = tablesOf(scene, node, when(tables?.time ?? 0), tables?.neighbors[node], counters);
  // What is known of its health stands above.
  if (state & (State.Unknown | State.Unasked) || !(state & State.Alive)) return [list([]), ...table];
  const source = isSimulated
    ? `At ${timeText(frame.time)}. Heat and next hop are what the node believes, and the route is checked against the facts.`
    : `As it reported ${typeof heardAt === "number" ? when(0) : "last"}.`;
  return [element("p", { className: "quiet" }, source), list(rowsOf(scene, node)), ...table];
}

function rowsOf(scene: Scene, node: number): Content[][] {
  const { frame, tables, catchment, hopPercents } = scene;
  const state = frame.state[node];
  const isGateway = (state & State.Gateway) !== 0;
  const route = routeOf(frame, node);
  const hops = route.length - 1;
  const distance = catchment[node] !== route[hops] ? [] : [`, ${counted(hops, "hop")} away`];
  const level = frame.trails[view.destination ?? NONE]?.[node];
  const served = catchment.filter((end, other) => end === node && other !== node).length;
  const uplink = state & State.Spooling ? "into the spool: the broker is away" : isExit(state) ? "up" : "down";
  const toHop = entriesOf(tables?.neighbors[node]).find((entry) => entry[Entry.Node] === frame.nextHop[node]);
  const rateKbps = toHop?.[Entry.RateKbps] ?? NONE;
  const link = [
    ...(hopPercents[node] > 0
      ? [`about ${hopPercents[node]}% of ${frame.hopPercent ? "frames" : "beacons"} cross it`]
      : []),
    ...(hopPercents[node] > 0 && rateKbps !== NONE ? [`last at ${rateText(rateKbps)}`] : []),
  ];
  const fault = hops > 0 && catchment[node] === NONE ? faultOf(scene, route) : undefined;
  const air = frame.air?.[node];
  const row = (label: string, isShown: unknown, ...lines: Content[]): Content[] => [label, ...(isShown ? lines : [])];
  return [
    row("Radio", state & State.Asleep, "asleep, with the route that it had"),
    ["Heat", heatText(frame.coldness[node])],
    row("Uplink", isGateway, uplink),
    row("Catchment", isGateway, counted(served, "node")),
    row("Next hop", !isExit(state), nodeLink(frame.nextHop[node])),
    row("Gateway", !isExit(state), element("span", {}, nodeLink(catchment[node]), ...distance)),
    row("Route", hops > 0, pathLinks(route), ...(fault ? [element("span", { className: "failed" }, fault)] : [])),
    row(
      "",
      catchment[node] !== NONE && catchment[node] !== route[hops],
      "and from this dead end each message is steered on",
    ),
    row("First link", link.length > 0, link.join(", ")),
    row("Trail heat", level !== undefined, level === NONE ? "none" : `level ${level}`),
    row("Queue", frame.queue[node] !== NONE, `${frame.queue[node]} held`),
    row("Waiting", frame.waiting?.[node], counted(frame.waiting?.[node] ?? 0, "message")),
    row("Air", air !== undefined, air === NONE ? "not measured yet" : `busy ${airText(air ?? 0)} of the time`),
  ];
}

/** Why a route leads to no gateway. */
function faultOf({ frame, cuts }: Scene, route: readonly number[]): string {
  for (const [index, node] of route.entries()) {
    const next = route[index + 1];
    if (frame.state[node] & (State.Unknown | State.Unasked)) return `It is not known beyond ${nameOf(node)}.`;
    if (!(frame.state[node] & State.Alive))
      return `Broken: ${nameOf(node)} is ${data.header.isSimulated ? "off" : "silent"}.`;
    if (next === undefined || frame.hopPercent?.[node] !== 0 || !(frame.state[next] & State.Alive)) continue;
    const link = `the link from ${nameOf(node)} to ${nameOf(next)}`;
    return `Broken: ${link} ${cuts.has(pairKey(node, next)) ? "is cut" : "carries nothing"}.`;
  }
  const last = route[route.length - 1];
  if (frame.nextHop[last] !== NONE) return "Broken: it runs in a circle.";
  return `Broken: ${nameOf(last)} has no ${frame.state[last] & State.Gateway ? "uplink" : "route"}.`;
}

/** With a scene, a neighbor that is known to be off or cut off is marked so. */
function tablesOf(
  scene: Scene | undefined,
  node: number,
  when: string,
  neighbors: number[] | null | undefined,
  counters: readonly number[],
): Content[] {
  if (!neighbors) return [];
  const heading = (title: string): HTMLElement => element("h3", {}, `${title} `, quiet(when));
  const row = (tag: "th" | "td", cells: Content[]): HTMLElement =>
    element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  const heatOf = (entry: number[]): number => (entry[Entry.Coldness] === NONE ? -Infinity : -entry[Entry.Coldness]);
  const rows = entriesOf(neighbors)
    .sort((a, b) => heatOf(b) - heatOf(a) || 0)
    .map((entry) => {
      const [other, rssiDbm, percent, flags, coldness, silentS] = entry;
      const fault = scene && outageOf(scene, node, other);
      const heard =
        fault || isSilent(entry)
          ? element("span", { className: "failed" }, `silent for ${spanText(Math.max(silentS, fault?.forS ?? 0))}`)
          : element("span", {}, `${percent}% `, quiet(`${spanText(silentS)} earlier`));
      return row("td", [
        nodeLink(other),
        heatText(coldness),
        `${rssiDbm}`,
        classOf(flags),
        heard,
        fault?.word ?? roleOf(flags),
      ]);
    });
  const counts = data.header.counterNames.map((name, index) =>
    counters[index] > 0 ? [name, counters[index].toLocaleString("en")] : [name],
  );
  return [
    heading("Neighbors as it knew them"),
    element("table", {}, row("th", ["Node", "Heat", "dBm", "Class", "Heard", "Role"]), ...rows),
    ...(counts.some((count) => count.length > 1) ? [heading("Counters"), element("dl", {}, ...terms(counts))] : []),
  ];
}

/** The table may be older than the outage. */
function outageOf({ frame, cuts }: Scene, node: number, other: number): { word: string; forS: number } | undefined {
  const cut = cuts.get(pairKey(node, other));
  if (!isOff(frame, other)) return cut && { word: "cut", forS: frame.time - cut.from };
  return { word: "off", forS: frame.time - (downtimeOf(frame, other)?.from ?? frame.time) };
}

function isOff({ state }: Frame, node: number): boolean {
  return data.header.isSimulated && !(state[node] & (State.Alive | State.Unknown));
}

function downtimeOf({ time }: Frame, node: number): Downtime | undefined {
  return data.downtimes.find((each) => each.node === node && lastsAt(each, time));
}

function classOf(flags: number): string {
  return flags & NeighborFlag.In ? "in" : flags & NeighborFlag.Out ? "out" : "preferred";
}

function roleOf(flags: number): string {
  if (flags & NeighborFlag.Doubted) return "doubted";
  return flags & NeighborFlag.Contributes ? "heats it" : flags & NeighborFlag.Depends ? "heated" : "";
}
