// HRAN's searches on the scenario's links alone, with no core: nothing is lost, no filter errs, and heat has spread
// before the next search. It can follow the paper to the letter, which the core cannot, as its relays keep routes.
import { Setting } from "../../firmware/abi/settings.js";
import { Random } from "../engine/random.js";
import { Simulation } from "../engine/simulation.js";
import type { Result } from "../metrics/result.js";
import { Network } from "../network.js";
import type { Scenario } from "../scenario/model.js";

/** Frames for each request. */
interface Frames {
  /** Every warm node repeats a query. */
  repeatedFrames: number;
  /** The same, but a node on a route passes the query along it. */
  directedFrames: number;
  /** Along the shortest path and back. */
  fewestFrames: number;
}

/** Every flow's source seeks the first flow's destination once. The scenario must set the levels and the walks. */
export function idealSearches(scenario: Scenario): { result: Result } & Frames {
  const simulation = new Simulation(scenario);
  const hops = scenario.nodes.map((_, node) => simulation.ledger.reachability.hopsTo(node));
  const target = Number(scenario.flows[0]?.to);
  const sources = new Random(scenario.seed, "order").shuffled(scenario.flows.map(({ from }) => Number(from)));
  const meanOf = (frames: (source: number) => number): number =>
    sources.reduce((sum, source) => sum + frames(source), 0) / sources.length;
  const [repeated, directed] = [false, true].map((isDirected) => new Searches(scenario, hops, target, isDirected));
  return {
    result: new Network(simulation).result(),
    repeatedFrames: meanOf((source) => repeated.search(source)),
    directedFrames: meanOf((source) => directed.search(source)),
    fewestFrames: meanOf((source) => 2 * hops[target][source]),
  };
}

/** From the source on. */
type Path = number[];

class Searches {
  private readonly neighbors: number[][];
  /** For each node on a route, the next one. */
  private readonly onward = new Map<number, number>();
  private readonly random: Random;
  private frames = 0;

  constructor(
    private readonly scenario: Scenario,
    private readonly hops: readonly Float32Array[],
    private readonly target: number,
    private readonly isDirected: boolean,
  ) {
    this.neighbors = hops.map((row) => [...row.keys()].filter((node) => row[node] === 1));
    this.random = new Random(scenario.seed, "walks");
  }

  /** Returns the frames of its queries and of the reply. */
  search(source: number): number {
    this.frames = 0;
    const walks = Array.from({ length: this.isWarm(source) ? 1 : this.setting(Setting.Walks) }, () =>
      this.walk(source),
    );
    const starts = walks.filter((path) => this.isWarm(path[path.length - 1]));
    const route =
      this.spread(starts, (node) => this.isWarm(node), this.isDirected) ?? this.spread([[source]], () => true, false);
    if (route === undefined) return this.frames;
    // From the end, so that no step leads back into a loop of the walk.
    for (let step = route.length - 2; step >= 0; step--) {
      if (!this.onward.has(route[step])) this.onward.set(route[step], route[step + 1]);
    }
    return this.frames + route.length - 1;
  }

  private walk(source: number): Path {
    const path = [source];
    for (let node = source; !this.isWarm(node) && path.length <= this.setting(Setting.WalkHops); this.frames++) {
      node = this.random.pick(this.neighbors[node]);
      path.push(node);
    }
    return path;
  }

  /** Each node that takes part sends the query once. Returns the path of the first copy to reach the target. */
  private spread(starts: Path[], takesPart: (node: number) => boolean, isDirected: boolean): Path | undefined {
    const paths = new Map(starts.map((path) => [path[path.length - 1], path]));
    for (const [node, path] of paths) {
      if (node === this.target) continue;
      this.frames++;
      const next = isDirected ? this.onward.get(node) : undefined;
      for (const other of next === undefined ? this.random.shuffled(this.neighbors[node]) : [next]) {
        if (takesPart(other) && !paths.has(other)) paths.set(other, [...path, other]);
      }
    }
    return paths.get(this.target);
  }

  private isWarm(node: number): boolean {
    return [this.target, ...this.onward.keys()].some(
      (hot) => this.hops[hot][node] < this.setting(Setting.FilterLevels),
    );
  }

  private setting(id: Setting): number {
    const value = this.scenario.settings.get(id);
    if (value === undefined) throw new Error(`the scenario does not set ${Setting[id]}`);
    return value;
  }
}
