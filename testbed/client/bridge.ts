// A running bridge, as any client of its broker sees it.
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { crc32 } from "node:zlib";
import type { IPublishPacket } from "mqtt";
import { z } from "zod";
import { addressBytes, isAddress } from "../../common/console/address.js";
import { InputError } from "../../common/input/input-error.js";
import { listed, quoted } from "../../common/input/wording.js";
import { readNetworkFile } from "../../common/network-file.js";
import { RepeatFilter } from "../../common/repeat-filter.js";
import { requireRoster } from "../../common/roster/file.js";
import type { Roster } from "../../common/roster/roster.js";
import { readCredentials } from "../../gateway/credentials.js";
import { remoteBroker } from "../../gateway/endpoint.js";
import { type Formats, parseFormats } from "../../gateway/formats.js";
import { Connection } from "../../gateway/mqtt/connection.js";
import { Topics } from "../../gateway/topics.js";
import type { BridgeConnection, BridgeOptions, Delivery, Message, SendOptions, Value } from "./connection.js";
import { publicationOf, type Typed } from "./publication.js";

/** A bridge's status is retained, so it comes at once unless the bridge is only starting. */
const SEARCH_MS = 3000;
/** For the rest of what is retained to follow the first of it. */
const SETTLE_MS = 150;
/** A bridge answers for a node that is awake within the longest `confirmTimeoutMs` and its own 60 s. */
const PATIENCE_MS = 200_000;

/** A gateway that names its `bridge` is not told when that is killed, so only the status of that bridge counts. */
const runningSchema = z.object({ online: z.literal(true), bridge: z.never().optional() });
const answerSchema = z.object({
  reference: z.string(),
  outcome: z
    .enum(["confirmed", "refused", "sent", "timedOut", "forgotten", "unknown", "expired", "rejected"])
    .optional(),
  reason: z.string().optional(),
});
const messageSchema = z.object({
  node: z.string().refine(isAddress),
  id: z.string().regex(/^[\da-f]{16}$/),
  port: z.number(),
  hops: z.number(),
  format: z.string(),
  data: z.json(),
});

/** Anyone may publish on a broker, so what does not fit is passed over. */
function parsed<Shape>(schema: z.ZodType<Shape>, payload: Buffer | string): Shape | undefined {
  try {
    return schema.parse(JSON.parse(String(payload)));
  } catch {
    return undefined;
  }
}

export class Bridge implements BridgeConnection {
  readonly closed: Promise<Error | undefined>;
  network = "";
  /** The status topics that say `online`. */
  readonly #running = new Set<string>();
  readonly #presence = new Map<string, boolean>();
  /** By reference. Each is told of its outcome, or with nothing that it waits for a leaf. */
  readonly #awaited = new Map<string, (delivery?: Delivery) => void>();
  readonly #repeats = new RepeatFilter((): void => {});
  #take: ((message: Message) => void | Promise<void>) | undefined;
  #taking: Promise<void> = Promise.resolve();
  #isClosing = false;
  #failure: Error | undefined;

  static async connect({ broker, networkFile, credentials, ...options }: BridgeOptions): Promise<Bridge> {
    const endpoint = remoteBroker(broker, readCredentials(credentials, process.env));
    const formats = parseFormats(options.formats ?? []);
    const roster = networkFile === undefined ? undefined : requireRoster(networkFile);
    const network = options.network ?? (networkFile === undefined ? undefined : readNetworkFile(networkFile).name);
    if (network !== undefined && /[/+#\0]/.test(network))
      throw new InputError(`${quoted(network)} is no network's name`);
    // Every broker speaks MQTT 3.1.1, which allows a client id of 23 characters.
    const connection = new Connection(endpoint, {
      protocolVersion: 4,
      clientId: `heatmesh${randomBytes(7).toString("hex")}`,
    });
    if (!(await connection.accepted)) {
      throw new InputError(`Cannot use the broker at ${endpoint.url}: ${connection.ending?.reason}.`);
    }
    const bridge = new Bridge(connection, endpoint.url, formats, roster);
    await bridge.#join(network).catch(async (error: unknown): Promise<never> => {
      await bridge.close();
      throw error;
    });
    return bridge;
  }

  private constructor(
    private readonly connection: Connection,
    private readonly url: string,
    private readonly formats: Formats,
    private readonly roster: Roster | undefined,
  ) {
    connection.on("message", (packet) => this.#receive(packet));
    this.closed = connection.closed.then(({ reason }) => {
      const why = this.#isClosing ? "the connection was closed" : `the broker was lost: ${reason}`;
      for (const settle of this.#awaited.values()) settle({ outcome: "unknown", reason: why });
      return (
        this.#failure ?? (this.#isClosing ? undefined : new InputError(`The broker at ${url} was lost: ${reason}.`))
      );
    });
  }

  async send(node: string, value: Value | Uint8Array | Typed, options: SendOptions = {}): Promise<Delivery> {
    const { port, text } = publicationOf(value, options, this.formats);
    if (!/^[^/+#\p{Cc}]+$/u.test(node)) throw new InputError(`${quoted(node)} is neither a name nor an address`);
    if (this.connection.ending !== undefined) return { outcome: "rejected", reason: "the connection has ended" };
    if (!this.#networks.includes(this.network)) return { outcome: "rejected", reason: "no bridge is running" };
    const expiry = options.expiresS === undefined ? "" : `/expires=${options.expiresS}`;
    const reference = `${randomBytes(8).toString("hex")}${expiry}`;
    // The bridge knows names too.
    const topic = new Topics(this.network).of(this.roster?.find(node)?.address ?? node, `down/${port}/${reference}`);
    return new Promise((resolve) => {
      const silence = setTimeout(() => settle({ outcome: "unknown", reason: "no bridge answered" }), PATIENCE_MS);
      const settle = (delivery?: Delivery): void => {
        clearTimeout(silence);
        if (delivery === undefined) {
          options.onWaiting?.();
          return;
        }
        this.#awaited.delete(reference);
        resolve(delivery);
      };
      this.#awaited.set(reference, settle);
      // This client never publishes again what a lost connection took, so QoS 1 sends no command twice.
      void this.connection.publish(topic, text).then((refusal) => {
        if (refusal !== undefined && refusal.cause !== "lost") settle({ outcome: "rejected", reason: refusal.reason });
      });
    });
  }

  async listen(take: (message: Message) => void | Promise<void>): Promise<void> {
    if (this.#take !== undefined) throw new InputError("This connection has a listener already.");
    this.#take = take;
    await this.#subscribe(`heatmesh/${this.network}/+/up/+`);
  }

  nodes(): { address: string; online: boolean }[] {
    return Array.from(this.#presence, ([address, online]) => ({ address, online }));
  }

  async close(): Promise<void> {
    this.#isClosing = true;
    await this.connection.end();
  }

  /** Those that have a bridge running. */
  get #networks(): string[] {
    return [...new Set(Array.from(this.#running, (topic) => topic.split("/")[1]))];
  }

  async #join(wanted: string | undefined): Promise<void> {
    await this.#subscribe(...["gateway", "bridge"].map((leaf) => `heatmesh/${wanted ?? "+"}/+/${leaf}`));
    for (let waitedMs = 0; waitedMs < SEARCH_MS && this.#running.size === 0; waitedMs += SETTLE_MS)
      await sleep(SETTLE_MS);
    if (wanted === undefined) await sleep(SETTLE_MS);
    const networks = this.#networks;
    if (networks.length === 0) {
      const whose = wanted === undefined ? "" : ` of the network ${quoted(wanted)}`;
      throw new InputError(`No bridge${whose} is running on the broker at ${this.url}.`);
    }
    if (networks.length > 1) {
      throw new InputError(
        `Several networks use the broker at ${this.url}: ${listed(networks)}. Name the file of yours.`,
      );
    }
    [this.network] = networks;
    await this.#subscribe(
      ...["presence", "outcome/+", "waiting/+"].map((leaf) => `heatmesh/${this.network}/+/${leaf}`),
    );
  }

  async #subscribe(...filters: string[]): Promise<void> {
    for (const filter of filters) {
      const grant = await this.connection.subscribe(filter, { qos: 1 });
      if (typeof grant === "string") throw new InputError(`The broker at ${this.url} refuses ${filter}: ${grant}.`);
    }
  }

  #receive({ topic, payload }: IPublishPacket): void {
    const [, , node, leaf] = topic.split("/");
    if (leaf === "gateway" || leaf === "bridge") {
      if (parsed(runningSchema, payload)) this.#running.add(topic);
      else this.#running.delete(topic);
    } else if (leaf === "presence") {
      if (payload.length > 0 && isAddress(node)) this.#presence.set(node, String(payload) === "online");
      else this.#presence.delete(node);
    } else if (leaf === "up") {
      this.#hand(parsed(messageSchema, payload));
    } else {
      const { reference = "", outcome, reason } = parsed(answerSchema, payload) ?? {};
      this.#awaited.get(reference)?.(outcome && (reason === undefined ? { outcome } : { outcome, reason }));
    }
  }

  #hand(published: z.output<typeof messageSchema> | undefined): void {
    if (published === undefined) return;
    const { format, data, ...head } = published;
    const name = Buffer.concat([addressBytes(head.node), Buffer.from(head.id, "hex")]);
    // A bridge publishes both of two messages that share an id.
    const fingerprint = crc32(JSON.stringify(data), head.port) | 0 || 1;
    if (this.#repeats.isRepeat(name, fingerprint)) return;
    this.#repeats.passedOn(name, fingerprint);
    const value = format === "raw" ? Buffer.from(String(data), "base64") : data;
    this.#taking = this.#taking
      .then(() => (this.#isClosing ? undefined : this.#take?.({ ...head, value })))
      .catch((error: unknown) => {
        this.#failure ??= error as Error;
        return this.close();
      });
  }
}
