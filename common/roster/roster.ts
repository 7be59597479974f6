// The owner's list of nodes, and the one place where a name becomes an address.
import { Limit } from "../../firmware/abi/host.js";
import { Role } from "../../firmware/abi/settings.js";
import { InputError, type Place } from "../input/input-error.js";
import { toNumber } from "../input/numbers.js";
import type { WrittenPicture } from "../input/pictures.js";
import { quoted, suggestion } from "../input/wording.js";
import type { Source } from "../input/yaml.js";

export const ROLES = { node: Role.Node, gateway: Role.Gateway, leaf: Role.Leaf };
const LONGEST_TEXT = 255;
export const ONE_LINE = `one line of up to ${LONGEST_TEXT} characters`;

export interface RosterEntry {
  /** Its address, if it has no name. */
  name: string;
  /** Missing while no board has been provisioned for it. */
  address?: string;
  /** Names its device in Home Assistant, and outlasts its name and its board. It comes with the address. */
  id?: string;
  /** The boards that it has replaced. */
  formerly?: string[];
  isRetired?: boolean;
  chip?: string;
  role?: Role;
  /** In metres. */
  position?: { x: number; y: number };
  /** 0 is the ground floor. */
  floor?: number;
  place?: string;
  area?: string;
  /** Its app's settings, as they were written. */
  app?: Source;
}

/** A floor plan whose file has yet to be read. `place` is where the roster names that. */
export type RosterPicture = WrittenPicture & { place: Place };

export type RosterNode = RosterEntry & { address: string; id: string };

export function parsePosition(text: string): { x: number; y: number } | undefined {
  const [x, y, ...more] = text.split(",").map(toNumber);
  return x === undefined || y === undefined || more.length > 0 ? undefined : { x, y };
}

export function isOneLine(text: string): boolean {
  return text.length <= LONGEST_TEXT && !/\p{Cc}/u.test(text);
}

/** An address with colons, hyphens or neither, in its usual form. */
export function spelledAddress(text: string): string | undefined {
  const written = text.trim().toLowerCase();
  if (!/^[\da-f]{2}([:-]?)[\da-f]{2}(\1[\da-f]{2}){4}$/.test(written)) return undefined;
  return written.replace(/[:-]/g, "").replace(/..(?!$)/g, "$&:");
}

/** The id of a node that has had one board. */
export function plainIdOf(address: string): string {
  return address.replaceAll(":", "");
}

/** A name as one level of an MQTT topic. A broker hangs up over a wildcard or a noncharacter. */
export function topicLevelOf(name: string): string {
  return name.normalize("NFC").replace(/[/+#\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}]/gu, "_");
}

/** Two names are the same if these are. */
export function foldedName(name: string): string {
  return topicLevelOf(name.trim()).toLowerCase();
}

/** Why a node cannot go by this name, if it cannot. */
export function faultOfName(name: string): string | undefined {
  const bytes = Buffer.byteLength(name);
  if (bytes > Limit.NameBytes) return `it takes ${bytes} bytes as UTF-8, and a board keeps ${Limit.NameBytes}`;
  if (/\p{Cc}/u.test(name)) return "it has a control character";
  if (name.trim() === "") return "it is empty";
  if (foldedName(name) === "all") return "it stands for all nodes";
  if (name.trim() === "<<") return "YAML takes it for a merge";
  return spelledAddress(name) === undefined ? undefined : "it looks like an address";
}

function hasBoard(entry: RosterEntry): entry is RosterNode {
  return entry.address !== undefined && entry.id !== undefined;
}

export class Roster {
  /** Those that are in service: they have a board, and are not retired. */
  readonly nodes: readonly RosterNode[];
  readonly #byAddress: Map<string, RosterNode>;
  readonly #byName: Map<string, RosterEntry>;
  readonly #byId: Map<string, RosterNode>;
  readonly #ids: Set<string | undefined>;
  readonly #pastAddresses: Set<string>;

  constructor(
    readonly entries: readonly RosterEntry[] = [],
    readonly file?: string,
    readonly pictures: readonly RosterPicture[] = [],
  ) {
    this.nodes = entries.filter(hasBoard).filter(({ isRetired }) => !isRetired);
    this.#byAddress = new Map(this.nodes.map((node) => [node.address, node]));
    this.#byId = new Map(this.nodes.map((node) => [node.id, node]));
    this.#ids = new Set(entries.map(({ id }) => id));
    this.#byName = new Map(entries.map((entry) => [foldedName(entry.name), entry]));
    // An id is the first board's address, which tells of a replacement that was made by editing the file.
    const boards = entries.flatMap(({ address, id, formerly = [] }) => [
      address,
      spelledAddress(id ?? ""),
      ...formerly,
    ]);
    this.#pastAddresses = new Set(boards.filter((address) => address !== undefined));
  }

  /** The node in service that has this board. */
  at(address: string): RosterNode | undefined {
    return this.#byAddress.get(address);
  }

  withId(id: string): RosterNode | undefined {
    return this.#byId.get(id);
  }

  /** Whether any entry has it, in service or not. */
  hasId(id: string): boolean {
    return this.#ids.has(id);
  }

  /** A node in service, by its name in any case or by its address in any spelling. */
  find(text: string): RosterNode | undefined {
    return this.at(this.entry(text)?.address ?? "");
  }

  /** As `find`, but also one that is retired or has no board yet. */
  entry(text: string): RosterEntry | undefined {
    const address = spelledAddress(text);
    if (address === undefined) return this.#byName.get(foldedName(text));
    return this.at(address) ?? this.entries.find((entry) => entry.address === address);
  }

  /** Any address, or the name of a node in service. Throws an InputError that says why it is neither. */
  addressOf(text: string): string {
    const address = spelledAddress(text) ?? this.find(text)?.address;
    if (address !== undefined) return address;
    throw this.unknown(text);
  }

  /** Its name, or else its address. */
  nameOf(address: string): string {
    return this.at(address)?.name ?? address;
  }

  /** Whether the board has been retired or replaced, so that nobody need miss it. */
  isRetired(address: string): boolean {
    return this.#pastAddresses.has(address) && !this.#byAddress.has(address);
  }

  /** The id for a new node on this board. */
  freeIdFor(address: string): string {
    let id = plainIdOf(address);
    for (let number = 2; this.hasId(id); number++) id = `${plainIdOf(address)}-${number}`;
    return id;
  }

  /** The error for a text that `find` does not find. */
  unknown(text: string): InputError {
    const entry = this.entry(text);
    const names = this.nodes.map(({ name }) => name);
    const why = entry?.isRetired ? "is retired" : "has no board yet. Provision one with that name";
    const reason =
      entry === undefined
        ? `no node is called ${quoted(text)}; ${suggestion(text, names, 8)}`
        : `${quoted(text)} ${why}`;
    return new InputError(reason, { file: this.file });
  }
}
