// All that the page knows, and what the user has chosen to see of it.
import {
  type Cause,
  type Charts,
  COLDNESS_PER_HALVING,
  type Cut,
  type Downtime,
  type Frame,
  type Header,
  KEPT_LOSSES,
  type Mark,
  PENDING,
  type Span,
  type Tables,
  type Trip,
  type Update,
  type Verdict,
} from "../model.js";

export const data = {
  header: { job: "replay", title: "", names: [], counterNames: [], isSimulated: true } as Header,
  frames: [] as Frame[],
  tables: [] as Tables[],
  /** In a replay all of them, in the order of sending. Otherwise the latest few. */
  trips: [] as Trip[],
  losses: [] as Trip[],
  marks: [] as Mark[],
  cuts: [] as Cut[],
  downtimes: [] as Downtime[],
  causes: [] as Cause[],
  verdict: undefined as Verdict | undefined,
  charts: { times: [], plots: [] } as Charts,
  results: [] as string[][],
  /** The cold end of the color scale. */
  coldest: COLDNESS_PER_HALVING,
  /** The busy end of the scale of the air, in thousandths. */
  busiest: 10,
};

export const view = {
  time: 0,
  playing: false,
  speed: 1,
  node: undefined as number | undefined,
  trip: undefined as Trip | undefined,
  color: "heat" as "heat" | "catchment" | "trail" | "air",
  /** Which of the lost messages are listed and marked. */
  losses: {} as { cause?: string; place?: number },
  /** By links, although the nodes have places. */
  isLaidOut: false,
  destination: undefined as number | undefined,
  /** Where the user holds a node, which the server may not have heard yet. */
  held: undefined as { node: number; x: number; y: number } | undefined,
};

/** The color scale of a running mesh follows this many of its latest frames. */
const SCALE_FRAMES = 100;
let reaches: number[] = [];

export function isReplay(): boolean {
  return data.header.job === "replay";
}

export function take(update: Update): void {
  const { header, frames = [], tables, trips = [], marks, charts, results } = update;
  if (header !== undefined) data.losses = [];
  data.header = header ?? data.header;
  data.frames = frames.length > 0 ? frames : data.frames;
  data.tables = tables ?? data.tables;
  data.marks = marks ?? data.marks;
  data.cuts = update.cuts ?? data.cuts;
  data.downtimes = update.downtimes ?? data.downtimes;
  data.causes = update.causes ?? data.causes;
  data.verdict = update.verdict ?? data.verdict;
  data.charts = charts ?? data.charts;
  data.results = results ?? data.results;
  data.trips = trips;
  const losses = trips.filter(({ loss }) => loss);
  if (losses.length > 0)
    data.losses = isReplay()
      ? losses.sort((a, b) => endOf(a) - endOf(b))
      : [...data.losses, ...losses].slice(-KEPT_LOSSES);

  // The scale ignores the odd node, and the moments in which a field that has lost its gateway cools without end.
  reaches = [...reaches.slice(-SCALE_FRAMES), ...frames.map(({ coldness }) => quantile(coldness, 0.99))];
  const steps = COLDNESS_PER_HALVING / 4;
  data.coldest = steps * Math.max(1, Math.ceil(quantile(reaches, 0.8) / steps));
  for (const { air = [] } of frames) data.busiest = Math.max(data.busiest, 10 * Math.ceil(Math.max(...air) / 10));
  if (!isReplay()) view.time = data.frames[0]?.time ?? 0;
}

/** Of the values above 0. */
function quantile(values: readonly number[], share: number): number {
  const sorted = Int32Array.from(values.filter((value) => value > 0)).sort();
  return sorted[Math.ceil(share * (sorted.length - 1))] ?? 0;
}

/** The index of the last item that is not after `time`, or 0. */
export function indexAt<Item>(items: readonly Item[], time: number, timeOf: (item: Item) => number): number {
  let [low, high] = [0, items.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (timeOf(items[middle]) <= time) low = middle;
    else high = middle - 1;
  }
  return low;
}

export function frameIndex(): number {
  return indexAt(data.frames, view.time, ({ time }) => time);
}

export function tablesNow(): Tables | undefined {
  return data.tables[indexAt(data.tables, view.time, ({ time }) => time)];
}

export function endTime(): number {
  return data.frames.at(-1)?.time ?? 0;
}

export function lastsAt({ from, until = Number.POSITIVE_INFINITY }: Span, time: number): boolean {
  return from <= time && time < until;
}

/** When a message was dropped, or else the end of the run, at which it still waited. */
function endOf({ loss, ended }: Trip): number {
  return loss?.cause === PENDING ? endTime() : ended;
}

const changes = new EventTarget();

/** Asks for the page to be drawn again. */
export function changed(): void {
  changes.dispatchEvent(new Event("change"));
}

export function onChange(listener: () => void): void {
  changes.addEventListener("change", listener);
}

export function seek(seconds: number): void {
  if (isReplay()) view.time = Math.max(0, Math.min(seconds, endTime()));
  changed();
}

export function choose(choice: { node?: number; trip?: Trip }): void {
  view.node = choice.node;
  view.trip = choice.trip;
  if (choice.trip !== undefined && isReplay()) Object.assign(view, { time: endOf(choice.trip), playing: false });
  changed();
}
