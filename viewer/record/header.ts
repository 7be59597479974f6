// What a page is told of a simulation once.
import { addressOf } from "../../common/core/address.js";
import type { Scenario } from "../../sim-host/scenario/model.js";
import { type Header, PLACE_STEPS } from "../model.js";
import { COUNTER_NAMES } from "../tables.js";

/** A node's first name in its file, or its id if that name could stand for another node too. */
export function namesOf({ nodes, marks }: Scenario): string[] {
  const wanted = nodes.map((_, node) => marks?.[node]?.names?.[0]);
  const bearers = new Map<string | undefined, number>();
  for (const name of [...nodes, ...wanted]) bearers.set(name, (bearers.get(name) ?? 0) + 1);
  return wanted.map((name, node) => (name !== undefined && bearers.get(name) === 1 ? name : nodes[node]));
}

export function headerOf(scenario: Scenario, job: Header["job"], title: string): Header {
  const { nodes, marks, links, movement } = scenario;
  const names = namesOf(scenario);
  const aliases = nodes.map((id, node) => {
    const address = Array.from(addressOf(node), (byte) => byte.toString(16).padStart(2, "0")).join(":");
    const all = new Set([id, ...(marks?.[node]?.names ?? []), ...(marks?.[node]?.addresses ?? []), address]);
    return [...all].filter((alias) => alias !== names[node]);
  });
  return {
    job,
    title,
    isSimulated: true,
    names,
    aliases,
    counterNames: COUNTER_NAMES,
    links: links?.flatMap(({ from, to }) => [from, to]),
    streets: movement?.streets && Array.from(movement.streets, Math.round),
    site: siteOf(scenario),
  };
}

function siteOf({ site, nodes, marks }: Scenario): Header["site"] {
  if (site === undefined) return undefined;
  const { walls, pictures } = site.parts;
  return {
    floors: nodes.map((_, node) => Math.floor(site.locate(0, 0, marks?.[node]).level)),
    walls: walls.pieces.map(({ x1, y1, x2, y2, floor }) => [
      ...[x1, y1, x2, y2].map((metres) => Math.round(PLACE_STEPS * metres) / PLACE_STEPS),
      ...(floor === undefined ? [] : [floor]),
    ]),
    pictures,
  };
}
