// The roster that a bridge goes by. Its file is read again whenever it changes, and bridges share it on the broker:
// the copy that was changed last counts for all, so they never disagree over a name.
import { createHash } from "node:crypto";
import { statSync } from "node:fs";
import { z } from "zod";
import { isAddress } from "../../common/console/address.js";
import { nameOf } from "../../common/core/names.js";
import { InputError } from "../../common/input/input-error.js";
import { readText } from "../../common/input/text.js";
import { MOST_ENTRIES, NODE_ID, parseRoster, rosterFileOf } from "../../common/roster/file.js";
import {
  faultOfName,
  isOneLine,
  ROLES,
  Roster,
  type RosterEntry,
  type RosterPicture,
} from "../../common/roster/roster.js";
import { Role } from "../../firmware/abi/settings.js";
import { attempt } from "../spool-folder.js";
import type { Memory } from "./memory.js";

const address = z.string().refine(isAddress);
const line = z.string().refine(isOneLine).optional();
/** With the keys and words of the file. */
const entrySchema = z.object({
  name: z.string().refine((name) => isAddress(name) || faultOfName(name) === undefined),
  address: address.optional(),
  id: z.string().regex(NODE_ID).optional(),
  formerly: z.array(address).optional(),
  retired: z.boolean().optional(),
  chip: line,
  role: z.enum(Object.keys(ROLES) as (keyof typeof ROLES)[]).optional(),
  position: z.object({ x: z.number(), y: z.number() }).optional(),
  floor: z.int().optional(),
  place: line,
  area: line,
});
const copySchema = z.object({
  version: z.literal(1),
  time: z.iso.datetime({ precision: 3 }),
  nodes: z.array(entrySchema).max(MOST_ENTRIES),
});
type Copy = z.output<typeof copySchema>;
type SharedEntry = z.output<typeof entrySchema>;

function sharedOf({ isRetired, role, ...entry }: RosterEntry): SharedEntry {
  return entrySchema.parse({ ...entry, retired: isRetired, role: role === undefined ? role : nameOf(Role, role) });
}

function entryOf({ retired, role, ...entry }: SharedEntry): RosterEntry {
  return { ...entry, isRetired: retired, role: role && ROLES[role] };
}

export class SharedRoster {
  roster = new Roster();
  /** The copy that counts, as it is published. Nothing while no bridge has had a roster. */
  text?: string;
  /** Of this bridge's own file, beside which they lie. */
  pictures: readonly RosterPicture[] = [];
  #copy?: Copy;
  /** The nodes of that copy, and those of this bridge's own file, as JSON. */
  #nodes?: string;
  #ownNodes?: string;
  #version?: string;
  #coming?: string;
  #failure?: string;

  constructor(
    private readonly networkFile: string | undefined,
    private readonly memory: Memory,
    private readonly changed: () => void,
  ) {}

  start(): void {
    this.offer(this.memory.textAt("roster") ?? "");
    this.refresh();
  }

  get problem(): string | undefined {
    if (this.#failure !== undefined) return `The roster stays as it was: ${this.#failure}`;
    if ((this.#ownNodes ?? this.#nodes) === this.#nodes || this.networkFile === undefined) return undefined;
    return `Another bridge has a later roster than ${rosterFileOf(this.networkFile)}, and this one goes by that.`;
  }

  /** Call it regularly. A file that is gone or has a fault changes nothing. */
  refresh(): void {
    const { networkFile } = this;
    const stats = networkFile === undefined ? undefined : attempt(() => statSync(rosterFileOf(networkFile)));
    // Unlike the time of its content, this one is also new after a backup has been put in its place.
    const version = stats && `${stats.ino} ${stats.ctimeMs} ${stats.size}`;
    if (networkFile === undefined || stats === undefined || version === this.#version) return;
    // Half of a file that is being written can be a sound roster too, so it has to stay the same for a moment.
    if (this.#version !== undefined && version !== this.#coming) {
      this.#coming = version;
      return;
    }
    this.#version = version;
    try {
      this.#read(rosterFileOf(networkFile), stats.ctimeMs);
      this.#failure = undefined;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.#failure = error.message;
    }
  }

  /** Takes a copy from the broker, or from this bridge's disk. Its text stays, with any keys of a later release. */
  offer(text: string): void {
    const copy = text === this.text ? undefined : attempt(() => copySchema.parse(JSON.parse(text)));
    if (copy === undefined) return;
    const { time = "" } = this.#copy ?? {};
    if (copy.time < time || (copy.time === time && text < (this.text ?? ""))) return;
    [this.#copy, this.text, this.#nodes] = [copy, text, JSON.stringify(copy.nodes)];
    this.roster = new Roster(copy.nodes.map(entryOf));
    this.memory.keepText("roster", text);
    this.changed();
  }

  #read(file: string, changedAtMs: number): void {
    const { text } = readText(file);
    const { entries, pictures } = parseRoster(text, file);
    const nodes = entries.map(sharedOf);
    [this.pictures, this.#ownNodes] = [pictures, JSON.stringify(nodes)];
    // A spare's old file must not undo later changes because it was copied again, or given another owner.
    const digest = createHash("sha256").update(text).digest("hex");
    if (digest === this.memory.textAt("rosterFile")) return;
    // An edit is later than all that this bridge knew before it, whatever the computers' clocks say.
    const isEdit = this.memory.textAt("rosterFile") !== undefined;
    const leastMs = isEdit && this.#copy !== undefined ? Date.parse(this.#copy.time) + 1 : 0;
    this.offer(JSON.stringify({ version: 1, time: new Date(Math.max(changedAtMs, leastMs)).toISOString(), nodes }));
    this.memory.keepText("rosterFile", digest);
  }
}
