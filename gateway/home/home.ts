// The mesh as its owner sees it on the broker: nodes by name, their latest values, and Home Assistant's entities.
// Every bridge keeps the whole picture, so any can take over. One of them, the leader, tidies the broker.
import type { IPublishPacket } from "mqtt";
import { readNotice } from "../../common/app/messages.js";
import { printable } from "../../common/console/framing.js";
import type { Message } from "../../common/console/reports.js";
import type { History } from "../../common/health/history.js";
import { type NodeHealth, silentS, unheardS } from "../../common/health/summary.js";
import type { Roster, RosterPicture } from "../../common/roster/roster.js";
import { Verdict } from "../../firmware/abi/host.js";
import type { Boards } from "../boards.js";
import type { Bridges } from "../commands/bridges.js";
import type { Broker } from "../mqtt/broker.js";
import { Presence } from "../presence.js";
import type { Requests } from "../requests.js";
import { attempt } from "../spool-folder.js";
import type { UpMessage } from "../state.js";
import type { Topics } from "../topics.js";
import { Availability } from "./availability.js";
import { deadlineS, sleeps } from "./deadline.js";
import { type Device, Devices, isReading, typeOf, type Value } from "./devices.js";
import { Discovery } from "./discovery.js";
import { BIRTH_TOPIC, configsOf, DISCOVERY_FILTER } from "./entities.js";
import { Inquiries } from "./inquiries.js";
import { Levels } from "./levels.js";
import { Memory } from "./memory.js";
import { Recorder } from "./recorder.js";
import { SharedRoster } from "./shared-roster.js";
import { States } from "./states.js";

/** MQTT does not say when all that is retained has come. It has, when none has come for so many ticks. */
const SETTLING_TICKS = 4;
/** Home Assistant gathers its subscriptions for a moment before it sends them. */
const SUBSCRIBING_MS = 3000;
/** The values that discovery messages repeat. */
const ANNOUNCED = ["app", "name", "chip", "version", "role", "deadline"];

export interface HomeHost {
  bridges(): Bridges;
  history(): History;
  /** That of this bridge's last will. */
  statusTopic(): string | undefined;
  repeatStatus(): void;
  log(line: string): void;
}

export interface HomeOptions {
  network: { file?: string };
  spoolFolder: string;
  offlineAfterS?: number;
  discovery?: boolean;
}

export class Home {
  readonly presence: Presence;
  readonly levels: Levels;
  /** For the bridge's status: the ids of the devices that are not online. Null until that is known. */
  unavailable?: string[] | null;
  readonly #devices = new Devices({
    changed: (...change) => this.#changed(...change),
    left: ({ id }) => this.#discovery?.left(id),
  });
  readonly #recorder: Recorder;
  readonly #shared: SharedRoster;
  readonly #memory: Memory;
  readonly #availability: Availability;
  readonly #states: States;
  readonly #discovery?: Discovery;
  readonly #inquiries: Inquiries;
  readonly #broker: Broker;
  readonly #topics: Topics;
  /** The boards on the lines of all bridges that are alive. */
  #gateways = new Set<string>();
  #heldRoster?: string;
  #quietTicks = 0;
  #isLeader = false;
  #statusTopics: string[] = [];
  #followsOldPeer = false;
  #repeatAtMs?: number;

  constructor(
    private readonly host: HomeHost,
    private readonly parts: { broker: Broker; topics: Topics; boards: Boards; requests: Requests },
    private readonly options: HomeOptions,
  ) {
    const { broker, topics } = parts;
    const devices = this.#devices;
    [this.#broker, this.#topics] = [broker, topics];
    this.presence = new Presence(broker, topics, {
      deadlineMs: (address) => 1000 * this.#deadlineS(address),
      isAttached: (address) => this.#gateways.has(address),
      isRetired: (address) => devices.roster.isRetired(address),
      isOverdue: (address) => this.#isOverdue(address),
    });
    this.levels = new Levels(devices);
    this.#recorder = new Recorder(devices, (node, rest) =>
      host.log(printable(`Node ${this.levels.nameOf(node) ?? node}: ${rest}`)),
    );
    this.#inquiries = new Inquiries(parts.boards, parts.requests, devices, this.#recorder);
    const ownTopic = (): string | undefined => this.#discovery && host.statusTopic();
    this.#availability = new Availability({ ownTopic, isAlive: (bridge) => this.#isAlive(bridge) }, broker);
    const isLeader = (): boolean => this.#isLeader;
    const isAnnouncing = (id: string): boolean => this.#discovery?.retained.isMarked(id) === true;
    this.#states = new States(
      { levelOf: (device) => this.levels.levelOf(device), isLeader, isAnnouncing },
      devices,
      topics,
      broker,
    );
    if (options.discovery ?? true) {
      this.unavailable = null;
      this.#discovery = new Discovery(
        {
          configsOf: (device) => this.#configsOf(device),
          awaitsName: (device) => this.levels.awaitsName(device),
          isOnline: ({ address }) => this.presence.isOnline(address) === true,
          isLeader,
          announced: (id) => this.#announced(id),
        },
        devices,
        topics,
        broker,
      );
    }
    this.#memory = new Memory(options.spoolFolder);
    this.#shared = new SharedRoster(options.network.file, this.#memory, () => this.#followRoster());
    this.#shared.start();
    this.#memory.restore(devices);
    broker.on("up", () => this.#connected());
    broker.on("message", (packet) => this.#receive(packet));
  }

  get roster(): Roster {
    return this.#devices.roster;
  }

  get pictures(): readonly RosterPicture[] {
    return this.#shared.pictures;
  }

  get problem(): string | undefined {
    return this.#shared.problem;
  }

  deviceAt(address: string): Device | undefined {
    return this.#devices.at(address);
  }

  /** 0 for a node that does not sleep. */
  longestSleepS(device: Device): number {
    return sleeps(device) ? Math.ceil(this.#deadlineS(device.address)) : 0;
  }

  /** Takes a message that is in the spool. */
  saw(message: UpMessage): void {
    this.#recorder.saw(message, true);
    void this.#inquiries.askForName(message.node);
  }

  /** Takes a message on the apps' own port. */
  noticed(message: Message, guest?: { judge(message: Message): unknown }): Verdict {
    const { origin, data } = message;
    // A command on the shared console may be waiting for it too.
    guest?.judge(message);
    const notice = readNotice(data);
    if (notice?.kind === "declaration") this.#recorder.declared(origin, notice);
    if (notice?.kind === "trap") this.#recorder.trapped(origin, notice);
    if (notice?.kind === "log") this.#broker.post(this.#topics.of(origin, "log"), notice.text);
    void this.#inquiries.askForName(origin);
    return Verdict.Accept;
  }

  async reported(node: string, health: NodeHealth): Promise<void> {
    this.#recorder.reported(node, health);
    await this.#inquiries.askForApp(node, health);
  }

  /** Call it regularly, before the bridge's status is published. */
  tick(): void {
    const bridges = this.host.bridges();
    const own = this.parts.boards.attached.map(({ address }) => address);
    this.#gateways = new Set([...own, ...bridges.live.flatMap(({ gateways }) => gateways)]);
    this.#shared.refresh();
    this.#memory.tick();
    if (this.#broker.isAnswering && bridges.isDiscovered && ++this.#quietTicks === SETTLING_TICKS) this.#markAll();
    if (this.#isSettled) this.#tend();
    this.presence.sweep(this.#isSettled && this.#isLeader);
  }

  async close(): Promise<void> {
    if (this.#isSettled) this.#states.tick();
    await this.#memory.close();
  }

  get #isSettled(): boolean {
    return this.#broker.isAnswering && this.#quietTicks >= SETTLING_TICKS;
  }

  #tend(): void {
    const { isLeader, topics } = this.#availability;
    if (isLeader !== this.#isLeader || topics.join() !== this.#statusTopics.join()) this.#markAll();
    [this.#isLeader, this.#statusTopics] = [isLeader, topics];
    const { text } = this.#shared;
    if (text !== undefined && text !== this.#heldRoster) this.#broker.post(this.#topics.roster, text, true);
    this.#heldRoster = text;
    this.#notePresence();
    this.#states.tick();
    this.#discovery?.tick();
    if (performance.now() > (this.#repeatAtMs ?? Number.POSITIVE_INFINITY)) {
      this.#repeatAtMs = undefined;
      this.host.repeatStatus();
    }
    // A bridge of release 0.1.0 keeps no values, so they are taken from what it publishes.
    if (!this.#followsOldPeer && this.host.bridges().oldPeer !== undefined) {
      this.#followsOldPeer = true;
      void this.#broker.connection?.subscribe(this.#topics.of("+", "up/+"), { qos: 0 });
    }
  }

  #notePresence(): void {
    const unavailable: string[] = [];
    const unheard = this.roster.nodes.filter(({ id }) => !this.#devices.byId.has(id));
    for (const { id, address } of [...this.#devices.byId.values(), ...unheard]) {
      const isOnline = this.presence.isOnline(address);
      if (!isOnline) unavailable.push(id);
      if (!this.#isLeader) continue;
      const last = this.#devices.byId.get(id)?.values.get("presence")?.value ?? "missing";
      const isMissing = isOnline === undefined && last === "missing" && this.roster.hasId(id);
      this.#recorder.set(address, "presence", isOnline ? "online" : isMissing ? "missing" : "offline");
    }
    if (this.#discovery !== undefined) this.unavailable = unavailable.sort();
  }

  #deadlineS(address: string): number {
    return deadlineS(this.#devices.at(address), this.host.history().nodes.get(address), this.options.offlineAfterS);
  }

  /** The history lacks what other bridges heard while this one was off, so only a bridge that is alone goes by it. */
  #isOverdue(address: string): boolean {
    const [{ isDiscovered, hasHadPeers }, { nodes, listenedAtMs }] = [this.host.bridges(), this.host.history()];
    const record = nodes.get(address);
    if (!isDiscovered || hasHadPeers || record === undefined || listenedAtMs === null) return false;
    return unheardS(record, listenedAtMs) > Math.max(silentS(record), this.#deadlineS(address));
  }

  #isAlive(bridge: string): boolean {
    const { live, isIsolated } = this.host.bridges();
    return isIsolated || live.some(({ address }) => address === bridge);
  }

  #configsOf(device: Device): Map<string, string> {
    return configsOf(device, {
      topics: this.#topics,
      level: this.levels.levelOf(device),
      name: this.levels.nameOf(device.address),
      entry: this.roster.withId(device.id),
      sleepS: this.longestSleepS(device),
      statusTopics: this.#statusTopics,
    });
  }

  #changed(device: Device, key: string, before?: Value, after?: Value): void {
    this.#memory.keep(device.id, key, after);
    this.#states.retained.mark(device.id);
    if (key === "presence" && after?.value === "online" && !this.#isSettled) this.presence.presume(device.address);
    if (key === "name") for (const { id } of this.levels.renamed(device, before?.value, after?.value)) this.#mark(id);
    const isRetyped = isReading(key) && before && after && typeOf(before) !== typeOf(after);
    if (!before || !after || isRetyped || ANNOUNCED.includes(key)) this.#mark(device.id);
    // A door may close again before the next tick, and other bridges need a declaration before its readings.
    const isEvent = after !== undefined && typeof after.value !== "number" && after.value !== before?.value;
    if (isEvent && (isReading(key) || key === "app") && this.#isSettled) this.#states.publish(device, key);
  }

  #followRoster(): void {
    this.#devices.follow(this.#shared.roster);
    this.#markAll();
  }

  #mark(id: string): void {
    this.#states.retained.mark(id);
    this.#discovery?.retained.mark(id);
  }

  #markAll(): void {
    for (const part of [this.#states, this.#discovery]) part?.retained.markAll(this.#devices.byId.keys());
  }

  /** Where nothing is retained, what Home Assistant needs is sent again once it listens. */
  #announced(id?: string): void {
    if (this.#broker.connection?.offer.retains !== false) return;
    this.#repeatAtMs = performance.now() + SUBSCRIBING_MS;
    if (id !== undefined && this.#isLeader) this.#states.repeat(id, SUBSCRIBING_MS);
  }

  /** These come after the login's subscriptions, so that thousands of retained messages hold nothing else up. */
  #connected(): void {
    [this.#quietTicks, this.#heldRoster, this.#followsOldPeer] = [0, undefined, false];
    const ofDiscovery = this.#discovery === undefined ? [] : [BIRTH_TOPIC, DISCOVERY_FILTER];
    for (const filter of [this.#topics.roster, this.#topics.of("+", "state/#"), ...ofDiscovery]) {
      void this.#broker.connection?.subscribe(filter, { qos: 0 });
    }
  }

  #receive({ topic, payload: content, retain }: IPublishPacket): void {
    const payload = content as Buffer;
    const [level, leaf, ...rest] = this.#topics.levelsOf(topic) ?? [];
    if (retain && this.#quietTicks < SETTLING_TICKS) this.#quietTicks = 0;
    if (topic === this.#topics.roster) {
      this.#heldRoster = String(payload);
      this.#shared.offer(this.#heldRoster);
    } else if (leaf === "state") this.#states.observed(topic, rest.join("/"), payload);
    else if (leaf === "gateway" || leaf === "bridge") {
      if (this.#availability.observed(topic, level, payload)) this.#announced();
    } else if (leaf === "up") {
      const message: UpMessage | undefined = attempt(() => JSON.parse(String(payload)));
      if (message?.node === level && !this.#gateways.has(message.gateway))
        attempt(() => this.#recorder.saw(message, false));
    } else if (topic === BIRTH_TOPIC) {
      if (!retain && String(payload) === "online") this.#discovery?.born();
    } else if (topic.startsWith("homeassistant/")) this.#discovery?.observed(topic, payload);
  }
}
