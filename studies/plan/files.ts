// A plan as files: the scenario that runs it, and the list of where to put what.
import { relative } from "node:path";
import { Document, isCollection, isScalar, visit } from "yaml";
import { csvRows } from "../../common/csv.js";
import { toNumber } from "../../common/input/numbers.js";
import { degreesAt, type Pair } from "../../sim-host/import/geo.js";
import type { Flow } from "../../sim-host/scenario/model.js";
import { namedFiles } from "../../sim-host/scenario/named-files.js";
import { DRAIN_S } from "../../sim-host/scenario/timeline.js";
import type { Problem, Spot } from "./problem.js";
import type { Proposal } from "./proposal.js";
import { Use } from "./routes.js";

export const FILE_NAMES = {
  scenario: "scenario.yaml",
  table: "boards.csv",
  map: "boards.geojson",
  surveyed: "surveyed.json",
  report: "report.html",
};
const WARMUP_S = 30;
/** The scenario lasts for this many reports of its slowest sensor, within these bounds. */
const REPORTS = 4;
const DURATIONS_S = { least: 300, most: 3 * 86_400 };
/** They are of the run that was given, and not of the site. */
export const UNPLANNED_KEYS = ["events", "expect", "nodeSettings", "leaves", "accessPoints", "apps"];
const RUN_KEYS = [...UNPLANNED_KEYS, "$schema", "topology", "gateways", "sleepy", "traffic", "duration", "warmup"];

const centimetres = (metres: number): number => Math.round(100 * metres) / 100;

interface Row extends Spot {
  id: string;
  role: "sensor" | "relay" | "gateway";
  isOnBattery: boolean;
  isNew: boolean;
}

function rowsOf({ boards, sensors }: Proposal): Row[] {
  const ids = new Set(sensors.map(({ id }) => id));
  return [
    ...boards
      .filter(({ id }) => !ids.has(id))
      .sort((a, b) => b.use - a.use)
      .map((board): Row => ({ ...board, role: board.use === Use.Gateway ? "gateway" : "relay", isOnBattery: false })),
    ...sensors.map(({ sensor, id }): Row => ({ ...sensor, id, role: "sensor", isNew: false })),
  ];
}

/** The flows of sensors, with those that differ only in their sensor in one entry. */
function trafficOf({ scenario, sensors }: Problem): Record<string, unknown>[] {
  const byNode = new Map<Flow["from" | "to"], (typeof sensors)[number]>(sensors.map((sensor) => [sensor.node, sensor]));
  const entries = new Map<string, Record<string, unknown>>();
  for (const { from, to, every, bytes, confirm, poisson } of scenario.flows) {
    if ([from, to].some((end) => typeof end === "number" && !byNode.has(end))) continue;
    const [side, sensor] = from === "gateway" ? ["to", to] : ["from", from];
    const nameOf = (end: Flow["to"]): string | string[] => (typeof end === "number" ? [scenario.nodes[end]] : end);
    const own = (to === "gateway" && byNode.get(from)?.marks.every) || every;
    const entry = { from: nameOf(from), to: nameOf(to), every: own, bytes, confirm, poisson, [side]: [] };
    const key = JSON.stringify(entry);
    const known = entries.get(key) ?? entry;
    entries.set(key, known);
    (known[side] as string[]).push(scenario.nodes[sensor as number]);
  }
  return [...entries.values()];
}

function scenarioText(problem: Problem, rows: readonly Row[], folder: string): string {
  const { scenario, site, marginDb } = problem;
  const given = scenario.source?.value as Record<string, object | undefined>;
  const traffic = trafficOf(problem);
  const slowestS = Math.max(0, ...traffic.map(({ every }) => every as number));
  const idsOf = (test: (row: Row) => boolean): string[] => rows.filter(test).map(({ id }) => id);
  const document = new Document({
    duration: WARMUP_S + Math.max(DURATIONS_S.least, Math.min(DURATIONS_S.most, REPORTS * slowestS)) + DRAIN_S,
    warmup: WARMUP_S,
    ...Object.fromEntries(Object.entries(given).filter(([key]) => !RUN_KEYS.includes(key))),
    site: { ...given.site, origin: site.parts.origin, surveyPlaces: site.fit && FILE_NAMES.surveyed },
    plan: { marginDb },
    topology: {
      positions: rows.map(({ id, x, y, marks: { floor, z }, role, isOnBattery }) => {
        const power = (role === "sensor" && !isOnBattery) || undefined;
        return { id, x: centimetres(x), y: centimetres(y), floor, z, role, power };
      }),
    },
    gateways: idsOf(({ role }) => role === "gateway"),
    sleepy: idsOf(({ isOnBattery }) => isOnBattery),
    traffic,
  });
  for (const { key, path } of namedFiles(scenario)) {
    const isKept = key[0] === "site" && key[1] !== "surveyPlaces";
    if (isKept) document.setIn(key, relative(folder, path).replaceAll("\\", "/"));
  }
  visit(document, {
    // A file's numbers were read as text, and go back as they came. Only an id needs to stay text.
    Scalar(_, scalar, path): void {
      const isOfGiven = !path.some(
        (step) => "key" in step && isScalar(step.key) && RUN_KEYS.includes(String(step.key.value)),
      );
      if (isOfGiven && String(toNumber(scalar.value)) === scalar.value) scalar.value = Number(scalar.value);
    },
    Collection(key, collection): void {
      collection.flow =
        typeof key === "number" ||
        ("items" in collection && collection.items.every((item) => isScalar(item) && !isCollection(item)));
    },
  });
  document.commentBefore = " Planned by `heatmesh plan`. Run it with `heatmesh sim` or `heatmesh lab`.";
  return document.toString({ lineWidth: 120 });
}

/** By file name, all but the report. */
export function filesOf(problem: Problem, proposal: Proposal, folder: string): Map<string, string> {
  const rows = rowsOf(proposal);
  const { surveyed, parts } = problem.site;
  const { origin } = parts;
  const degreesOf = ({ x, y }: Spot, centre: Pair): number[] =>
    degreesAt([x, y], centre).map((degrees) => Number(degrees.toFixed(7)));
  const factsOf = ({
    id,
    role,
    isNew,
    isOnBattery,
    marks: { floor, z },
  }: Row): Record<string, string | number | undefined> => ({
    id,
    role,
    new: isNew ? "yes" : "no",
    power: isOnBattery ? "battery" : "mains",
    floor,
    z,
  });
  const table = rows.map((row) => [
    ...Object.values(factsOf(row)),
    ...(origin ? degreesOf(row, origin) : [row.x, row.y].map(centimetres)),
  ]);
  const files = new Map([
    [FILE_NAMES.scenario, scenarioText(problem, rows, folder)],
    [
      FILE_NAMES.table,
      csvRows([[...Object.keys(factsOf(rows[0])), ...(origin ? ["lat", "lon"] : ["x", "y"])], ...table], {
        isFirst: true,
      }),
    ],
  ]);
  if (origin !== undefined) {
    const features = rows.map((row) => ({
      type: "Feature",
      properties: factsOf(row),
      geometry: { type: "Point", coordinates: degreesOf(row, origin).reverse() },
    }));
    files.set(
      FILE_NAMES.map,
      `{"type":"FeatureCollection","features":[\n${features.map((feature) => JSON.stringify(feature)).join(",\n")}\n]}\n`,
    );
  }
  if (surveyed.length > 0) {
    const places = surveyed.map(({ id, x, y, marks }) => ({ id, x, y, floor: marks?.floor, z: marks?.z }));
    files.set(FILE_NAMES.surveyed, `[\n${places.map((place) => JSON.stringify(place)).join(",\n")}\n]\n`);
  }
  return files;
}
