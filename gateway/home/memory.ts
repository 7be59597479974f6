// The devices' values and the shared roster on the bridge's disk. A power cut that takes the broker's retained
// messages too must not take a door's state.
import { join } from "node:path";
import { Journal } from "../journal.js";
import { type Devices, KEY, type Value, valueSchema } from "./devices.js";

/** Numbers change with every report and are soon sent again, so they spare the disk. */
const FLUSH_MS = 300_000;

/** The copy of the roster that counts, and the digest of this bridge's own file as it was last read. */
type TextKey = "roster" | "rosterFile";

export class Memory {
  readonly #journal: Journal<Value | string>;
  readonly #unsaved = new Map<string, Value>();
  #flushedAtMs = performance.now();

  constructor(spoolFolder: string) {
    this.#journal = new Journal(join(spoolFolder, "state"));
  }

  textAt(key: TextKey): string | undefined {
    return this.#journal.get(key)?.toString();
  }

  keepText(key: TextKey, text: string): void {
    if (text !== this.textAt(key)) void this.#journal.set(key, text);
  }

  restore(devices: Devices): void {
    const stored = this.#journal.entries().flatMap(([name, content]) => {
      const [value, key = ""] = [valueSchema.safeParse(content).data, name.split(" ")[1]];
      return value !== undefined && KEY.test(key) ? { name, key, value } : [];
    });
    devices.mergeAll(stored.map(({ key, value }) => [key, value]));
    for (const { name, key, value } of stored) {
      if (!devices.byId.get(value.id)?.values.has(key)) void this.#journal.delete(name);
    }
  }

  keep(id: string, key: string, value: Value | undefined): void {
    const name = `${id} ${key}`;
    const stored = this.#journal.get(name) as Value | undefined;
    this.#unsaved.delete(name);
    if (value === undefined) void this.#journal.delete(name);
    else if (stored?.time === value.time && stored.value === value.value) return;
    else if (stored?.value === value.value || (typeof stored?.value === "number" && typeof value.value === "number")) {
      this.#unsaved.set(name, value);
    } else void this.#journal.set(name, value);
  }

  tick(): void {
    if (performance.now() > this.#flushedAtMs + FLUSH_MS) this.#flush();
  }

  async close(): Promise<void> {
    this.#flush();
    await this.#journal.close();
  }

  #flush(): void {
    for (const [name, value] of this.#unsaved) void this.#journal.set(name, value);
    this.#unsaved.clear();
    this.#flushedAtMs = performance.now();
  }
}
