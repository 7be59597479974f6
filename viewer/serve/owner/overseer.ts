// Makes the owner's overview from what bridges know and a view has seen, and answers the page's requests about nodes.
import { z } from "zod";
import { batteryDaysLeft } from "../../../common/health/battery.js";
import { InputError } from "../../../common/input/input-error.js";
import type { Bridge } from "../../../gateway/bridge.js";
import type { BridgeState } from "../../../gateway/state.js";
import { type Header, NONE } from "../../model.js";
import type { NodeRow, Overview, OwnerCommand, Problem, Route } from "../../overview.js";
import { pastOf } from "./past.js";
import { Places, placeText } from "./places.js";
import { problemsOf } from "./problems.js";
import { recordOf, type Sighting } from "./sighting.js";
import { Values } from "./values.js";

/** An overview is made each second, and in a large mesh as much less often as it has more nodes than this. */
const NODES_PER_SECOND = 250;

const commandSchema: z.ZodType<OwnerCommand> = z.discriminatedUnion("do", [
  z.object({ do: z.literal("history"), address: z.string() }),
  z.object({ do: z.literal("set"), address: z.string(), name: z.string(), value: z.union([z.number(), z.boolean()]) }),
]);

export interface OwnerOptions {
  /** Whether the page may send nodes commands. */
  mayCommand?: boolean;
}

/** Where next hops lead from a node, if that is through nodes that are up to a gateway with an uplink. */
function endOf(sightings: readonly Sighting[], start: number): Route["end"] {
  const path = new Set([start]);
  for (const node of path) {
    const { status, uplink, route } = sightings[node];
    if (status !== "up" && (status !== "asleep" || node !== start)) break;
    if (uplink === "up" || uplink === "spool") return { gateway: node, hops: path.size - 1 };
    if (route !== undefined && route.nextHop !== NONE) path.add(route.nextHop);
  }
  return undefined;
}

export class Overseer {
  readonly places: Places;
  private readonly values: Values;
  private names = new Map<string, string>();
  private brokerUpAtMs?: number;
  private told: unknown[] = [];
  private ticks = 0;

  constructor(
    private readonly bridges: readonly Bridge[],
    private readonly options: OwnerOptions,
  ) {
    this.places = new Places(bridges[0]);
    this.values = new Values(bridges);
  }

  /** Call it each second, also while no page is open. Returns whether an overview is due. */
  tick(states: readonly BridgeState[]): boolean {
    if (states.every(({ broker }) => broker.isUp)) this.brokerUpAtMs = Date.now();
    return ++this.ticks % Math.max(1, Math.ceil(this.names.size / NODES_PER_SECOND)) === 0;
  }

  /** Whether the pages that are open lack this header. Floor plans are large, and so are not compared by content. */
  isNews(header: Header): boolean {
    const told = [
      JSON.stringify([header.names, header.aliases, { ...header.site, pictures: [], walls: [] }]),
      header.site?.pictures,
    ];
    const isNews = told.some((part, at) => part !== this.told[at]);
    this.told = told;
    return isNews;
  }

  overview(states: readonly BridgeState[], sightings: readonly Sighting[], notices: Problem[] = []): Overview {
    const { bridges, brokerUpAtMs } = this;
    this.names = new Map(sightings.map(({ address, name }) => [address, name]));
    const more = [...this.traps(sightings), ...this.places.problems, ...notices];
    return {
      timeMs: Date.now(),
      problems: problemsOf({ bridges, states, sightings, brokerUpAtMs }, more),
      nodes: sightings.map((_, node) => this.rowOf(sightings, node)),
      mayCommand: this.options.mayCommand === true,
    };
  }

  /** Nothing for a request that is none of its own. */
  command(request: unknown): string | undefined {
    const { data: command } = commandSchema.safeParse(request);
    if (command === undefined) return undefined;
    if (command.do === "history") {
      const nameOf = (address: string): string => this.names.get(address) ?? address;
      return JSON.stringify(pastOf(recordOf(this.bridges, command.address), nameOf));
    }
    if (!this.options.mayCommand) throw new InputError("This page only watches. Start heatmesh with --view-commands.");
    this.values.set(command.address, command.name, command.value);
    return "";
  }

  private rowOf(sightings: readonly Sighting[], node: number): NodeRow {
    const { address, name, role, status, note, heardAtMs, uplink, route } = sightings[node];
    const record = recordOf(this.bridges, address);
    const health = record?.latest && {
      atMs: record.latest.atMs,
      version: record.latest.report.version,
      batteryV: record.latest.report.batteryMv && record.latest.report.batteryMv / 1000,
      batteryDaysLeft: batteryDaysLeft(record),
    };
    return {
      ...{ address, name, role, status, note, heardAtMs, uplink },
      place: placeText(this.bridges[0]?.home.roster.at(address)),
      route: route && { ...route, end: endOf(sightings, node) },
      values: this.values.of(address),
      health: health ?? undefined,
    };
  }

  /** The doctor counts traps from reports, and cannot say where the app stopped, or that it still stands. */
  private traps(sightings: readonly Sighting[]): Problem[] {
    return sightings.flatMap(({ address, name }, node): Problem[] => {
      const trap = this.values.trapAt(address);
      if (trap === undefined) return [];
      return [
        {
          severity: "warning",
          problem: `The app of ${name} has stopped.`,
          when: { label: "Since", atMs: trap.atMs },
          cause: `${trap.text}.`,
          cost: "It reports no readings, and its outputs are in their safe state.",
          advice: "Mend the app, and update it.",
          nodes: [node],
        },
      ];
    });
  }
}
