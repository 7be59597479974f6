// Means with their intervals, as a small SVG that serves both a report and the docs.
import { isShare, shown } from "./figures.js";
import { escaped } from "./html.js";
import type { Estimate } from "./summary.js";

export interface Chart {
  figure: string;
  title: string;
  xTitle: string;
  /** Evenly spaced, whatever they say. Only numbers are joined by lines. */
  xs: readonly string[];
  series: readonly { name: string; estimates: readonly (Estimate | undefined)[] }[];
}

/** Okabe and Ito's colors, which stay apart for the color-blind. Their black is the color of the text. */
export const COLORS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "currentColor", "#888"];
/** Narrow enough to be read on a phone. */
const WIDTH = 420;
const [MARGIN, LINE, PLOT_HEIGHT] = [8, 16, 160];
const CHARACTER_WIDTH = 7;
const LINE_CHARACTERS = Math.floor((WIDTH - 2 * MARGIN) / CHARACTER_WIDTH);
const MOST_LABELS = 10;

export function chartSvg({ figure, title, xTitle, xs, series }: Chart): string {
  const ticks = ticksFor(
    series.flatMap(({ estimates }) => estimates.flatMap((each) => each ?? [])),
    isShare(figure),
  );
  const tickTexts = ticks.map((tick) => (isShare(figure) ? `${shown("", 100 * tick)}%` : shown(figure, tick)));
  const titles = title.match(new RegExp(`\\S.{0,${LINE_CHARACTERS - 1}}(?= |$)|\\S{${LINE_CHARACTERS}}`, "g")) ?? [];
  const left = 2 * MARGIN + CHARACTER_WIDTH * Math.max(...tickTexts.map(({ length }) => length));
  const [right, bottom] = [WIDTH - MARGIN, LINE * (titles.length + 1) + PLOT_HEIGHT];
  const [low, high] = [ticks[0], ticks[ticks.length - 1]];
  const yOf = (value: number): number => Math.round(bottom - ((value - low) / (high - low)) * PLOT_HEIGHT);
  const slot = (right - left) / xs.length;
  const xOf = (index: number): number => left + (index + 0.5) * slot;
  const isJoined = xs.every((x) => /^-?\.?\d/.test(x));
  const legend =
    series.length > 1
      ? legendOf(
          series.map(({ name }) => name),
          bottom + 3.5 * LINE,
        )
      : [];

  const drawn = series.map(({ estimates }, rank) => {
    const shift = (rank - (series.length - 1) / 2) * Math.min(isJoined ? 7 : 12, slot / (series.length + 1));
    const marks = estimates.flatMap((each, index) => (each ? { ...each, x: Math.round(xOf(index) + shift) } : []));
    const line = isJoined ? marks.map(({ x, mean }, index) => `${index ? "L" : "M"}${x} ${yOf(mean)}`) : [];
    const bars = marks.map(({ x, mean, margin }) =>
      margin ? `M${x - 3} ${yOf(mean - margin)}h6h-3V${yOf(mean + margin)}h-3h6` : "",
    );
    const key = legend.slice(rank, rank + 1);
    const dots = [
      ...marks.map(({ x, mean }) => `M${x} ${yOf(mean)}h0`),
      ...key.map(({ x, y }) => `M${x + 4} ${y - 4}h0`),
    ];
    return `<g stroke="${COLORS[rank % COLORS.length]}" fill="none" stroke-linecap="round">
<path d="${line.join("")}" stroke-width="2"/><path class="bars" stroke-width="1.5" d="${bars.join("")}"/><path d="${dots.join("")}" stroke-width="7"/>
</g>${key.map(({ x, y, name }) => text(x + 12, y, name, "start")).join("")}`;
  });
  const labelEvery = Math.ceil(xs.length / MOST_LABELS);
  const xLabels = xs.map((x, index) =>
    index % labelEvery ? "" : text(xOf(index), bottom + LINE, shortened(x, (slot * labelEvery) / CHARACTER_WIDTH)),
  );
  const height = (legend.at(-1)?.y ?? bottom + 2 * LINE) + MARGIN;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" font-family="sans-serif" font-size="12" color="#000" fill="currentColor" role="img">
<title>${escaped(title)}</title>
<rect class="ground" width="100%" height="100%" fill="#fff"/>
<path class="rule" d="${ticks.map((tick) => `M${left} ${yOf(tick)}H${right}`).join("")}" stroke="#ddd"/>
${ticks.map((tick, index) => text(left - 6, yOf(tick) + 4, tickTexts[index], "end")).join("")}
${xLabels.join("")}
${titles.map((line, index) => text(MARGIN, LINE * (index + 1), line, "start")).join("")}
${text(right, bottom + 2 * LINE, shortened(xTitle, LINE_CHARACTERS), "end")}
${drawn.join("\n")}
</svg>
`;
}

/** Side by side, in as many lines as they need. */
function legendOf(names: readonly string[], top: number): { x: number; y: number; name: string }[] {
  let [x, y] = [MARGIN, top];
  return names.map((whole) => {
    const name = shortened(whole, LINE_CHARACTERS - 4);
    const width = 24 + CHARACTER_WIDTH * name.length;
    if (x + width > WIDTH) [x, y] = [MARGIN, y + LINE];
    x += width;
    return { x: x - width, y, name };
  });
}

/**
 * They span every interval whole, also where it reaches below 0 or beyond 100%. Shares get just the range that they use,
 * since they differ in the last percents.
 */
function ticksFor(estimates: readonly Estimate[], areShares: boolean): number[] {
  const ends = estimates.flatMap(({ mean, margin }) => [mean - (margin ?? 0), mean + (margin ?? 0)]);
  const most = ends.reduce((one, other) => Math.max(one, other), 0) || 1;
  const least = ends.reduce((one, other) => Math.min(one, other), areShares ? Math.max(0, most - 0.01) : 0);
  const rough = (most - least) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const [first, last] = [Math.floor(least / step), Math.ceil(most / step - 1e-9)];
  return Array.from({ length: last - first + 1 }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}

function text(x: number, y: number, content: string, anchor: string = "middle"): string {
  return `<text x="${Math.round(x)}" y="${y}" text-anchor="${anchor}">${escaped(content)}</text>`;
}

function shortened(label: string, characters: number): string {
  return label.length > characters ? `${label.slice(0, Math.floor(characters) - 1)}…` : label;
}
