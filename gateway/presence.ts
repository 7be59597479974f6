// Which nodes have been heard lately, and at which gateway.
import type { Broker } from "./mqtt/broker.js";
import { setNewest } from "./newest.js";
import type { HeardNode } from "./state.js";
import type { Topics } from "./topics.js";

export const MOST_NODES = 16_384;

interface Sighting {
  gateway: string | null;
  /** By the steady clock. For a node that is known only from the broker, when it was learned of. */
  atMs: number;
  /** What the broker is believed to retain. */
  announced?: string;
  /** By another bridge, which knows better since when it has been silent. */
  isGivenUp?: boolean;
}

export interface PresenceHost {
  /** The silence after which this node is offline. */
  deadlineMs(address: string): number;
  /** Whether it is on the line of a bridge that is alive. */
  isAttached(address: string): boolean;
  isRetired(address: string): boolean;
  /** Whether it has missed its deadline, if the silence before this run counts too. */
  isOverdue(address: string): boolean;
}

export class Presence {
  readonly #nodes = new Map<string, Sighting>();

  constructor(
    private readonly broker: Broker,
    private readonly topics: Topics,
    private readonly host: PresenceHost,
  ) {}

  /** The bridge whose own gateway has heard a node is the one to announce it. */
  heard(address: string, gateway: string, isOwn: boolean): void {
    const sighting = { gateway, atMs: performance.now(), announced: this.#nodes.get(address)?.announced };
    setNewest(this.#nodes, address, sighting, MOST_NODES);
    if (isOwn) this.#announce(address, sighting, "online");
  }

  /** Takes a presence topic's message. So a node that an earlier run left online goes offline in time, too. */
  observed(address: string, announced: string): void {
    if (announced === "online" || this.host.isRetired(address)) this.presume(address);
    const known = this.#nodes.get(address);
    if (known === undefined) return;
    known.announced = announced;
    known.isGivenUp = known.gateway === null && announced === "offline";
  }

  /** Gives a node that was online before this run its whole deadline to show that it still is. */
  presume(address: string): void {
    if (!this.#nodes.has(address))
      setNewest(this.#nodes, address, { gateway: null, atMs: performance.now() }, MOST_NODES);
  }

  /** Nothing for a node that has not been heard of. */
  isOnline(address: string): boolean | undefined {
    const sighting = this.#nodes.get(address);
    if (this.host.isAttached(address)) return true;
    if (sighting === undefined) return undefined;
    if (sighting.isGivenUp || (sighting.gateway === null && this.host.isOverdue(address))) return false;
    return performance.now() - sighting.atMs < this.host.deadlineMs(address);
  }

  gatewayOf(address: string): string | null {
    return this.#nodes.get(address)?.gateway ?? null;
  }

  /** The broker may have lost what it retained, and this bridge has missed what the others heard. */
  reconnected(isOwn: (gateway: string | null) => boolean): void {
    for (const [address, sighting] of this.#nodes) {
      if (!isOwn(sighting.gateway) && sighting.announced === "online") sighting.atMs = performance.now();
      sighting.announced = undefined;
      if (isOwn(sighting.gateway)) this.#announce(address, sighting, this.isOnline(address) ? "online" : "offline");
    }
  }

  /** With `restores`, it also announces the nodes of other bridges that the broker has nothing on. */
  sweep(restores: boolean): void {
    for (const [address, sighting] of this.#nodes) {
      if (!this.isOnline(address) || this.host.isRetired(address)) this.#announce(address, sighting, "offline");
      else if (restores && !sighting.announced) this.#announce(address, sighting, "online");
    }
  }

  list(): HeardNode[] {
    const members = [...this.#nodes].filter(([address]) => !this.host.isRetired(address));
    return members.map(([address, sighting]) => ({
      address,
      gateway: sighting.gateway,
      online: this.isOnline(address) === true,
      silentMs: Math.round(performance.now() - sighting.atMs),
    }));
  }

  #announce(address: string, sighting: Sighting, state: "online" | "offline"): void {
    const text = this.host.isRetired(address) ? "" : state;
    if (sighting.announced === text || !this.broker.isAnswering) return;
    sighting.announced = text;
    this.broker.post(this.topics.of(address, "presence"), text, true);
  }
}
