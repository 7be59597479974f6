// The roster that a bridge goes by. Its file is read again whenever it changes, and bridges share it on the broker:
// the copy that was changed last counts for all, so they never disagree over a name.
import { statSync } from "node:fs";
import { z } from "zod";
import { isAddress } from "../../common/console/address.js";
import { InputError } from "../../common/input/input-error.js";
import { MOST_ENTRIES, NODE_ID, readRoster, rosterFileOf } from "../../common/roster/file.js";
import { faultOfName, isOneLine, Roster, type RosterPicture } from "../../common/roster/roster.js";
import { Role } from "../../firmware/abi/settings.js";
import { attempt } from "../spool-folder.js";

const address = z.string().refine(isAddress);
const line = z.string().refine(isOneLine).optional();
const entrySchema = z.object({
  name: z.string().refine((name) => isAddress(name) || faultOfName(name) === undefined),
  address: address.optional(),
  id: z.string().regex(NODE_ID).optional(),
  formerly: z.array(address).optional(),
  isRetired: z.boolean().optional(),
  chip: line,
  role: z.enum(Role).optional(),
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

export class SharedRoster {
  roster = new Roster();
  /** The copy that counts, as it is published. Nothing while no bridge has had a roster. */
  text?: string;
  /** Of this bridge's own file, beside which they lie. */
  pictures: readonly RosterPicture[] = [];
  #copy?: Copy;
  /** The nodes of this bridge's own file, as JSON. */
  #own?: string;
  #version?: string;
  #coming?: string;
  #failure?: string;
  #isBehind = false;

  constructor(
    private readonly networkFile: string | undefined,
    private readonly changed: () => void,
  ) {}

  get problem(): string | undefined {
    if (this.#failure !== undefined) return `The roster stays as it was: ${this.#failure}`;
    if (!this.#isBehind || this.networkFile === undefined) return undefined;
    return `Another bridge has a later roster than ${rosterFileOf(this.networkFile)}, and this one goes by that.`;
  }

  /** Call it regularly. A file that is gone or has a fault changes nothing. */
  refresh(): void {
    const { networkFile } = this;
    const stats = networkFile === undefined ? undefined : attempt(() => statSync(rosterFileOf(networkFile)));
    // Unlike the time of its content, this one is also new after a backup has been put in its place.
    const version = stats && `${stats.ino} ${stats.ctimeMs} ${stats.size}`;
    if (networkFile === undefined || stats === undefined || version === this.#version) return;
    const isEdit = this.#version !== undefined;
    // Half of a file that is being written can be a sound roster too, so it has to stay the same for a moment.
    if (isEdit && version !== this.#coming) {
      this.#coming = version;
      return;
    }
    this.#version = version;
    try {
      const { entries, pictures } = readRoster(networkFile);
      const nodes = entries.map((entry) => entrySchema.parse(entry));
      this.pictures = pictures;
      this.#own = JSON.stringify(nodes);
      this.#failure = undefined;
      // An edit that is seen as it happens is the latest, whatever the computers' clocks say.
      const leastMs = isEdit && this.#copy !== undefined ? Date.parse(this.#copy.time) + 1 : 0;
      this.#consider({ version: 1, time: new Date(Math.max(stats.ctimeMs, leastMs)).toISOString(), nodes });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.#failure = error.message;
    }
  }

  /** Takes a copy from the broker, or from this bridge's disk. */
  offer(text: string): void {
    const copy = text === this.text ? undefined : attempt(() => copySchema.parse(JSON.parse(text)));
    if (copy !== undefined) this.#consider(copy);
  }

  #consider(copy: Copy): void {
    // The time comes first in the text, and the rest settles a tie.
    const text = JSON.stringify(copy);
    const isLater = this.text === undefined || text > this.text;
    if (isLater) [this.#copy, this.text, this.roster] = [copy, text, new Roster(copy.nodes)];
    this.#isBehind = this.#own !== undefined && this.#own !== JSON.stringify(this.#copy?.nodes);
    if (isLater) this.changed();
  }
}
