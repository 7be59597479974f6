import type { NodeRecord } from "../../../common/health/history.js";
import type { Bridge } from "../../../gateway/bridge.js";
import type { NodeRow } from "../../overview.js";

/** What a view has found out about one node: a lab by looking, and a bridge by asking. */
export interface Sighting extends Omit<NodeRow, "place" | "values" | "health"> {
  /** For the doctor: it is out of reach, though the fault may not be its own. */
  isLate?: boolean;
  /** A lab knows that it has power, and no route. */
  isCutOff?: boolean;
  /** Until when all was well with it, if that is known better than from `heardAtMs`. */
  wellUntilMs?: number;
}

/** All that these bridges know of a node. While the broker is away, each learns only of its own. */
export function recordOf(bridges: readonly Bridge[], address: string): NodeRecord | undefined {
  const records = bridges.flatMap(({ health }) => health.history.nodes.get(address) ?? []);
  if (records.length < 2) return records[0];
  const [reported] = records.toSorted((a, b) => (b.latest?.atMs ?? 0) - (a.latest?.atMs ?? 0));
  const [{ heardAtMs, excusedMs }] = records.toSorted((a, b) => b.heardAtMs - a.heardAtMs);
  return { ...reported, heardAtMs, excusedMs };
}
