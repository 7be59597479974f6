// A site's floor plan and walls, under the map. They are those of the chosen node's floor, or else of the ground floor.
import { camera, frameToo, pixelOf } from "./camera.js";
import { theme } from "./palette.js";
import { isPlaced, sceneNow } from "./scene.js";
import { drawLabel } from "./shapes.js";
import { changed, data, view } from "./store.js";

const FRAME_PX = 28;
const images = new Map<string, HTMLImageElement>();

function imageAt(url: string): HTMLImageElement {
  const image = images.get(url) ?? Object.assign(new Image(), { src: url, onload: changed });
  images.set(url, image);
  return image;
}

export function floorShown(): number {
  return data.header.site?.floors[view.node ?? -1] ?? 0;
}

/** Rises as pictures are decoded, after which the map has to be drawn again. */
export function picturesReady(): number {
  return [...images.values()].filter(({ naturalWidth }) => naturalWidth > 0).length;
}

export function drawSite(pen: CanvasRenderingContext2D): void {
  // Among nodes that are laid out by their links, a plan would be false.
  if (!isPlaced()) return;
  const { pictures = [], walls = [] } = data.header.site ?? {};
  const floor = floorShown();
  pen.globalAlpha = 0.45;
  const corners: number[] = [];
  for (const { url, x, y, width } of pictures.filter((picture) => picture.floor === floor)) {
    const image = imageAt(url);
    if (image.naturalWidth === 0) continue;
    const [left, bottom] = pixelOf([x, y], 0);
    const heightPx = (camera.scale * width * image.naturalHeight) / image.naturalWidth;
    pen.drawImage(image, left, bottom - heightPx, camera.scale * width, heightPx);
    corners.push(x, y, x + width, y + (width * image.naturalHeight) / image.naturalWidth);
  }
  // A roster may have positions for few of its nodes, or for none.
  frameToo(data.header.site?.unplaced?.length ? corners : []);
  Object.assign(pen, { strokeStyle: theme.quiet, lineWidth: 2, globalAlpha: 1 });
  pen.beginPath();
  for (const wall of walls.filter(([, , , , own = floor]) => own === floor)) {
    pen.moveTo(...pixelOf(wall, 0));
    pen.lineTo(...pixelOf(wall, 1));
  }
  pen.stroke();
  drawUnplaced(pen);
}

/** A frame around the nodes that stand where they are not. */
function drawUnplaced(pen: CanvasRenderingContext2D): void {
  const { unplaced = [] } = data.header.site ?? {};
  if (unplaced.length === 0) return;
  const pixels = unplaced.map((node) => pixelOf(sceneNow().places, node));
  const [xs, ys] = [pixels.map(([x]) => x), pixels.map(([, y]) => y)];
  const [left, top] = [Math.min(...xs) - FRAME_PX, Math.min(...ys) - FRAME_PX];
  const [width, height] = [Math.max(...xs) + FRAME_PX - left, Math.max(...ys) + FRAME_PX - top];
  Object.assign(pen, { strokeStyle: theme.quiet, lineWidth: 1 }).setLineDash([4, 4]);
  pen.strokeRect(left, top, width, height);
  pen.setLineDash([]);
  drawLabel(pen, "no position in roster", [left + width / 2, top - 4]);
}
