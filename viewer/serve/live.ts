import { z } from "zod";
import { nameOf } from "../../common/core/names.js";
import { ROUTING_MODES, routingOf } from "../../common/core/settings.js";
import { InputError } from "../../common/input/input-error.js";
import { LIMITS } from "../../common/input/limits.js";
import { Refusal } from "../../firmware/abi/host.js";
import { Setting } from "../../firmware/abi/settings.js";
import { microseconds } from "../../sim-host/engine/scheduler.js";
import { Simulation } from "../../sim-host/engine/simulation.js";
import { Terrain } from "../../sim-host/radio/terrain.js";
import type { Scenario } from "../../sim-host/scenario/model.js";
import { DRAIN_S } from "../../sim-host/scenario/timeline.js";
import { type Controls, SPEEDS, type Update } from "../model.js";
import { timeOf } from "../record/snapshots.js";
import { type Changes, savedScenario } from "./save.js";
import type { Audience, Source } from "./server.js";
import { TICK_MS, Watch } from "./watch.js";

/** The run yields to commands this often, and falls behind its speed rather than hold them up. */
const SLICE_US = microseconds(0.05);
const STEP_US = microseconds(0.1);

const node = z.int().min(0);
const coordinate = z.number().min(-LIMITS.distanceM).max(LIMITS.distanceM);
const commandSchema = z.discriminatedUnion("do", [
  z.object({ do: z.enum(["play", "pause", "step", "save"]) }),
  z.object({ do: z.literal("speed"), speed: z.literal(SPEEDS) }),
  z.object({ do: z.literal("routing"), routing: z.enum([...ROUTING_MODES.keys()]) }),
  z.object({ do: z.enum(["kill", "start", "gateway", "trail"]), node }),
  z.object({ do: z.literal("move"), node, x: coordinate, y: coordinate }),
]);

export type Command = z.infer<typeof commandSchema>;

export function parseCommand(request: unknown, nodeCount: number): Command {
  const { data } = commandSchema.safeParse(request);
  if (data === undefined) throw new InputError("That is not a command.");
  if ("node" in data && data.node >= nodeCount) throw new InputError(`There is no node ${data.node}.`);
  return data;
}

/** A simulation that runs by the clock on the wall, with no end, and that a page can change. */
export class Live implements Source {
  readonly simulation: Simulation;
  private readonly watch: Watch;
  private readonly controls: Controls;
  private readonly changes: Changes = { moved: new Map(), switched: [] };
  private readonly settings: Map<number, number>;
  private audience: Audience | undefined;
  private timer: NodeJS.Timeout | undefined;
  private tickedMs = 0;

  constructor(
    private readonly scenario: Scenario,
    title: string,
  ) {
    const flows = scenario.flows.map((flow) =>
      flow.stop >= scenario.duration - DRAIN_S ? { ...flow, stop: Number.POSITIVE_INFINITY } : flow,
    );
    this.settings = new Map(scenario.settings);
    this.simulation = new Simulation({ ...scenario, flows, settings: this.settings });
    this.watch = new Watch(this.simulation, "live", title);
    this.watch.header.routingModes = [...ROUTING_MODES.keys()];
    this.controls = { playing: false, speed: 1, routing: routingOf(scenario.settings) ?? "auto" };
    // A node that was off has missed any change of routing or place.
    const { observers, scheduler } = this.simulation;
    observers.push({ powered: (node, on) => on && scheduler.at(scheduler.nowUs, () => this.brief(node)) });
  }

  start(audience: Audience): void {
    this.audience = audience;
  }

  stop(): void {
    this.setPlaying(false);
  }

  /** The run waits for the first page, so that nobody misses its start. */
  snapshot(): Update {
    if (this.tickedMs === 0) this.setPlaying(true);
    return { ...this.watch.snapshot(), controls: this.controls };
  }

  command(request: unknown): string | undefined {
    const { simulation, controls } = this;
    const command = parseCommand(request, simulation.boards.length);
    if (command.do === "save") return savedScenario(this.scenario, simulation, controls.routing, this.changes);
    if (command.do === "speed") controls.speed = command.speed;
    else if (command.do === "routing") this.switchRouting(command.routing);
    else if (command.do === "move") this.move(command.node, command.x, command.y);
    else if (command.do === "trail") this.watch.showTrail(command.node);
    else if ("node" in command) this.change(command.do, command.node);
    else this.setPlaying(command.do === "play");
    if (command.do === "step") simulation.runUntil(simulation.scheduler.nowUs + STEP_US);
    const news = this.watch.news({ inFull: command.do !== "move" });
    this.audience?.tell({ ...news, controls });
    return undefined;
  }

  private setPlaying(playing: boolean): void {
    this.controls.playing = playing;
    this.tickedMs = performance.now();
    clearTimeout(this.timer);
    if (playing) this.timer = setTimeout(() => this.tick(), TICK_MS);
  }

  private tick(): void {
    const { simulation } = this;
    const { scheduler } = simulation;
    const startMs = performance.now();
    // Time that the machine spent asleep, or that the run could not keep up with, is not made up for.
    const elapsedS = Math.min(startMs - this.tickedMs, 5 * TICK_MS) / 1000;
    const endUs = scheduler.nowUs + microseconds(elapsedS * this.controls.speed);
    this.tickedMs = startMs;
    while (scheduler.nowUs < endUs && performance.now() - startMs < TICK_MS) {
      simulation.runUntil(Math.min(endUs, scheduler.nowUs + SLICE_US));
    }
    this.watch.tell(this.audience);
    this.timer = setTimeout(() => this.tick(), Math.max(1, startMs + TICK_MS - performance.now()));
  }

  private change(action: "kill" | "start" | "gateway" | "trail", node: number): void {
    const { simulation } = this;
    const { story } = this.watch;
    if (action === "kill" || action === "start") {
      story.enact({ kind: action, nodes: [node] }, () => simulation[action](node));
      this.changes.switched.push({ at: timeOf(simulation), [action]: [this.scenario.nodes[node]] });
      return;
    }
    if (!simulation.isAlive(node)) throw new InputError("Revive the node first.");
    // Gateways do not move.
    const { propagation } = simulation;
    if (propagation instanceof Terrain && propagation.moving) {
      this.move(node, propagation.places.x(node), propagation.places.y(node));
    }
    story.enact({ kind: "promote", nodes: [node] }, () => simulation.makeGateway(node));
  }

  private move(node: number, x: number, y: number): void {
    const { propagation } = this.simulation;
    if (!(propagation instanceof Terrain)) throw new InputError("The links of this topology do not depend on places.");
    propagation.move(node, x, y);
    this.simulation.tellPosition(node, x, y);
    this.changes.moved.set(node, [x, y]);
  }

  private switchRouting(routing: string): void {
    const { simulation, settings } = this;
    const before = settings.get(Setting.Routing) as number;
    const apply = (mode: number): (Refusal | undefined)[] => {
      settings.set(Setting.Routing, mode);
      return simulation.boards.map(({ node }) => this.brief(node));
    };
    const refusal = apply(ROUTING_MODES.get(routing) as number).find((each) => each);
    if (refusal !== undefined) {
      apply(before);
      throw new InputError(`The nodes refuse ${routing}: ${nameOf(Refusal, refusal)}.`);
    }
    const { propagation } = simulation;
    if (propagation instanceof Terrain) propagation.places.onMoved = (node) => this.tellPlace(node);
    this.controls.routing = routing;
    this.watch.story.enact({ kind: "routing", nodes: [], routing });
  }

  private brief(node: number): Refusal | undefined {
    const mode = this.settings.get(Setting.Routing) as number;
    this.tellPlace(node);
    return this.simulation.boards[node].call((core) => core.exports.setSetting(Setting.Routing, mode));
  }

  private tellPlace(node: number): void {
    const { propagation } = this.simulation;
    if (!(propagation instanceof Terrain)) return;
    this.simulation.tellPosition(node, propagation.places.x(node), propagation.places.y(node));
  }
}
