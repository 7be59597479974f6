// The retained topics `<name>/state/<key>`. They give Home Assistant each value after it restarts, and tell bridges
// what the others have taken. Any bridge publishes a value that is later than the broker's, and only the leader clears.

import { parseBody } from "../backbone.js";
import type { Broker } from "../mqtt/broker.js";
import type { Topics } from "../topics.js";
import { type Device, type Devices, KEY, textOf, valueSchema } from "./devices.js";
import { Retained } from "./retained.js";

/** Home Assistant has this long to leave a topic before it is cleared, which its templates would report as a fault. */
const LEAVING_MS = 2000;

export interface StatesHost {
  levelOf(device: Device): string;
  isLeader(): boolean;
  /** Whether Home Assistant has yet to be told of a change to this device. */
  isAnnouncing(id: string): boolean;
}

export class States {
  readonly retained: Retained;
  /** By id: since when a device has had topics to be cleared, and when its values are to be sent again. */
  readonly #leaving = new Map<string, number>();
  readonly #repeats = new Map<string, number>();

  constructor(
    private readonly host: StatesHost,
    private readonly devices: Devices,
    private readonly topics: Topics,
    broker: Broker,
  ) {
    this.retained = new Retained(broker);
  }

  observed(topic: string, key: string, payload: Buffer): void {
    const { retained } = this;
    if (!KEY.test(key) || retained.holds(topic, payload)) return;
    const value = payload.length === 0 ? undefined : parseBody(valueSchema, payload);
    const id = payload.length === 0 ? retained.idAt(topic) : value?.id;
    if (id === undefined) return;
    // As this bridge would write it, or it would take turns with one of a later release that adds keys.
    retained.note(id, topic, value === undefined ? payload : textOf(value));
    if (value !== undefined) this.devices.merge(key, value);
    if (value !== undefined || this.host.isLeader()) retained.mark(id);
  }

  /** For what must not wait for the next tick, by which it may have changed again. */
  publish(device: Device, key: string): void {
    const value = device.values.get(key);
    if (value !== undefined) this.retained.put(device.id, this.#topicOf(device, key), textOf(value));
  }

  /** For a broker that retains nothing. */
  repeat(id: string, delayMs: number): void {
    this.#repeats.set(id, performance.now() + delayMs);
    this.retained.mark(id, delayMs);
  }

  tick(): void {
    this.retained.visit((id) => {
      const device = this.devices.byId.get(id);
      const wanted = new Map<string, string>();
      for (const [key, value] of device?.values ?? []) wanted.set(this.#topicOf(device as Device, key), textOf(value));
      const waitMs = (this.#repeats.get(id) ?? 0) - performance.now();
      if (waitMs > 0) this.retained.mark(id, waitMs);
      const again = waitMs <= 0 && this.#repeats.delete(id);
      for (const [topic, text] of wanted) this.retained.put(id, topic, text, again);
      this.#clear(id, this.host.isLeader() ? this.retained.surplus(id, wanted) : []);
    });
  }

  #clear(id: string, surplus: string[]): void {
    const nowMs = performance.now();
    const sinceMs = this.host.isAnnouncing(id) ? nowMs : (this.#leaving.get(id) ?? nowMs);
    if (surplus.length > 0 && nowMs < sinceMs + LEAVING_MS) {
      this.#leaving.set(id, sinceMs);
      this.retained.mark(id, sinceMs + LEAVING_MS - nowMs);
      return;
    }
    this.#leaving.delete(id);
    for (const topic of surplus) this.retained.put(id, topic, "");
  }

  #topicOf(device: Device, key: string): string {
    return this.topics.of(this.host.levelOf(device), `state/${key}`);
  }
}
