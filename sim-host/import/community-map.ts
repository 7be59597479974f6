// A list of nodes and a list of links: NetJSON, meshviewer, meshnet-lab, and what other graphs are turned into.

import { InputError } from "../../common/input/input-error.js";
import { checkCount, LIMITS } from "../../common/input/limits.js";
import { toNumber } from "../../common/input/numbers.js";
import type { TextFile } from "../../common/input/text.js";
import { counted, quoted, Skipped } from "../../common/input/wording.js";
import { isRecord } from "../../common/input/yaml.js";
import type { Link } from "../scenario/model.js";
import { type Entry, entryOf, firstOf, isYes, plainFields, SPELLINGS, textOf } from "./fields.js";
import { isOnEarth, medianPoint, type Pair, projectionAround } from "./geo.js";
import { LinkScale } from "./link-quality.js";
import { type Marks, namesIn, roleIn } from "./marks.js";
import { NodeIds } from "./node-ids.js";
import { fieldsOfNode, pairIn } from "./places.js";
import { linkKey, type Topology } from "./topology.js";

type Fields = ReadonlyMap<string, string>;

const UPLINK_TYPES = /^(vpn|tunnel)$/i;
const RADIO_TYPES = /^(wi-?fi|wireless|wlan|radio|)$/i;

/** Undefined if there is no graph with links. */
export function graphIn(root: Entry, notes: string[] = []): Entry | undefined {
  const graphs = [root.collection]
    .flat()
    .map(entryOf)
    .filter((entry) => entry.type === "NetworkGraph");
  if (graphs.length > 1) notes.push(`Using the first of the collection's ${graphs.length} graphs.`);
  const isLink = (link: unknown): boolean => endsOf(entryOf(link)).every((end) => end !== "");
  return [...graphs.slice(0, 1), root, root.graph, root.topology, root.batadv]
    .map(entryOf)
    .map((graph): Entry => ({ ...graph, links: graph.links ?? graph.edges }))
    .find(({ type, links }) => type === "NetworkGraph" || (Array.isArray(links) && links.some(isLink)));
}

function endsOf({ source, target, from, to }: Entry): string[] {
  return [textOf(source ?? from), textOf(target ?? to)];
}

/** meshnet-lab calls latitude x, so `xy` says what those are. With `isComplete`, a direction that is not listed is dead. */
export function readGraph(graph: Entry, source: TextFile, xy: "degrees" | "metres" = "degrees"): Topology {
  const { file, notes } = source;
  if (!Array.isArray(graph.links)) throw new InputError("expected a list of links", { file, key: "links" });
  checkCount(graph.links.length, LIMITS.links, "links", { file, key: "links" });
  const entries = graph.links.map(entryOf);
  const linkFields = entries.map((link) => plainFields(link, link.properties));
  const map = new MapReader(file, new LinkScale(textOf(graph.metric), linkFields, notes), isYes(graph.directed));
  const nodes = isRecord(graph.nodes) ? Object.values(graph.nodes) : (graph.nodes ?? []);
  if (!Array.isArray(nodes)) throw new InputError("expected a list of nodes", { file, key: "nodes" });
  for (const [index, node] of nodes.entries()) map.addNode(isRecord(node) ? node : { id: node }, `nodes[${index}]`);
  map.resolveEnds(entries.flatMap(endsOf));
  for (const [index, link] of entries.entries()) map.addLink(endsOf(link), linkFields[index], `links[${index}]`);

  const { ids, skipped } = map;
  const { links, assumed } = map.links(graph.isComplete === true);
  if (links.length === 0) {
    throw new InputError(["no usable radio links.", ...skipped.sentences()].join(" "), { file, key: "links" });
  }
  notes.push(...skipped.sentences());
  if (assumed > 0) notes.push(oneWayNote(assumed));
  const marks = ids.names.map((_, node) => map.marks[node] ?? {});
  return { ids, links, marks, ...positionsOf(map.fields, ids.names.length, xy, links, notes) };
}

export function oneWayNote(count: number): string {
  return `Only one direction of ${counted(count, "link")} was measured. The other is taken to be like it.`;
}

class MapReader {
  readonly ids = new NodeIds();
  readonly skipped = new Skipped();
  readonly fields = new Map<number, Fields>();
  readonly marks: Marks[] = [];
  private readonly offline = new NodeIds();
  /** Of each entry in the list of nodes. */
  private readonly listed: string[] = [];
  private endsAreIndexes = false;
  private readonly measured = new Map<number, Link>();
  /** The directions back, used unless the file lists them too. The first come from a figure that is for both. */
  private readonly shared = new Map<number, Link>();
  private readonly assumed = new Map<number, Link>();

  constructor(
    private readonly file: string,
    private readonly scale: LinkScale,
    private readonly isDirected: boolean,
  ) {}

  addNode(entry: Entry, key: string): void {
    const fields = fieldsOfNode(entry);
    const id = textOf(entry.node_id ?? entry.id) || firstOf(fields, SPELLINGS.id);
    const place = { file: this.file, key };
    this.listed.push(id);
    if (id === "") {
      this.skipped.add("node", "with no id", key);
    } else if (/^(false|0)$/i.test(firstOf(fields, ["isonline", "online"]))) {
      this.offline.add(id, () => place);
      this.skipped.add("node", "marked offline", quoted(id));
    } else {
      if (this.ids.find(id) !== undefined) this.skipped.add("node", "given twice", quoted(id));
      const node = this.ids.add(id, () => place);
      const addresses = [entry.local_addresses].flat().map(textOf);
      for (const address of addresses) if (address) this.ids.alias(address, node);
      this.mark(node, namesIn(fields, id, [...addresses, ...[entry.addresses].flat().map(textOf)]));
      this.fields.set(node, new Map([...fields, ...(this.fields.get(node) ?? [])]));
      // In meshviewer's files, `gateway` is also the address of the one that a node uses.
      const isSet = (spellings: string[]): boolean =>
        spellings.some((name) => /^(true|yes|1)$/i.test(fields.get(name) ?? ""));
      if (isSet(SPELLINGS.gateway) || roleIn(firstOf(fields, SPELLINGS.role)) === "gateway")
        this.mark(node, { role: "gateway" });
      if (isSet(SPELLINGS.uplink)) this.mark(node, { uplink: true });
    }
  }

  /** D3 and older maps name a link's ends by their places in the list of nodes. */
  resolveEnds(ends: readonly string[]): void {
    const isIndex = (end: string): boolean => /^\d+$/.test(end) && Number(end) < this.listed.length;
    this.endsAreIndexes = ends.every(isIndex) && !this.listed.some((id) => /^\d+$/.test(id));
  }

  addLink(ends: string[], fields: Fields, key: string): void {
    const fault = this.tryLink(this.endsAreIndexes ? ends.map((end) => this.listed[Number(end)]) : ends, fields, key);
    if (fault !== undefined) this.skipped.add("link", fault, key);
  }

  links(isComplete: boolean): { links: Link[]; assumed: number } {
    const assumed = isComplete
      ? []
      : [...this.assumed].filter(([key]) => !this.measured.has(key) && !this.shared.has(key));
    const links = [...new Map([...assumed, ...this.shared, ...this.measured]).values()]
      .filter((link) => link.delivery > 0)
      .sort((a, b) => a.from - b.from || a.to - b.to);
    return { links, assumed: assumed.filter(([, { delivery }]) => delivery > 0).length };
  }

  private mark(node: number, marks: Marks): void {
    this.marks[node] = { ...this.marks[node], ...marks };
  }

  /** Says why, if the link is of no use. */
  private tryLink(names: string[], fields: Fields, key: string): string | undefined {
    if (names.includes("")) return "with no source or target";
    const ends = names.map((id) =>
      this.listed.length > 0 ? this.ids.find(id) : this.ids.add(id, () => ({ file: this.file, key })),
    );
    const type = fields.get("type") ?? "";
    if (UPLINK_TYPES.test(type) || isYes(fields.get("vpn"))) {
      // The far end is a server, which many maps leave out.
      for (const node of ends) if (node !== undefined) this.mark(node, { uplink: true });
      return undefined;
    }
    if (!RADIO_TYPES.test(type)) return "of a type other than radio";
    const [from, to] = ends;
    if (from === undefined || to === undefined) {
      return names.some((id) => this.offline.find(id) !== undefined) ? "to offline nodes" : "to undeclared nodes";
    }
    if (from === to) return "from a node to itself";

    const quality = this.scale.qualityOf(fields);
    if (typeof quality === "string") return quality;
    const { there, back, isShared } = quality;
    keepBest(this.measured, { from, to, ...there });
    const isBothWays = isShared || (back === undefined && !this.isDirected && !fields.has("sourcetq"));
    const others = isBothWays ? this.shared : back === undefined ? this.assumed : this.measured;
    keepBest(others, { from: to, to: from, ...(back ?? there) });
    return there.delivery === 0 && !back?.delivery ? "with quality 0 both ways" : undefined;
  }
}

/** Routers with two radios have parallel links. */
function keepBest(links: Map<number, Link>, link: Link): void {
  const key = linkKey(link.from, link.to);
  if (link.delivery > (links.get(key)?.delivery ?? -1)) links.set(key, link);
}

function pointOf(fields: Fields, xy: "degrees" | "metres"): Pair | undefined {
  const [x, y] = ["x", "y"].map((axis) => toNumber(fields.get(axis)));
  const point =
    pairIn(fields, true) ?? (xy === "degrees" && x !== undefined && y !== undefined && (x || y) ? [x, y] : undefined);
  return point !== undefined && isOnEarth(point) ? point : undefined;
}

/** A node with no position is put with the nearest node, in hops, that has one, or else in the middle. */
function positionsOf(
  fields: ReadonlyMap<number, Fields>,
  count: number,
  xy: "degrees" | "metres",
  links: Link[],
  notes: string[],
): Pick<Topology, "positions" | "origin"> {
  const found = (read: (fields: Fields) => Pair | undefined): Map<number, Pair> =>
    new Map(
      [...fields].flatMap(([node, own]) => [read(own)].flatMap((point) => (point ? [[node, point] as const] : []))),
    );
  const [onEarth, onPlane] = [found((own) => pointOf(own, xy)), found((own) => pairIn(own, false))];
  // Where most x and y are no place on Earth, they are metres after all.
  const inDegrees = onEarth.size > 0 && 2 * onEarth.size > [...onPlane.values()].filter(([x, y]) => x || y).length;
  const known = inDegrees ? onEarth : onPlane;
  if (known.size === 0) return {};
  if (known.size < count) notes.push(`Placed ${counted(count - known.size, "node")} with no position beside others.`);
  const middle = medianPoint([...known.values()]);
  const neighbors = Array.from({ length: count }, (): number[] => []);
  for (const { from, to } of links) neighbors[from].push(to);
  // A Map's iterator reaches what is added on the way, which makes this a breadth-first search.
  const points = new Map(known);
  for (const [node, point] of points)
    for (const next of neighbors[node]) if (!points.has(next)) points.set(next, point);
  const project = inDegrees ? projectionAround(middle) : (point: Pair): Pair => point;
  const positions = Float64Array.from(neighbors.flatMap((_, node) => project(points.get(node) ?? middle)));
  return { positions, origin: inDegrees ? middle : undefined };
}
