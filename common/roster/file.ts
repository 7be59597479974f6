// Reads a roster. It holds no secret, so it is apart from the network file, and can be kept in version control.
import { existsSync } from "node:fs";
import { dirname, join, parse } from "node:path";
import { InputError } from "../input/input-error.js";
import { checkCount } from "../input/limits.js";
import { toNumber } from "../input/numbers.js";
import { type Picture, pictureOf, picturesSchema } from "../input/pictures.js";
import { readBytes, readText, resolveWrittenPath } from "../input/text.js";
import { validate } from "../input/validate.js";
import { floor } from "../input/values.js";
import { quoted, suggestion } from "../input/wording.js";
import { isRecord, type Path, parseYaml, type Source } from "../input/yaml.js";
import {
  faultOfName,
  foldedName,
  isOneLine,
  ONE_LINE,
  parsePosition,
  plainIdOf,
  ROLES,
  Roster,
  type RosterEntry,
  type RosterPicture,
  spelledAddress,
} from "./roster.js";

export const ROSTER_VERSION = 1;
export const MOST_ENTRIES = 10_000;
/** A board's address. The number is added where that board has served as another node before. */
export const NODE_ID = /^[\da-f]{12}(-\d{1,4})?$/;
const FILE_KEYS = ["version", "nodes", "pictures"];
const NODE_KEYS = ["address", "id", "chip", "role", "position", "floor", "place", "area", "app", "formerly", "retired"];

/** Beside the network file: heatmesh-network.yaml has heatmesh-roster.yaml, and farm.yaml has farm-roster.yaml. */
export function rosterFileOf(networkFile: string): string {
  const { dir, name } = parse(networkFile);
  return join(dir, `${name.replace(/^network$|-network$/, "")}-roster.yaml`.replace(/^-/, ""));
}

/** The roster of a network, which is empty while it has no file. The network file itself is not needed. */
export function readRoster(networkFile: string): Roster {
  const file = rosterFileOf(networkFile);
  return existsSync(file) ? parseRoster(readText(file).text, file) : new Roster([], file);
}

/** For a network file that was named. With a slip in that name, the roster would seem to be empty. */
export function requireRoster(networkFile: string): Roster {
  const file = rosterFileOf(networkFile);
  if (existsSync(file) || existsSync(networkFile)) return readRoster(networkFile);
  throw new InputError("no such file, and no network file beside it", { file });
}

export function parseRoster(text: string, file?: string): Roster {
  const source = parseYaml(text, file);
  const fail = (path: Path, reason: string): never => {
    throw new InputError(reason, source.placeOf(path));
  };
  const { value } = source;
  if (!isRecord(value) || value.version === undefined) return fail(["version"], "missing. Is this a roster?");
  if (toNumber(String(value.version)) !== ROSTER_VERSION) {
    fail(["version"], `this program reads version ${ROSTER_VERSION}. For a later one, update heatmesh`);
  }
  for (const key of Object.keys(value)) {
    if (!FILE_KEYS.includes(key)) fail([key], `unknown; ${suggestion(key, FILE_KEYS)}. Nodes are indented under nodes`);
  }
  const nodes = isAbsent(value.nodes) ? {} : value.nodes;
  if (!isRecord(nodes)) return fail(["nodes"], "expected each node's name, with its address and the rest under it");
  checkCount(Object.keys(nodes).length, MOST_ENTRIES, "nodes", source.placeOf(["nodes"]));

  const owners = new Map<string, string>();
  const entries = Object.entries(nodes).map(([key, written]) => {
    const entry = entryOf(key, { value: written, placeOf: (path) => source.placeOf(["nodes", key, ...path]) });
    for (const [what, mark] of Object.entries({ address: entry.address, id: entry.id, name: foldedName(entry.name) })) {
      if (mark === undefined) continue;
      const owner = owners.get(`${what} ${mark}`);
      const path = what === "name" ? ["nodes", key] : ["nodes", key, what];
      if (owner !== undefined) fail(path, `${quoted(owner)} has the same ${what}`);
      owners.set(`${what} ${mark}`, entry.name);
    }
    return entry;
  });
  const written = validate(picturesSchema, {
    value: isAbsent(value.pictures) ? undefined : value.pictures,
    placeOf: (path) => source.placeOf(["pictures", ...path]),
  });
  const pictures = written.map((picture, index) => ({
    ...picture,
    place: source.placeOf(["pictures", index, "file"]),
  }));
  return new Roster(entries, file, pictures);
}

/** Apart from the roster, so that a floor plan that is gone holds up no command and no bridge. */
export function readPicture({ place, ...picture }: RosterPicture): Picture {
  const file = resolveWrittenPath(dirname(place.file ?? "."), picture.file);
  try {
    return pictureOf(picture, readBytes(file), file);
  } catch (error) {
    throw error instanceof InputError ? new InputError(error.message, place) : error;
  }
}

function isAbsent(value: unknown): boolean {
  return value === undefined || (typeof value === "string" && /^(null)?$/.test(value.trim()));
}

function entryOf(key: string, { value, placeOf }: Source): RosterEntry {
  const fail = (path: Path, reason: string): never => {
    throw new InputError(reason, placeOf(path));
  };
  const record = isAbsent(value) ? {} : value;
  if (!isRecord(record)) return fail([], "expected lines such as `address: 24:6f:28:0a:1b:2c` under the name");
  for (const name of Object.keys(record)) {
    if (!NODE_KEYS.includes(name)) fail([name], `unknown; ${suggestion(name, NODE_KEYS)}`);
  }
  /** A list counts as its items with commas between. */
  const read = <Value>(
    name: string,
    expected: string,
    from: (text: string) => Value | undefined,
  ): Value | undefined => {
    if (isAbsent(record[name])) return undefined;
    const items = [record[name]].flat();
    if (items.some((item) => typeof item !== "string")) return fail([name], `expected ${expected}`);
    const text = items.join(",").trim();
    return from(text) ?? fail([name], `expected ${expected}, not ${quoted(text)}`);
  };
  const textAt = (name: string): string | undefined =>
    read(name, ONE_LINE, (text) => (isOneLine(text) ? text : undefined));

  const ownAddress = spelledAddress(key);
  const address = read("address", "a board's address such as 24:6f:28:0a:1b:2c", boardAddress) ?? boardAddress(key);
  const fault = ownAddress !== undefined && ownAddress === address ? undefined : faultOfName(key);
  if (fault !== undefined) fail([], `this cannot be a name: ${fault}`);
  const id = read("id", "12 hexadecimal digits, as `heatmesh provision` wrote them", (text) =>
    NODE_ID.test(text.toLowerCase()) ? text.toLowerCase() : undefined,
  );
  return {
    name: ownAddress ?? key.trim(),
    address,
    id: id ?? (address && plainIdOf(address)),
    formerly: read("formerly", "a list of addresses", (text) => {
      const addresses = text === "" ? [] : text.split(",").map(boardAddress);
      return addresses.every((each) => each !== undefined) ? addresses : undefined;
    }),
    isRetired: read("retired", "true or false", (text) =>
      /^(true|yes|on)$/i.test(text) ? true : /^(false|no|off)$/i.test(text) ? false : undefined,
    ),
    chip: read("chip", "a chip such as esp32c3", (text) =>
      /^[\w-]{1,32}$/.exec(text.toLowerCase())?.[0].replaceAll("-", ""),
    ),
    role: read("role", "node, gateway or leaf", (text) => new Map(Object.entries(ROLES)).get(text.toLowerCase())),
    position: read("position", "x and y in metres with decimal points, as in [12.5, -40]", parsePosition),
    floor: read("floor", "a whole number, with 0 for the ground floor", (text) => floor.safeParse(text).data),
    place: textAt("place"),
    area: textAt("area"),
    app: isAbsent(record.app) ? undefined : { value: record.app, placeOf: (path) => placeOf(["app", ...path]) },
  };
}

/** Not that of a group, or of nobody. */
function boardAddress(text: string): string | undefined {
  const address = spelledAddress(text);
  return address !== undefined && /^.[02468ace]/.test(address) && /[^0:]/.test(address) ? address : undefined;
}
