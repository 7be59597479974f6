// The `site` key.
import { checkCount, LIMITS } from "../../common/input/limits.js";
import { toNumber } from "../../common/input/numbers.js";
import { type Picture, pictureOf } from "../../common/input/pictures.js";
import { quoted, suggestion } from "../../common/input/wording.js";
import type { Path } from "../../common/input/yaml.js";
import { lengthOf, type Pair } from "../import/geo.js";
import { type Obstacle, readObstacles } from "../import/obstacles.js";
import type { Topology } from "../import/topology.js";
import { pathLossOf } from "../radio/models.js";
import { AREA_KINDS, defaultLossDb, MATERIAL_NAMES, OTHER_LOSSES_DB } from "../site/materials.js";
import { Site } from "../site/site.js";
import { NONE, type Piece, Walls } from "../site/walls.js";
import type { Context } from "./context.js";
import type { Written } from "./schema.js";
import { applySurvey } from "./surveyed.js";

type WrittenSite = NonNullable<Written["site"]>;

const USUAL_FLOOR_HEIGHT_M = 3;
/** Walls that are all further than this from the first node stand between no two. */
const FAR_AWAY_M = 20_000;

export function buildSite(written: Written, topology: Topology, context: Context): Site | undefined {
  const { site, radio } = written;
  const { marks = [], positions } = topology;
  if (site === undefined) {
    const hasHeights = marks.some(({ floor = 0, z = 0 }) => floor !== (marks[0].floor ?? 0) || z !== (marks[0].z ?? 0));
    if (hasHeights)
      context.notes.push("Floors and heights count only in a scenario with a site. `--set site={}` gives it one.");
    return undefined;
  }
  if (topology.links !== undefined || positions === undefined) {
    throw context.fault(
      ["site"],
      "has no effect on a topology of fixed links. Give the nodes' places, and a survey as site.survey",
    );
  }
  if (radio.model !== "espnow") throw context.fault(["site"], `needs the radio model espnow, not ${radio.model}`);
  if (site.origin !== undefined && topology.origin !== undefined) {
    throw context.fault(["site", "origin"], "has no meaning where the nodes are given in degrees");
  }
  const origin = site.origin ?? topology.origin;
  const obstacles = obstaclesOf(site, origin, context);
  const materials = ["floor"];
  const pieces = obstacles.flatMap((obstacle) => piecesOf(obstacle, materials));
  checkCount(pieces.length, LIMITS.wallPieces, "pieces of wall", context.placeOf(["site"]));
  if (pieces.length > 0 && pieces.every(({ x1, y1 }) => lengthOf(x1 - positions[0], y1 - positions[1]) > FAR_AWAY_M)) {
    context.notes.push("The site's walls and areas are far from its nodes. Are both in degrees, or both in metres?");
  }
  const unused = Object.keys(site.losses).find((name) => !materials.includes(name));
  if (unused !== undefined) {
    throw context.fault(["site", "losses", unused], `nothing in the site is of this; ${suggestion(unused, materials)}`);
  }
  const hasFloors = [...marks, ...pieces].some(({ floor }) => floor !== undefined);
  const floorHeightM = site.floorHeight ?? (hasFloors ? USUAL_FLOOR_HEIGHT_M : undefined);
  const { environment = "open-air" } = radio;
  // The exponent of `indoor` stands for walls, which would then count twice.
  const { exponent } = pathLossOf(pieces.length > 0 ? "open-air" : environment);
  const built = new Site(
    { walls: new Walls(pieces), materials, floorHeightM, origin, pictures: picturesOf(site, context) },
    { ...pathLossOf(environment), exponent, ...site.pathLoss },
    materials.map((name) =>
      Object.hasOwn(site.losses, name) ? site.losses[name] : (toNumber(name) ?? defaultLossDb(name) ?? 0),
    ),
  );
  applySurvey(built, written, topology, context);
  return built;
}

function obstaclesOf(site: WrittenSite, origin: Pair | undefined, context: Context): Obstacle[] {
  const names = [
    ...MATERIAL_NAMES,
    ...Object.keys(site.losses).filter((name) => !Object.hasOwn(OTHER_LOSSES_DB, name)),
  ];
  const checked = (material: string | undefined, path: Path): string | undefined => {
    if (material === undefined || names.includes(material) || (toNumber(material) ?? -1) >= 0) return material;
    throw context.fault([...path, "material"], `unknown material ${quoted(material)}; ${suggestion(material, names)}`);
  };
  return [
    ...[site.file ?? []]
      .flat()
      .flatMap((file, index) =>
        context.read(["site", "file", ...(Array.isArray(site.file) ? [index] : [])], file, (source) =>
          readObstacles(source, origin, (name) => names.includes(name)),
        ),
      ),
    ...site.walls.map(({ path, material, floor }, index) => ({
      paths: [path],
      material: checked(material, ["site", "walls", index]),
      floor,
    })),
    ...site.areas.map(({ outline, kind, material }, index) => ({
      paths: [outline],
      kind,
      material: checked(material, ["site", "areas", index]),
    })),
  ];
}

/** Adds to `materials` those that it is the first to use. */
function piecesOf({ kind, paths, material: own, floor }: Obstacle, materials: string[]): Piece[] {
  const indexOf = (name: string | number | undefined): number => {
    if (name === undefined) return NONE;
    const known = materials.indexOf(String(name));
    return known >= 0 ? known : materials.push(String(name)) - 1;
  };
  const material = indexOf(own ?? (kind && AREA_KINDS[kind].material));
  const fill = indexOf(kind && AREA_KINDS[kind].fill);
  return paths.flatMap((written, index) => {
    const path = kind === undefined ? written : [...written, written[0]];
    const [[x0, y0]] = path;
    const turning = path
      .slice(1)
      .reduce((sum, [x, y], at) => sum + (path[at][0] - x0) * (y - y0) - (x - x0) * (path[at][1] - y0), 0);
    // An outline runs against the clock, and a hole with it.
    if (kind !== undefined && turning > 0 !== (index === 0)) path.reverse();
    return path
      .slice(1)
      .map(([x2, y2], at): Piece => ({ x1: path[at][0], y1: path[at][1], x2, y2, material, fill, floor }))
      .filter(({ x1, y1, x2, y2 }) => x1 !== x2 || y1 !== y2);
  });
}

function picturesOf({ pictures }: WrittenSite, context: Context): Picture[] {
  return pictures.map((picture, index) =>
    context.readBinary(["site", "pictures", index, "file"], picture.file, (content, file) =>
      pictureOf(picture, content, file),
    ),
  );
}
