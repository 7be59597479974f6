import { microseconds } from "../../sim-host/engine/scheduler.js";
import type { Simulation } from "../../sim-host/engine/simulation.js";
import { GatewayRoutes } from "../../sim-host/metrics/gateway-routes.js";
import type { Result } from "../../sim-host/metrics/result.js";
import type { Outcome } from "../../sim-host/scenario/expect.js";
import { PENDING, type Update } from "../model.js";
import { Episode, flowKey, type Happening } from "./episode.js";
import { Narrator } from "./episode-words.js";
import type { Fate, Fates } from "./fates.js";
import { Losses, Toll } from "./losses.js";
import { missedEvents, timeOf } from "./snapshots.js";
import { verdictOf } from "./verdict.js";

/** Following one costs a look at every node. Later ones are only named. */
const MOST_FOLLOWED = 500;
/** Routes are looked at after a tenth of the time since the last event, within these limits. */
const SOONEST_S = 0.05;
const LATEST_S = 1;

/** Follows each event's effects, and tells them in words. */
export class Story {
  readonly losses: Losses;
  private readonly episodes: Episode[] = [];
  private readonly followed: Episode[] = [];
  /** How the routes stood before the last episode, while its moment lasts. */
  private before: GatewayRoutes | undefined;
  /** By `flowKey`, that of the last message that arrived. */
  private readonly paths = new Map<string, readonly number[]>();
  /** Messages that no event accounts for, by whether they had a path when they were sent. */
  private readonly others = { withPath: new Toll(), withoutPath: new Toll() };
  private checkDueUs = Number.POSITIVE_INFINITY;

  constructor(
    private readonly simulation: Simulation,
    private readonly fates: Fates,
  ) {
    this.losses = new Losses(fates);
    fates.listeners.push((fate) => this.count(fate));
    for (const event of missedEvents(simulation)) {
      if (this.episodes.at(-1)?.time !== event.at) this.episodes.push(new Episode(event.at));
      const episode = this.episodes[this.episodes.length - 1];
      episode.happenings.push(event);
      if ("links" in event) for (const [one, other] of event.links) episode.links[event.kind].push([one, other]);
    }
    simulation.observers.push({
      playing: (event) => this.begin(event),
      cut: (one, other, isCut) => {
        const episode = this.episodes.at(-1);
        if (episode?.time === timeOf(simulation)) episode.links[isCut ? "cut" : "mend"].push([one, other]);
      },
    });
  }

  /** For a change that is not among the scenario's events. */
  enact(happening: Happening, act?: () => void): void {
    this.begin(happening);
    act?.();
    this.check();
  }

  told(ending: {
    result: Result;
    outcomes: readonly Outcome[];
    isEnd: boolean;
  }): Required<Pick<Update, "marks" | "causes" | "verdict">> {
    if (this.followed.some(({ isSettled }) => !isSettled)) this.check();
    const narrator = new Narrator(this.simulation, ending.isEnd);
    const followed = new Set(this.followed);
    const marks = this.episodes.map((episode) => narrator.markOf(episode, followed.has(episode)));
    const verdict = verdictOf({
      ...ending,
      ...this.others,
      events: this.episodes.map(({ toll }, at) => ({ ...marks[at], toll })),
      totals: this.losses.totals(),
      names: narrator.names,
    });
    return { marks, causes: this.losses.told.causes, verdict };
  }

  private begin(happening: Happening): void {
    const { simulation, episodes, followed } = this;
    const time = timeOf(simulation);
    if (episodes.at(-1)?.time !== time) {
      episodes.push(new Episode(time));
      if (followed.length < MOST_FOLLOWED) {
        // What has arrived by now tells which paths are in use.
        this.fates.sweep();
        this.before = new GatewayRoutes(simulation);
        followed.push(episodes[episodes.length - 1]);
      }
    }
    const episode = episodes[episodes.length - 1];
    const hadHealed = episode.heals;
    episode.happenings.push(happening);
    if (episode !== followed.at(-1)) return;
    if (episode.heals && !hadHealed) {
      const routes = new GatewayRoutes(simulation);
      episode.hopeFor([...routes.statuses.keys()].filter((node) => routes.statuses[node] && !routes.hasPath(node)));
    }
    if (happening.kind === "start")
      episode.hopeFor((happening.nodes ?? []).filter((node) => !simulation.isAlive(node)));
    this.checkAt(simulation.scheduler.nowUs);
  }

  private checkAt(atUs: number): void {
    if (atUs >= this.checkDueUs) return;
    this.checkDueUs = atUs;
    this.simulation.scheduler.at(atUs, () => {
      if (this.checkDueUs !== atUs) return;
      this.checkDueUs = Number.POSITIVE_INFINITY;
      this.check();
    });
  }

  private check(): void {
    const { simulation, followed } = this;
    const time = timeOf(simulation);
    const latest = followed[followed.length - 1];
    if (latest.time !== time) this.before = undefined;
    if (this.before !== undefined) latest.assess(this.before, this.paths);
    const open = followed.filter(({ isSettled }) => !isSettled);
    if (open.length === 0) return;
    const routes = new GatewayRoutes(simulation);
    for (const episode of open) if (this.before !== undefined && episode !== latest) episode.giveWay(latest, routes);
    for (const episode of new Set([...open, latest])) episode.check(routes, time);
    const waitS = Math.min(LATEST_S, Math.max(SOONEST_S, (time - latest.time) / 10));
    this.checkAt(simulation.scheduler.nowUs + microseconds(waitS));
  }

  private count(fate: Fate): void {
    const { message, trip, name, missing } = fate;
    const key = flowKey(message.offer.from, message.offer.to);
    const endS = name === PENDING ? timeOf(this.simulation) : trip.ended;
    if (missing === 0 && message.audience === undefined) this.paths.set(key, trip.path);
    if (this.followed.findLast((episode) => episode.charge(fate, key, endS))) return;
    const hadPath = message.audience !== undefined || Number.isFinite(message.fewestHops);
    this.others[hadPath ? "withPath" : "withoutPath"].add(fate);
  }
}
