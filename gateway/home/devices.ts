// The latest value of everything that each node has told. A node is a device here: it keeps its id when it gets
// another name or another board. Values merge by their time, so bridges that swap them agree, in any order.
import { createHash } from "node:crypto";
import { z } from "zod";
import type { Entity } from "../../common/app/messages.js";
import { nameOf, valuesOf } from "../../common/core/names.js";
import { NODE_ID } from "../../common/roster/file.js";
import { plainIdOf, Roster } from "../../common/roster/roster.js";
import { AppKind, AppPort, AppWireLimit } from "../../firmware/abi/app-wire.js";
import { MOST_NODES } from "../presence.js";

/** A node that keeps making up names must not fill the broker with retained topics. Declared ones are apart. */
const UNDECLARED_PER_NODE = 32;
export const LONGEST_FIELD = 64;
/** Home Assistant refuses a longer state. */
export const LONGEST_TEXT = 255;
/** An undeclared number that the node has not sent for so long, while it sent others, is taken to be gone. */
const ABANDONED_MS = 30 * 86_400_000;

const word = z.string().max(AppWireLimit.NameBytes);
const entitySchema = z.object({
  name: word,
  kind: z.enum(valuesOf(AppKind).map((kind) => nameOf(AppKind, kind) as Entity["kind"])),
  unit: word.optional(),
  deviceClass: word.optional(),
  stateClass: word.optional(),
  min: z.number().optional(),
  max: z.number().optional(),
  step: z.number().optional(),
  decimals: z.number().optional(),
});
export const appSchema = z.object({
  app: z.string().max(LONGEST_TEXT),
  intervalS: z.number(),
  sleeps: z.boolean(),
  entities: z.array(entitySchema).max(AppWireLimit.Entities),
  /** When it first declared just this. */
  since: z.iso.datetime(),
});
export type App = z.output<typeof appSchema>;
export type Scalar = number | string | boolean | null;

/** As it is retained under `state/`, and as the bridge's disk has it. */
export const valueSchema = z.object({
  value: z.union([z.number(), z.string().max(2 * LONGEST_TEXT), z.boolean(), z.null(), appSchema]),
  /** Times are compared as text, so there must be room after it. */
  time: z.iso.datetime({ precision: 3 }).refine((time) => time < "9"),
  node: z.string().regex(/^[\da-f]{2}(:[\da-f]{2}){5}$/),
  id: z.string().regex(NODE_ID),
  /** Its name in the node's message, if the topic spells that otherwise. */
  field: z.string().max(LONGEST_FIELD).optional(),
  /** While it is null, what it was before. */
  type: z.enum(["number", "string", "boolean"]).optional(),
});
export type Value = z.output<typeof valueSchema>;

/** The same text in every bridge. */
export function textOf({ value, time, node, id, field, type }: Value): string {
  return JSON.stringify({ value, time, node, id, field, type });
}

/** What follows `state/` in a topic: a port and perhaps a field, or one of the bridge's own. */
export const KEY =
  /^(\d{1,3}(\/[\w-]{1,80})?|app|trap|name|role|presence|deadline|chip|signal|hops|battery|battery_days|version|restart)$/;

export interface Device {
  readonly id: string;
  readonly address: string;
  /** When this bridge learned of it, by the steady clock. */
  readonly knownAtMs: number;
  readonly values: Map<string, Value>;
}

/** Plain names stay as they are. Others get a digest, so that two never share an id. */
function slugOf(field: string): string {
  if (/^\w+$/.test(field)) return field;
  return `${field.replace(/\W+/g, "_")}-${createHash("sha256").update(field).digest("hex").slice(0, 8)}`;
}

/** Without a field, of a message that is one plain value. */
export function keyOf(port: number, field?: string): string {
  return field === undefined ? String(port) : `${port}/${slugOf(field)}`;
}

export function isReading(key: string): boolean {
  return /^\d/.test(key);
}

export function fieldOf(key: string, { field }: Value): string | undefined {
  return field ?? key.split("/")[1];
}

export function typeOf({ value, type }: Value): Value["type"] {
  return value === null ? type : typeof value === "object" ? undefined : (typeof value as Value["type"]);
}

export function appOf({ values }: Device): App | undefined {
  const app = values.get("app")?.value;
  return typeof app === "object" && app !== null ? app : undefined;
}

export function declaredIn(app: App | undefined, key: string, field: string | undefined): Entity | undefined {
  return key.startsWith(`${AppPort.Values}/`) ? app?.entities.find(({ name }) => name === field) : undefined;
}

/** A time that is later than this value's, even if the bridge that took it has a clock that is ahead. */
export function timeAfter(value: Value | undefined, atMs: number = Date.now()): string {
  return new Date(Math.max(atMs, value === undefined ? 0 : Date.parse(value.time) + 1)).toISOString();
}

export interface DevicesHost {
  /** Without `after` the value has gone, and without `before` it is new. */
  changed(device: Device, key: string, before?: Value, after?: Value): void;
  left(device: Device): void;
}

export class Devices {
  /** The one that changed longest ago is first, and gives way when there are too many. */
  readonly byId = new Map<string, Device>();
  roster = new Roster();

  constructor(private readonly host: DevicesHost) {}

  /** Nothing for a board that has been retired or replaced. */
  idAt(address: string): string | undefined {
    return this.roster.at(address)?.id ?? (this.roster.isRetired(address) ? undefined : plainIdOf(address));
  }

  at(address: string): Device | undefined {
    return this.byId.get(this.idAt(address) ?? "");
  }

  /** Gives each value to the device that now has its board or its id. */
  follow(roster: Roster): void {
    this.roster = roster;
    const strays = [...this.byId.values()].filter(({ id, address }) => this.idAt(address) !== id);
    const values = strays.flatMap((device) => [...device.values]);
    for (const device of strays) this.forget(device);
    this.mergeAll(values);
  }

  /** Declarations go first, since they make room for their values. */
  mergeAll(values: [key: string, value: Value][]): void {
    const rankOf = ([key]: [string, Value]): number => Number(key !== "app");
    for (const [key, value] of values.sort((one, other) => rankOf(one) - rankOf(other))) this.merge(key, value);
  }

  /** Takes a value unless a later one is known. */
  merge(key: string, given: Value): void {
    const value = this.#rehomed(key, given);
    if (value === undefined) return;
    const device = this.byId.get(value.id) ?? {
      id: value.id,
      address: value.node,
      knownAtMs: performance.now(),
      values: new Map(),
    };
    const before = device.values.get(key);
    if (before === undefined ? !this.#admits(device, key, value) : !isLater(value, before)) return;
    const app = appOf(device);
    device.values.set(key, value);
    this.byId.delete(device.id);
    this.byId.set(device.id, device);
    this.host.changed(device, key, before, value);
    if (key === "app") this.#dropUndeclared(device, app);
    // By the one before, so that a node that was off for long has time to send its other values too.
    if (isReading(key) && before !== undefined) this.#dropAbandoned(device, before);
    if (this.byId.size > MOST_NODES) this.forget(this.byId.values().next().value as Device);
  }

  forget(device: Device): void {
    this.byId.delete(device.id);
    for (const key of device.values.keys()) this.#drop(device, key);
    this.host.left(device);
  }

  #drop(device: Device, key: string): void {
    const before = device.values.get(key);
    device.values.delete(key);
    this.host.changed(device, key, before);
  }

  /** A new board inherits the entities of the one before, and none of its values. */
  #rehomed(key: string, value: Value): Value | undefined {
    const heir = this.roster.withId(value.id);
    if (heir === undefined) {
      const id = this.roster.hasId(value.id) ? undefined : this.idAt(value.node);
      return id === undefined ? undefined : id === value.id ? value : { ...value, id };
    }
    if (heir.address === value.node) return value;
    const inherited = { ...value, node: heir.address, time: timeAfter(value, 0) };
    return key === "app" ? inherited : { ...inherited, value: null, type: typeOf(value) };
  }

  #admits(device: Device, key: string, value: Value): boolean {
    const app = appOf(device);
    if (!isReading(key) || declaredIn(app, key, fieldOf(key, value)) !== undefined) return true;
    const undeclared = [...device.values].filter(
      ([each, it]) => isReading(each) && !declaredIn(app, each, fieldOf(each, it)),
    );
    return typeOf(value) !== undefined && undeclared.length < UNDECLARED_PER_NODE && !isOutdated(app, key, value.time);
  }

  #dropUndeclared(device: Device, former: App | undefined): void {
    const app = appOf(device);
    for (const [key, value] of device.values) {
      const field = fieldOf(key, value);
      if (declaredIn(app, key, field) !== undefined) continue;
      if (declaredIn(former, key, field) !== undefined || isOutdated(app, key, value.time)) this.#drop(device, key);
    }
  }

  #dropAbandoned(device: Device, latest: Value): void {
    const limit = new Date(Math.min(Date.parse(latest.time), Date.now()) - ABANDONED_MS).toISOString();
    for (const [key, value] of device.values) {
      const isOld = value.time < limit && isReading(key) && typeOf(value) === "number";
      if (isOld && declaredIn(appOf(device), key, fieldOf(key, value)) === undefined) this.#drop(device, key);
    }
  }
}

/** Of two from the same millisecond, every bridge picks the same. */
function isLater(one: Value, other: Value): boolean {
  return one.time === other.time ? textOf(one) > textOf(other) : one.time > other.time;
}

/** Whether an undeclared value is from the program that the app has replaced. */
export function isOutdated(app: App | undefined, key: string, time: string): boolean {
  return (
    app !== undefined && app.entities.length > 0 && Number.parseInt(key, 10) === AppPort.Values && time < app.since
  );
}
