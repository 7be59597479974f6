// Keeps the bridge connected to its broker, on the best terms that the broker accepts. Each connection starts clean:
// the spool is the only queue.
import { randomBytes } from "node:crypto";
import { EventEmitter } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { IPublishPacket } from "mqtt";
import type { Endpoint } from "../endpoint.js";
import { Connection, type Ending, type Extras, type Offer } from "./connection.js";
import { NO_CONNECTION, Reason, type Refusal } from "./reasons.js";

const RETRY_MS = 1000;
const GOODBYE_MS = 1000;
/** For a connection to show life, once another has shown that the broker answers. */
export const LAST_CHANCE_MS = 2000;
const REPORTED_REFUSALS = 4;

interface Terms {
  version: 4 | 5;
  /** Of the will. A broker that lacks QoS 1 or retained messages refuses a client whose will asks for them. */
  qos: 0 | 1;
  retain: boolean;
}

/** The best first. Only in version 5 does a broker say that it has thrown a publication away. */
const TERMS = ([5, 4] as const).flatMap((version): Terms[] =>
  [true, false].flatMap((retain) => ([1, 0] as const).map((qos) => ({ version, qos, retain }))),
);
const FIRST_OF_VERSION_4 = TERMS.findIndex(({ version }) => version === 4);
/** How a broker may turn down terms. Any other refusal is of the bridge itself, and lower terms would not help. */
const VERSION_CODES: unknown[] = [Reason.OldVersion, Reason.Version, Reason.Malformed];
const WILL_CODES: unknown[] = [Reason.NoRetain, Reason.NoQos, Reason.ProtocolError, Reason.ImplementationSpecific];
const WORDLESS_CODES: unknown[] = [undefined, "ECONNRESET", "EPIPE"];

export interface Login {
  clientId: string;
  subscriptions: Record<string, 0 | 1>;
  /** Retained. It is also published on leaving in good order. */
  will: { topic: string; payload: string };
}

interface Events {
  /**
   * `outlived` is the earlier connection whose will the broker retains. It did not crash before that one ended, and so
   * has all that it acknowledged on it. Only a will of MQTT 5 can name its connection.
   */
  up: [outlived?: string];
  /** `wasSilent` if the broker had stopped answering, and so did not end the connection over something that it got. */
  down: [wasSilent: boolean];
  message: [packet: IPublishPacket];
}

export class Broker extends EventEmitter<Events> {
  /** While it is up. */
  connection?: Connection;
  /** Of the latest that was up. */
  connectionId = "";
  version: 4 | 5 = 5;
  /** Why it is not up. */
  #failure?: string;
  /** Kept while a new connection subscribes, or the operator would be told again. */
  #lacks: string[] = [];
  /** What the broker refuses, and what is lost by that. They last until it is next connected. */
  readonly #shortcomings = new Map<string, string>();
  #login?: Login;
  #opening?: Connection;
  /** The connection that has been given the login's subscriptions. */
  #subscribed?: Connection;
  #probe?: Connection;
  #retry?: NodeJS.Timeout;
  /** The index in TERMS that the broker last accepted. */
  #lastAccepted?: number;

  constructor(readonly endpoint: Endpoint) {
    super();
    // Each part of the bridge listens once.
    this.setMaxListeners(32);
  }

  get isUp(): boolean {
    return this.connection !== undefined;
  }

  get isAnswering(): boolean {
    return this.connection?.isSilent === false;
  }

  get problems(): string[] {
    const { url } = this.endpoint;
    const silence = this.connection?.isSilent ? [`The broker at ${url} does not answer.`] : [];
    const failure = this.#failure === undefined ? [] : [`No connection to ${url}: ${this.#failure}.`];
    return [...failure, ...silence, ...this.#lacks, ...this.#shortcomings.values()];
  }

  /** Connects, and does so again whenever the connection is lost. */
  async logIn(login: Login): Promise<void> {
    await this.logOut();
    this.#login = login;
    void this.#connect(login, this.#best);
  }

  async logOut(): Promise<void> {
    const [login, connection] = [this.#login, this.connection];
    this.#login = undefined;
    clearTimeout(this.#retry);
    this.#probe?.close();
    if (login !== undefined && connection !== undefined) {
      const goodbye = connection.publish(login.will.topic, login.will.payload, { retain: true });
      await Promise.race([goodbye.then(() => connection.end()), sleep(GOODBYE_MS, undefined, { ref: false })]);
    }
    this.#opening?.close();
    await this.#opening?.closed;
  }

  /** Adds to the login's subscriptions. */
  subscribe(filter: string, qos: 0 | 1): void {
    if (this.#login === undefined || filter in this.#login.subscriptions) return;
    this.#login.subscriptions[filter] = qos;
    if (this.#subscribed !== undefined) void this.#subscribe(this.#subscribed, filter, qos);
  }

  /** A further connection, with no will. */
  open(clientId: string): Connection {
    return new Connection(this.endpoint, { clientId, protocolVersion: this.version });
  }

  /** Resolves with nothing once the broker has it. */
  publish(topic: string, payload: string | Buffer, extras?: Extras): Promise<Refusal | undefined> {
    return this.connection?.publish(topic, payload, extras) ?? Promise.resolve(NO_CONNECTION);
  }

  /** As `publish`, for a caller that can do nothing about a refusal. It is reported. */
  tell(topic: string, payload: string | Buffer, extras?: Extras): void {
    void this.publish(topic, payload, extras).then((refusal) => this.#report(topic, refusal));
  }

  /** At QoS 0, for what is soon out of date or sent again. */
  post(topic: string, payload: string | Buffer, retain = false): void {
    if (this.connection !== undefined) this.#report(topic, this.connection.post(topic, payload, retain));
  }

  /**
   * Call it regularly. A broker that has stalled is waited for, since a new connection would repeat publications. But
   * if it answers another connection, then the silent one is dead.
   */
  async watch(): Promise<void> {
    const { connection } = this;
    if (!connection?.isSilent || this.#probe !== undefined || this.#login === undefined) return;
    const probe = this.open(`${this.#login.clientId}-probe`);
    this.#probe = probe;
    const isAnswered = (await probe.accepted) || probe.ending?.code !== undefined;
    await probe.end();
    await sleep(LAST_CHANCE_MS, undefined, { ref: false });
    if (isAnswered && connection.isSilent) connection.close("the connection has gone silent");
    this.#probe = undefined;
  }

  /** The embedded broker lacks version 5. */
  get #best(): number {
    return this.endpoint.isEmbedded ? FIRST_OF_VERSION_4 : 0;
  }

  #report(topic: string, refusal?: Refusal): void {
    if (refusal === undefined) this.#shortcomings.delete(topic);
    else if (refusal.cause !== "lost" && this.#shortcomings.size < REPORTED_REFUSALS) {
      this.#shortcomings.set(topic, `The broker refuses ${topic}: ${refusal.reason}.`);
    }
  }

  async #connect(login: Login, index: number, firstEnding?: Ending): Promise<void> {
    const { version, qos, retain } = TERMS[index];
    const id = randomBytes(8).toString("hex");
    const will = { ...login.will, qos, retain, properties: { userProperties: { connection: id } } };
    const connection = new Connection(this.endpoint, { clientId: login.clientId, protocolVersion: version, will });
    this.#opening = connection;
    const isAccepted = await connection.accepted;
    // The better terms may have failed only because the broker was just starting, so they get a second try.
    const isDoubtful = isAccepted && index !== this.#best && index !== this.#lastAccepted;
    if (isAccepted) this.#lastAccepted = index;
    if (isDoubtful) await connection.end();
    else if (isAccepted) await this.#serve(connection, id, login, TERMS[index]);
    const ending = await connection.closed;
    if (this.#login !== login) return;
    if (isDoubtful) return this.#connect(login, this.#best);
    const next = isAccepted ? TERMS.length : nextTerms(index, ending);
    if (next < TERMS.length) return this.#connect(login, next, firstEnding ?? ending);
    this.#failure = (isAccepted || typeof ending.code === "number" ? ending : (firstEnding ?? ending)).reason;
    this.#retry = setTimeout(() => void this.#connect(login, this.#best), RETRY_MS);
  }

  async #subscribe(connection: Connection, filter: string, qos: 0 | 1): Promise<number | string> {
    const grant = await connection.subscribe(filter, { qos });
    if (typeof grant === "string" && connection.ending === undefined) {
      this.#shortcomings.set(filter, `The broker refuses to send ${filter}: ${grant}.`);
    }
    return grant;
  }

  /** Resolves when the connection has ended. */
  async #serve(connection: Connection, id: string, login: Login, terms: Terms): Promise<void> {
    let outlived: string | undefined;
    connection.on("message", (packet) => {
      if (packet.topic === login.will.topic) outlived = packet.properties?.userProperties?.connection?.toString();
      this.emit("message", packet);
    });
    const filters = Object.entries(login.subscriptions);
    this.#subscribed = connection;
    this.#shortcomings.clear();
    const grants = await Promise.all(filters.map(([filter, qos]) => this.#subscribe(connection, filter, qos)));
    if (connection.ending !== undefined) return;
    const { offer } = connection;
    offer.retains &&= terms.retain;
    if (terms.qos === 0 || (terms.version === 4 && grants[0] === 0)) offer.qos = 0;
    this.#lacks = lacksOf(offer);
    [this.connection, this.connectionId, this.version, this.#failure] = [connection, id, terms.version, undefined];
    this.emit("up", outlived);
    this.#failure = (await connection.closed).reason;
    this.connection = undefined;
    this.emit("down", connection.isSilent);
  }
}

/** The index in TERMS of those to offer after a refusal, or one beyond the last. */
function nextTerms(index: number, { code, reason }: Ending): number {
  if (VERSION_CODES.includes(code)) return index < FIRST_OF_VERSION_4 ? FIRST_OF_VERSION_4 : TERMS.length;
  if (reason === "connack timeout") return index < FIRST_OF_VERSION_4 ? FIRST_OF_VERSION_4 : TERMS.length;
  return WILL_CODES.includes(code) || WORDLESS_CODES.includes(code) ? index + 1 : TERMS.length;
}

function lacksOf({ qos, retains }: Offer): string[] {
  const noQos =
    "The broker has only QoS 0 (max_qos in Mosquitto). Each message is kept until the broker has read it, " +
    "but the broker will not say if it throws one away, and a subscriber may miss some.";
  const noRetain =
    "The broker retains nothing (retain_available in Mosquitto). A client that connects later learns of presence, " +
    "gateways and Home Assistant's entities only when they are next published.";
  return [...(qos === 0 ? [noQos] : []), ...(retains ? [] : [noRetain])];
}
