// Reads CBOR (RFC 8949) where it lies, since a tree of objects would take many times its bytes.
import { Major, Simple } from "../../common/cbor/format";

function infoAt(bytes: StaticArray<u8>, at: i32): i32 {
  return bytes[at] & 31;
}

function headEnd(bytes: StaticArray<u8>, at: i32): i32 {
  const info = infoAt(bytes, at);
  return at + 1 + (info < 24 ? 0 : 1 << (info - 24));
}

function argumentAt(bytes: StaticArray<u8>, at: i32): u64 {
  if (infoAt(bytes, at) < 24) return infoAt(bytes, at);
  let argument: u64 = 0;
  for (let next = at + 1, end = headEnd(bytes, at); next < end; next++) argument = (argument << 8) | bytes[next];
  return argument;
}

/** Where the item at `at` ends, or -1 if it is cut short or has an indefinite length. */
export function itemEnd(bytes: StaticArray<u8>, at: i32): i32 {
  for (let items = 1; items > 0; items--) {
    if (at >= bytes.length || infoAt(bytes, at) > Simple.Double || headEnd(bytes, at) > bytes.length) return -1;
    const major = i32(bytes[at] >> 5);
    const argument = argumentAt(bytes, at);
    at = headEnd(bytes, at);
    if (major === Major.Tag) items++;
    if (major < Major.Bytes || major > Major.Map) continue;
    if (argument > u64(bytes.length - at)) return -1;
    if (major <= Major.Text) at += i32(argument);
    else items += i32(argument) << i32(major === Major.Map);
  }
  return at;
}

function halfOf(bits: i32): f64 {
  const exponent = (bits >> 10) & 31;
  const mantissa = bits & 1023;
  const steps: i64 = exponent === 0 ? i64(2 * mantissa) : i64(1024 + mantissa) << exponent;
  let size: f64 = f64(steps) / 0x2000000;
  if (exponent === 31) size = mantissa === 0 ? Infinity : NaN;
  return bits >> 15 === 0 ? size : -size;
}

/** A value that was received. Asking for what is not there gives a missing value or the fallback, and never traps. */
export class Value {
  /** All of the message or the settings that this value is a part of. */
  readonly bytes: StaticArray<u8>;
  /** @internal Below 0 if there is no such value. */
  readonly offset: i32;

  /** @internal */
  constructor(bytes: StaticArray<u8>, offset: i32) {
    while (offset >= 0 && i32(bytes[offset] >> 5) === Major.Tag) offset = headEnd(bytes, offset);
    this.bytes = bytes;
    this.offset = offset;
  }

  /** Bytes that are not exactly one CBOR value give a missing one. */
  static of(bytes: StaticArray<u8>): Value {
    return new Value(bytes, itemEnd(bytes, 0) === bytes.length ? 0 : -1);
  }

  /** It is not there, or is null. */
  get isMissing(): bool {
    return this.offset < 0 || this.simple === Simple.Null || this.simple === Simple.Undefined;
  }

  get isNumber(): bool {
    return this.major === Major.Unsigned || this.major === Major.Negative || this.simple >= Simple.Half;
  }

  get isBool(): bool {
    return this.simple === Simple.False || this.simple === Simple.True;
  }

  get isString(): bool {
    return this.major === Major.Text;
  }

  get isBytes(): bool {
    return this.major === Major.Bytes;
  }

  get isArray(): bool {
    return this.major === Major.Array;
  }

  get isMap(): bool {
    return this.major === Major.Map;
  }

  /** The items of an array, the pairs of a map or the bytes of a string, and else 0. */
  get length(): i32 {
    return this.major >= Major.Bytes && this.major <= Major.Map ? i32(argumentAt(this.bytes, this.offset)) : 0;
  }

  /** @internal */
  get end(): i32 {
    return itemEnd(this.bytes, this.offset);
  }

  /** An array's item, or the value of a map's pair. */
  at(index: i32): Value {
    return this.item(index, this.isMap ? 2 * index + 1 : this.isArray ? index : -1);
  }

  /** What follows in the bytes, which is the next item of its array unless it is the last. `at` counts from the first. */
  next(): Value {
    const end = this.offset < 0 ? -1 : this.end;
    return new Value(this.bytes, end < this.bytes.length ? end : -1);
  }

  keyAt(index: i32): Value {
    return this.item(index, this.isMap ? 2 * index : -1);
  }

  /** From a map, by a string or a number. */
  get<K>(key: K): Value {
    let at = this.isMap ? headEnd(this.bytes, this.offset) : -1;
    for (let left = at < 0 ? 0 : this.length; left > 0; left--) {
      const name = new Value(this.bytes, at);
      const isIt = isString<K>()
        ? name.isString && name.asString() === changetype<string>(key)
        : name.asNumber() === f64(key);
      if (isIt) return new Value(this.bytes, name.end);
      at = itemEnd(this.bytes, name.end);
    }
    return new Value(this.bytes, -1);
  }

  asNumber(fallback: f64 = NaN): f64 {
    if (!this.isNumber) return fallback;
    const argument = argumentAt(this.bytes, this.offset);
    if (this.major !== Major.Simple) return this.major === Major.Unsigned ? f64(argument) : -1 - f64(argument);
    if (this.simple === Simple.Half) return halfOf(i32(argument));
    return this.simple === Simple.Single ? reinterpret<f32>(u32(argument)) : reinterpret<f64>(argument);
  }

  asBool(fallback: bool = false): bool {
    return this.isBool ? this.simple === Simple.True : fallback;
  }

  asString(fallback: string = ""): string {
    return this.isString ? String.UTF8.decodeUnsafe(this.content, this.length) : fallback;
  }

  /** A copy of a string's bytes. */
  asBytes(): StaticArray<u8> {
    const copy = new StaticArray<u8>(this.isBytes || this.isString ? this.length : 0);
    if (copy.length > 0) memory.copy(changetype<usize>(copy), this.content, copy.length);
    return copy;
  }

  /** @internal */
  get content(): usize {
    return changetype<usize>(this.bytes) + headEnd(this.bytes, this.offset);
  }

  private get major(): i32 {
    return this.offset < 0 ? -1 : i32(this.bytes[this.offset] >> 5);
  }

  private get simple(): i32 {
    return this.major === Major.Simple ? infoAt(this.bytes, this.offset) : -1;
  }

  private item(index: i32, skipped: i32): Value {
    if (skipped < 0 || u32(index) >= u32(this.length)) return new Value(this.bytes, -1);
    let at = headEnd(this.bytes, this.offset);
    for (; skipped > 0; skipped--) at = itemEnd(this.bytes, at);
    return new Value(this.bytes, at);
  }
}
