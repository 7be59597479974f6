import { gzipSync } from "node:zlib";
import type { Simulation } from "../../sim-host/engine/simulation.js";
import { caveatsOf } from "../../sim-host/metrics/caveats.js";
import { report } from "../../sim-host/metrics/report.js";
import { summaryRows } from "../../sim-host/metrics/summary.js";
import { buildText, type Origin } from "../../sim-host/origin.js";
import type { Outcome } from "../../sim-host/scenario/expect.js";
import { pageHtml } from "../html.js";
import { type Frame, recode, type Tables, type Trip, type Update } from "../model.js";
import type { Fates } from "./fates.js";
import { headerOf, namesOf } from "./header.js";
import { Outages } from "./outages.js";
import { Series } from "./series.js";
import { Snapshots, timeOf } from "./snapshots.js";
import { Story } from "./story.js";

// These bound the size of a report, however large or long the run.
const MOST_FRAMES = 600;
const MOST_NODE_FRAMES = 600_000;
const MOST_TABLES = 150;
const MOST_TABLE_NUMBERS = 5_000_000;
/** For delivered messages, and as many again for lost ones. */
const MOST_TRIP_NUMBERS = 600_000;
const NUMBERS_BESIDE_PATH = 8;
const MOST_DESTINATIONS = 8;
const MOST_CHART_POINTS = 120;

/** Keeps every trip, then every second one, every fourth and so on, so that they stay spread over the run. */
class Sample {
  trips: Trip[] = [];
  seen = 0;
  private stride = 1;
  private numbers = 0;

  add(trip: Trip): void {
    if (this.seen++ % this.stride !== 0) return;
    this.trips.push(trip);
    this.numbers += NUMBERS_BESIDE_PATH + trip.path.length + (trip.hopsMs?.length ?? 0);
    if (this.numbers <= MOST_TRIP_NUMBERS) return;
    this.trips = this.trips.filter((_, index) => index % 2 === 0);
    this.stride *= 2;
    this.numbers /= 2;
  }

  note(kind: string): string[] {
    return this.stride === 1 ? [] : [`one in ${this.stride} of the ${this.seen.toLocaleString("en")} ${kind} messages`];
  }
}

/** Records a run for a report. */
export class Replay {
  /** How often `sample` is to be called. */
  readonly stepS: number;
  private readonly series: Series;
  private readonly snapshots: Snapshots;
  private readonly outages: Outages;
  private readonly story: Story;
  private readonly destinations: number[];
  private readonly frames: Frame[] = [];
  private readonly tables: Tables[] = [];
  private readonly delivered = new Sample();
  private readonly lost = new Sample();
  /** By cause and place, so that thinning leaves no group of losses without an example. */
  private readonly firstLost = new Map<string, Trip>();
  private tablesDueS = 0;

  constructor(
    private readonly simulation: Simulation,
    fates: Fates,
  ) {
    const { duration, nodes, flows } = simulation.scenario;
    this.stepS = roundedUp(duration / Math.min(MOST_FRAMES, MOST_NODE_FRAMES / nodes.length));
    this.series = new Series(simulation, fates, roundedUp(duration / MOST_CHART_POINTS));
    this.snapshots = new Snapshots(simulation, fates);
    this.outages = new Outages(simulation, this.snapshots, { keepsPast: true });
    this.story = new Story(simulation, fates);
    const sought = flows.flatMap(({ from, to }) => (typeof from === "number" && typeof to === "number" ? [to] : []));
    this.destinations = [...new Set(sought)].slice(0, MOST_DESTINATIONS);
    fates.listeners.push(({ trip }) => {
      (trip.loss ? this.lost : this.delivered).add(trip);
      const group = trip.loss && `${trip.loss.cause} ${trip.path.at(-1)}`;
      if (group !== undefined && !this.firstLost.has(group)) this.firstLost.set(group, trip);
    });
  }

  sample(): void {
    const { simulation } = this;
    const { duration } = simulation.scenario;
    const time = timeOf(simulation);
    this.frames.push(this.snapshots.frame(this.destinations));
    if (time < Math.min(this.tablesDueS, duration)) return;
    const tables = this.snapshots.tables();
    this.tables.push(tables);
    const numbers = tables.neighbors.reduce((sum, entries) => sum + (entries?.length ?? 0), tables.counters.length);
    this.tablesDueS = time + duration * Math.max(1 / MOST_TABLES, numbers / MOST_TABLE_NUMBERS);
  }

  /** Call it once: it uses up the frames. */
  html(title: string, outcomes: readonly Outcome[], origin: Origin): string {
    const { frames, tables, delivered, lost, simulation, outages } = this;
    const scenario = { ...simulation.scenario, nodes: namesOf(simulation.scenario) };
    const result = report(simulation, scenario.nodes);
    const trips = new Set([...delivered.trips, ...lost.trips, ...this.firstLost.values()]);
    const update: Update = {
      header: headerOf(simulation.scenario, "replay", title),
      frames,
      tables,
      trips: [...trips].sort((a, b) => a.serial - b.serial),
      ...outages.spans(),
      ...this.story.told({ result, outcomes, isEnd: true }),
      charts: this.series.charts({ isEnd: true }),
      results: [
        ...summaryRows(scenario, result, outcomes).filter(([label]) => label !== "Events"),
        ["Notes", ...scenario.notes, ...caveatsOf(scenario, result)],
        ["Repeat", origin.command, buildText(origin)],
        ["Replayed", ...delivered.note("delivered"), ...lost.note("lost"), ...outages.notes()],
      ],
    };
    recode(update, "changes");
    return pageHtml(gzipSync(JSON.stringify(update)));
  }
}

/** To 1, 2 or 5 times a power of ten. */
function roundedUp(seconds: number): number {
  const power = 10 ** Math.floor(Math.log10(seconds));
  return power * ([1, 2, 5].find((factor) => factor * power >= seconds) ?? 10);
}
