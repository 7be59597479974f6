// One moment, ready to draw.
import { type Link, linksOf, pairKey } from "../links.js";
import { type Cut, Entry, type Frame, NONE, PLACE_STEPS, State, type Tables } from "../model.js";
import { layOut } from "./layout.js";
import { CATEGORIES, RAMP, shadeOf } from "./palette.js";
import { data, frameIndex, lastsAt, tablesNow, view } from "./store.js";

export interface Scene {
  frame: Frame;
  tables: Tables | undefined;
  /** x and y of each node in turn. */
  places: Float64Array;
  gateways: number[];
  /** By `pairKey`. */
  cuts: Map<number, Cut>;
  /** How much crosses the link to each node's next hop, or NONE. A real mesh knows that only of its beacons. */
  hopPercents: number[];
  /** The gateway at which each node's next hops end, or NONE, as it is when a link on the way carries nothing. */
  catchment: Int32Array;
  /** For each node, an index into `colors`, or NONE. */
  shades: Int32Array;
  colors: readonly string[];
  /** The value at the cold end of the scale. */
  coldest: number;
  /** Some routing modes leave the heat near 1 everywhere. Then color stands for hops to a gateway. */
  isByHops?: boolean;
}

/** More nodes than this move from frame to frame in steps, which spares drawing the field in between. */
const GLIDING_NODES = 300;
const FLAT_COLDNESS = 16;
let layout: { places: Float64Array; ends: number } = { places: new Float64Array(), ends: 0 };
let latest: { inputs: unknown[]; scene: Scene } | undefined;
let linked: { tables: Tables | undefined; links: Map<number, Link> } | undefined;

/** The same object for as long as nothing in it has changed. */
export function sceneNow(): Scene {
  const index = frameIndex();
  const frame = data.frames[index];
  const next = data.frames[index + 1] ?? frame;
  const glides = frame.state.length <= GLIDING_NODES && frame.places.some((place, at) => place !== next.places[at]);
  const share = glides ? (view.time - frame.time) / (next.time - frame.time) : 0;
  const inputs = [
    frame,
    share,
    tablesNow(),
    view.color,
    view.destination,
    view.held,
    view.isLaidOut,
    data.coldest,
    data.cuts,
  ];
  if (latest?.inputs.every((input, at) => input === inputs[at])) return latest.scene;

  const places = isPlaced()
    ? Float64Array.from(frame.places, (place, at) => (place + share * (next.places[at] - place)) / PLACE_STEPS)
    : automaticPlaces(frame);
  if (view.held !== undefined) places.set([view.held.x, view.held.y], 2 * view.held.node);
  const gateways = [...frame.state.keys()].filter((node) => frame.state[node] & State.Gateway);
  const catchment = catchmentOf(frame);
  const cuts = new Map(data.cuts.filter((cut) => lastsAt(cut, frame.time)).map((cut) => [pairKey(...cut.ends), cut]));
  const hopPercents = frame.nextHop.map((hop, node) =>
    hop === NONE ? NONE : (frame.hopPercent?.[node] ?? linksNow().get(pairKey(node, hop))?.percent ?? NONE),
  );
  const colors = coloring(frame, gateways, catchment);
  const scene = { frame, tables: tablesNow(), places, gateways, cuts, hopPercents, catchment, ...colors };
  latest = { inputs, scene };
  return scene;
}

export function linksNow(): Map<number, Link> {
  const tables = tablesNow();
  if (linked === undefined || linked.tables !== tables) linked = { tables, links: linksOf(tables) };
  return linked.links;
}

/** Whether it believes in a route that in fact leads to no gateway. */
export function isMistaken({ frame, catchment }: Scene, node: number): boolean {
  return frame.ends !== undefined && frame.nextHop[node] !== NONE && catchment[node] === NONE;
}

/** Whether nodes are drawn where they are. */
export function isPlaced(): boolean {
  return data.frames[0].places.length > 0 && !view.isLaidOut;
}

/** The node, its next hop, and so on to a gateway, a dead end or a loop. */
export function routeOf({ nextHop, state }: Frame, start: number): number[] {
  const route = new Set([start]);
  for (const node of route) if (nextHop[node] !== NONE && !isExit(state[node])) route.add(nextHop[node]);
  return [...route];
}

export function categoryOf(gateway: number, gateways: readonly number[]): number {
  return gateways.indexOf(gateway) % CATEGORIES.length;
}

export function isExit(state: number): boolean {
  const needed = State.Alive | State.Gateway | State.Uplink;
  return (state & needed) === needed;
}

function catchmentOf({ nextHop, state, ends }: Frame): Int32Array {
  if (ends !== undefined) return Int32Array.from(ends);
  const catchment = new Int32Array(state.length).fill(NONE);
  const visited = new Uint8Array(state.length);
  for (let start = 0; start < state.length; start++) {
    const path: number[] = [];
    let node = start;
    for (; node !== NONE && !visited[node]; node = nextHop[node]) {
      visited[node] = 1;
      path.push(node);
      if (!isExit(state[node])) continue;
      catchment[node] = node;
      break;
    }
    for (const passed of path) catchment[passed] = catchment[node] ?? NONE;
  }
  return catchment;
}

function coloring(
  frame: Frame,
  gateways: readonly number[],
  catchment: Int32Array,
): Pick<Scene, "shades" | "colors" | "coldest" | "isByHops"> {
  if (view.color === "catchment") {
    return { shades: catchment.map((gateway) => categoryOf(gateway, gateways)), colors: CATEGORIES, coldest: 0 };
  }
  if (view.color === "air") {
    const { busiest } = data;
    const shades = Int32Array.from(frame.air ?? [], (busy) =>
      busy === NONE ? NONE : shadeOf(busiest - busy, busiest),
    );
    return { shades, colors: RAMP, coldest: busiest };
  }
  const isFlat = frame.coldness.every((value) => value < FLAT_COLDNESS) && frame.nextHop.some((hop) => hop !== NONE);
  if (view.color === "heat" && isFlat) {
    const hops = catchment.map((gateway, node) => (gateway === NONE ? NONE : routeOf(frame, node).length - 1));
    const most = Math.max(1, ...hops);
    return { shades: hops.map((count) => shadeOf(count, most)), colors: RAMP, coldest: most, isByHops: true };
  }
  const levels = frame.trails[view.destination ?? NONE] ?? frame.state.map(() => NONE);
  const values = view.color === "trail" ? levels : frame.coldness;
  const coldest = view.color === "trail" ? Math.max(1, ...levels) : data.coldest;
  return { shades: Int32Array.from(values, (value) => shadeOf(value, coldest)), colors: RAMP, coldest };
}

/** A real mesh is laid out anew when it gains a node or many links, and otherwise holds still. */
function automaticPlaces({ state, nextHop }: Frame): Float64Array {
  const links = data.header.links ?? [
    ...nextHop.flatMap((hop, node) => (hop === NONE ? [] : [node, hop])),
    ...(tablesNow()?.neighbors ?? []).flatMap((entries, node) =>
      (entries ?? []).flatMap((value, at) => (at % Entry.Size === Entry.Node ? [node, value] : [])),
    ),
  ];
  if (layout.places.length !== 2 * state.length || links.length > 1.1 * layout.ends) {
    layout = { places: layOut(state.length, links), ends: links.length };
  }
  return layout.places;
}
