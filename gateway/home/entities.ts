// A device's entities, as the messages of Home Assistant's MQTT discovery.
import type { Entity } from "../../common/app/messages.js";
import { printable } from "../../common/console/framing.js";
import { NODE_ID } from "../../common/roster/file.js";
import type { RosterNode } from "../../common/roster/roster.js";
import { AppPort } from "../../firmware/abi/app-wire.js";
import { attempt } from "../spool-folder.js";
import type { Topics } from "../topics.js";
import { type Classes, classesOf } from "./classes.js";
import { appOf, type Device, fieldOf, isReading, keyOf, LONGEST_FIELD, typeOf, type Value } from "./devices.js";

export const DISCOVERY_FILTER = "homeassistant/+/+/+/config";
export const BIRTH_TOPIC = "homeassistant/status";

/** A switch that acts long after it was flicked would be a surprise. A leaf gets until it is due. */
const COMMAND_EXPIRY_S = 60;
/** Home Assistant's own default range is small, and it ignores a state outside the range. */
const UNBOUNDED = 1e9;
const LEAST_STEP = 0.001;

const COMPONENTS: Record<Entity["kind"], string> = {
  sensor: "sensor",
  textSensor: "sensor",
  binarySensor: "binary_sensor",
  switch: "switch",
  setpoint: "number",
  button: "button",
};
const KINDS = { number: "sensor", string: "textSensor", boolean: "binarySensor" } as const;

/** Of fields that no app declares. */
const UNITS = new Map([
  ["celsius", "°C"],
  ["temperature", "°C"],
  ["fahrenheit", "°F"],
  ["humidity", "%"],
  ["battery", "%"],
  ["voltage", "V"],
  ["pressure", "hPa"],
  ["illuminance", "lx"],
]);

const measured = (device_class?: string, unit_of_measurement?: string): Classes => ({
  device_class,
  state_class: "measurement",
  unit_of_measurement,
});
const DIAGNOSTICS: Record<string, Classes & { name: string; suggested_display_precision?: number }> = {
  signal: { name: "Signal", ...measured("signal_strength", "dBm") },
  hops: { name: "Hops", ...measured() },
  version: { name: "Version" },
  restart: { name: "Last restart", device_class: "timestamp" },
  battery: { name: "Battery", ...measured("voltage", "V"), suggested_display_precision: 2 },
  battery_days: { name: "Battery left", ...measured("duration", "d") },
  trap: { name: "Trap" },
};
/** The others appear once they have had a value. */
const USUAL_DIAGNOSTICS = ["signal", "hops", "version", "restart"];

/** "None" makes the state unknown. */
const PLAIN_TEMPLATE = "{{ 'None' if value_json.value is none else value_json.value }}";
const BINARY_TEMPLATE = "{{ 'None' if value_json.value is none else ('ON' if value_json.value else 'OFF') }}";

type Range = { min: number; max: number; step: number; mode: "auto" | "box" };

export interface Surroundings {
  topics: Topics;
  /** The level of its topics: its name, or else its address. */
  level: string;
  name?: string;
  entry?: RosterNode;
  /** The longest that it may sleep, or 0. */
  sleepS: number;
  /** Where the bridges tell of themselves, and have their last wills. */
  statusTopics: readonly string[];
}

export function commandExpiryS(sleepS: number): number {
  return Math.max(COMMAND_EXPIRY_S, sleepS);
}

/** As a JSON string in which no character can mean anything to a template. */
function literalOf(text: string): string {
  return `"${text.replace(/\W/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`)}"`;
}

/** By the keys of their values. */
export function entitiesOf(device: Device): Map<string, Entity> {
  const entities = new Map<string, Entity>();
  for (const [key, value] of device.values) {
    const [type, field] = [typeOf(value), fieldOf(key, value)];
    if (!isReading(key) || type === undefined) continue;
    const name = field || `port ${Number.parseInt(key, 10)}`;
    entities.set(key, { name, kind: KINDS[type], unit: UNITS.get(name.toLowerCase()) });
  }
  for (const entity of appOf(device)?.entities ?? []) entities.set(keyOf(AppPort.Values, entity.name), entity);
  return entities;
}

export function rangeOf({ min = -UNBOUNDED, max = UNBOUNDED, step, decimals = 1 }: Entity): Range {
  const isBounded = min < max && min !== -UNBOUNDED && max !== UNBOUNDED;
  return {
    ...(min < max ? { min, max } : { min: -UNBOUNDED, max: UNBOUNDED }),
    step: Math.max(LEAST_STEP, step ?? Number(`1e-${precisionOf(decimals)}`)),
    mode: isBounded ? "auto" : "box",
  };
}

export function precisionOf(decimals: number): number {
  return Math.min(Math.max(0, Math.round(decimals)), 9);
}

function optionsOf(entity: Entity, stateTopic: string, commandTopic: string): object {
  const command = (value: string): string => `{${literalOf(entity.name)}:${value}}`;
  const plain = { state_topic: stateTopic, value_template: PLAIN_TEMPLATE };
  const binary = { state_topic: stateTopic, value_template: BINARY_TEMPLATE };
  const commanded = { command_topic: commandTopic, qos: 1 };
  switch (entity.kind) {
    case "sensor":
      return { ...plain, suggested_display_precision: entity.decimals && precisionOf(entity.decimals) };
    case "textSensor":
      return plain;
    case "binarySensor":
      return binary;
    case "switch": {
      const payloads = { payload_on: command("true"), payload_off: command("false"), state_on: "ON", state_off: "OFF" };
      return { ...binary, ...commanded, ...payloads, optimistic: false };
    }
    case "setpoint":
      return {
        ...plain,
        ...commanded,
        ...rangeOf(entity),
        command_template: command(" {{ value }} "),
        optimistic: false,
      };
    case "button":
      return { ...commanded, payload_press: command("true") };
  }
}

/** By topic. Ids are those of release 0.1.0. */
export function configsOf(
  device: Device,
  { topics, level, name, entry, sleepS, statusTopics }: Surroundings,
): Map<string, string> {
  const { id, address, values } = device;
  const textAt = (key: string): string | undefined => values.get(key)?.value?.toString();
  const identifier = `heatmesh_${topics.network}_${id}`;
  // A node must be online and any one bridge alive, and Home Assistant has only "all" or "any". So each bridge's status
  // tells of both.
  const isOnline = `value_json.online and value_json.unavailable is not none and '${id}' not in value_json.unavailable`;
  const shared = {
    availability: statusTopics.map((topic) => ({
      topic,
      value_template: `{{ 'online' if ${isOnline} else 'offline' }}`,
    })),
    availability_mode: "any",
    device: {
      identifiers: [identifier],
      name: name ?? `${topics.network} ${address}`,
      model: entry?.chip ?? textAt("chip"),
      serial_number: address,
      sw_version: textAt("version"),
      suggested_area: entry?.area,
    },
    origin: { name: "heatmesh" },
  };
  const configs = new Map<string, string>();
  const add = (component: string, key: string, options: object): void => {
    const object = key.replace("/", "_");
    const config = { unique_id: `${identifier}_${object}`, ...options, ...shared };
    configs.set(`homeassistant/${component}/${identifier}/${object}/config`, JSON.stringify(config));
  };
  const commandTopic = topics.of(address, `down/${AppPort.Values}/expires=${commandExpiryS(sleepS)}`);
  for (const [key, entity] of entitiesOf(device)) {
    const options = optionsOf(entity, topics.of(level, `state/${key}`), commandTopic);
    add(COMPONENTS[entity.kind], key, { name: printable(entity.name), ...classesOf(entity), ...options });
  }
  const isMember = entry !== undefined || values.has("version");
  for (const [key, options] of Object.entries(DIAGNOSTICS)) {
    if (!values.has(key) && !(isMember && USUAL_DIAGNOSTICS.includes(key))) continue;
    const state = { state_topic: topics.of(level, `state/${key}`), value_template: PLAIN_TEMPLATE };
    add("sensor", key, { ...options, ...state, entity_category: "diagnostic" });
  }
  return configs;
}

/** The id of the device, if this is the discovery topic of one in this network. */
export function idInTopic(topics: Topics, topic: string): string | undefined {
  const [prefix, identifier = ""] = [`heatmesh_${topics.network}_`, topic.split("/")[2]];
  const id = identifier.slice(prefix.length);
  return identifier.startsWith(prefix) && NODE_ID.test(id) ? id : undefined;
}

export type ReleasedEntity = { key: string } & Pick<Value, "node" | "field" | "type">;

/** What a discovery message of release 0.1.0 says of its entity, which has no value until the node next sends one. */
export function releasedEntityOf(topic: string, payload: string): ReleasedEntity | undefined {
  if (!payload.includes('"availability_topic"')) return undefined;
  const { name, state_topic, state_class } = attempt(() => JSON.parse(payload)) ?? {};
  const [, component, , object] = topic.split("/");
  const [, node] = /\/((?:[\da-f]{2}:){5}[\da-f]{2})\/up\/\d+$/.exec(String(state_topic)) ?? [];
  if (node === undefined || typeof name !== "string" || !/^\d{1,3}(_[\w-]{1,80})?$/.test(object)) return undefined;
  const type = component === "binary_sensor" ? "boolean" : state_class === undefined ? "string" : "number";
  const field = object.includes("-") ? name.slice(0, LONGEST_FIELD) : undefined;
  return { key: object.replace("_", "/"), node, field, type };
}
