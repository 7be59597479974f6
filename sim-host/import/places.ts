// From records with a position, whatever file they came in, to a topology.
import { InputError, type Place } from "../../common/input/input-error.js";
import { checkCount, LIMITS } from "../../common/input/limits.js";
import { toNumber } from "../../common/input/numbers.js";
import type { TextFile } from "../../common/input/text.js";
import { counted, Skipped } from "../../common/input/wording.js";
import { isRecord } from "../../common/input/yaml.js";
import { entryOf, firstOf, plainFields, SPELLINGS } from "./fields.js";
import { isOnEarth, medianPoint, type Pair, projectionAround } from "./geo.js";
import { type Marks, marksOf, nameOf, namesIn } from "./marks.js";
import { NodeIds } from "./node-ids.js";
import type { Topology } from "./topology.js";

export interface Spot {
  /** Latitude and longitude, or x and y. */
  point: Pair;
  fields: ReadonlyMap<string, string>;
  place: Place;
}

/** Less than half a metre across, and far from 0, 0: a map program's x and y, which are longitude and latitude. */
function looksLikeDegrees(points: readonly Pair[]): boolean {
  const [middleX, middleY] = medianPoint(points);
  const isNear = ([x, y]: Pair): boolean => Math.abs(x - middleX) < 0.25 && Math.abs(y - middleY) < 0.25;
  const isFine = (value: number): boolean => Number(value.toFixed(3)) !== value;
  const isFarFromZero = Math.abs(middleX) + Math.abs(middleY) > 2;
  const allFit = points.every((point) => isNear(point) && isOnEarth([point[1], point[0]]));
  return points.length > 1 && isFarFromZero && allFit && points.flat().some(isFine);
}

export function checkPoint([a, b]: Pair, inDegrees: boolean, place: Place): void {
  if (inDegrees ? isOnEarth([a, b]) : Math.max(Math.abs(a), Math.abs(b)) <= LIMITS.distanceM) return;
  const [first, second] = inDegrees ? ["latitude", "longitude"] : ["x", "y"];
  throw new InputError(`${first} ${a}, ${second} ${b} is no place on Earth`, place);
}

export function placedTopology(
  ids: NodeIds,
  points: readonly Pair[],
  inDegrees: boolean,
  marks: Marks[],
  notes: string[],
): Topology {
  if (!inDegrees && looksLikeDegrees(points)) {
    notes.push("Took x and y for longitude and latitude, since as metres all nodes would lie within half a metre.");
    const swapped = points.map(([x, y]): Pair => [y, x]);
    return placedTopology(ids, swapped, true, marks, notes);
  }
  const origin = inDegrees ? medianPoint(points) : undefined;
  const metres = origin === undefined ? points : points.map(projectionAround(origin));
  return { ids, positions: Float64Array.from(metres.flat()), origin, marks };
}

/** The first field that tells all spots apart. Failing that, the first that any has, with a number where it must. */
function idsOf(spots: readonly Spot[], notes: string[]): NodeIds {
  const named = (spelling: string): NodeIds => {
    const ids = new NodeIds();
    for (const { fields, place } of spots)
      if (fields.has(spelling)) ids.add(fields.get(spelling) as string, () => place);
    return ids;
  };
  const spellings = [...SPELLINGS.id, "featureid"].filter((spelling) =>
    spots.some(({ fields }) => fields.has(spelling)),
  );
  const unique = spellings.map(named).find(({ names }) => names.length === spots.length);
  if (unique !== undefined) return unique;
  if (spellings.length === 0) {
    notes.push("The places have no id or name, so their nodes are numbered from 0.");
    return NodeIds.numbered(spots.length, spots[0].place);
  }
  const [ids, given] = [new NodeIds(), spots.map(({ fields }) => firstOf(fields, spellings))];
  const taken = new Set(given);
  let numbered = 0;
  for (const [index, name] of given.entries()) {
    let id = name;
    for (let number = index; id === "" || ids.find(id) !== undefined || (id !== name && taken.has(id)); number++) {
      id = name === "" ? String(number) : `${name}-${number}`;
    }
    ids.add(id, () => spots[index].place);
    numbered += Number(id !== name);
  }
  notes.push(`Numbered ${counted(numbered, "place")} with no name, or with that of another.`);
  return ids;
}

export function topologyOfSpots(spots: Spot[], inDegrees: boolean, skipped: Skipped, source: TextFile): Topology {
  const { file, notes } = source;
  if (spots.length === 0) throw new InputError(["no places.", ...skipped.sentences()].join(" "), { file });
  checkCount(spots.length, LIMITS.nodes, "nodes", { file });
  for (const { point, place } of spots) checkPoint(point, inDegrees, place);
  const marks = spots.map(({ fields, place }) => marksOf((field) => firstOf(fields, SPELLINGS[field]), place, skipped));
  notes.push(...skipped.sentences());
  if (spots.some(({ fields }) => toNumber(firstOf(fields, SPELLINGS.altitude)))) notes.push(ALTITUDES_UNUSED);
  const points = spots.map(({ point }) => point);
  const ids = idsOf(spots, notes);
  for (const [node, { fields }] of spots.entries()) Object.assign(marks[node], namesIn(fields, ids.names[node]));
  return placedTopology(ids, points, inDegrees, marks, notes);
}

export const ALTITUDES_UNUSED = "Altitudes are not used: the ground is taken as flat.";
const HOLDERS = ["properties", "location", "position", "pos", "coordinates", "coords", "geo", "gps", "attributes"];

/** With the fields of the records in it that usually hold a position. */
export function fieldsOfNode(node: unknown): Map<string, string> {
  const entry = entryOf(node);
  const holders = HOLDERS.flatMap((key) => [entry[key], entryOf(entry.properties)[key]]);
  const [x, y, z] = [entry.position, entry.pos, entry.xy].find(Array.isArray) ?? [];
  return plainFields(entry, ...holders, entry.flags, { x, y, z });
}

/** Undefined unless both are there. */
export function pairIn(fields: ReadonlyMap<string, string>, inDegrees: boolean): Pair | undefined {
  const axes = inDegrees ? [SPELLINGS.latitude, SPELLINGS.longitude] : [SPELLINGS.x, SPELLINGS.y];
  const [a, b] = axes.map((spellings) => toNumber(firstOf(fields, spellings)));
  // 0, 0 is what an unset position looks like.
  return a === undefined || b === undefined || (inDegrees && a === 0 && b === 0) ? undefined : [a, b];
}

type List = { key: string; records: [key: string, node: unknown, id?: string][] };
const SEARCH_DEPTH = 3;

/** The lists of records with positions in a JSON value: lists proper, or records by their ids. */
export function placeLists(value: unknown, key = "", depth = 0): List[] {
  if (typeof value !== "object" || value === null || depth > SEARCH_DEPTH) return [];
  const records: List["records"] = Array.isArray(value)
    ? value.map((node, index) => [`${key}[${index}]`, node])
    : Object.entries(value).map(([id, node]) => [key === "" ? id : `${key}.${id}`, node, id]);
  const isPlaced = ([, node]: List["records"][number]): boolean =>
    isRecord(node) && [true, false].some((inDegrees) => pairIn(fieldsOfNode(node), inDegrees));
  const inner = records.flatMap(([name, node]) =>
    Array.isArray(node) || !isPlaced([name, node]) ? placeLists(node, name, depth + 1) : [],
  );
  // A record such as a map's center is not a list of places, where there is a real one beside it.
  if (!records.some(isPlaced) || (!Array.isArray(value) && inner.length > 0)) return inner;
  return [{ key, records }];
}

export function readPlaceList(value: unknown, source: TextFile): Topology {
  const { file, notes } = source;
  const [{ key, records } = { key: "", records: [] }, ...others] = placeLists(value).sort(
    (a, b) => b.records.length - a.records.length,
  );
  if (others.length > 0) notes.push(`Using the longest of ${others.length + 1} lists of places, ${key}.`);
  const all = records.map(([key, node, id]) => ({
    fields: new Map([...plainFields({ id }), ...fieldsOfNode(node)]),
    place: { file, key },
  }));
  const inDegrees = !all.some(({ fields }) => pairIn(fields, false));
  const skipped = new Skipped();
  const spots = all.flatMap(({ fields, place }) => {
    const point = pairIn(fields, inDegrees);
    if (point === undefined) skipped.add("node", "with no position", nameOf(place));
    return point === undefined ? [] : { point, fields, place };
  });
  return topologyOfSpots(spots, inDegrees, skipped, source);
}
