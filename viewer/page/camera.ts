// From metres, with north up, to pixels.
import { select } from "d3-selection";
import { zoom, zoomIdentity, zoomTransform } from "d3-zoom";
import { PLACE_STEPS } from "../model.js";
import { byId } from "./dom.js";
import { isPlaced, type Scene } from "./scene.js";
import { changed, data } from "./store.js";

const MARGIN_PX = 44;
const SPECK_SPACINGS = 150;
/** Nodes are about this far apart on the screen when one of them has been sought. */
const CLOSE_PX = 56;
const canvas = byId<HTMLCanvasElement>("map");
const gestures = zoom<HTMLCanvasElement, unknown>().scaleExtent([0.2, 500]).clickDistance(5).on("zoom", changed);

export const camera = {
  width: 0,
  height: 0,
  /** Pixels to a metre, and where the origin is. */
  scale: 1,
  left: 0,
  top: 0,
  /** The usual distance from a node to the nearest other. */
  spacingM: 1,
};

let bounds = { west: 0, east: 0, south: 0, north: 0 };
let framed: unknown;
/** x and y of each corner of a floor plan in turn. */
let plan: number[] = [];

/** `isTaken` says that something else handles a press. */
export function startCamera(isTaken: () => boolean): void {
  select(canvas)
    .call(gestures.filter((event: MouseEvent) => !event.button && (event.type === "wheel" || !isTaken())))
    .on("dblclick.zoom", null);
  new ResizeObserver(changed).observe(canvas);
  byId("zoom-in").onclick = (): void => zoomBy(1.5);
  byId("zoom-out").onclick = (): void => zoomBy(1 / 1.5);
  byId("fit").onclick = showAll;
}

export function zoomBy(factor: number): void {
  gestures.scaleBy(select(canvas), factor);
}

export function showAll(): void {
  framed = undefined;
  gestures.transform(select(canvas), zoomIdentity);
}

/** Makes room for more than the nodes, from the next drawing on. */
export function frameToo(corners: number[]): void {
  if (String(corners) === String(plan)) return;
  [plan, framed] = [corners, undefined];
  changed();
}

/** Pans to a node that is out of sight. */
export function reveal({ places }: Scene, node: number): void {
  const [x, y] = pixelOf(places, node);
  if (x > 0 && y > 0 && x < camera.width && y < camera.height) return;
  const { k } = zoomTransform(canvas);
  gestures.translateBy(select(canvas), (camera.width / 2 - x) / k, (camera.height / 2 - y) / k);
}

/** Zooms in on a node, unless the nodes are far enough apart as it is. */
export function focusOn(scene: Scene, node: number): void {
  const factor = CLOSE_PX / (camera.spacingM * camera.scale);
  if (factor <= 1) {
    reveal(scene, node);
    return;
  }
  const transform = zoomTransform(canvas);
  const [x, y] = transform.invert(pixelOf(scene.places, node));
  const scale = Math.min(transform.k * factor, gestures.scaleExtent()[1]);
  const middle = zoomIdentity.translate(camera.width / 2, camera.height / 2);
  gestures.transform(select(canvas), middle.scale(scale).translate(-x, -y));
}

export function isInSight([x, y]: readonly [number, number]): boolean {
  return x > -20 && y > -20 && x < camera.width + 20 && y < camera.height + 20;
}

export function aim({ places }: Scene): void {
  const subject = isPlaced() ? data.header : places;
  if (framed !== subject) {
    const step = Math.ceil(data.frames.length / 20);
    const others = data.frames.filter((_, index) => isPlaced() && index % step === 0).map((frame) => frame.places);
    bounds = boundsOf([
      places,
      isPlaced() ? plan : [],
      ...others.map((each) => each.map((place) => place / PLACE_STEPS)),
    ]);
    camera.spacingM = spacingOf(places);
    framed = subject;
  }
  // A bridge may know of no node yet.
  const { west, east, south, north } = places.length > 0 ? bounds : boundsOf([[0, 0]]);
  const { clientWidth: width, clientHeight: height } = canvas;
  const room = (pixels: number, metres: number): number => Math.max(1, pixels - MARGIN_PX) / (metres + camera.spacingM);
  const scale = Math.min(room(width, east - west), room(height, north - south));
  const { k, x, y } = zoomTransform(canvas);
  const left = x + (k * (width - scale * (west + east))) / 2;
  const top = y + (k * (height + scale * (south + north))) / 2;
  Object.assign(camera, { width, height, scale: k * scale, left, top });
}

/** Whether the nodes would be a speck, as on a community map where one has a place in another country. */
export function isSpeck(places: readonly number[]): boolean {
  const { west, east, south, north } = boundsOf([places]);
  return Math.max(east - west, north - south) > SPECK_SPACINGS * spacingOf(Float64Array.from(places));
}

export function pixelOf(places: ArrayLike<number>, index: number): [number, number] {
  return [camera.left + camera.scale * places[2 * index], camera.top - camera.scale * places[2 * index + 1]];
}

export function placeOf(x: number, y: number): { x: number; y: number } {
  return { x: (x - camera.left) / camera.scale, y: (camera.top - y) / camera.scale };
}

export function nodeRadiusPx(): number {
  return Math.max(2, Math.min(9, 0.2 * camera.spacingM * camera.scale));
}

/** An empty canvas of the camera's size, in which a unit is a CSS pixel. */
export function cleared(target: HTMLCanvasElement): CanvasRenderingContext2D {
  const ratio = Math.min(2, devicePixelRatio);
  const [width, height] = [camera.width, camera.height].map((pixels) => Math.round(pixels * ratio));
  if (target.width !== width || target.height !== height) Object.assign(target, { width, height });
  const context = target.getContext("2d") as CanvasRenderingContext2D;
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.clearRect(0, 0, camera.width, camera.height);
  return context;
}

function boundsOf(lists: readonly ArrayLike<number>[]): typeof bounds {
  const box = { west: Infinity, east: -Infinity, south: Infinity, north: -Infinity };
  for (const places of lists) {
    for (let at = 0; at < places.length; at += 2) {
      box.west = Math.min(box.west, places[at]);
      box.east = Math.max(box.east, places[at]);
      box.south = Math.min(box.south, places[at + 1]);
      box.north = Math.max(box.north, places[at + 1]);
    }
  }
  return box;
}

/** The median over a sample of the distance to the second nearest node, which varies less than that to the nearest. */
function spacingOf(places: Float64Array): number {
  const count = places.length / 2;
  const distances: number[] = [];
  for (let node = 0; node < count; node += Math.ceil(count / 60)) {
    const all = Float64Array.from({ length: count }, (_, other) =>
      Math.hypot(places[2 * other] - places[2 * node], places[2 * other + 1] - places[2 * node + 1]),
    ).sort();
    const apart = all.filter((distance) => distance > 0);
    distances.push(apart[1] ?? apart[0] ?? 100);
  }
  return distances.sort((a, b) => a - b)[distances.length >> 1] ?? 100;
}
