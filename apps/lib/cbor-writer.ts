// Writes CBOR (RFC 8949).
import { Major, Simple } from "../../common/cbor/format";
import { Value } from "./value";

const LONGEST_NUMBER: i32 = 9;

export class Writer {
  bytes: StaticArray<u8>;
  length: i32 = 0;

  constructor(capacity: i32) {
    this.bytes = new StaticArray<u8>(capacity);
  }

  get start(): usize {
    return changetype<usize>(this.bytes);
  }

  /** Where `count` more bytes go. */
  reserve(count: i32): usize {
    const at = this.length;
    if (at + count > this.bytes.length) {
      const larger = new StaticArray<u8>(at + count + (at >> 1));
      memory.copy(changetype<usize>(larger), this.start, at);
      this.bytes = larger;
    }
    this.length += count;
    return this.start + at;
  }

  /** The caller keeps what lies at `from` from being collected. */
  copy(from: usize, count: i32): void {
    memory.copy(this.reserve(count), from, count);
  }

  head(major: Major, argument: u64): void {
    const count = argument < 24 ? 0 : argument < 0x100 ? 1 : argument < 0x10000 ? 2 : argument >> 32 === 0 ? 4 : 8;
    this.wide(major, count === 0 ? i32(argument) : 24 + ctz(count), argument, count);
  }

  integer(value: i64): void {
    this.head(value < 0 ? Major.Negative : Major.Unsigned, value < 0 ? ~value : value);
  }

  /** In the shortest form that keeps it. NaN and the infinities, which JSON lacks, become null. */
  number(value: f64): void {
    if (!Number.isFinite(value)) this.head(Major.Simple, Simple.Null);
    else if (value === trunc(value) && abs(value) <= f64.MAX_SAFE_INTEGER) this.integer(i64(value));
    else if (f64(f32(value)) === value) this.wide(Major.Simple, Simple.Single, reinterpret<u32>(f32(value)), 4);
    else this.wide(Major.Simple, Simple.Double, reinterpret<u64>(value), LONGEST_NUMBER - 1);
  }

  boolean(value: bool): void {
    this.head(Major.Simple, value ? Simple.True : Simple.False);
  }

  text(value: string): void {
    const count = String.UTF8.byteLength(value);
    this.head(Major.Text, count);
    String.UTF8.encodeUnsafe(changetype<usize>(value), value.length, this.reserve(count));
  }

  any<T>(value: T): void {
    if (isBoolean<T>()) this.boolean(bool(value));
    else if (isFloat<T>()) this.number(f64(value));
    else if (isInteger<T>()) {
      if (isSigned<T>()) this.integer(i64(value));
      else this.head(Major.Unsigned, u64(value));
    } else if (changetype<usize>(value) === 0) this.head(Major.Simple, Simple.Null);
    else if (isString<T>()) this.text(changetype<string>(value));
    else if (idof<T>() === idof<Fields>()) changetype<Fields>(value).writeTo(this);
    else if (idof<T>() === idof<Value>()) this.value(changetype<Value>(value));
    else if (idof<T>() === idof<StaticArray<u8>>()) {
      const count = changetype<StaticArray<u8>>(value).length;
      this.head(Major.Bytes, count);
      this.copy(changetype<usize>(value), count);
    } else if (isArray<T>()) {
      this.head(Major.Array, value.length);
      for (let index = 0; index < value.length; index++) this.any(value[index]);
    } else ERROR("send and Fields.set take numbers, booleans, strings, StaticArray<u8>, Fields, Values and arrays.");
  }

  private value(value: Value): void {
    if (value.offset < 0) this.head(Major.Simple, Simple.Null);
    else this.copy(changetype<usize>(value.bytes) + value.offset, value.end - value.offset);
  }

  private wide(major: Major, info: i32, argument: u64, count: i32): void {
    const to = this.reserve(1 + count);
    store<u8>(to, (major << 5) | info);
    for (let index = 0; index < count; index++) store<u8>(to + count - index, u8(argument >> (8 * index)));
  }
}

/** A map to send: `new Fields().set("rain", 0.2).set("gusts", [3, 9])`. */
export class Fields {
  private readonly pairs: Writer = new Writer(32);
  private count: i32 = 0;

  set<T>(name: string, value: T): Fields {
    this.pairs.text(name);
    this.pairs.any<T>(value);
    this.count++;
    return this;
  }

  /** @internal */
  writeTo(writer: Writer): void {
    writer.head(Major.Map, this.count);
    writer.copy(this.pairs.start, this.pairs.length);
  }
}
