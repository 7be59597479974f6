// CBOR (RFC 8949) straight to JSON text. A library's decoder gives JavaScript's values, which no longer tell a float's
// width, a date's microseconds, or the order of a map's keys.
import { isUtf8 } from "node:buffer";
import { INDEFINITE, Major, Simple, Tag } from "../../common/cbor/format.js";
import { Limit } from "../../firmware/abi/host.js";
import { decimalOf, halfOf, shortenSingle } from "./floats.js";
import { type JsonText, MOST_DEPTH } from "./json-text.js";

/** Shared values, and keys within keys, can stand for far more than their bytes. */
const MOST_CHARACTERS = 16 * Limit.MessageBytes;
const BREAK = 0xff;
/** The first second of the year 10000. */
const LAST_EPOCH_S = 253_402_300_800;

/** Beyond 2^53 as text, which most readers of JSON would otherwise round. */
function integerText(value: bigint): string {
  return Number.isSafeInteger(Number(value)) ? String(value) : `"${value}"`;
}

function unsignedOf(bytes: Buffer): bigint {
  return BigInt(`0x0${bytes.toString("hex")}`);
}

function dateText(seconds: string): string | undefined {
  const [, whole, fraction = ""] = /^(\d+)(?:\.(\d+))?$/.exec(seconds) ?? [];
  if (!(Number(whole) < LAST_EPOCH_S)) return undefined;
  return `"${new Date(1000 * Number(whole)).toISOString().slice(0, -4)}${fraction.padEnd(3, "0")}Z"`;
}

/** Of `[exponent,mantissa]`. */
function fractionText(pair: string, base: 2 | 10): string | undefined {
  const [, exponent, mantissa] = /^\[(-?\d{1,2}),"?(-?\d{1,99})"?]$/.exec(pair) ?? [];
  if (mantissa === undefined) return undefined;
  if (base === 10) return `${mantissa}e${exponent}`;
  return Number.isSafeInteger(Number(mantissa)) ? decimalOf(Number(mantissa) * 2 ** Number(exponent)) : undefined;
}

class Reader {
  readonly nulled: string[] = [];
  readonly #shared: (string | undefined)[] = [];
  #at = 0;

  constructor(private readonly bytes: Buffer) {}

  whole(): string {
    const text = this.#item(0);
    if (this.#at < this.bytes.length) throw new Error("it goes on after its value");
    return text;
  }

  #item(depth: number): string {
    if (depth > MOST_DEPTH) throw new Error("it is nested too deeply");
    const text = this.#anyItem(depth);
    if (text.length > MOST_CHARACTERS) throw new Error("it repeats itself too often");
    return text;
  }

  #anyItem(depth: number): string {
    const head = this.#byte();
    const [major, info] = [head >> 5, head & 31];
    switch (major) {
      case Major.Unsigned:
        return integerText(this.#argument(info));
      case Major.Negative:
        return integerText(-1n - this.#argument(info));
      case Major.Bytes:
        return `"${this.#string(major, info).toString("base64")}"`;
      case Major.Text: {
        const text = this.#string(major, info);
        if (!isUtf8(text)) throw new Error("a text in it is not UTF-8");
        return JSON.stringify(text.toString());
      }
      case Major.Array:
        return `[${this.#list(info, () => this.#item(depth + 1))}]`;
      case Major.Map:
        return this.#map(info, depth);
      case Major.Tag:
        return this.#tagged(this.#argument(info), depth);
      default:
        return this.#simple(info);
    }
  }

  #byte(): number {
    if (this.#at === this.bytes.length) throw new Error("it ends too early");
    return this.bytes[this.#at++];
  }

  #take(count: number): Buffer {
    if (count > this.bytes.length - this.#at) throw new Error("it ends too early");
    this.#at += count;
    return this.bytes.subarray(this.#at - count, this.#at);
  }

  #argument(info: number): bigint {
    if (info < 24) return BigInt(info);
    if (info > 27) throw new Error(`byte ${this.#at} begins no value`);
    return info === 24 ? BigInt(this.#byte()) : unsignedOf(this.#take(2 ** (info - 24)));
  }

  #list<Item extends { length: number }>(info: number, read: () => Item): Item[] {
    const count = info === INDEFINITE ? undefined : Number(this.#argument(info));
    const items: Item[] = [];
    for (let length = 0; count === undefined ? this.bytes[this.#at] !== BREAK : items.length < count; ) {
      length += items[items.push(read()) - 1].length;
      if (length > MOST_CHARACTERS) throw new Error("it repeats itself too often");
    }
    if (count === undefined) this.#at++;
    return items;
  }

  #string(major: Major, info: number): Buffer {
    if (info !== INDEFINITE) return this.#take(Number(this.#argument(info)));
    const chunk = (): Buffer => {
      const head = this.#byte();
      if (head >> 5 !== major) throw new Error("a string in it has a piece of another type");
      return this.#take(Number(this.#argument(head & 31)));
    };
    return Buffer.concat(this.#list(info, chunk));
  }

  #map(info: number, depth: number): string {
    const keys = new Set<string>();
    const member = (): string => {
      const item = this.#item(depth + 1);
      const key = item.startsWith('"') ? item : JSON.stringify(item);
      if (keys.has(key)) throw new Error(`JSON would have the key ${key.slice(0, 40)} twice`);
      keys.add(key);
      return `${key}:${this.#item(depth + 1)}`;
    };
    return `{${this.#list(info, member)}}`;
  }

  #simple(info: number): string {
    if (info >= Simple.Half && info <= Simple.Double) return this.#float(this.#take(2 ** (info - 24)));
    const value = Number(this.#argument(info));
    if (info === 24 && value < 32) throw new Error(`byte ${this.#at - 1} begins no value`);
    if (value === Simple.False || value === Simple.True) return String(value === Simple.True);
    return value === Simple.Null || value === Simple.Undefined ? "null" : `{"simple":${value}}`;
  }

  #float(bytes: Buffer): string {
    const { length } = bytes;
    const value =
      length === 2
        ? halfOf(bytes.readUInt16BE())
        : length === 4
          ? shortenSingle(bytes.readFloatBE())
          : bytes.readDoubleBE();
    if (Number.isFinite(value)) return decimalOf(value);
    this.nulled.push(String(value));
    return "null";
  }

  #tagged(number: bigint, depth: number): string {
    const tag = Number(number);
    const isBytes = this.bytes[this.#at] >> 5 === Major.Bytes;
    const slot = tag === Tag.Shareable ? this.#shared.push(undefined) - 1 : -1;
    const content = this.#item(depth + 1);
    if (slot >= 0) this.#shared[slot] = content;
    const text = isBytes ? this.#ofBytes(tag, Buffer.from(content.slice(1, -1), "base64")) : undefined;
    return text ?? this.#ofItem(tag, content) ?? `{"tag":${integerText(number)},"value":${content}}`;
  }

  #ofItem(tag: number, content: string): string | undefined {
    switch (tag) {
      case Tag.Epoch:
        return dateText(content);
      case Tag.Decimal:
      case Tag.BigFloat:
        return fractionText(content, tag === Tag.Decimal ? 10 : 2);
      case Tag.SharedReference: {
        const shared = /^\d+$/.test(content) ? this.#shared[Number(content)] : undefined;
        if (shared === undefined) throw new Error("it refers to a value that is not whole yet");
        return shared;
      }
      case Tag.DateTime:
      case Tag.Shareable:
      case Tag.Bytes:
      case Tag.Set:
      case Tag.Map:
      case Tag.SelfDescribed:
        return content;
      default:
        return undefined;
    }
  }

  #ofBytes(tag: number, bytes: Buffer): string | undefined {
    if (tag === Tag.BigUnsigned) return integerText(unsignedOf(bytes));
    if (tag === Tag.BigNegative) return integerText(-1n - unsignedOf(bytes));
    if (tag <= Tag.Bytes || tag > Tag.LastTypedArray) return undefined;
    // RFC 8746: the tag's low bits are float, signed, little-endian, and two for the width.
    const isFloat = (tag & 16) !== 0;
    const width = (isFloat ? 2 : 1) << (tag & 3);
    if (width > 8 || bytes.length % width !== 0) return undefined;
    const items = Array.from({ length: bytes.length / width }, (_, index) => {
      const item = bytes.subarray(index * width, (index + 1) * width);
      if (tag & 4) item.reverse();
      if (isFloat) return this.#float(item);
      return integerText(tag & 8 ? BigInt.asIntN(8 * width, unsignedOf(item)) : unsignedOf(item));
    });
    return `[${items}]`;
  }
}

export function cborToJson(bytes: Buffer): JsonText {
  const reader = new Reader(bytes);
  return { text: reader.whole(), nulled: reader.nulled };
}
