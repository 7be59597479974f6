// The lines between nodes: links, next hops, and those among them that are weak, broken or cut.
import { type Link, pairKey } from "../links.js";
import { NONE, State } from "../model.js";
import { isInSight, nodeRadiusPx } from "./camera.js";
import { isShown } from "./dom.js";
import { rateText, theme } from "./palette.js";
import { linksNow, type Scene } from "./scene.js";
import {
  drawArrow,
  drawFault,
  drawIdleCut,
  drawLabel,
  LINK_CLASSES,
  middleOf,
  type Pixel,
  strokeLine,
} from "./shapes.js";
import { view } from "./store.js";

/** A link that is shorter on the screen has no room for words. */
const WORDED_PX = 44;
const CHARACTER_PX = 6.5;
const MOST_WORDS = 150;
/** With more cuts than this, those that no node counts on any more are faint, so that the routes can be seen. */
export const MOST_BOLD_CUTS = 12;

export const WEAK_PERCENT = LINK_CLASSES[0].leastPercent;

/** Returns what writes their words, which go above the nodes. */
export function drawLines(pen: CanvasRenderingContext2D, scene: Scene, pixels: readonly Pixel[]): () => void {
  const { frame, cuts, hopPercents } = scene;
  const radius = nodeRadiusPx();
  const hops = [...frame.nextHop.entries()].filter(([, hop]) => isShown("hops") && hop !== NONE);
  const isWeak = ([node]: [number, number]): boolean => hopPercents[node] !== NONE && hopPercents[node] < WEAK_PERCENT;
  const weak = hops.filter(isWeak);
  const faulty = new Set([...weak.map((ends) => pairKey(...ends)), ...cuts.keys()]);
  const words = new Map<number, { ends: readonly number[]; texts: string[] }>();
  const say = (ends: readonly [number, number], text: string): void => {
    const texts = [...(words.get(pairKey(...ends))?.texts ?? []), text];
    words.delete(pairKey(...ends));
    words.set(pairKey(...ends), { ends, texts });
  };
  const isThere = ({ ends }: Link): boolean =>
    ends.every((node) => frame.state[node] & State.Alive) &&
    ends.some((node) => isInSight(pixels[node])) &&
    !cuts.has(pairKey(...ends));
  const links = isShown("links") || isShown("rates") ? [...linksNow().values()].filter(isThere) : [];

  const rated = links.filter(({ rateKbps }) => isShown("rates") && rateKbps !== NONE);
  const used = new Set(hops.map((ends) => pairKey(...ends)));
  Object.assign(pen, { strokeStyle: theme.card, globalAlpha: 0.7 });
  for (const { ends, rateKbps } of rated.filter(({ ends }) => isShown("links") || used.has(pairKey(...ends)))) {
    pen.lineWidth = (Math.max(4, radius) / 6) * (3 + 1.5 * Math.log2(Math.max(1, rateKbps / 1000)));
    strokeLine(pen, [pixels[ends[0]], pixels[ends[1]]]);
    say(ends, rateText(rateKbps));
  }

  Object.assign(pen, { strokeStyle: theme.ink, lineWidth: 1, globalAlpha: links.length > 500 ? 0.14 : 0.35 });
  for (const { ends, percent, isSilent } of isShown("links") ? links : []) {
    if (faulty.has(pairKey(...ends))) continue;
    pen.setLineDash(LINK_CLASSES.find(({ leastPercent }) => (isSilent ? 0 : percent) >= leastPercent)?.dash ?? []);
    strokeLine(pen, [pixels[ends[0]], pixels[ends[1]]]);
  }

  const isBold = (pair: number): boolean => cuts.size <= MOST_BOLD_CUTS || used.has(pair);
  for (const [pair, { ends }] of cuts) if (!isBold(pair)) drawIdleCut(pen, pixels[ends[0]], pixels[ends[1]]);
  pen.setLineDash([]);

  Object.assign(pen, { strokeStyle: theme.ink, fillStyle: theme.ink, lineWidth: radius > 4 ? 1.4 : 1 });
  pen.globalAlpha = view.color === "trail" ? 0.25 : radius > 4 ? 0.8 : 0.45;
  for (const [node, hop] of hops) {
    if (!faulty.has(pairKey(node, hop))) drawArrow(pen, pixels[node], pixels[hop], radius + 2, radius > 4 ? radius : 0);
  }
  pen.globalAlpha = 1;

  for (const [node, hop] of weak.filter((ends) => !cuts.has(pairKey(...ends)))) {
    drawFault(pen, pixels[node], pixels[hop], radius, hopPercents[node] === 0 ? "broken" : "weak");
    if (hopPercents[node] > 0) say([node, hop], `${hopPercents[node]}%`);
  }
  for (const [pair, { ends }] of cuts) {
    if (!isBold(pair)) continue;
    drawFault(pen, pixels[ends[0]], pixels[ends[1]], radius, "broken");
    say(ends, "cut");
  }

  return (): void => {
    const roomy = [...words.values()].flatMap(({ ends, texts }) => {
      const [from, to] = ends.map((node) => pixels[node]);
      const isRoomy = Math.hypot(to[0] - from[0], to[1] - from[1]) >= WORDED_PX && isInSight(middleOf(from, to));
      return isRoomy ? { middle: middleOf(from, to), text: texts.join(", ") } : [];
    });
    if (roomy.length > MOST_WORDS) return;
    // Faults come last, and are written first. Words that would run into others are left out.
    const written: typeof roomy = [];
    for (const word of roomy.toReversed()) {
      const [x, y] = word.middle;
      const collides = ({ middle, text }: typeof word): boolean =>
        Math.abs(middle[1] - y) < 12 && Math.abs(middle[0] - x) < (CHARACTER_PX * (text.length + word.text.length)) / 2;
      if (written.some(collides)) continue;
      written.push(word);
      drawLabel(pen, word.text, [x, y - 8]);
    }
  };
}
