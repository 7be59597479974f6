// What the map and its legend both draw.
import { State } from "../model.js";
import { RAMP, theme } from "./palette.js";
import { isExit } from "./scene.js";

export type Pixel = readonly [x: number, y: number];

export const LINK_CLASSES = [
  { label: "90% arrive", leastPercent: 90, dash: [] },
  { label: "50%", leastPercent: 50, dash: [5, 3] },
  { label: "fewer", leastPercent: 0, dash: [1.5, 3.5] },
];

export function strokeLine(pen: CanvasRenderingContext2D, pixels: readonly Pixel[]): void {
  pen.beginPath();
  for (const pixel of pixels) pen.lineTo(...pixel);
  pen.stroke();
}

/** Stops `gap` short of its target. */
export function drawArrow(pen: CanvasRenderingContext2D, from: Pixel, to: Pixel, gap: number, head: number): void {
  const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
  if (length <= gap) return;
  const [dx, dy] = [(to[0] - from[0]) / length, (to[1] - from[1]) / length];
  const back = (along: number, aside: number = 0): Pixel => [
    to[0] - dx * (gap + along) - dy * aside,
    to[1] - dy * (gap + along) + dx * aside,
  ];
  const hasHead = head > 0 && length > gap + 2 * head;
  strokeLine(pen, [back(Math.max(0, length - 2 * gap + 2)), back(hasHead ? head : 0)]);
  if (!hasHead) return;
  pen.beginPath();
  for (const corner of [back(0), back(head, 0.42 * head), back(head, -0.42 * head)]) pen.lineTo(...corner);
  pen.fill();
}

/** A gateway is a square. With no color a node is hollow, and with no power or uplink it is struck through. */
export function drawNode(
  pen: CanvasRenderingContext2D,
  [x, y]: Pixel,
  radius: number,
  state: number,
  color?: string,
): void {
  const isGateway = (state & State.Gateway) !== 0;
  const size = isGateway ? Math.max(5, 1.15 * radius) : radius;
  const isOut = !(state & State.Unknown) && (isGateway ? !isExit(state) : !(state & State.Alive));
  pen.fillStyle = state & (State.Unasked | State.Unknown) ? theme.quiet : (color ?? theme.card);
  // In the dark theme, ink would not show around the color of full heat.
  const outline = isGateway && color === RAMP.at(-1) ? "#1d1c22" : theme.ink;
  pen.strokeStyle = state & State.Alive ? outline : theme.quiet;
  pen.lineWidth = isGateway ? 2 : Math.min(1.25, radius / 4);
  pen.beginPath();
  if (isGateway) pen.rect(x - size, y - size, 2 * size, 2 * size);
  else pen.arc(x, y, size, 0, 2 * Math.PI);
  pen.fill();
  if (isGateway || color === undefined || radius > 3) pen.stroke();
  if (!isOut) return;
  pen.lineWidth = 1.5;
  strokeLine(pen, [
    [x - size, y + size],
    [x + size, y - size],
  ]);
}

/** Around a node that believes in a route that is broken. */
export function drawDoubt(pen: CanvasRenderingContext2D, [x, y]: Pixel, radius: number): void {
  const ring = new Path2D();
  ring.arc(x, y, 1.3 * radius + 1, 0, 2 * Math.PI);
  Object.assign(pen, { strokeStyle: theme.card, lineWidth: Math.min(4, radius) }).stroke(ring);
  Object.assign(pen, { strokeStyle: theme.loss, lineWidth: Math.min(2, radius / 2) }).stroke(ring);
}

export function middleOf(from: Pixel, to: Pixel): Pixel {
  return [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2];
}

/** On a casing, so that it stands out on any color. A broken link has a gap in its middle, between two bars. */
export function drawFault(
  pen: CanvasRenderingContext2D,
  from: Pixel,
  to: Pixel,
  radius: number,
  fault: "weak" | "broken",
): void {
  const width = radius > 4 ? 2.5 : 1.5;
  const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
  pen.save();
  Object.assign(pen, { strokeStyle: theme.card, lineWidth: 2.2 * width });
  strokeLine(pen, [from, to]);
  Object.assign(pen, { strokeStyle: theme.loss, fillStyle: theme.loss, lineWidth: width });
  pen.setLineDash(fault === "weak" ? [2.4 * width, 1.6 * width] : [0.6 * width, 1.4 * width]);
  if (fault === "weak") drawArrow(pen, from, to, radius + 2, radius > 4 ? radius + 1 : 0);
  else {
    const gap = Math.min(1.4 * width, length / 6);
    pen.translate(...middleOf(from, to));
    pen.rotate(Math.atan2(to[1] - from[1], to[0] - from[0]));
    pen.stroke(new Path2D(`M${gap} 0H${length / 2}M${-gap} 0H${-length / 2}`));
    pen.setLineDash([]);
    pen.stroke(new Path2D(`M${gap} ${-2.4 * width}v${4.8 * width}M${-gap} ${-2.4 * width}v${4.8 * width}`));
  }
  pen.restore();
}

export function drawIdleCut(pen: CanvasRenderingContext2D, from: Pixel, to: Pixel): void {
  Object.assign(pen, { strokeStyle: theme.loss, globalAlpha: 0.6, lineWidth: 1 }).setLineDash([1.5, 3.5]);
  strokeLine(pen, [from, to]);
}

export function drawDot(pen: CanvasRenderingContext2D, [x, y]: Pixel, radius: number): void {
  Object.assign(pen, { fillStyle: "#fff", strokeStyle: "#000", lineWidth: 1 });
  pen.beginPath();
  for (const corner of [[x - radius, y] as const, [x, y - radius], [x + radius, y], [x, y + radius]]) {
    pen.lineTo(corner[0], corner[1]);
  }
  pen.closePath();
  pen.fill();
  pen.stroke();
}

export function drawCross(pen: CanvasRenderingContext2D, [x, y]: Pixel, radius: number): void {
  const cross = new Path2D(
    `M${x - radius} ${y - radius}L${x + radius} ${y + radius}m0 ${-2 * radius}L${x - radius} ${y + radius}`,
  );
  Object.assign(pen, { lineCap: "round", strokeStyle: theme.card, lineWidth: 5.5 }).stroke(cross);
  Object.assign(pen, { strokeStyle: theme.loss, lineWidth: 2.5 }).stroke(cross);
  pen.lineCap = "butt";
}

export function drawLabel(pen: CanvasRenderingContext2D, text: string, [x, y]: Pixel): void {
  const shown = text.length > 24 ? `${text.slice(0, 23)}…` : text;
  Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "center", lineJoin: "round", lineWidth: 3 });
  Object.assign(pen, { strokeStyle: theme.card, fillStyle: theme.ink });
  pen.strokeText(shown, x, y);
  pen.fillText(shown, x, y);
}
