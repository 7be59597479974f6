// Publications on disk, in order: numbered segment files of lines, each line with its checksum.
import { randomBytes } from "node:crypto";
import { closeSync, openSync, readdirSync, readSync, rmSync, statSync } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { addressText } from "../common/console/address.js";
import { InputError } from "../common/input/input-error.js";
import { messageOf } from "../common/line/line.js";
import { attempt, lockFolder, type Memo, readMemo, SPOOL_VERSION, writeMemo } from "./spool-folder.js";

const HEADER = `heatmesh spool ${SPOOL_VERSION}\n`;
const SEGMENT_BYTES = 1 << 20;
/** Begins an address that is locally administered, and names no group. */
const LOCAL_PREFIX = 0x0e;
/** More than the longest line. */
const READ_BYTES = 1 << 19;
const CHECKSUM_DIGITS = 8;
const NEWLINE = 0x0a;
/** A disk that has failed is tried again after this. */
const RETRY_MS = 5000;

export interface Position {
  segment: number;
  offset: number;
}

export const isAfter = (one: Position, other: Position): boolean =>
  one.segment === other.segment ? one.offset > other.offset : one.segment > other.segment;

export interface Publication {
  topic: string;
  payload: string;
}

export interface Entry extends Publication {
  end: Position;
}

interface Segment {
  number: number;
  /** Only those that are safely on disk. */
  bytes: number;
}

const checksumOf = (text: string | Buffer): string => crc32(text).toString(16).padStart(CHECKSUM_DIGITS, "0");

export class Spool {
  /** Lines that failed their checksum, such as one that a power cut left unfinished. */
  damaged = 0;
  /** Why the last write failed, until one succeeds. */
  failure?: string;
  readonly #segments: Segment[];
  readonly #unlock: () => void;
  readonly #segmentBytes: number;
  #memo: Memo;
  #nextNumber: number;
  #file?: FileHandle;
  #waiting: { line: string; done(isStored: boolean): void }[] = [];
  #unwrittenBytes = 0;
  #writing?: Promise<void>;
  #failedAtMs = Number.NEGATIVE_INFINITY;
  #isFull = false;
  #isClosed = false;
  readonly #buffer = Buffer.allocUnsafe(READ_BYTES);

  constructor(
    readonly folder: string,
    readonly limitBytes: number,
    { isReadOnly = false } = {},
  ) {
    this.#unlock = isReadOnly ? (): void => {} : lockFolder(folder);
    this.#segmentBytes = Math.min(SEGMENT_BYTES, limitBytes / 8);
    this.#memo = readMemo(folder);
    try {
      const numbers = readdirSync(folder).flatMap((name) => (/^\d{10}\.spool$/.test(name) ? parseInt(name, 10) : []));
      this.#segments = numbers.sort((a, b) => a - b).map((number) => this.#inspect(number));
    } catch (error) {
      this.#unlock();
      throw error instanceof InputError ? error : new InputError(messageOf(error), { file: folder });
    }
    // Each run starts a segment of its own, so nothing is ever written after a torn line.
    this.#nextNumber = Math.max(this.#memo.segment, this.#segments.at(-1)?.number ?? 0) + 1;
  }

  get gateway(): string | undefined {
    return this.#memo.gateway;
  }

  set gateway(gateway: string) {
    this.#remember({ gateway });
  }

  /** An address that no board has, drawn when it is first asked for. */
  get bridge(): string {
    const bridge = this.#memo.bridge ?? addressText(Buffer.concat([Buffer.of(LOCAL_PREFIX), randomBytes(5)]));
    if (bridge !== this.#memo.bridge) this.#remember({ bridge });
    return bridge;
  }

  /** All before this has been published. */
  get start(): Position {
    return { segment: this.#memo.segment, offset: this.#memo.offset };
  }

  /** All before this is on disk. */
  get end(): Position {
    const last = this.#segments.at(-1);
    return last === undefined ? this.start : { segment: last.number, offset: last.bytes };
  }

  /** Without the released lines of the first segment, which stay on disk until all of it is released. */
  get unreleasedBytes(): number {
    return this.bytes - (this.#segments[0]?.number === this.#memo.segment ? this.#memo.offset : 0);
  }

  get bytes(): number {
    return this.#segments.reduce((sum, { bytes }) => sum + bytes, this.#unwrittenBytes);
  }

  /** Once full, it has room again when a quarter is free, so that the uplink does not flap. */
  get hasRoom(): boolean {
    this.#isFull &&= this.bytes > 0.75 * this.limitBytes;
    return !this.#isFull && !this.#isClosed && performance.now() - this.#failedAtMs > RETRY_MS;
  }

  /** Resolves once it is on the disk itself, or with false if it will not be. The payload is one line of text. */
  append({ topic, payload }: Publication): Promise<boolean> {
    const text = `${JSON.stringify(topic)}\t${payload}`;
    const line = `${checksumOf(text)} ${text}\n`;
    const bytes = Buffer.byteLength(line);
    const fits = this.bytes + bytes + 2 * HEADER.length <= this.limitBytes;
    this.#isFull ||= !fits;
    if (!fits || this.#isClosed) return Promise.resolve(false);
    this.#unwrittenBytes += bytes;
    return new Promise((done) => {
      this.#waiting.push({ line, done });
      this.#writing ??= this.#writeAll();
    });
  }

  /** Some of the entries after `from`, and where to go on. No entries and the same place mean the end. */
  read(from: Position): { entries: Entry[]; next: Position } {
    const startIn = ({ number }: Segment): number => Math.max(HEADER.length, number === from.segment ? from.offset : 0);
    const segment = this.#segments.find((one) => one.number >= from.segment && one.bytes > startIn(one));
    if (segment === undefined) return { entries: [], next: from };
    const start = startIn(segment);
    const chunk = this.#readAt(segment.number, start, Math.min(READ_BYTES, segment.bytes - start));
    const placeOf = (at: number): Position => ({ segment: segment.number, offset: start + at });
    const entries: Entry[] = [];
    let at = 0;
    for (let end = chunk.indexOf(NEWLINE); end >= 0; at = end + 1, end = chunk.indexOf(NEWLINE, at)) {
      const text = chunk.subarray(at + CHECKSUM_DIGITS + 1, end);
      const tab = text.indexOf("\t");
      if (tab < 0 || checksumOf(text) !== chunk.toString("latin1", at, at + CHECKSUM_DIGITS)) {
        this.damaged++;
        continue;
      }
      const topic = JSON.parse(text.toString("utf8", 0, tab));
      entries.push({ topic, payload: text.toString("utf8", tab + 1), end: placeOf(end + 1) });
    }
    if (at > 0) return { entries, next: placeOf(at) };
    this.damaged++;
    return { entries, next: placeOf(chunk.length || segment.bytes - start) };
  }

  /** Gives up all before `position`. */
  release(position: Position): void {
    if (position.segment === this.#memo.segment && position.offset === this.#memo.offset) return;
    this.#remember(position);
    for (let [first] = this.#segments; first !== undefined; [first] = this.#segments) {
      const isDone =
        first.number === position.segment ? first.bytes <= position.offset : first.number < position.segment;
      const mayGrow = this.#segments.length === 1 && (this.#file !== undefined || this.#writing !== undefined);
      if (!isDone || mayGrow) break;
      attempt(() => rmSync(this.#pathOf(first.number)));
      this.#segments.shift();
    }
  }

  /** Resolves once nothing is waiting to be written. */
  async flushed(): Promise<void> {
    await this.#writing;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#writing;
    await this.#endSegment();
    this.#unlock();
  }

  #remember(change: Partial<Memo>): void {
    this.#memo = { ...this.#memo, ...change };
    writeMemo(this.folder, this.#memo);
  }

  #pathOf(number: number): string {
    return join(this.folder, `${String(number).padStart(10, "0")}.spool`);
  }

  #readAt(number: number, offset: number, bytes: number): Buffer {
    // What someone has deleted is gone. Any other failure may pass, and must not count as having read it.
    if (statSync(this.#pathOf(number), { throwIfNoEntry: false }) === undefined) return Buffer.alloc(0);
    const file = openSync(this.#pathOf(number), "r");
    try {
      return this.#buffer.subarray(0, readSync(file, this.#buffer, 0, bytes, offset));
    } finally {
      closeSync(file);
    }
  }

  #inspect(number: number): Segment {
    const version = /^heatmesh spool (\d+)\n/.exec(this.#readAt(number, 0, 64).toString("latin1"))?.[1];
    if (version !== undefined && Number(version) !== SPOOL_VERSION) {
      const reason = `a spool of version ${version}, and this program reads version ${SPOOL_VERSION}. Update heatmesh`;
      throw new InputError(reason, { file: this.#pathOf(number) });
    }
    return { number, bytes: statSync(this.#pathOf(number)).size };
  }

  /** All that arrives during one write shares the next, so a slow disk costs delay and not throughput. */
  async #writeAll(): Promise<void> {
    await new Promise(setImmediate);
    while (this.#waiting.length > 0) {
      const batch = this.#waiting.splice(0);
      const bytes = Buffer.from(batch.map(({ line }) => line).join(""));
      try {
        const segment = await this.#write(bytes);
        segment.bytes += bytes.length;
        this.failure = undefined;
      } catch (error) {
        this.failure = messageOf(error);
        this.#failedAtMs = performance.now();
      }
      this.#unwrittenBytes -= bytes.length;
      const isLong = (this.#segments.at(-1)?.bytes ?? 0) >= this.#segmentBytes;
      if (isLong || this.failure !== undefined) await this.#endSegment();
      for (const { done } of batch) done(this.failure === undefined);
    }
    this.#writing = undefined;
  }

  async #write(bytes: Buffer): Promise<Segment> {
    if (this.#file === undefined) {
      const number = this.#nextNumber++;
      this.#file = await open(this.#pathOf(number), "ax", 0o600);
      this.#segments.push({ number, bytes: HEADER.length });
      await this.#file.appendFile(HEADER);
      // The file's name has to outlast a power cut too. Windows cannot open a folder, and does not need to.
      const folder = await open(this.folder).catch(() => undefined);
      await folder?.sync().catch((): void => {});
      await folder?.close();
    }
    await this.#file.appendFile(bytes);
    await this.#file.datasync();
    return this.#segments[this.#segments.length - 1];
  }

  async #endSegment(): Promise<void> {
    await this.#file?.close().catch((): void => {});
    this.#file = undefined;
  }
}
