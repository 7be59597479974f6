// The roster's positions and floor plans, for the map.
import { InputError } from "../../../common/input/input-error.js";
import type { Picture } from "../../../common/input/pictures.js";
import { readPicture } from "../../../common/roster/file.js";
import type { RosterEntry, RosterPicture } from "../../../common/roster/roster.js";
import type { Bridge } from "../../../gateway/bridge.js";
import { type Header, PLACE_STEPS } from "../../model.js";
import type { Problem } from "../../overview.js";

/** Nodes that have no position stand so many to a row, below the others. */
const IN_A_ROW = 8;
const LEAST_SPAN_M = 4;
const RETRY_MS = 5000;

export function placeText({ area, floor, place }: Partial<RosterEntry> = {}): string | undefined {
  return [area, floor === undefined ? "" : `floor ${floor}`, place].filter(Boolean).join(", ") || undefined;
}

export class Places {
  /** Of floor plans that cannot be read. */
  problems: Problem[] = [];
  private pictures: Picture[] = [];
  private written?: readonly RosterPicture[];
  private readAtMs = 0;

  constructor(private readonly bridge: Bridge | undefined) {}

  /** `places` is empty if no node has a position. `site.pictures` is the same list for as long as the roster is. */
  of(addresses: readonly string[]): { places: number[]; site: NonNullable<Header["site"]> } {
    this.read();
    const { pictures } = this;
    const entries = addresses.map((address) => this.bridge?.home.roster.at(address));
    const known = entries.flatMap((entry) => entry?.position ?? []);
    const unplaced = [...entries.keys()].filter((node) => entries[node]?.position === undefined);
    const site = { floors: entries.map((entry) => entry?.floor ?? 0), walls: [], pictures };
    if (known.length === 0 && pictures.length === 0) return { places: [], site };
    const corners = [...known, ...pictures, ...pictures.map(({ x, y, width }) => ({ x: x + width, y }))];
    const [xs, ys] = [corners.map(({ x }) => x), corners.map(({ y }) => y)];
    const [west, south] = [Math.min(...xs), Math.min(...ys)];
    const stepM = Math.max(Math.max(...xs) - west, Math.max(...ys) - south, LEAST_SPAN_M) / IN_A_ROW;
    let waiting = 0;
    const spare = (at: number): { x: number; y: number } => ({
      x: west + stepM * (0.5 + (at % IN_A_ROW)),
      y: south - stepM * (1.5 + Math.floor(at / IN_A_ROW)),
    });
    const places = entries.flatMap((entry) => {
      const { x, y } = entry?.position ?? spare(waiting++);
      return [x, y].map((metres) => Math.round(metres * PLACE_STEPS));
    });
    return { places, site: { ...site, unplaced } };
  }

  private read(): void {
    const written = this.bridge?.home.pictures;
    const isDue = this.problems.length > 0 && performance.now() > this.readAtMs + RETRY_MS;
    if (written === this.written && !isDue) return;
    const [pictures, problems]: [Picture[], Problem[]] = [[], []];
    for (const picture of written ?? []) {
      try {
        pictures.push(readPicture(picture));
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        problems.push({
          severity: "notice",
          problem: "A floor plan cannot be shown.",
          cause: error.message,
          nodes: [],
        });
      }
    }
    if (written !== this.written || pictures.length !== this.pictures.length) this.pictures = pictures;
    [this.written, this.problems, this.readAtMs] = [written, problems, performance.now()];
  }
}
