// Which other bridges are alive, and what each has waiting, from their heartbeats.
//
// Commands keep their order when another bridge begins to take them. A heartbeat names the nodes for which its sender
// still has commands, and a bridge sends nothing until every live peer has answered its latest epoch with such a list.
// Any heartbeat may be lost: that delays, and never permits.
import { EventEmitter } from "node:events";
import { z } from "zod";
import { type Backbone, Note, parseBody, type Received } from "../backbone.js";
import type { Broker } from "../mqtt/broker.js";

const BEAT_MS = 1000;
/** Changes that come within this share a heartbeat. */
const GATHER_MS = 30;
/** These three are on the broker's clock: see `#clockMs`. Peers answer a newcomer at once. */
const DISCOVERY_MS = 200;
const SILENT_MS = 4500;
/** A silent peer's nodes are left to it for as long as a restart takes. */
const FORGOTTEN_MS = 15_000;
/** A bridge stops sending this long after its last heartbeat that came back, well before its peers give up on it. */
const LEASE_MS = 3000;
/** Heartbeats that went to a broker that answers, and did not come back. */
const ISOLATED_BEATS = 5;
/** A bridge of release 0.1.0 has no heartbeat. Its nodes report this often at least. */
const OLD_SILENT_MS = 600_000;

const termsByNode = z.record(z.string(), z.number());
const heartbeatSchema = z.object({
  /** By the sender's steady clock. */
  sentAtMs: z.number(),
  /** Rises whenever the sender may have missed something. `seen` has the latest of each peer's, by its run. */
  epoch: z.number(),
  seen: termsByNode,
  /** That in which it takes commands from the broker, or 0. */
  term: z.number(),
  highestTerm: z.number(),
  /** Those that it can send through. */
  gateways: z.array(z.string()),
  /** The term of its oldest command for each node, and those of the nodes that are leaves. */
  waiting: termsByNode,
  leaves: z.array(z.string()),
  /** For nodes that a peer has commands for: a later term, of which one has been sent already. */
  overtaken: termsByNode,
  phase: z.enum(["running", "leaving", "gone"]),
});
export type Heartbeat = z.output<typeof heartbeatSchema>;

export interface Peer extends Heartbeat {
  run: string;
  address: string;
  /** By this bridge's steady clock, and by the broker's. */
  receivedAtMs: number;
  heardAtMs: number;
}

export interface BridgesHost {
  gateways(): string[];
  waiting(): Pick<Heartbeat, "waiting" | "leaves">;
  /** The latest term of which a command has been sent to this node. */
  sentTerm(node: string): number;
}

export class Bridges extends EventEmitter<{ change: []; overtaken: [node: string, term: number] }> {
  term = 0;
  highestTerm = 0;
  phase: Heartbeat["phase"] = "running";
  /** Whether a peer has been seen since the start. */
  hasHadPeers = false;
  /** By address, so that a bridge that has restarted replaces its earlier run. */
  readonly #peers = new Map<string, Peer>();
  /** When each bridge of release 0.1.0 was last heard. */
  readonly #oldPeers = new Map<string, number>();
  /** Runs only while the broker gives this bridge's own heartbeats back, so a stalled broker makes no peer look dead. */
  #clockMs = 0;
  #echoAtMs = 0;
  #roundTripMs = 0;
  #unechoed = 0;
  #discoveredAtMs?: number;
  #wasAlone = false;
  #leaseEndsAtMs = 0;
  #epoch = 0;
  #timer?: NodeJS.Timeout;
  #dueAtMs = Number.POSITIVE_INFINITY;

  constructor(
    private readonly host: BridgesHost,
    private readonly broker: Broker,
    private readonly backbone: Backbone,
  ) {
    super();
    backbone.on("note", (note) => this.#handleNote(note));
    broker.on("up", () => {
      [this.#discoveredAtMs, this.#unechoed] = [undefined, 0];
      this.#beginEpoch();
    });
  }

  get live(): Peer[] {
    const isLive = ({ phase, heardAtMs }: Peer): boolean => phase !== "gone" && this.#clockMs - heardAtMs < SILENT_MS;
    return [...this.#peers.values()].filter(isLive);
  }

  /** The gateway of a bridge of release 0.1.0. Those send every command that they see. */
  get oldPeer(): string | undefined {
    return this.#liveOldPeers[0];
  }

  /** Those on the lines of all other bridges. Nothing while the broker is away, since only that could tell. */
  get gateways(): string[] | null {
    if (!this.broker.isAnswering || !this.isDiscovered) return null;
    return [...this.live.flatMap(({ gateways }) => gateways), ...this.#liveOldPeers];
  }

  get #liveOldPeers(): string[] {
    return [...this.#oldPeers].flatMap(([gateway, atMs]) => (performance.now() - atMs < OLD_SILENT_MS ? gateway : []));
  }

  /** The broker does not let this bridge use the backbone's topics. */
  get isIsolated(): boolean {
    return this.#unechoed > ISOLATED_BEATS;
  }

  /** Whether it has had time to hear of its peers. One that was alone does not wait again. */
  get isDiscovered(): boolean {
    if (this.hasHadPeers) return this.#clockMs >= (this.#discoveredAtMs ?? Number.POSITIVE_INFINITY);
    this.#wasAlone ||= this.isIsolated || this.#clockMs >= (this.#discoveredAtMs ?? Number.POSITIVE_INFINITY);
    return this.#wasAlone;
  }

  /** Whether its peers still count it as alive. */
  get hasLease(): boolean {
    return !this.hasHadPeers || (this.broker.isUp && performance.now() < this.#leaseEndsAtMs);
  }

  /** Whether it knows enough to send commands in their order. */
  get isSettled(): boolean {
    return this.isDiscovered && this.hasLease && this.live.every(({ seen }) => seen[this.backbone.run] === this.#epoch);
  }

  /** Whether that run may still answer. */
  knows({ address, run }: Peer): boolean {
    const peer = this.#peers.get(address);
    return peer?.run === run && peer.phase !== "gone";
  }

  hasEarlier(node: string, term: number): boolean {
    for (const { waiting } of this.#peers.values()) if (waiting[node] < term) return true;
    return false;
  }

  /** Whether a live peer has commands for this leaf. */
  hasForLeaf(node: string): boolean {
    return this.#peers.size > 0 && this.live.some(({ leaves }) => leaves.includes(node));
  }

  /** Takes the term in which this bridge takes commands from now on, or 0. */
  setTerm(term: number): void {
    this.term = term;
    this.highestTerm = Math.max(this.highestTerm, term);
    this.#beginEpoch();
  }

  /** The broker has published that bridge's will. It may be back at once, so only its duties go to others. */
  noteOffline(address: string): void {
    this.#oldPeers.delete(address);
    Object.assign(this.#peers.get(address) ?? {}, { term: 0, gateways: [], phase: this.#phaseAfterWill(address) });
    this.emit("change");
  }

  /** Something that peers should know has changed. */
  announce(): void {
    if (this.hasHadPeers) this.#beatWithin(GATHER_MS);
  }

  /** The last heartbeat. */
  leave(): void {
    this.phase = "gone";
    this.#beat();
  }

  #phaseAfterWill(address: string): Heartbeat["phase"] {
    return this.#peers.get(address)?.phase === "gone" ? "gone" : "leaving";
  }

  #beginEpoch(): void {
    this.#epoch++;
    this.#beatWithin(0);
  }

  #beatWithin(delayMs: number): void {
    if (performance.now() + delayMs >= this.#dueAtMs || this.phase === "gone") return;
    clearTimeout(this.#timer);
    this.#dueAtMs = performance.now() + delayMs;
    this.#timer = setTimeout(() => this.#beat(), delayMs);
  }

  #beat(): void {
    clearTimeout(this.#timer);
    this.#dueAtMs = Number.POSITIVE_INFINITY;
    this.#beatWithin(BEAT_MS);
    if (!this.broker.isAnswering) {
      this.#unechoed = 0;
      return;
    }
    const peers = [...this.#peers.values()];
    const overtaken = peers
      .flatMap(({ waiting }) => Object.entries(waiting))
      .flatMap(([node, term]) => (this.host.sentTerm(node) > term ? [[node, this.host.sentTerm(node)]] : []));
    const heartbeat: Heartbeat = {
      sentAtMs: Math.floor(performance.now()),
      epoch: this.#epoch,
      seen: Object.fromEntries(peers.map(({ run, epoch }) => [run, epoch])),
      term: this.term,
      highestTerm: this.highestTerm,
      gateways: this.phase === "running" ? this.host.gateways() : [],
      ...(peers.length > 0 ? this.host.waiting() : { waiting: {}, leaves: [] }),
      overtaken: Object.fromEntries(overtaken),
      phase: this.phase,
    };
    if (performance.now() - this.#echoAtMs > BEAT_MS) this.#unechoed++;
    this.backbone.send(Note.Heartbeat, Buffer.from(JSON.stringify(heartbeat)));
  }

  #handleNote({ kind, sender: address, run, isOld, isOwn, body }: Received): void {
    if (isOld) this.#oldPeers.set(address, performance.now());
    const heartbeat = kind === Note.Heartbeat ? parseBody(heartbeatSchema, body) : undefined;
    if (heartbeat === undefined) return;
    if (isOwn) this.#handleEcho(heartbeat);
    else if (address !== this.backbone.bridge) {
      this.#handlePeer({ ...heartbeat, run, address, receivedAtMs: performance.now(), heardAtMs: this.#clockMs });
    }
    this.emit("change");
  }

  #handleEcho({ sentAtMs }: Heartbeat): void {
    const nowMs = performance.now();
    this.#clockMs += Math.min(nowMs - this.#echoAtMs, BEAT_MS);
    [this.#echoAtMs, this.#unechoed] = [nowMs, 0];
    if (this.#discoveredAtMs === undefined) this.#discoveredAtMs = this.#clockMs + DISCOVERY_MS;
    else if (this.hasHadPeers && nowMs >= this.#leaseEndsAtMs) this.#beginEpoch();
    if (this.#clockMs < this.#discoveredAtMs) this.#beatWithin(this.#discoveredAtMs - this.#clockMs + GATHER_MS);
    // A broker that is always slow lengthens the lease, and one stall does not.
    this.#leaseEndsAtMs = sentAtMs + LEASE_MS + Math.min(this.#roundTripMs, nowMs - sentAtMs, SILENT_MS - LEASE_MS);
    this.#roundTripMs = nowMs - sentAtMs;
    for (const { address, heardAtMs } of this.#peers.values()) {
      if (this.#clockMs - heardAtMs > FORGOTTEN_MS) this.#peers.delete(address);
    }
  }

  #handlePeer(peer: Peer): void {
    const before = this.#peers.get(peer.address);
    this.hasHadPeers = true;
    this.#oldPeers.delete(peer.address);
    // A newcomer lists nothing until it has seen a peer, so what its earlier run listed stands until then.
    const { waiting } = this.backbone.run in peer.seen ? peer : (before ?? peer);
    this.#peers.set(peer.address, { ...peer, waiting });
    this.highestTerm = Math.max(this.highestTerm, peer.highestTerm);
    for (const [node, term] of Object.entries(peer.overtaken)) this.emit("overtaken", node, term);
    if (before?.run !== peer.run || before.epoch !== peer.epoch) this.#beatWithin(0);
  }
}
