import { EVERYONE } from "../../common/console/address.js";
import { ConsoleClient, RefusedError } from "../../common/console/client.js";
import { nameOf } from "../../common/core/names.js";
import { InputError } from "../../common/input/input-error.js";
import { requireRoster } from "../../common/roster/file.js";
import { Roster } from "../../common/roster/roster.js";
import { Outcome, Verdict } from "../../firmware/abi/host.js";
import { Role } from "../../firmware/abi/settings.js";
import { contentOf, type Formats, parseFormats } from "../../gateway/formats.js";
import { FIRST_RESERVED_PORT } from "../../gateway/topics.js";
import { monitor } from "../monitor.js";
import type {
  BoardConnection,
  BoardOptions,
  BoardStatus,
  Delivery,
  Message,
  SendOptions,
  Value,
} from "./connection.js";
import { publicationOf, type Typed } from "./publication.js";

function deliveryOf(outcome: Outcome | undefined): Delivery {
  if (outcome === undefined) return { outcome: "unknown", reason: "the board restarted, or its line was lost" };
  if (outcome !== Outcome.Asleep) return { outcome: nameOf(Outcome, outcome) as Delivery["outcome"] };
  return { outcome: "rejected", reason: "the leaf sleeps, and only a bridge keeps a message that has a time limit" };
}

export class Board implements BoardConnection {
  readonly closed: Promise<Error | undefined>;
  #isListening = false;
  #sendsToLeaves = 0;
  #failure: Error | undefined;

  static async connect({ port, networkFile, formats = [] }: BoardOptions): Promise<Board> {
    const parsed = parseFormats(formats);
    const roster = networkFile === undefined ? new Roster([]) : requireRoster(networkFile);
    const client = await ConsoleClient.open(port);
    return new Board(client, (await client.ready).address, parsed, roster);
  }

  private constructor(
    private readonly client: ConsoleClient,
    readonly address: string,
    private readonly formats: Formats,
    private readonly roster: Roster,
  ) {
    this.closed = client.closed.then((error) => this.#failure ?? error);
    client.on("message", (message) => {
      // Nothing here would keep it, so its sender has to try again.
      if (!this.#isListening) client.answer(message, Verdict.Busy).catch((): void => {});
    });
  }

  async send(node: string, value: Value | Uint8Array | Typed, options: SendOptions = {}): Promise<Delivery> {
    const { port, bytes } = publicationOf(value, options, this.formats);
    const destination = node === "all" ? EVERYONE : this.roster.addressOf(node);
    const withinMs = options.expiresS === undefined ? undefined : 1000 * options.expiresS;
    let hasWaited = false;
    const onHeld = (): void => {
      if (!hasWaited) options.onWaiting?.();
      hasWaited = true;
    };
    const isLeaf = this.roster.at(destination)?.role === Role.Leaf;
    try {
      if (isLeaf) await this.#standInForBridge(1);
      const confirm = destination !== EVERYONE;
      const { outcome } = await this.client.send({ destination, port, data: bytes, confirm, withinMs, onHeld });
      return outcome === undefined ? { outcome: "sent" } : deliveryOf(await outcome);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return { outcome: error instanceof RefusedError ? "rejected" : "unknown", reason: error.message };
    } finally {
      // If the line is lost, `closed` says so.
      if (isLeaf) await this.#standInForBridge(-1).catch((): void => {});
    }
  }

  async listen(take: (message: Message) => void | Promise<void>): Promise<void> {
    if (this.#isListening) throw new InputError("This connection has a listener already.");
    this.#isListening = true;
    // `closed` tells why it ended.
    monitor(this.client, async (sighting) => {
      if (sighting.event !== "message" || sighting.port >= FIRST_RESERVED_PORT) return;
      const { origin, id, port, hops, data } = sighting;
      const content = contentOf(data, this.formats.get(port));
      try {
        await take({ node: origin, id, port, hops, value: content.format === "raw" ? data : content.data });
      } catch (error) {
        this.#failure ??= error as Error;
        throw error;
      }
    }).catch((): void => {});
    // Replies come in order, so the board has heard the wish by then.
    await this.client.status();
  }

  async status(): Promise<BoardStatus> {
    const [{ name, uptimeS, nextHop }, table] = await Promise.all([this.client.status(), this.client.neighbors()]);
    const neighbors = table.map(({ address, rssiDbm, delivery }) => ({ address, rssiDbm, delivery }));
    return { name, uptimeS, nextHop, neighbors };
  }

  close(): Promise<void> {
    return this.client.close();
  }

  /** A leaf finds no parent unless some gateway has an uplink, and this one's cable is not with a bridge now. */
  async #standInForBridge(change: 1 | -1): Promise<void> {
    this.#sendsToLeaves += change;
    const { role } = await this.client.settings();
    if (role === Role.Gateway && !this.#isListening) await this.client.listen({ uplink: this.#sendsToLeaves > 0 });
  }
}
