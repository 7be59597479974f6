// The upper canvas: messages in motion, recent losses, and what is chosen.
import { NeighborFlag } from "../../firmware/abi/host.js";
import { entriesOf, pairKey } from "../links.js";
import { Entry, PENDING, State, type Trip } from "../model.js";
import { cleared, nodeRadiusPx, pixelOf } from "./camera.js";
import { byId, isShown } from "./dom.js";
import { dotsNow } from "./dots.js";
import { WEAK_PERCENT } from "./lines.js";
import { isListed } from "./losses.js";
import { nameOf, theme } from "./palette.js";
import { routeOf, type Scene } from "./scene.js";
import { drawArrow, drawCross, drawDot, drawLabel, type Pixel } from "./shapes.js";
import { data, view } from "./store.js";

const LOSS_SHOWN_S = 10;

/** The latest at each node, with where its cross is. */
export function recentLosses({ places }: Scene): { trip: Trip; pixel: Pixel }[] {
  const byNode = new Map<number, Trip>();
  for (const trip of [...data.losses, ...(view.trip ? [view.trip] : [])]) {
    if (trip.loss?.cause === PENDING || trip.path.length === 0) continue;
    const isRecent = trip.ended <= view.time && trip.ended > view.time - LOSS_SHOWN_S;
    if (trip === view.trip || (isRecent && isShown("messages") && isListed(trip))) {
      byNode.set(trip.path[trip.path.length - 1], trip);
    }
  }
  const aside = nodeRadiusPx() + 4;
  return [...byNode].map(([node, trip]) => {
    const [x, y] = pixelOf(places, node);
    return { trip, pixel: [x + aside, y - aside] };
  });
}

export function drawOverlay(scene: Scene): void {
  const pen = cleared(byId("map"));
  const radius = nodeRadiusPx();
  const at = (node: number): Pixel => pixelOf(scene.places, node);
  const drawRoute = (route: readonly number[], color: string): void => {
    Object.assign(pen, { strokeStyle: color, fillStyle: color, lineWidth: 3 });
    for (let hop = 1; hop < route.length; hop++) drawArrow(pen, at(route[hop - 1]), at(route[hop]), radius + 2, 11);
  };
  const drawRing = (node: number, label: string): void => {
    const [x, y] = at(node);
    Object.assign(pen, { strokeStyle: theme.ink, lineWidth: 2 }).beginPath();
    pen.arc(x, y, radius + 6, 0, 2 * Math.PI);
    pen.stroke();
    drawLabel(pen, label, [x, y - radius - 11]);
  };

  if (view.node !== undefined) {
    const { node } = view;
    const { frame, cuts, hopPercents } = scene;
    // A line of the choice must not cover one that shows a fault.
    const isSound = (from: number, to: number): boolean =>
      !cuts.has(pairKey(from, to)) &&
      (frame.state[from] & frame.state[to] & State.Alive) !== 0 &&
      !(frame.nextHop[from] === to && hopPercents[from] >= 0 && hopPercents[from] < WEAK_PERCENT);
    Object.assign(pen, { strokeStyle: theme.ink, lineWidth: 1.5 });
    for (const entry of entriesOf(scene.tables?.neighbors[node])) {
      const other = entry[Entry.Node];
      pen.setLineDash(entry[Entry.Flags] & NeighborFlag.Contributes ? [] : [2, 4]);
      if (isSound(node, other) && isSound(other, node)) drawArrow(pen, at(node), at(other), radius + 2, 0);
    }
    pen.setLineDash([]);
    for (const from of routeOf(frame, node)) {
      if (isSound(from, frame.nextHop[from])) drawRoute([from, frame.nextHop[from]], theme.ink);
    }
    drawRing(view.node, nameOf(view.node));
  }
  if (view.color === "trail" && view.destination !== undefined && view.destination !== view.node) {
    drawRing(view.destination, nameOf(view.destination));
  }
  if (view.trip !== undefined && view.trip.path.length > 0) {
    const { path, loss } = view.trip;
    const last = path[path.length - 1];
    drawRoute(path, theme.loss);
    pen.setLineDash([4, 4]);
    if (loss?.tried !== undefined) drawRoute([last, loss.tried], theme.loss);
    pen.setLineDash([]);
    drawRing(last, nameOf(last));
  }
  const size = 2 + radius / 2.5;
  for (const { trip, hops } of isShown("messages") ? dotsNow(scene) : []) {
    const [from, to] = [0, 1].map((next) => at(trip.path[Math.floor(hops) + next]));
    const share = hops % 1;
    drawDot(pen, [from[0] + share * (to[0] - from[0]), from[1] + share * (to[1] - from[1])], size);
  }
  for (const [node, count] of (scene.frame.waiting ?? []).entries()) {
    if (count === 0 || !isShown("messages")) continue;
    const [x, y] = at(node).map((middle) => middle - radius - size / 2);
    drawDot(pen, [x, y], size);
    if (count > 1 && radius > 6) drawLabel(pen, String(count), [x - size - 7, y + 4]);
  }
  for (const { pixel } of recentLosses(scene)) drawCross(pen, pixel, 2 + radius / 3);
}
