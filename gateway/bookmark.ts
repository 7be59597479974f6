// How far into the spool a broker has acknowledged, and on which connection. It outlasts a killed bridge. It is never
// flushed, since an older one costs only repeats.
import { closeSync, constants, openSync, readFileSync, rmSync, writeSync } from "node:fs";
import { join } from "node:path";
import { isAfter, type Position, type Spool } from "./spool.js";
import { attempt } from "./spool-folder.js";

/** Every line is as long as the one before, so that one write replaces it. */
const DIGITS = 10;
const LINE = /^(\w+) (\d+) (\d+)\n$/;

export class Bookmark {
  readonly #path: string;
  #file?: number;
  #latest?: { connection: string; position: Position };

  constructor(spool: Spool) {
    this.#path = join(spool.folder, "bookmark");
    const [, connection, segment, offset] = LINE.exec(attempt(() => readFileSync(this.#path, "latin1")) ?? "") ?? [];
    const position = { segment: Number(segment), offset: Number(offset) };
    // One beyond the end is of files that someone has deleted, and would pass over the messages that take their place.
    if (connection !== undefined && !isAfter(position, spool.end)) this.#latest = { connection, position };
    else attempt(() => rmSync(this.#path));
  }

  of(connection?: string): Position | undefined {
    return this.#latest?.connection === connection ? this.#latest?.position : undefined;
  }

  move(connection: string, position: Position): void {
    this.#latest = { connection, position };
    const numbers = [position.segment, position.offset].map((number) => String(number).padStart(DIGITS, "0"));
    attempt(() => {
      this.#file ??= openSync(this.#path, constants.O_WRONLY | constants.O_CREAT);
      writeSync(this.#file, `${connection} ${numbers.join(" ")}\n`, 0);
    });
  }

  close(): void {
    if (this.#file !== undefined) closeSync(this.#file);
    this.#file = undefined;
  }
}
