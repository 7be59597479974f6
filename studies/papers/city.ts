// What the two papers by Baumann share.
import type { Size } from "./paper.js";

export const WALKING = "[0.5, 3]";
export const DRIVING = "[10, 20]";

/** As in city.yaml: traffic starts after the first, and stops the second before the end. */
export const WARMUP_S = 30;
const DRAIN_S = 10;
/** An ESP32 in the open air reaches 223 m, and the papers' radio 250. */
const ESP32_REACH = 223 / 250;

/** The quick city has a fifth of the area. */
export function scaleOf({ full }: Size): number {
  return full ? 1 : 1 / 5;
}

/** For an ESP32 the city shrinks with the range, so that a node has as many neighbors. */
export function shrunk({ conditions }: Size, metres: number): number {
  return Math.round(metres * (conditions === "esp32" ? ESP32_REACH : 1));
}

export function sideM(size: Size): number {
  return shrunk(size, 5000 * Math.sqrt(scaleOf(size)));
}

export function secondsOf({ full, seconds }: Size): number {
  return seconds ?? (full ? 10_000 : 30);
}

export function placed(nodes: number, side: number): string {
  return `topology.random={nodes: ${nodes}, width: ${side}, height: ${side}}`;
}

export function active(nodes: number): string[] {
  return [0, 1].map((entry) => `traffic.${entry}.from.count=${nodes / 2}`);
}

/** The papers used GloMoSim, whose antennas stand at 1.5 m. */
export function radioOf({ conditions }: Size): string[] {
  return conditions === "paper"
    ? ["secure=false", "radio.rts=true", "radio.antennaHeight=1.5"]
    : ["radio={model: espnow}"];
}

/** At an ESP32's 1 Mbit/s, a tenth of the bytes take about as long as the papers' messages at 11. */
function messagesOf({ conditions }: Size): string[] {
  if (conditions === "paper") return [];
  const reply = "{meanBytes: 1200, leastBytes: 10, mostBytes: 100000, every: 20ms}";
  return ["traffic.0.bytes=100", "traffic.1.bytes=100", `traffic.1.reply=${reply}`];
}

export function city(size: Size): string[] {
  return [
    ...radioOf(size),
    ...messagesOf(size),
    `duration=${WARMUP_S + secondsOf(size) + DRAIN_S}`,
    placed(1000 * scaleOf(size), sideM(size)),
    ...(size.full ? [] : ["gateways.count=2", ...active(10)]),
  ];
}

export function onStreets(size: Size, speed: string): string {
  const map =
    size.map === undefined ? "" : `, map: ${JSON.stringify(size.map)}, area: [${sideM(size)}, ${sideM(size)}]`;
  return `mobility={model: streets, speed: ${speed}${map}}`;
}

export function citySize(
  size: Size,
  crowd: string = size.full ? "5 gateways, 100 active nodes" : "2 gateways, 10 active nodes",
): string {
  const square = `${(sideM(size) / 1000).toFixed(1)} km square on ${size.map === undefined ? "a grid of streets" : "a map"}`;
  const [nodes, seconds] = [1000 * scaleOf(size), secondsOf(size)].map((count) => count.toLocaleString("en"));
  const bytes = size.conditions === "paper" ? "1,000" : "100";
  return `${square}, ${nodes} nodes, ${crowd}, ${seconds} s of traffic in messages of ${bytes} bytes`;
}
