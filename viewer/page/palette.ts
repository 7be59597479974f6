import { interpolatePlasma } from "d3-scale-chromatic";
import { COLDNESS_PER_HALVING, NONE } from "../model.js";
import { byId } from "./dom.js";
import { changed, data } from "./store.js";

/** From cold to hot. Plasma grows lighter all the way, so it reads without telling hues apart. */
export const RAMP = Array.from({ length: 128 }, (_, step) => interpolatePlasma(0.04 + (0.92 * step) / 127));
/** Okabe and Ito's colors, which stay apart under every common kind of color blindness. */
export const CATEGORIES = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442"];

/** For canvases, from the style sheet. */
export const theme = { ink: "", card: "", quiet: "", rule: "", street: "", loss: "" };

export function startTheme(): void {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const root = document.documentElement;
  const apply = (isDark: boolean): void => {
    root.dataset.theme = isDark ? "dark" : "light";
    byId("theme").textContent = isDark ? "Light" : "Dark";
    const style = getComputedStyle(root);
    for (const name of Object.keys(theme)) Reflect.set(theme, name, style.getPropertyValue(`--${name}`));
    changed();
  };
  system.onchange = (): void => apply(system.matches);
  byId("theme").onclick = (): void => apply(root.dataset.theme !== "dark");
  apply(system.matches);
}

/** An index into RAMP, for a value from 0, the hottest, to `coldest`. */
export function shadeOf(value: number, coldest: number): number {
  return value === NONE ? NONE : Math.round((RAMP.length - 1) * Math.max(0, 1 - value / coldest));
}

export function heatText(coldness: number): string {
  if (coldness === NONE) return "0";
  const heat = 2 ** (-coldness / COLDNESS_PER_HALVING);
  return heat < 0.001 ? heat.toExponential(1) : String(Number(heat.toPrecision(3)));
}

export function airText(thousandths: number): string {
  return thousandths === 0 ? "under 0.1%" : `${thousandths / 10}%`;
}

export function rateText(kbps: number): string {
  return `${kbps / 1000} Mbit/s`;
}

export function nameOf(node: number): string {
  return data.header.names[node] ?? "none";
}
