// An episode in sentences.
import { counted, listed } from "../../common/input/wording.js";
import type { Simulation } from "../../sim-host/engine/simulation.js";
import { type Mark, PENDING } from "../model.js";
import type { Episode, Happening, Recovery } from "./episode.js";
import { namesOf } from "./header.js";
import { commonestFirst, countOf, increase } from "./losses.js";
import { RESEND_ADVICE } from "./verdict.js";

const NAMED = 4;
/** What follows the nodes' names. */
const DEEDS: Partial<Record<Happening["kind"], string>> = {
  kill: "lost power",
  start: "got power",
  reboot: "restarted",
  uplinkDown: "lost the uplink",
  uplinkUp: "got the uplink back",
  backboneDown: "lost the backbone",
  backboneUp: "got the backbone back",
  accessPointDown: "lost the access point",
  accessPointUp: "got the access point back",
  rotateKey: "began to change the network's key",
  promote: "became a gateway",
};

function durationText(seconds: number): string {
  const rounded = (value: number): string =>
    value.toLocaleString("en", { maximumSignificantDigits: value < 100 ? 2 : 6 });
  return seconds < 0.9995
    ? `${Math.round(1000 * seconds)} ms`
    : `${rounded(seconds < 100 ? seconds : Math.round(seconds))} s`;
}

export class Narrator {
  readonly names: readonly string[];

  constructor(
    private readonly simulation: Simulation,
    private readonly isEnd: boolean,
  ) {
    this.names = namesOf(simulation.scenario);
  }

  markOf(episode: Episode, isFollowed: boolean): Mark {
    const { time, happenings, links } = episode;
    const deeds = [...new Set(happenings.map(({ kind }) => kind))].map((kind) => this.deedText(episode, kind));
    const mark = {
      time,
      text: deeds.join("; "),
      node: happenings[0].nodes?.[0] ?? [...links.cut, ...links.mend][0]?.[0],
    };
    if (!isFollowed) return { ...mark, effects: ["Its effects were not followed."] };
    const effects = [...this.routeLines(episode), ...this.repairLines(episode), ...this.costLines(episode)];
    return { ...mark, effects, advice: this.adviceOn(episode) };
  }

  private list(nodes: Iterable<number>): string {
    const names = Array.from(nodes, (node) => this.names[node]);
    // Many nodes are named by numbers, which "and 12 more" would run into.
    return names.length > NAMED ? `${names.slice(0, NAMED).join(", ")} and others` : names.join(", ");
  }

  private deedText(episode: Episode, kind: Happening["kind"]): string {
    if (kind === "cut" || kind === "mend") {
      const links = episode.links[kind].map((ends) => ends.map((node) => this.names[node]).join(" and "));
      if (links.length === 0) return `Links were ${kind === "cut" ? "cut" : "mended"}`;
      const subject = links.length === 1 ? `The link between ${links[0]} was` : `${counted(links.length, "link")} were`;
      return `${subject} ${kind === "cut" ? "cut" : "mended"}`;
    }
    const { channel, routing } = episode.happenings.findLast((each) => each.kind === kind) as Happening;
    if (kind === "routing") return `Routing changed to ${routing}`;
    const nodes = [...new Set(episode.nodesOf(kind))];
    const isGateway = (node: number): boolean => kind !== "promote" && this.simulation.outside.isGateway(node);
    const named = (noun: string, some: number[]): string[] => {
      if (some.length > NAMED) return [counted(some.length, noun)];
      return some.length > 0 ? [`${noun}${some.length > 1 ? "s" : ""} ${this.list(some)}`] : [];
    };
    const others = nodes.filter((node) => !isGateway(node));
    const whom = [...named("gateway", nodes.filter(isGateway)), ...named("node", others)].join(" and ") || "no node";
    if (kind === "update") return `An update was handed to ${whom}`;
    if (kind === "rollback") return "An update was rolled back";
    if (kind === "accessPointMoves") return `The access point of ${whom} moved to channel ${channel}`;
    return `${whom[0].toUpperCase()}${whom.slice(1)} ${DEEDS[kind]}`;
  }

  private routeLines({ harms, unrouted, stranded, seeking, recoveries, overtaken, hadNoGateway }: Episode): string[] {
    if (!harms || this.simulation.outside.gateways.length === 0) return [];
    if (unrouted.size === 0) return ["No other node lost its route to a gateway."];
    const lines = [`${counted(unrouted.size, "node")} lost the route to a gateway.`];
    const rerouted = recoveries.filter(({ node }) => !stranded.has(node));
    const takeovers = rerouted.filter(({ isTakenOver }) => isTakenOver);
    const takers = new Map<number, number>();
    for (const { gateway } of takeovers) increase(takers, gateway, 1);
    if (takers.size > 0) {
      const shares = commonestFirst(takers).map(([gateway, count]) => `${this.names[gateway]} (${count})`);
      const who = takers.size === 1 ? `Gateway ${this.list(takers.keys())}` : `Gateways ${listed(shares, NAMED)}`;
      lines.push(`${who} took over ${counted(takeovers.length, "node")}${timesText(takeovers)}.`);
    }
    const kept = rerouted.filter(({ isTakenOver }) => !isTakenOver);
    if (kept.length > 0) lines.push(`${counted(kept.length, "node")} got back to the same gateway${timesText(kept)}.`);
    if (overtaken > 0) lines.push(`A later event cut off ${counted(overtaken, "node")} that had no new route yet.`);
    const late = [...seeking].filter((node) => !stranded.has(node));
    if (late.length > 0) lines.push(`${this.routelessText(late.length)}, though a path was left: ${this.list(late)}.`);
    if (stranded.size === 0) return lines;
    const back = recoveries.filter(({ node }) => stranded.has(node));
    const still = seeking.size - late.length;
    return [
      ...lines,
      hadNoGateway
        ? "No working gateway was left."
        : `No path was left for ${counted(stranded.size, "node")}: ${this.list(stranded)}.`,
      ...(back.length > 0 ? [`${counted(back.length, "node")} had a route again${timesText(back)}.`] : []),
      ...(still > 0 ? [`${this.routelessText(still)}.`] : []),
    ];
  }

  private routelessText(count: number): string {
    const state = this.isEnd ? "had no route when the run ended" : `still ${count === 1 ? "has" : "have"} no route`;
    return `${counted(count, "node")} ${state}`;
  }

  private repairLines(episode: Episode): string[] {
    const { outside } = this.simulation;
    if (!episode.heals || outside.gateways.length === 0) return [];
    const rejoined = episode.rejoined.filter(({ node }) => !outside.isGateway(node));
    if (rejoined.length === 0) return [`No node that had no path got a route by it${this.isEnd ? "" : " so far"}.`];
    return [`${counted(rejoined.length, "node")} that had no path got a route to a gateway${timesText(rejoined)}.`];
  }

  private costLines(episode: Episode): string[] {
    const { toll, harms, isMeshWide, forTheDead } = episode;
    const { due, lost, pending, slowestS } = toll;
    const killed = new Set(episode.nodesOf("kill"));
    const isSource = this.simulation.scenario.flows.some(({ from }) => typeof from === "number" && killed.has(from));
    const silence = isSource ? ["What a node would have sent while it was off is not counted."] : [];
    if (due === 0) return harms ? [`No message was affected${this.isEnd ? "" : " so far"}.`, ...silence] : [];
    const which = isMeshWide ? "sent soon after" : "sent meanwhile on the routes that were hit";
    const causes = toll.causes.filter(({ key }) => key !== PENDING);
    const why = listed(causes.map((cause) => (causes.length > 1 ? `${countOf(cause)} ${cause.text}` : cause.text)));
    const loss =
      lost === 0 ? "none was lost" : `${lost.toLocaleString("en")} ${lost === 1 ? "was" : "were"} lost: ${why}`;
    return [
      `Of ${counted(due, "message")} ${which}, ${loss}.`,
      ...(pending > 0 ? [`${counted(pending, "message")} still waited when the run ended.`] : []),
      ...(due > lost + pending ? [`The slowest that arrived took ${durationText(slowestS)}.`] : []),
      ...(forTheDead > 0 ? [`${counted(forTheDead, "message")} had a node that was off as the destination.`] : []),
      ...silence,
    ];
  }

  private adviceOn(episode: Episode): string | undefined {
    const { harms, stranded, seeking, toll, hadNoGateway, unrouted, overtaken, forTheDead } = episode;
    if (hadNoGateway && stranded.size > 0) return "Add a gateway that has its own power and uplink.";
    if (stranded.size > 0) return "Add a relay or a gateway that gives the nodes with no path a second way out.";
    if (forTheDead > 0 && forTheDead === toll.lost + toll.pending) return "Restore its power, or stop sending to it.";
    if (toll.unconfirmed > 0 && toll.causes.length > 0 && unrouted.size > 0) return RESEND_ADVICE;
    if (seeking.size > 0)
      return this.isEnd ? "Give the run a longer duration, to see whether they recover." : undefined;
    if (toll.lost > 0 && harms) return "Give these messages a second path, with another relay.";
    return harms && toll.pending + overtaken === 0 && this.isEnd ? "Nothing: the mesh coped by itself." : undefined;
  }
}

/** In the order of their times. */
function timesText(recoveries: readonly Recovery[]): string {
  const [half, all] = [recoveries[(recoveries.length - 1) >> 1], recoveries[recoveries.length - 1]];
  if (all.afterS === 0) return " at once";
  const [first, second] = [half, all].map(({ afterS }) => durationText(afterS));
  if (first === second) return ` within ${second}`;
  return `: half ${half.afterS === 0 ? "at once" : `within ${first}`}, all within ${second}`;
}
