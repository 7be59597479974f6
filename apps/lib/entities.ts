// What an app reports, and what it can be told. Making one declares it.

import { Major, Simple } from "../../common/cbor/format";
import { AppKind, AppTrait, AppWireLimit } from "../../firmware/abi/app-wire";
import { Writer } from "./cbor-writer";
import { demand } from "./checks";
import { itemEnd, Value } from "./value";

export enum Due {
  /** It has been reported at least once, if only as missing. */
  Known = 1,
  Unsent = 2,
  InFlight = 4,
  /** It changed and changed back before it could be sent. A door that was open for a moment must still show. */
  Flipped = 8,
}

export let entities: Entity | null = null;
export let declarationChanges: u32 = 0;
export let reportCount: u32 = 0;

/** The classes are Home Assistant's, such as "temperature", "door" or "total_increasing". */
export class EntityOptions {
  unit: string | null = null;
  deviceClass: string | null = null;
  stateClass: string | null = null;
  min: f64 = NaN;
  max: f64 = NaN;
  step: f64 = NaN;
  /** Readings are rounded to this many, from 0 to 9. */
  decimals: i32 = -1;
  /** For a switch or a setpoint: its value at the first start, and whether later starts keep the last one. */
  initial: f64 = NaN;
  stored: bool = false;
}

function writeName(writer: Writer, name: string): void {
  demand(name.length > 0 && String.UTF8.byteLength(name) <= AppWireLimit.NameBytes);
  writer.text(name);
}

function writeTextTrait(writer: Writer, trait: AppTrait, text: string | null): i32 {
  if (text === null || text.length === 0) return 0;
  writer.integer(trait);
  writeName(writer, text);
  return 1;
}

function writeNumberTrait(writer: Writer, trait: AppTrait, value: f64): i32 {
  if (!Number.isFinite(value)) return 0;
  writer.integer(trait);
  writer.number(value);
  return 1;
}

function entryOf(name: string, kind: AppKind, options: EntityOptions): StaticArray<u8> {
  demand(!(options.min > options.max) && !(options.step <= 0) && options.decimals <= 9);
  const writer = new Writer(48);
  writer.head(Major.Array, 3);
  writeName(writer, name);
  writer.integer(kind);
  const mapAt = writer.length;
  writer.head(Major.Map, 0);
  const traits =
    writeTextTrait(writer, AppTrait.Unit, options.unit) +
    writeTextTrait(writer, AppTrait.DeviceClass, options.deviceClass) +
    writeTextTrait(writer, AppTrait.StateClass, options.stateClass) +
    writeNumberTrait(writer, AppTrait.Min, options.min) +
    writeNumberTrait(writer, AppTrait.Max, options.max) +
    writeNumberTrait(writer, AppTrait.Step, options.step) +
    writeNumberTrait(writer, AppTrait.Decimals, options.decimals < 0 ? NaN : options.decimals);
  writer.bytes[mapAt] |= u8(traits);
  const entry = new StaticArray<u8>(writer.length);
  memory.copy(changetype<usize>(entry), writer.start, writer.length);
  return entry;
}

export function findEntity(name: Value): Entity | null {
  for (let entity = name.isString ? entities : null; entity !== null; entity = entity!.next) {
    // A name is short, so its head is one byte or two.
    const length = entity.nameEnd - (entity.entry[1] < 0x78 ? 2 : 3);
    const own = changetype<usize>(entity.entry) + entity.nameEnd - length;
    if (length === name.length && memory.compare(own, name.content, length) === 0) return entity;
  }
  return null;
}

export abstract class Entity {
  /** @internal NaN while it is missing. */
  state: f64 = NaN;
  /** @internal Its part of the declaration, in CBOR, which is smaller than its strings would be. */
  readonly entry: StaticArray<u8>;
  /** @internal */
  next: Entity | null = null;
  /** @internal Due bits. */
  due: u8 = 0;

  /** @internal */
  constructor(name: string, kind: AppKind, options: Partial<EntityOptions>) {
    this.entry = entryOf(name, kind, options);
    demand(findEntity(new Value(this.entry, 1)) === null);
    let last = entities;
    for (let count = 1; last !== null && last.next !== null; last = last!.next) demand(++count < AppWireLimit.Entities);
    if (last === null) entities = this;
    else last.next = this;
    declarationChanges++;
  }

  /** For a sensor that has failed. */
  reportMissing(): void {
    this.put(NaN);
  }

  /** Takes it out of the declaration for good. */
  remove(): void {
    if (entities === this) entities = this.next;
    for (let entity = entities; entity !== null; entity = entity!.next)
      if (entity.next === this) entity.next = this.next;
    declarationChanges++;
  }

  /** @internal */
  get nameEnd(): i32 {
    return itemEnd(this.entry, 1);
  }

  /** @internal */
  abstract writeValue(writer: Writer): void;

  /** @internal The message with what `writeValue` last wrote has failed. */
  sendAgain(): void {
    this.due |= u8(Due.Unsent);
  }

  /** @internal */
  accepts(_command: Value): bool {
    return false;
  }

  /** @internal */
  obey(_command: Value): void {}

  protected put(state: f64): void {
    this.state = state;
    this.due |= u8(Due.Known | Due.Unsent);
    reportCount++;
  }

  protected differs(state: f64): bool {
    return (this.due & Due.Known) === 0 || (state !== this.state && !(Number.isNaN(state) && Number.isNaN(this.state)));
  }
}

/** A number that the node measures. */
export class Sensor extends Entity {
  private readonly decimals: i8;

  constructor(name: string, options: Partial<EntityOptions> = new EntityOptions(), kind: AppKind = AppKind.Sensor) {
    super(name, kind, options);
    this.decimals = i8(max(options.decimals, -1));
  }

  /** As last reported, or NaN. */
  get value(): f64 {
    return this.state;
  }

  /** NaN is reported as missing. */
  report(value: f64): void {
    this.put(this.rounded(value));
  }

  /** Reports it only if it has changed. */
  update(value: f64): void {
    if (this.differs(this.rounded(value))) this.report(value);
  }

  /** @internal */
  writeValue(writer: Writer): void {
    // The bridge prints the shortest decimal that gives the same 32 bits, which is exact up to six digits.
    const isShort = this.decimals >= 0 && abs(this.state) * this.scale < 1e6;
    writer.number(isShort ? f32(this.state) : this.state);
  }

  private get scale(): f64 {
    let scale: f64 = 1;
    for (let left = this.decimals; left > 0; left--) scale *= 10;
    return scale;
  }

  private rounded(value: f64): f64 {
    if (!Number.isFinite(value)) return NaN;
    return this.decimals < 0 ? value : Math.round(value * this.scale) / this.scale;
  }
}

/** Something that is on or off, such as a door or a motion sensor. */
export class BinarySensor extends Entity {
  /** What was last written: 0, 1, or -1 for missing. */
  private written: i8 = -1;

  constructor(
    name: string,
    options: Partial<EntityOptions> = new EntityOptions(),
    kind: AppKind = AppKind.BinarySensor,
  ) {
    super(name, kind, options);
  }

  get value(): bool {
    return this.state === 1;
  }

  report(on: bool): void {
    if ((this.due & Due.Unsent) !== 0 && this.state === f64(!on)) this.noteFlip();
    this.put(f64(on));
  }

  /** Reports it only if it has changed. */
  update(on: bool): void {
    if (this.differs(f64(on))) this.report(on);
  }

  /** @internal */
  writeValue(writer: Writer): void {
    this.written = Number.isNaN(this.state) ? -1 : i8(this.value !== ((this.due & Due.Flipped) !== 0));
    if (this.written < 0) writer.head(Major.Simple, Simple.Null);
    else writer.boolean(this.written === 1);
  }

  /** @internal */
  sendAgain(): void {
    super.sendAgain();
    if (this.written >= 0 && this.state === f64(1 - this.written)) this.noteFlip();
  }

  /** @internal */
  noteFlip(): void {
    this.due |= u8(Due.Flipped);
  }
}

export class TextSensor extends Entity {
  private text: string = "";

  constructor(name: string, options: Partial<EntityOptions> = new EntityOptions()) {
    super(name, AppKind.TextSensor, options);
  }

  get value(): string {
    return this.text;
  }

  /** Up to 64 bytes of UTF-8. */
  report(text: string): void {
    demand(String.UTF8.byteLength(text) <= AppWireLimit.TextBytes);
    this.text = text;
    this.put(0);
  }

  /** Reports it only if it has changed. */
  update(text: string): void {
    if (this.differs(0) || text !== this.text) this.report(text);
  }

  /** @internal */
  writeValue(writer: Writer): void {
    if (Number.isNaN(this.state)) writer.head(Major.Simple, Simple.Null);
    else writer.text(this.text);
  }
}
