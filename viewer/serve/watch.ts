import type { Simulation } from "../../sim-host/engine/simulation.js";
import { report } from "../../sim-host/metrics/report.js";
import type { Result } from "../../sim-host/metrics/result.js";
import { summaryRows } from "../../sim-host/metrics/summary.js";
import { type Header, KEPT_LOSSES, type Trip, type Update } from "../model.js";
import { Fates } from "../record/fates.js";
import { headerOf } from "../record/header.js";
import { Outages } from "../record/outages.js";
import { Series } from "../record/series.js";
import { Snapshots, timeOf } from "../record/snapshots.js";
import { Story } from "../record/story.js";
import type { Audience } from "./server.js";

/** How often a page is told what has happened. */
export const TICK_MS = 100;
/** Tables, charts and results are sent this often, by the clock on the wall. */
const DETAILS_MS = 1000;
const BUCKET_S = 2;
/** No more dots than this can be told apart. */
const DELIVERIES_PER_UPDATE = 200;
/** Each open page may have chosen another. */
const DESTINATIONS = 4;

/** What a page is told of a simulation that is running. */
export class Watch {
  readonly header: Header;
  readonly story: Story;
  private readonly fates: Fates;
  private readonly series: Series;
  private readonly snapshots: Snapshots;
  private readonly outages: Outages;
  private destinations: number[] = [];
  private readonly delivered: Trip[] = [];
  private readonly lost: Trip[] = [];
  private lostEarlier: Trip[] = [];
  private detailsDueMs = 0;

  constructor(
    private readonly simulation: Simulation,
    job: Header["job"],
    title: string,
  ) {
    this.header = headerOf(simulation.scenario, job, title);
    this.fates = new Fates(simulation);
    this.series = new Series(simulation, this.fates, BUCKET_S);
    this.snapshots = new Snapshots(simulation, this.fates);
    this.outages = new Outages(simulation, this.snapshots, { keepsPast: false });
    this.story = new Story(simulation, this.fates);
    this.fates.listeners.push(({ trip }) => (trip.loss ? this.lost : this.delivered).push(trip));
  }

  showTrail(destination: number): void {
    this.destinations = [...new Set([destination, ...this.destinations])].slice(0, DESTINATIONS);
  }

  snapshot(): Update {
    const frames = [this.snapshots.frame(this.destinations)];
    return { header: this.header, frames, trips: this.lostEarlier, ...this.details() };
  }

  /** Call it now and then even while no page is open, so that nothing piles up. */
  tell(audience: Audience | undefined): void {
    if (audience?.size) audience.tell(this.news());
    else this.takeTrips();
    this.series.forgetOld();
  }

  /** What is new since the last call. */
  news({ inFull = false } = {}): Update {
    const update = { trips: this.takeTrips(), frames: [this.snapshots.frame(this.destinations)] };
    if (!inFull && performance.now() < this.detailsDueMs) return update;
    this.detailsDueMs = performance.now() + DETAILS_MS;
    return { ...update, ...this.details() };
  }

  private takeTrips(): Trip[] {
    this.fates.sweep();
    const lost = this.lost.splice(0).slice(-KEPT_LOSSES);
    this.lostEarlier = [...this.lostEarlier, ...lost].slice(-KEPT_LOSSES);
    return [...this.delivered.splice(0).slice(-DELIVERIES_PER_UPDATE), ...lost];
  }

  private details(): Update {
    const result = report(this.simulation, this.header.names);
    const { verdict, ...told } = this.story.told({ result, outcomes: [], isEnd: false });
    return {
      tables: [this.snapshots.tables()],
      charts: this.series.charts(),
      ...this.outages.spans(),
      ...told,
      // What is wrong with a lab is the doctor's to say, who sees its bridges too.
      ...(this.header.job === "live" && { verdict }),
      results: this.results(result),
    };
  }

  private results(result: Result): string[][] {
    const { simulation, header } = this;
    const { gateways } = simulation.outside;
    const duration = Math.floor(timeOf(simulation));
    const rows = summaryRows({ ...simulation.scenario, gateways, duration, events: [] }, result, []).map((row) =>
      row.map((text) => text.replace(/ at the end$/, "").replace(/^At the end$/, "Now")),
    );
    if (header.job === "live") return rows;
    // The simulator's own result leaves out what bridges take.
    return [...rows.filter(([label]) => ["Network", "Control", "Now"].includes(label)), ...this.story.losses.rows()];
  }
}
