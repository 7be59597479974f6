// A result as a flat table of numbers, and what is known about each.
import type { Result } from "../../sim-host/metrics/result.js";

/** By dotted path. */
export type Figures = Record<string, number | null>;

const HIGHER_IS_BETTER =
  /deliveryRatio$|delivered$|^throughputKbps|^fairness|[lL]ifetimeS$|^nodes\w+Gateway|^nodesUpdated/;
const NEITHER = /(^|\.)sent$|^nodeCount|^linkCount|^discovery\.count|^fewestHops/;

export function figuresOf({ flows: _flows, nodes: _nodes, gateways: _gateways, ...totals }: Result): Figures {
  return Object.fromEntries(leavesOf(totals, ""));
}

function leavesOf(record: object, prefix: string): [string, number | null][] {
  return Object.entries(record).flatMap(([key, value]): [string, number | null][] => {
    if (value === null || typeof value === "number") return [[prefix + key, value]];
    return typeof value === "object" ? leavesOf(value, `${prefix}${key}.`) : [];
  });
}

/** A reason for dropping is listed only if it happened. */
export function figureIn(figures: Figures, name: string): number | null {
  return figures[name] ?? (name.startsWith("dropped.") ? 0 : null);
}

/** 1 if more is worse, -1 if less is, and 0 for a figure that only describes the run. */
export function badnessOf(name: string): number {
  return HIGHER_IS_BETTER.test(name) ? -1 : NEITHER.test(name) ? 0 : 1;
}

/** In the order of the result, with the reasons for dropping last. */
export function namesIn(all: readonly Figures[]): string[] {
  const names = new Set<string>();
  for (const figures of all) for (const name of Object.keys(figures)) names.add(name);
  const drops = [...names].filter((name) => name.startsWith("dropped."));
  return [...[...names].filter((name) => !drops.includes(name)), ...drops.sort()];
}

export function isShare(name: string): boolean {
  return /deliveryRatio$|breakWithinSecond$|Share$|^air\./.test(name);
}

/** For people: three or four digits, and a share in percent. */
export function shown(name: string, value: number): string {
  if (isShare(name)) return `${(100 * value).toFixed(value > 0.99 && value < 1 ? 2 : 1)}%`;
  return (Math.abs(value) >= 100 ? Math.round(value) : Number(value.toPrecision(3))).toLocaleString("en", {
    maximumFractionDigits: 6,
  });
}
