// A site's floors, walls and areas, and the mean signal between two places in it.
import type { Picture } from "../../common/input/pictures.js";
import { toDb } from "../engine/exact-math.js";
import { lengthOf, type Pair } from "../import/geo.js";
import type { Marks } from "../import/marks.js";
import type { Fit } from "./fit.js";
import { floorsCounted, woodsCounted } from "./materials.js";
import { type Crossing, NONE, type Walls } from "./walls.js";

/** Of a board for which none is given, above its floor. */
const USUAL_HEIGHT_M = 1;
/** Two rooms or houses that are drawn side by side have one wall between them. */
const SAME_WALL_M = 0.2;

export interface PathLoss {
  dbmAtOneMetre: number;
  exponent: number;
  /** The standard deviation among pairs of nodes. */
  shadowingDb: number;
}

export interface Position {
  x: number;
  y: number;
  z: number;
  /** Its whole part is the floor. */
  level: number;
  /** By material, in how many areas of that fill it lies. */
  within: readonly number[];
}

export interface SiteParts {
  walls: Walls;
  /** The first is `floor`. */
  materials: readonly string[];
  /** Absent for a site that has no floors. */
  floorHeightM?: number;
  pictures: readonly Picture[];
  origin?: Pair;
}

export class Site {
  /** The signals that a survey has measured at full power, by `linkKey`. They stand in for the model's. */
  measuredDbm: ReadonlyMap<number, number> = new Map();
  fit?: Fit;
  /** The boards of that survey, whether or not they are nodes. */
  surveyed: readonly { id: string; x: number; y: number; marks?: Marks }[] = [];

  constructor(
    readonly parts: SiteParts,
    public pathLoss: PathLoss,
    /** By material. */
    public lossesDb: readonly number[],
  ) {}

  /** With a floor, `z` counts from that floor. */
  locate(x: number, y: number, { floor, z = USUAL_HEIGHT_M }: Marks = {}): Position {
    const { walls, materials, floorHeightM } = this.parts;
    const within = materials.map(() => 0);
    walls.cross({ x1: walls.left, y1: y, x2: x, y2: y }, ({ piece, isEntering }) => {
      if (piece.fill !== NONE) within[piece.fill] += isEntering ? 1 : -1;
      return true;
    });
    if (floorHeightM === undefined) return { x, y, z, level: 0, within };
    const level = floor === undefined ? z / floorHeightM : floor + Math.max(0, Math.min(0.99, z / floorHeightM));
    return { x, y, z: z + (floor ?? 0) * floorHeightM, level, within };
  }

  /** At full power, with no shadowing. Anything below `weakestDbm` may be given as any figure below that. */
  meanDbm(one: Position, other: Position, weakestDbm = Number.NEGATIVE_INFINITY): number {
    const { exponent, dbmAtOneMetre } = this.pathLoss;
    const freeDbm = dbmAtOneMetre - exponent * distanceDb(one, other);
    return freeDbm < weakestDbm ? freeDbm : freeDbm - this.lossDb(one, other, freeDbm - weakestDbm);
  }

  /** To what stands between. It may stop counting beyond `mostDb`. */
  lossDb(one: Position, other: Position, mostDb = Number.POSITIVE_INFINITY): number {
    return this.between(one, other, mostDb).reduce(
      (sum, amount, material) => sum + amount * this.lossesDb[material],
      0,
    );
  }

  /** By material, how many times its loss applies. */
  between(one: Position, other: Position, mostDb = Number.POSITIVE_INFINITY): number[] {
    // In one order, so that a path along a wall fares alike both ways.
    const [a, b] = (one.x - other.x || one.y - other.y) < 0 ? [one, other] : [other, one];
    const { walls, materials } = this.parts;
    const { lossesDb } = this;
    const lengthM = lengthOf(b.x - a.x, b.y - a.y);
    const amounts = materials.map(() => 0);
    const within = [...a.within];
    const sinceShare = materials.map(() => 0);
    amounts[0] = floorsCounted(Math.abs(Math.floor(a.level) - Math.floor(b.level)));
    let wallsDb = amounts[0] * lossesDb[0];
    let last: Crossing | undefined;
    const passWall = (crossing: Crossing): void => {
      const { piece, share } = crossing;
      if (piece.floor !== undefined && piece.floor !== Math.floor(a.level + share * (b.level - a.level))) return;
      if (last !== undefined && (share - last.share) * lengthM < SAME_WALL_M) {
        if (lossesDb[piece.material] <= lossesDb[last.piece.material]) return;
        amounts[last.piece.material]--;
        wallsDb -= lossesDb[last.piece.material];
      }
      amounts[piece.material]++;
      wallsDb += lossesDb[piece.material];
      last = crossing;
    };
    walls.cross({ x1: a.x, y1: a.y, x2: b.x, y2: b.y }, (crossing) => {
      const { material, fill } = crossing.piece;
      if (material !== NONE) passWall(crossing);
      if (fill !== NONE) {
        if (within[fill] > 0) amounts[fill] += (crossing.share - sinceShare[fill]) * lengthM;
        within[fill] += crossing.isEntering ? 1 : -1;
        sinceShare[fill] = crossing.share;
      }
      return wallsDb <= mostDb;
    });
    for (const [fill, name] of materials.entries()) {
      if (within[fill] > 0) amounts[fill] += (1 - sinceShare[fill]) * lengthM;
      if (name === "woods") amounts[fill] = woodsCounted(amounts[fill]);
    }
    return amounts;
  }
}

/** What each unit of the path loss exponent costs. */
export function distanceDb(one: Position, other: Position): number {
  const [dx, dy, dz] = [one.x - other.x, one.y - other.y, one.z - other.z];
  return toDb(Math.max(1, dx * dx + dy * dy + dz * dz)) / 2;
}
