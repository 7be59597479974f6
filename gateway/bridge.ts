import { EventEmitter } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { IPublishPacket } from "mqtt";
import { EVERYONE, isAddress } from "../common/console/address.js";
import type { PlugIn } from "../common/console/server.js";
import { InputError } from "../common/input/input-error.js";
import type { Line } from "../common/line/line.js";
import { Verdict } from "../firmware/abi/host.js";
import { Arrivals } from "./arrivals.js";
import type { Board } from "./attachment.js";
import { Backbone } from "./backbone.js";
import { Boards } from "./boards.js";
import { Downward } from "./commands/downward.js";
import { DEFAULT_SPOOL_MB } from "./defaults.js";
import type { Endpoint } from "./endpoint.js";
import { DEFAULT_FORMATS, type Formats } from "./formats.js";
import { Guests } from "./guests.js";
import { Health } from "./health/health.js";
import { Home } from "./home/home.js";
import { Keys } from "./keys.js";
import { Broker } from "./mqtt/broker.js";
import { outlineOf, type Parts } from "./outline.js";
import { Peers } from "./peers.js";
import type { Presence } from "./presence.js";
import { Publisher } from "./publisher.js";
import { Reporter } from "./reporter.js";
import { Requests } from "./requests.js";
import { SetAside } from "./set-aside.js";
import { Shares } from "./shares.js";
import { type Publication, Spool } from "./spool.js";
import type { BridgeEvents, BridgeState, BridgeView, Outline, UpMessage } from "./state.js";
import { Topics } from "./topics.js";
import type { Circumstances } from "./uplink.js";
import { payloadOf, Upward } from "./upward.js";
import { Wire } from "./wire.js";

const TICK_MS = 250;
/** Time for subscribers to find an embedded broker again before it is given a backlog. */
const SUBSCRIBERS_RETURN_S = 3;
/** What the broker refuses may take this share of the spool's limit, in addition. */
const SET_ASIDE_SHARE = 1 / 4;
const LAST_PUBLICATIONS_MS = 2000;

export interface BridgeOptions {
  /** The file, if there is one, is read again whenever it changes. */
  network: { name: string; key: Uint8Array; file?: string };
  /** Each opens a gateway's line, and is called again whenever that is lost. */
  cables: (() => Promise<Line>)[];
  /** Further gateways will be handed to `accept`. */
  acceptsCalls?: boolean;
  endpoint: Endpoint;
  spoolFolder: string;
  spoolBytes?: number;
  offlineAfterS?: number;
  formats?: Formats;
  discovery?: boolean;
}

/** Joins gateways' boards to a broker, from its construction until `close`. Any of them may come and go. */
export class Bridge extends EventEmitter<BridgeEvents> implements BridgeView {
  /** Resolves after `close`, with the error if the bridge had to give up. */
  readonly closed: Promise<Error | undefined>;
  /** For a ConsoleServer: the boards' consoles, as far as they can be shared. */
  readonly share: PlugIn;
  readonly health: Health;
  readonly home: Home;
  readonly #topics: Topics;
  readonly #spool: Spool;
  readonly #shares: Shares;
  readonly #setAside: SetAside;
  readonly #broker: Broker;
  readonly #publisher: Publisher;
  readonly #backbone: Backbone;
  readonly #keys: Keys;
  readonly #presence: Presence;
  readonly #upward: Upward;
  readonly #downward: Downward;
  readonly #boards: Boards;
  readonly #wire: Wire;
  readonly #requests: Requests;
  readonly #guests: Guests;
  readonly #reporter: Reporter;
  readonly #ticker: NodeJS.Timeout;
  readonly #arrivals: Arrivals;
  readonly #parts: Parts;
  readonly #counts: Record<string, number> = {};
  /** With one cable and no more, the bridge goes by its board's address. */
  readonly #hasOneGateway: boolean;
  #id?: string;
  #closing?: Promise<void>;
  #ended!: (error?: Error) => void;

  constructor(options: BridgeOptions) {
    super();
    const { network, endpoint, formats = DEFAULT_FORMATS, spoolBytes = DEFAULT_SPOOL_MB * 1e6 } = options;
    this.closed = new Promise((resolve) => {
      this.#ended = resolve;
    });
    this.#spool = new Spool(options.spoolFolder, spoolBytes);
    const topics = new Topics(network.name);
    const broker = new Broker(endpoint);
    const backbone = new Backbone(broker, topics, network.key);
    [this.#topics, this.#broker, this.#backbone] = [topics, broker, backbone];
    this.#hasOneGateway = options.cables.length === 1 && !options.acceptsCalls;
    const id = this.#hasOneGateway ? this.#spool.gateway : this.#spool.bridge;
    backbone.bridge = id ?? EVERYONE;
    const boards = new Boards({
      network,
      gatewayOf: (node) => this.#presence.gatewayOf(node),
      tend: (client, status) => this.#keys.tend(client, status),
      circumstances: () => this.#circumstances(),
      attached: (board) => this.#attached(board),
      // Among several, a board that does not fit is one problem, and the others go on.
      failed: (error) => void ((this.#hasOneGateway || !(error instanceof InputError)) && this.close(error)),
    });
    this.#boards = boards;
    this.#keys = new Keys(network.file, backbone, boards);
    this.#wire = new Wire(boards, backbone, (event) => this.#count(event));
    this.#requests = new Requests(boards);
    this.#guests = new Guests(boards, {
      history: () => this.health.history,
      hold: (leaf, port, request) => this.#downward.hold(leaf, port, request),
    });
    this.share = this.#guests.plugIn;
    const pauseS =
      endpoint.isEmbedded && this.#spool.read(this.#spool.start).entries.length > 0 ? SUBSCRIBERS_RETURN_S : 0;
    this.#shares = new Shares(this.#spool);
    this.#setAside = new SetAside(options.spoolFolder, SET_ASIDE_SHARE * spoolBytes, broker);
    this.#publisher = new Publisher(this.#spool, broker, this.#setAside, pauseS);
    this.home = new Home(
      {
        bridges: () => this.#downward.bridges,
        history: () => this.health.history,
        statusTopic: () => this.#id && this.#reporter.will(this.#id).topic,
        repeatStatus: () => this.#reporter.repeat(),
        log: (line) => this.emit("log", line),
      },
      { broker, topics, boards, requests: this.#requests },
      options,
    );
    this.#presence = this.home.presence;
    this.#reporter = new Reporter(broker, topics, this.#hasOneGateway, (line) => this.emit("log", line));
    this.#upward = new Upward(
      {
        store: (message) => this.#store(message),
        heardElsewhere: (node, gateway) => this.#arrivals.heard(node, gateway),
        hasOldPeer: () => this.#downward.bridges.oldPeer !== undefined,
        log: (line) => this.emit("log", line),
      },
      broker,
      backbone,
      formats,
    );
    this.#downward = new Downward(
      {
        enqueue: (publication) => this.#enqueue(publication),
        count: (event) => this.#count(event),
        log: (line) => this.emit("log", line),
        concluded: (node, outcome) => {
          this.#count(`down${outcome.outcome[0].toUpperCase()}${outcome.outcome.slice(1)}`);
          this.emit("outcome", node, outcome);
        },
      },
      { boards, broker, backbone, spool: this.#spool, topics, formats, levels: this.home.levels },
    );
    this.health = new Health(
      {
        roster: () => this.home.roster,
        bridges: () => this.#downward.bridges,
        reported: (node, health) => this.emit("health", node, health),
        count: (event) => this.#count(event),
        log: (line) => this.emit("log", line),
      },
      { boards, broker, backbone, topics, requests: this.#requests, spoolFolder: options.spoolFolder },
    );
    this.on("health", (node, health) => void this.home.reported(node, health));
    broker.on("message", (packet) => this.#receive(packet));
    broker.on("up", () => {
      this.#count("brokerConnections");
      this.#presence.reconnected((gateway) => boards.attachments.some(({ address }) => address === gateway));
      this.#steer();
    });
    const { home, health } = this;
    const [keys, upward, downward] = [this.#keys, this.#upward, this.#downward];
    this.#arrivals = new Arrivals({ backbone, home, health, keys, upward, downward, guests: this.#guests });
    const peers = new Peers(backbone, this.#arrivals);
    const [spool, setAside, publisher] = [this.#spool, this.#setAside, this.#publisher];
    this.#parts = {
      topics,
      spool,
      setAside,
      publisher,
      broker,
      backbone,
      peers,
      boards,
      keys,
      upward,
      downward,
      home,
      health,
    };
    this.#ticker = setInterval(() => this.#tick(), TICK_MS);
    if (id !== undefined) this.#become(id);
    for (const open of options.cables) boards.hold(open);
  }

  /** The network file as it now is, if it has an owner's secret. */
  get owner(): Keys["owner"] {
    return this.#keys.owner;
  }

  /** Serves a line that a gateway has opened, and on which it has proved that address. */
  accept(line: Line, address: string): void {
    this.#boards.accept(line, address);
  }

  /** Sends a management request, and resolves with the reply that `isReply` knows, or with nothing. */
  ask(...request: Parameters<Requests["ask"]>): Promise<Buffer | undefined> {
    return this.#requests.ask(...request);
  }

  /** Queues a command for a node. Returns the `command` that its outcome will have, or nothing if it is not taken. */
  give(...command: Parameters<Downward["give"]>): string | undefined {
    return this.#downward.give(...command);
  }

  state(): BridgeState {
    return { ...this.#outline(), nodes: this.#presence.list() };
  }

  /** Takes no more messages, publishes those that it has if the broker is quick, and says goodbye. */
  close(error?: Error): Promise<void> {
    this.#closing ??= this.#shutDown().then(() => this.#ended(error));
    return this.#closing;
  }

  async #shutDown(): Promise<void> {
    clearInterval(this.#ticker);
    await this.#downward.stop();
    // A message that a board got back while it was being stored would go on to another gateway, as a repeat.
    await Promise.allSettled(this.#boards.attached.map(({ client }) => client.listen({ messages: true })));
    await this.#spool.flushed();
    await new Promise(setImmediate);
    this.#backbone.flush();
    await this.#boards.stop();
    await new Promise(setImmediate);
    await this.#downward.close();
    await this.#spool.flushed();
    this.#publisher.pump();
    for (let waitedMs = 0; !this.#publisher.isIdle && waitedMs < LAST_PUBLICATIONS_MS; waitedMs += 10) await sleep(10);
    this.#publisher.stop();
    await this.home.close();
    this.#reporter.leave();
    await this.#broker.logOut();
    await this.health.close();
    await this.#setAside.close();
    await this.#spool.close();
  }

  #outline(): Outline {
    return outlineOf(this.#parts, this.#id ?? null, this.#hasBroker, this.#counts);
  }

  /** Not before commands are taken, so that one that is published on this sign is not missed. */
  get #hasBroker(): boolean {
    return this.#broker.isAnswering && this.#downward.intake.isReady;
  }

  #count(event: string): void {
    this.#counts[event] = (this.#counts[event] ?? 0) + 1;
  }

  #tick(): void {
    this.#steer();
    void this.#broker.watch();
    this.#setAside.tick();
    this.#boards.sweep((gateway) => this.#downward.bridges.live.some(({ gateways }) => gateways.includes(gateway)));
    this.home.tick();
    this.health.tick();
    this.#reporter.update(this.#outline(), this.home.unavailable);
  }

  #steer(): void {
    for (const attachment of this.#boards.attachments) attachment.steer();
  }

  #circumstances(): Omit<Circumstances, "hasRoute"> | undefined {
    if (this.#closing !== undefined) return undefined;
    return {
      hasRoom: this.#spool.hasRoom,
      hasBroker: this.#hasBroker && this.#publisher.failure === undefined,
      hasPeers: this.#counts.brokerConnections === undefined ? undefined : this.#backbone.hasHadPeers,
    };
  }

  #become(id: string): void {
    if (id === this.#id) return;
    this.#id = this.#backbone.bridge = id;
    const topics = this.#topics;
    void this.#broker.logIn({
      clientId: `heatmesh-${topics.network}-${id.replaceAll(":", "")}`,
      will: this.#reporter.will(id),
      subscriptions: {
        [topics.backbone(EVERYONE)]: 1,
        [topics.backbone(id)]: 1,
        [topics.of("+", "gateway")]: 1,
        [topics.of("+", "bridge")]: 1,
        // Last, so that the bridge's own will has come by the time that all are granted.
        [topics.of("+", "presence")]: 0,
      },
    });
  }

  #attached(board: Board): void {
    const { address: gateway, client } = board;
    this.#count("boardConnections");
    if (this.#hasOneGateway) {
      this.#spool.gateway = gateway;
      this.#become(gateway);
    } else this.#broker.subscribe(this.#topics.backbone(gateway), 1);
    this.#arrivals.serve(board);
    client.on("wire", (receiver, frame) => this.#wire.carry(gateway, receiver, frame));
    client.on("damaged", () => this.#count("serialDamaged"));
    client.on("restart", () => {
      this.#count("boardRestarts");
      this.emit("log", this.#hasOneGateway ? "The board restarted." : `The board of ${gateway} restarted.`);
      this.#guests.of(board)?.restarted();
    });
    this.#downward.bridges.announce();
    void client.closed.then(() => {
      this.#guests.of(board)?.hangUp();
      this.#downward.bridges.announce();
    });
  }

  async #store(message: UpMessage): Promise<Verdict> {
    const publication = { topic: this.#topics.of(message.node, `up/${message.port}`), payload: payloadOf(message) };
    if (this.#setAside.turnsAway(publication)) return Verdict.Refuse;
    if (!this.#shares.admit(message.node, publication.topic.length + publication.payload.length)) return Verdict.Busy;
    if (!(await this.#enqueue(publication))) return Verdict.Busy;
    this.home.saw(message);
    this.emit("message", message);
    return Verdict.Accept;
  }

  async #enqueue(publication: Publication): Promise<boolean> {
    const isStored = await this.#spool.append(publication);
    if (isStored) this.#publisher.pump();
    else this.#steer();
    return isStored;
  }

  #receive({ topic, payload, retain }: IPublishPacket): void {
    const [node, leaf] = this.#topics.levelsOf(topic) ?? [];
    if (leaf === "presence") {
      if (isAddress(node)) this.#presence.observed(node, payload.toString("latin1", 0, 8));
    } else if (leaf === "gateway" || leaf === "bridge") {
      const isGone = this.#reporter.observed(node, leaf, String(payload));
      // What is retained is from before this connection, and says nothing about now.
      if (isGone && !retain) this.#downward.bridges.noteOffline(node);
    } else if (topic.startsWith(this.#topics.backbone("")) && !retain) {
      this.#backbone.receive(topic, payload as Buffer);
    }
  }
}
