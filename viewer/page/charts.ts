import UPlot from "uplot";
import { clockText } from "../clock.js";
import type { Charts } from "../model.js";
import { byId, element, quiet } from "./dom.js";
import { timeOfDayMs } from "./owner/known.js";
import { CATEGORIES, theme } from "./palette.js";
import { categoryOf, type Scene } from "./scene.js";
import { data, endTime, isReplay, seek, view } from "./store.js";

const HEIGHT_PX = 112;
const FONT = "10px system-ui, sans-serif";
const SHORTEST_S = 30;
/** More events than this are faint lines with no words. */
const WORDED_MARKS = 12;
const MARK_CHARACTERS = 40;
const DECADES = [0, 10, 100, 1000, 10_000, 100_000];
const DASHES = [[], [5, 3], [2, 2]];

let plots: { plot: UPlot; figure: HTMLElement; cursor: HTMLElement }[] = [];
let built = "";
let drawn: Charts | undefined;

export function drawCharts({ gateways }: Scene): void {
  const { charts } = data;
  const holder = byId("charts");
  const shape = JSON.stringify([
    theme.ink,
    holder.clientWidth,
    charts.plots.map(({ lines }) => lines.map((l) => l.label)),
  ]);
  if (shape !== built) {
    for (const { plot } of plots) plot.destroy();
    const figures = charts.plots.map(({ title, unit }) =>
      element("figure", {}, element("figcaption", {}, `${title} `, quiet(unit))),
    );
    holder.replaceChildren(...figures);
    plots = charts.plots.map((each, index) => build(each, figures[index], gateways));
    [built, drawn] = [shape, undefined];
  }
  for (const [index, { plot, cursor }] of plots.entries()) {
    if (drawn !== charts) plot.setData([charts.times, ...charts.plots[index].lines.map(({ values }) => values)]);
    if (isReplay()) cursor.style.left = `${(100 * view.time) / endTime()}%`;
  }
  drawn = charts;
}

function build({ unit, lines }: Charts["plots"][0], figure: HTMLElement, gateways: number[]): (typeof plots)[0] {
  const axis = { stroke: theme.quiet, font: FONT, grid: { stroke: theme.rule, width: 1 }, ticks: { show: false } };
  const start = (): number => (isReplay() ? 0 : Math.floor(data.charts.times[0] ?? 0));
  const options: UPlot.Options = {
    width: figure.clientWidth - 20,
    height: HEIGHT_PX,
    padding: [16, 20, 0, 0],
    cursor: { y: false, drag: { x: false, setScale: false } },
    legend: { markers: { dash: (_, line) => ["solid", "dashed", "dotted"][(line - 1) % DASHES.length] } },
    scales: {
      x: { time: false, range: () => [start(), isReplay() ? endTime() : Math.max(endTime(), start() + SHORTEST_S)] },
      // Latency spans decades, and one slow message would flatten all the rest.
      y:
        unit === "ms"
          ? { distr: 4, range: (_, __, most) => [0, Math.max(10, 1.5 * most)] }
          : { range: (_, __, most) => [0, unit === "%" ? 104 : 1.1 * most || 1] },
    },
    axes: [
      {
        ...axis,
        size: 20,
        gap: 3,
        incrs: [0.1, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 14_400, 86_400, 864_000, 8_640_000],
        space: data.header.isSimulated ? 50 : 66,
        values: (_, times, __, ___, stepS) => times.map((time) => tickText(time, stepS)),
      },
      {
        ...axis,
        size: 42,
        gap: 3,
        space: 22,
        ...(unit === "ms" && {
          splits: (_, __, ___, most) => DECADES.filter((tick) => tick <= most),
          filter: (_, all) => all,
        }),
      },
    ],
    series: [
      {},
      ...lines.map(({ label, gateway }, index) => ({
        label,
        stroke: CATEGORIES[gateway === undefined ? index : categoryOf(gateway, gateways)] ?? CATEGORIES[index],
        dash: DASHES[index % DASHES.length].map((pixels) => pixels * devicePixelRatio),
        width: 1.5,
        points: { show: false, size: 4, width: 2, filter: lonePoints },
        value: (_: UPlot, value: number | null) => value ?? "",
      })),
    ],
    hooks: { draw: [drawMarks] },
  };
  const plot = new UPlot(options, [[], ...lines.map(() => [])], figure);
  const cursor = element("div", { hidden: !isReplay() });
  cursor.style.cssText = "position:absolute;height:100%;border-left:1px solid var(--accent);pointer-events:none";
  plot.over.append(cursor);
  plot.over.onclick = ({ offsetX }): void => seek(plot.posToVal(offsetX, "x"));
  return { plot, figure, cursor };
}

/** A bridge tells its events by the time of day. */
function tickText(time: number, stepS: number): string {
  if (data.header.isSimulated) return clockText(time, stepS < 1 ? 1 : 0);
  return new Date(timeOfDayMs(time)).toLocaleTimeString(undefined, { timeStyle: stepS < 300 ? "medium" : "short" });
}

/** A line has a gap where there is no figure, and a point between two gaps would not show. */
function lonePoints({ data }: UPlot, line: number): number[] {
  const isThere = (index: number): boolean => typeof data[line][index] === "number";
  return Array.from(data[0].keys()).filter((index) => isThere(index) && !isThere(index - 1) && !isThere(index + 1));
}

function drawMarks(plot: UPlot): void {
  const { ctx: pen, bbox } = plot;
  const marks = data.marks.filter(({ time }) => time >= (plot.scales.x.min ?? 0));
  const ratio = devicePixelRatio;
  pen.save();
  Object.assign(pen, { strokeStyle: theme.quiet, fillStyle: theme.ink, lineWidth: ratio, textBaseline: "bottom" });
  pen.font = FONT.replace("10", String(10 * ratio));
  pen.setLineDash([3 * ratio, 3 * ratio]);
  pen.textAlign = "left";
  pen.globalAlpha = marks.length > WORDED_MARKS ? 0.2 : 1;
  const placed = marks.map(({ time, text }) => ({ x: plot.valToPos(time, "x", true), text }));
  // One path, so that a crowd of events is no darker than a single one.
  pen.stroke(new Path2D([...new Set(placed.map(({ x }) => `M${Math.round(x)} ${bbox.top}v${bbox.height}`))].join("")));
  // Words go above the plot. Events that have no room for their own are counted together.
  const runs: { x: number; texts: string[] }[] = [];
  const wordsOf = ({ texts }: (typeof runs)[0]): string =>
    texts.length > 1
      ? `${texts.length} events`
      : texts[0].length > MARK_CHARACTERS
        ? `${texts[0].slice(0, MARK_CHARACTERS - 1)}…`
        : texts[0];
  const leftOf = (run: (typeof runs)[0]): number => {
    const { width } = pen.measureText(wordsOf(run));
    return Math.max(0, Math.min(run.x - width / 2, bbox.left + bbox.width - width));
  };
  for (const { x, text } of marks.length > WORDED_MARKS ? [] : placed) {
    runs.push({ x, texts: [text] });
    for (let [one, other] = runs.slice(-2); other !== undefined; [one, other] = runs.slice(-2)) {
      if (leftOf(one) + pen.measureText(wordsOf(one)).width + 8 * ratio <= leftOf(other)) break;
      runs.splice(-2, 2, { x: (one.x + other.x) / 2, texts: [...one.texts, ...other.texts] });
    }
  }
  for (const run of runs) pen.fillText(wordsOf(run), leftOf(run), bbox.top - 2 * ratio);
  pen.restore();
}
