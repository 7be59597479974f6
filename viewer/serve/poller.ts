// Asks a real mesh's nodes for their state, over the air. Times are in ms since 1970.
import { randomInt } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { addressText } from "../../common/console/address.js";
import { type About, decodeAbout, decodeReply, encodeRequest } from "../../common/console/management.js";
import { ratio } from "../../common/statistics.js";
import { NeighborField, Refusal } from "../../firmware/abi/host.js";
import { Operation } from "../../firmware/abi/manage.js";
import type { Bridge } from "../../gateway/bridge.js";
import { entryAt } from "../tables.js";

/** One request at a time and a pause after it, so that watching a mesh does not load it. */
const PAUSE_MS = 200;
const ROUND_MS = 15_000;
const PATIENCE_MS = 5000;
const TAGS = 2 ** 16;
/** A node that has missed so many visits in a row is silent. It is then asked less often, since it holds up the others. */
export const MISSES = 2;
const SILENT_ROUND_MS = 60_000;

export interface Report extends Pick<About, "name" | "role" | "temperature" | "nextHop"> {
  atMs: number;
  /** As in `Tables.neighbors`. */
  entries: number[];
}

export interface PollerHost {
  wanted(): string[];
  indexOf(address: string): number;
  /** By the bridge, in any way. */
  heardAtMs(address: string): number | undefined;
  /** Whether an answer from any node could come. While none could, a node is not to blame. */
  isListening(): boolean;
  answered(roundTripMs: number): void;
}

export class Poller {
  /** The last that each node gave. */
  readonly reports = new Map<string, Report>();
  readonly answeredAtMs = new Map<string, number>();
  /** When the last few visits began that a node missed. */
  private readonly missedAtMs = new Map<string, number[]>();
  /** By the steady clock. */
  private readonly askedAtMs = new Map<string, number>();
  /** Whether each node answered its last request. It is emptied when the asking stops. */
  private readonly outcomes = new Map<string, boolean>();
  private tag = randomInt(TAGS);

  constructor(
    private readonly bridge: Bridge,
    private readonly host: PollerHost,
  ) {}

  /** The visits that a node has missed since it was last heard, up to MISSES. */
  missesOf(address: string): number {
    return this.missedAtMs.get(address)?.filter((atMs) => atMs > (this.host.heardAtMs(address) ?? 0)).length ?? 0;
  }

  /** By node and not by request: the silent ones are asked less often, which would look like a recovery. */
  get percentAnswering(): number | null {
    const outcomes = this.host.wanted().flatMap((address) => this.outcomes.get(address) ?? []);
    return ratio(100 * outcomes.filter(Boolean).length, outcomes.length);
  }

  /** Until `signal`, visits whichever node has been due for longest. */
  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      let first: { address?: string; dueMs: number } = { dueMs: performance.now() };
      const wanted = this.host.wanted();
      if (wanted.length === 0) this.outcomes.clear();
      for (const address of wanted) {
        const roundMs = this.missesOf(address) < MISSES ? ROUND_MS : SILENT_ROUND_MS;
        const dueMs = (this.askedAtMs.get(address) ?? Number.NEGATIVE_INFINITY) + roundMs;
        if (dueMs < first.dueMs) first = { address, dueMs };
      }
      if (first.address !== undefined) await this.visit(first.address, signal);
      await sleep(PAUSE_MS, undefined, { ref: false });
    }
  }

  private async visit(address: string, signal: AbortSignal): Promise<void> {
    this.askedAtMs.set(address, performance.now());
    const about = await this.ask(address, Operation.About);
    const table = about && !signal.aborted ? await this.ask(address, Operation.Neighbors) : undefined;
    if (about === undefined || table === undefined) return;
    const view = new DataView(table.buffer, table.byteOffset, table.length);
    const entries: number[] = [];
    for (let at = 0; at + NeighborField.Size <= table.length; at += NeighborField.Size) {
      const neighbor = addressText(table.subarray(at + NeighborField.Address, at + NeighborField.Rssi));
      entries.push(...entryAt(view, at, this.host.indexOf(neighbor)));
    }
    try {
      this.reports.set(address, { ...decodeAbout(about), entries, atMs: Date.now() });
    } catch (error) {
      // An answer that is cut short is as good as none.
      if (!(error instanceof RangeError)) throw error;
    }
  }

  private async ask(address: string, operation: Operation): Promise<Buffer | undefined> {
    const tag = (this.tag + 1) % TAGS;
    this.tag = tag;
    const [startMs, atMs, wasListening] = [performance.now(), Date.now(), this.host.isListening()];
    const request = encodeRequest(operation, tag, 0, new Uint8Array());
    const bytes = await this.bridge.ask(address, request, (data) => decodeReply(data)?.tag === tag, PATIENCE_MS);
    const reply = bytes && decodeReply(bytes);
    if (reply !== undefined) {
      this.answeredAtMs.set(address, Date.now());
      this.outcomes.set(address, true);
      this.host.answered(performance.now() - startMs);
    } else if (wasListening && this.host.isListening()) {
      this.missedAtMs.set(address, [...(this.missedAtMs.get(address) ?? []), atMs].slice(-MISSES));
      this.outcomes.set(address, false);
    }
    return reply?.refusal === Refusal.None ? reply.results : undefined;
  }
}
