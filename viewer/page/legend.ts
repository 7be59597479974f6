import { clockText } from "../clock.js";
import { NONE, State } from "../model.js";
import { byId, type Content, element, fill, isShown } from "./dom.js";
import { MOST_BOLD_CUTS } from "./lines.js";
import { airText, CATEGORIES, heatText, nameOf, RAMP, theme } from "./palette.js";
import { categoryOf, isPlaced, type Scene } from "./scene.js";
import { drawCross, drawDot, drawDoubt, drawFault, drawIdleCut, drawNode, LINK_CLASSES } from "./shapes.js";
import { data, view } from "./store.js";

const EXIT = State.Alive | State.Gateway | State.Uplink;
const MIDDLE = [9, 9] as const;
let drawn = "";

export function drawLegend(scene: Scene): void {
  const { isSimulated } = data.header;
  fill(byId("reach"), [isSimulated ? reachText(scene) : ""]);
  const hasUnasked = scene.frame.state.some((state) => state & (State.Unasked | State.Unknown));
  const isEmpty = scene.shades.every((shade) => shade === NONE);
  const hasIdleCuts = scene.cuts.size > MOST_BOLD_CUTS;
  const layers = [isShown("hops"), isShown("links"), isShown("rates"), isShown("messages"), isPlaced()];
  const inputs = String([
    view.color,
    scene.coldest,
    scene.isByHops,
    scene.gateways,
    theme.ink,
    layers,
    hasUnasked,
    hasIdleCuts,
    isEmpty,
  ]);
  if (inputs === drawn) return;
  drawn = inputs;
  const node = (label: string, state: number, color?: string): HTMLElement =>
    key(label, (pen) => drawNode(pen, MIDDLE, 5, state, color));
  const links = LINK_CLASSES.map(({ label, dash }) =>
    key(label, (pen) => {
      pen.setLineDash(dash);
      Object.assign(pen, { strokeStyle: theme.ink }).stroke(new Path2D("M0 9h18"));
    }),
  );
  const messages = [key("message", (pen) => drawDot(pen, MIDDLE, 5)), key("lost", (pen) => drawCross(pen, MIDDLE, 4))];
  const fault = (label: string, kind: "weak" | "broken"): HTMLElement =>
    key(label, (pen) => drawFault(pen, [-4, 9], [22, 9], kind === "weak" ? 0 : 5, kind));
  const faults = [
    fault("cut or broken link", "broken"),
    ...(hasIdleCuts ? [key("cut, not in use", (pen) => drawIdleCut(pen, [0, 9], [18, 9]))] : []),
    key("believes in a broken route", (pen) => drawDoubt(pen, MIDDLE, 4)),
  ];
  const catchments =
    scene.gateways.length > CATEGORIES.length
      ? [element("span", {}, "Colored by the gateway that next hops lead to")]
      : scene.gateways.map((gateway) =>
          node(`to ${nameOf(gateway)}`, State.Alive, CATEGORIES[categoryOf(gateway, scene.gateways)]),
        );
  byId("legend").replaceChildren(
    ...(view.color === "catchment" ? catchments : [element("span", {}, ...scaleOf(scene, isEmpty))]),
    node("gateway", EXIT, view.color === "heat" ? RAMP.at(-1) : undefined),
    ...(view.color === "air" ? [] : [node(view.color === "trail" ? "no heat" : "no route", State.Alive)]),
    node(isSimulated ? "off" : "silent", 0),
    ...(hasUnasked ? [node("not known", State.Unknown)] : []),
    ...(isShown("messages") ? messages.slice(0, isSimulated ? 2 : 1) : []),
    ...(isShown("hops") ? [fault("weak link in use", "weak")] : []),
    ...(isSimulated ? faults : []),
    ...(isShown("links") ? links : []),
    ...(isShown("rates") ? [element("span", {}, "A wider link is faster. Zoom in for its last rate")] : []),
    ...(isPlaced() ? [] : [element("span", {}, "Laid out by links, not by place")]),
  );
}

function reachText({ frame, gateways, catchment }: Scene): string {
  const live = [...frame.state.keys()].filter(
    (node) => (frame.state[node] & (State.Alive | State.Gateway)) === State.Alive,
  );
  const routed = live.filter((node) => catchment[node] !== NONE).length;
  const count = `${routed} of ${live.length} live nodes ${routed === 1 ? "has" : "have"}`;
  return gateways.length === 0 ? "" : `At ${clockText(frame.time)}, ${count} a working route`;
}

function scaleOf({ coldest, isByHops }: Scene, isEmpty: boolean): Content[] {
  const ramp = element("span", { className: "ramp" });
  ramp.style.background = `linear-gradient(to right, ${RAMP.join()})`;
  if (isByHops) return [`Heat is near 1 everywhere. Hops: ${coldest}`, ramp, "0"];
  if (view.color === "heat") return [`Heat ${heatText(coldest)}`, ramp, "1 (log scale)"];
  if (view.color === "air") {
    return isEmpty
      ? ["The air is measured after the warmup"]
      : ["Air busy 0%", ramp, `${airText(coldest)} of the time`];
  }
  return isEmpty ? ["No node has heat of this destination now"] : [`Trail heat: level ${coldest}`, ramp, "0"];
}

function key(label: string, draw: (pen: CanvasRenderingContext2D) => void): HTMLElement {
  const canvas = element("canvas", { width: 36, height: 36 });
  canvas.style.width = "18px";
  const pen = canvas.getContext("2d") as CanvasRenderingContext2D;
  pen.scale(2, 2);
  draw(pen);
  return element("span", {}, canvas, label);
}
