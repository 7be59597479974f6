// The color between the nodes: a small image, which the canvas smooths as it scales it up.
import { NONE } from "../model.js";
import { camera } from "./camera.js";
import { RAMP } from "./palette.js";
import type { Scene } from "./scene.js";

const CELL_PX = 5;
/** How far a node's color reaches, in spacings. */
const REACH = 3;
const OPACITY = 0.62;

const image = document.createElement("canvas");

export function drawField(context: CanvasRenderingContext2D, { places, shades, colors }: Scene): void {
  const [columns, rows] = [camera.width, camera.height].map((pixels) => Math.ceil(pixels / CELL_PX) + 1);
  const reach = Math.max(2, (REACH * camera.spacingM * camera.scale) / CELL_PX);
  // Heat blends, and catchments do not: there the nearest node decides.
  const blends = colors === RAMP;
  const weights = new Float32Array(columns * rows);
  const cover = new Float32Array(columns * rows);
  const nearest = new Float32Array(columns * rows);
  const values = new Float32Array(columns * rows);
  for (let node = 0; node < shades.length; node++) {
    const shade = shades[node];
    if (shade === NONE) continue;
    const x = (camera.left + camera.scale * places[2 * node]) / CELL_PX - 0.5;
    const y = (camera.top - camera.scale * places[2 * node + 1]) / CELL_PX - 0.5;
    for (let row = Math.max(0, Math.ceil(y - reach)); row < Math.min(rows, y + reach); row++) {
      for (let column = Math.max(0, Math.ceil(x - reach)); column < Math.min(columns, x + reach); column++) {
        const near = 1 - ((column - x) ** 2 + (row - y) ** 2) / reach ** 2;
        if (near <= 0) continue;
        const cell = row * columns + column;
        const cubed = near * near * near;
        // A sharp peak keeps a node's own color, and a wide skirt fills the gaps between nodes.
        const weight = cubed * (0.1 + (cubed * cubed) ** 3);
        cover[cell] += cubed * cubed;
        weights[cell] += weight;
        if (blends) values[cell] += weight * shade;
        else if (weight > nearest[cell]) {
          nearest[cell] = weight;
          values[cell] = shade;
        }
      }
    }
  }

  const pixels = new ImageData(columns, rows);
  const rgbs = colors.map((color) => Number.parseInt(color.slice(1), 16));
  const bytes = new DataView(pixels.data.buffer);
  for (let cell = 0; cell < weights.length; cell++) {
    if (weights[cell] === 0) continue;
    const rgb = rgbs[blends ? Math.round(values[cell] / weights[cell]) : values[cell]];
    bytes.setInt32(4 * cell, (rgb << 8) | (255 * OPACITY * (1 - 1 / (1 + cover[cell]) ** 3)));
  }
  Object.assign(image, { width: columns, height: rows }).getContext("2d")?.putImageData(pixels, 0, 0);
  context.drawImage(image, 0, 0, columns * CELL_PX, rows * CELL_PX);
}
