// The nodes' latest values, and commands for those that can be set.
import type { Entity, Reading } from "../../../common/app/messages.js";
import { InputError } from "../../../common/input/input-error.js";
import { quoted } from "../../../common/input/wording.js";
import { AppPort } from "../../../firmware/abi/app-wire.js";
import type { Bridge } from "../../../gateway/bridge.js";
import { cborOf } from "../../../gateway/formats.js";
import type { Device } from "../../../gateway/home/devices.js";
import { commandExpiryS, entitiesOf, precisionOf, rangeOf } from "../../../gateway/home/entities.js";
import { setNewest } from "../../../gateway/newest.js";
import type { DownOutcome } from "../../../gateway/state.js";
import type { Value } from "../../overview.js";

/** Of more commands, the oldest is no longer shown. */
const REMEMBERED = 256;
const OPENINGS = ["door", "garage_door", "opening", "window"];
const UNSURE = "it may or may not have arrived";
const OUTCOMES: Record<DownOutcome["outcome"], string> = {
  confirmed: "the node took it",
  refused: "the node refused it",
  sent: "it was sent",
  expired: "the node was not reached in time, so it was not sent",
  rejected: "it was not sent",
  timedOut: `no answer came, so ${UNSURE}`,
  forgotten: `the node restarted, so ${UNSURE}`,
  unknown: `the gateway was lost, so ${UNSURE}`,
};

function textOf({ unit, decimals, deviceClass = "" }: Entity, value: Reading): string {
  if (value === null) return "unknown";
  if (typeof value === "boolean") return (OPENINGS.includes(deviceClass) ? ["closed", "open"] : ["off", "on"])[+value];
  const text = typeof value === "number" && decimals !== undefined ? value.toFixed(precisionOf(decimals)) : `${value}`;
  return unit && typeof value === "number" ? `${text} ${unit}` : text;
}

/** Why an entity cannot be given this value, if it cannot. */
function faultOf(entity: Entity, value: number | boolean): string | undefined {
  if (entity.kind === "switch") return typeof value === "boolean" ? undefined : "is on or off";
  if (entity.kind === "button") return value === true ? undefined : "can only be pressed";
  if (entity.kind !== "setpoint") return "is a reading, and cannot be set";
  const { min, max } = rangeOf(entity);
  return typeof value === "number" && value >= min && value <= max ? undefined : `is a number from ${min} to ${max}`;
}

export class Values {
  /** By the node's address and the value's name. */
  private readonly commands = new Map<string, NonNullable<Value["command"]> & { id: string }>();

  constructor(private readonly bridges: readonly Bridge[]) {
    for (const bridge of bridges) {
      bridge.on("outcome", (_, { command: id, outcome, reason }) => {
        const command = [...this.commands.values()].find((each) => each.id === id);
        if (command !== undefined)
          command.outcome =
            outcome === "timedOut" && reason ? reason : [OUTCOMES[outcome], reason ?? []].flat().join(": ");
      });
    }
  }

  of(address: string): Value[] {
    const device = this.deviceAt(address);
    return [...(device === undefined ? [] : entitiesOf(device))].map(([key, entity]): Value => {
      const { name, kind } = entity;
      const { value: known = null, time } = device?.values.get(key) ?? {};
      const value = typeof known === "object" ? null : known;
      return {
        name,
        kind,
        value,
        text: textOf(entity, value),
        atMs: time === undefined ? undefined : Date.parse(time),
        range: kind === "setpoint" ? rangeOf(entity) : undefined,
        command: this.commands.get(`${address} ${name}`),
      };
    });
  }

  /** Why and when its app has stopped, if it has. */
  trapAt(address: string): { text: string; atMs: number } | undefined {
    const { value, time = "" } = this.deviceAt(address)?.values.get("trap") ?? {};
    return typeof value === "string" ? { text: value, atMs: Date.parse(time) } : undefined;
  }

  /** The value stays as it is until the node reports another. */
  set(address: string, name: string, value: number | boolean): void {
    const device = this.deviceAt(address);
    const entities = device === undefined ? [] : [...entitiesOf(device).values()];
    // A field on another port may have the same name as one that the app declares, which comes later.
    const entity = entities.findLast((each) => each.name === name);
    if (device === undefined || entity === undefined) throw new InputError(`That node has no ${quoted(name)}.`);
    const fault = faultOf(entity, value);
    if (fault !== undefined) throw new InputError(`${quoted(name)} ${fault}.`);
    const hasBoard = (bridge: Bridge): boolean => bridge.state().gateways.some(({ board }) => board?.status.uplink);
    const bridge = this.bridges.find(hasBoard) ?? this.bridges[0];
    const atMs = Date.now();
    const expiresAtMs = atMs + 1000 * commandExpiryS(bridge.home.longestSleepS(device));
    const data = cborOf({ [name]: value }).toString("base64");
    const id = bridge.give({ destination: address, port: AppPort.Values, data, expiresAtMs }, "page");
    if (id === undefined) throw new InputError("The bridge takes no commands now.");
    const text = entity.kind === "button" ? "a press" : textOf(entity, value);
    setNewest(this.commands, `${address} ${name}`, { id, text, atMs }, REMEMBERED);
  }

  /** With the latest of each value. While the broker is away, a lab's bridges have different ones. */
  private deviceAt(address: string): Device | undefined {
    const devices = this.bridges.flatMap(({ home }) => home.deviceAt(address) ?? []);
    if (devices.length < 2) return devices[0];
    const merged = new Map(devices[0].values);
    for (const [key, value] of devices.slice(1).flatMap(({ values }) => [...values])) {
      if (value.time > (merged.get(key)?.time ?? "")) merged.set(key, value);
    }
    return { ...devices[0], values: merged };
  }
}
