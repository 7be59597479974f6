// Relays whose loss would cut many nodes off: the articulation points of the reported links.
import { counted } from "../../input/wording.js";
import { type Examination, type Finding, namesOf, usableLinks } from "./finding.js";

const MANY_DEPENDANTS = 5;
const OUTSIDE = "";

/** Leaves are left out: they relay nothing, and know only the parent that they have. */
function graphOf({ nodes, isSilent }: Examination): Map<string, string[]> {
  const relays = [...nodes.values()].filter((node) => !node.isLeaf && !isSilent(node));
  const graph = new Map([OUTSIDE, ...relays.map(({ address }) => address)].map((key) => [key, [] as string[]]));
  for (const { address, latest } of relays) {
    const ends = latest === null ? [] : usableLinks(latest.report).map((link) => link.address);
    // One whose links are unknown may have a way of its own.
    if (latest === null || latest.report.nextHop === null) ends.push(OUTSIDE);
    for (const end of ends.filter((other) => graph.has(other))) {
      graph.get(address)?.push(end);
      graph.get(end)?.push(address);
    }
  }
  return graph;
}

/** Tarjan's search, without recursion. The nodes below one lie together in `order`. */
function dependantsIn(graph: ReadonlyMap<string, readonly string[]>): Map<string, string[]> {
  const dependants = new Map<string, string[]>();
  const order = [OUTSIDE];
  const places = new Map([[OUTSIDE, 0]]);
  const path = [{ address: OUTSIDE, place: 0, low: 0, next: 0 }];
  while (path.length > 0) {
    const top = path[path.length - 1];
    const other = graph.get(top.address)?.[top.next++];
    if (other === undefined) {
      path.pop();
      const parent = path.at(-1);
      if (parent === undefined) break;
      parent.low = Math.min(parent.low, top.low);
      if (top.low < parent.place) continue;
      dependants.set(parent.address, (dependants.get(parent.address) ?? []).concat(order.slice(top.place)));
    } else if (places.has(other)) {
      top.low = Math.min(top.low, places.get(other) ?? 0);
    } else {
      const place = order.push(other) - 1;
      places.set(other, place);
      path.push({ address: other, place, low: place, next: 0 });
    }
  }
  return dependants;
}

export function soleRelays(examination: Examination): Finding[] {
  const isRelay = (address: string): boolean => examination.nodes.get(address)?.latest?.report.role === "node";
  return [...dependantsIn(graphOf(examination))]
    .filter(([address, behind]) => isRelay(address) && behind.length >= MANY_DEPENDANTS)
    .map(([address, behind]) => ({
      severity: "warning",
      kind: "soleRelay",
      nodes: [address],
      affected: behind,
      problem: `${examination.nameOf(address)} is the only way to a gateway for ${counted(behind.length, "node")}: ${namesOf(examination, behind)}.`,
      advice: "Put a second relay near it, or a gateway among them.",
    }));
}
