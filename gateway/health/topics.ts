// The retained topics of health: each node's `health` and `history`, and the bridge's `findings`.
import { isAddress } from "../../common/console/address.js";
import type { Finding } from "../../common/health/diagnosis/finding.js";
import type { NodeRecord } from "../../common/health/history.js";
import { summarize } from "../../common/health/summary.js";
import type { Broker } from "../mqtt/broker.js";
import type { Topics } from "../topics.js";

/** For each tick, so that a large mesh does not hold up its readings after a reconnection. */
const NODES_PER_TICK = 50;
/** A broker may have a limit on size that it does not state. */
const MOST_FINDINGS = 20;
const MOST_NODES_IN_FINDING = 20;

/** A day's history is a column, and so takes little room. */
function historyOf({ days, restarts }: NodeRecord): object {
  const names = ["rssiDbm", "routeChanges", "nextHopsLost", "messagesFailed", "restarts", "traps"] as const;
  return {
    days: days.map(({ startMs }) => new Date(startMs).toISOString().slice(0, 10)),
    ...Object.fromEntries([...names, "leastFreeHeap" as const].map((name) => [name, days.map((day) => day[name])])),
    batteryV: days.map(({ batteryMv }) => batteryMv && Math.round(batteryMv) / 1000),
    airBusy: days.map((day) =>
      day.beaconsSent ? Math.round((100 * day.beaconsDeferred) / day.beaconsSent) / 100 : null,
    ),
    lastRestarts: restarts.map(({ atMs, cause }) => ({ time: new Date(atMs).toISOString(), cause })),
  };
}

export class HealthTopics {
  readonly #due = new Set<NodeRecord>();
  /** For each node, the hour in which its history was published on this connection. */
  #historyHours = new WeakMap<NodeRecord, number>();
  readonly #cleared = new Set<string>();
  #findings?: string;
  /** The bridges whose findings the broker retains. */
  readonly #finders = new Set<string>();

  constructor(
    private readonly broker: Broker,
    private readonly topics: Topics,
  ) {
    broker.on("up", () => {
      this.#finders.clear();
      void broker.connection?.subscribe(topics.of("+", "findings"), { qos: 0 });
    });
    broker.on("message", ({ topic, payload }) => {
      const [bridge = "", leaf] = topics.levelsOf(topic) ?? [];
      if (leaf !== "findings" || !isAddress(bridge)) return;
      if (payload.length > 0) this.#finders.add(bridge);
      else this.#finders.delete(bridge);
    });
  }

  publish(node: NodeRecord): void {
    this.#due.add(node);
    this.#cleared.delete(node.address);
  }

  clear(node: NodeRecord): void {
    this.#due.delete(node);
    this.#cleared.add(node.address);
  }

  /** The broker may have lost what it retained. */
  reconnected(nodes: Iterable<NodeRecord>): void {
    [this.#historyHours, this.#findings] = [new WeakMap(), undefined];
    for (const node of nodes) this.#due.add(node);
  }

  publishFindings(bridge: string, all: readonly Finding[]): void {
    const findings = all.slice(0, MOST_FINDINGS).map((finding) => ({
      ...finding,
      nodes: finding.nodes.slice(0, MOST_NODES_IN_FINDING),
      affected: finding.affected.slice(0, MOST_NODES_IN_FINDING),
    }));
    const payload = JSON.stringify({ alarms: all.filter(({ severity }) => severity !== "notice").length, findings });
    if (!this.broker.isAnswering || payload === this.#findings) return;
    this.#findings = payload;
    this.broker.post(this.topics.of(bridge, "findings"), payload, true);
  }

  /** Nobody would take back the alarms of a bridge that is gone, or that goes by another address now. */
  tidyFindings(own: string, peers: readonly string[]): void {
    // Another bridge has taken this one for gone.
    if (!this.#finders.has(own) && this.broker.connection?.offer.retains) this.#findings = undefined;
    for (const bridge of this.#finders) {
      if (bridge === own || peers.includes(bridge)) continue;
      this.#finders.delete(bridge);
      this.broker.post(this.topics.of(bridge, "findings"), "", true);
    }
  }

  tick(): void {
    const { broker, topics } = this;
    if (!broker.isAnswering) return;
    for (const address of this.#cleared) {
      for (const leaf of ["health", "history"] as const) broker.post(topics.of(address, leaf), "", true);
    }
    this.#cleared.clear();
    let left = NODES_PER_TICK;
    for (const node of this.#due) {
      if (left-- === 0) return;
      this.#due.delete(node);
      broker.post(topics.of(node.address, "health"), JSON.stringify(summarize(node)), true);
      const hourMs = node.hours.at(-1)?.startMs ?? 0;
      if (this.#historyHours.get(node) === hourMs) continue;
      this.#historyHours.set(node, hourMs);
      broker.post(topics.of(node.address, "history"), JSON.stringify(historyOf(node)), true);
    }
  }
}
