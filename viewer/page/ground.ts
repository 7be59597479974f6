// The lower canvas: all that stays put from one frame of the data to the next.
import { State } from "../model.js";
import { camera, cleared, isInSight, nodeRadiusPx, pixelOf } from "./camera.js";
import { byId, isShown } from "./dom.js";
import { drawField } from "./field.js";
import { drawLines } from "./lines.js";
import { nameOf, theme } from "./palette.js";
import { isMistaken, isPlaced, type Scene } from "./scene.js";
import { drawDoubt, drawLabel, drawNode } from "./shapes.js";
import { drawSite, floorShown, picturesReady } from "./site.js";
import { data, view } from "./store.js";

/** So many gateways are named unasked, and so many nodes that are off. */
const ALWAYS_NAMED = 12;
let drawn: unknown[] = [];

export function drawGround(scene: Scene): void {
  const inputs = [
    scene,
    view.node,
    floorShown(),
    picturesReady(),
    theme.ink,
    ...Object.values(camera),
    isShown("hops"),
    isShown("links"),
    isShown("rates"),
    isShown("names"),
  ];
  if (inputs.every((input, at) => input === drawn[at])) return;
  drawn = inputs;

  const pen = cleared(byId("ground"));
  const { frame, places, shades, colors, gateways } = scene;
  const pixels = frame.state.map((_, node) => pixelOf(places, node));
  const radius = nodeRadiusPx();
  drawField(pen, scene);
  drawSite(pen);
  drawStreets(pen);
  const writeOnLines = drawLines(pen, scene, pixels);
  const inSight = [...pixels.keys()].filter((node) => isInSight(pixels[node]));
  const others = inSight.filter((node) => !(frame.state[node] & State.Gateway));
  for (const node of [...others, ...gateways]) {
    drawNode(pen, pixels[node], radius, frame.state[node], colors[shades[node]]);
    if (isMistaken(scene, node)) drawDoubt(pen, pixels[node], radius);
  }
  writeOnLines();
  const off = others.filter((node) => !(frame.state[node] & (State.Alive | State.Unknown)));
  const named = [gateways, off].flatMap((nodes) => (nodes.length <= ALWAYS_NAMED ? nodes : []));
  // One name to a cell of the screen, so that a crowd stays legible.
  const taken = new Set<string>();
  for (const node of [...named, ...(isShown("names") ? inSight : [])]) {
    const [x, y] = pixels[node];
    const cell = `${Math.floor(x / Math.max(24, 7 * nameOf(node).length))} ${Math.floor(y / 20)}`;
    // The chosen node has its name above its ring.
    if (!taken.has(cell) && node !== view.node) drawLabel(pen, nameOf(node), [x, y + Math.max(5, radius) + 14]);
    taken.add(cell);
  }
  if (isPlaced()) drawScale(pen);
}

function drawStreets(pen: CanvasRenderingContext2D): void {
  const { streets = [] } = data.header;
  Object.assign(pen, { strokeStyle: theme.street, lineWidth: Math.max(1, Math.min(8, 10 * camera.scale)) });
  // One path, so that crossings are no darker than the rest.
  pen.beginPath();
  for (let end = 0; 2 * end < streets.length; end += 2) {
    pen.moveTo(...pixelOf(streets, end));
    pen.lineTo(...pixelOf(streets, end + 1));
  }
  pen.stroke();
}

function drawScale(pen: CanvasRenderingContext2D): void {
  const power = 10 ** Math.floor(Math.log10(90 / camera.scale));
  const metres = power * ([5, 2].find((factor) => factor * power * camera.scale <= 90) ?? 1);
  const [left, right, y] = [16, 16 + metres * camera.scale, camera.height - 10];
  Object.assign(pen, { strokeStyle: theme.quiet, lineWidth: 1 }).stroke(new Path2D(`M${left} ${y - 4}v4H${right}v-4`));
  drawLabel(pen, metres >= 1000 ? `${metres / 1000} km` : `${metres} m`, [(left + right) / 2, y - 7]);
}
