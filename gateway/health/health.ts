// Takes the nodes' health reports, from this bridge's gateways and from other bridges, so that each has them all.

import { addressBytes, addressText } from "../../common/console/address.js";
import { decodeReply, encodeRequest } from "../../common/console/management.js";
import type { Message } from "../../common/console/reports.js";
import { diagnose, nameIn } from "../../common/health/diagnosis/diagnose.js";
import type { Finding } from "../../common/health/diagnosis/finding.js";
import { DAY_MS, type History, type NodeRecord } from "../../common/health/history.js";
import { decodeReport } from "../../common/health/report.js";
import { type NodeHealth, summarize } from "../../common/health/summary.js";
import type { Roster } from "../../common/roster/roster.js";
import { Limit, Refusal, Verdict } from "../../firmware/abi/host.js";
import { Operation, RequestField } from "../../firmware/abi/manage.js";
import { type Backbone, Note } from "../backbone.js";
import type { Boards } from "../boards.js";
import type { Bridges } from "../commands/bridges.js";
import type { Broker } from "../mqtt/broker.js";
import type { Requests } from "../requests.js";
import type { HealthView } from "../state.js";
import type { Topics } from "../topics.js";
import { HistoryStore } from "./store.js";
import { HealthTopics } from "./topics.js";

const ROUND_MS = 1000;
/** Longer than a stall of the bridge that loses no message. */
const LONGEST_GAP_MS = 10_000;
/** For each thousand nodes. */
const DIAGNOSIS_MS = 10_000;
/** A node that has never reported is asked, once it has been heard for so long. One is asked in each round. */
const ASK_AFTER_MS = 10_000;
const PEERS_ANSWER_MS = 2000;
const PATIENCE_MS = 30_000;
const REPORT_AT = Limit.AddressBytes + 1;

export interface HealthHost {
  roster(): Roster;
  bridges(): Bridges;
  /** On every bridge, whichever took the report. */
  reported(node: string, health: NodeHealth): void;
  count(event: string): void;
  log(line: string): void;
}

interface Surroundings {
  boards: Boards;
  broker: Broker;
  backbone: Backbone;
  requests: Requests;
  topics: Topics;
  spoolFolder: string;
}

export class Health implements HealthView {
  readonly history: History;
  findings: readonly Finding[] = [];
  readonly #store: HistoryStore;
  readonly #topics: HealthTopics;
  readonly #askedAtMs = new WeakMap<NodeRecord, number>();
  #connections = 0;
  #renewAtMs = Number.POSITIVE_INFINITY;
  #roundAtMs = 0;
  #diagnosisAtMs = 0;
  #roster?: Roster;

  constructor(
    private readonly host: HealthHost,
    private readonly around: Surroundings,
  ) {
    const { broker, backbone, topics, spoolFolder } = around;
    this.#store = new HistoryStore(spoolFolder, host.log);
    this.history = this.#store.history;
    this.#topics = new HealthTopics(broker, topics);
    broker.on("up", () => {
      this.#connections++;
      this.#renewAtMs = performance.now() + PEERS_ANSWER_MS;
    });
    backbone.on("note", ({ kind, sender, isOwn, isOld, body }) => {
      // A bridge of release 0.1.0 has no heartbeat that names its gateway.
      if (isOld) this.heard(sender);
      if (kind !== Note.Health || isOwn || body.length < REPORT_AT) return;
      const node = addressText(body.subarray(0, Limit.AddressBytes));
      this.#record(node, body.subarray(REPORT_AT), body[Limit.AddressBytes], sender);
    });
  }

  get problem(): string | undefined {
    return this.#store.problem;
  }

  nameOf(node: string): string {
    return nameIn(this.history, this.host.roster(), node);
  }

  heard(node: string, isLeaf = false): void {
    if (!this.host.roster().isRetired(node)) this.history.heard(node, Date.now()).isLeaf ||= isLeaf;
  }

  take({ origin, data, hops }: Pick<Message, "origin" | "data" | "hops">, gateway: string): Verdict {
    const node = this.#record(origin, data, hops, gateway);
    if (node === undefined) return Verdict.Accept;
    this.#topics.publish(node);
    const { backbone } = this.around;
    const note = Buffer.concat([addressBytes(origin), Buffer.of(hops), data]);
    if (backbone.hasHadPeers) backbone.send(Note.Health, note, undefined, gateway);
    return Verdict.Accept;
  }

  /** A reply may hold a report, whoever asked for it. Gives no verdict on one that the bridge does not await. */
  takeReply(message: Message, gateway: string): Verdict | undefined {
    const reply = message.data[RequestField.Operation] === Operation.Health ? decodeReply(message.data) : undefined;
    if (reply?.refusal === Refusal.None) this.take({ ...message, data: reply.results }, gateway);
    return this.around.requests.take(message) ? Verdict.Accept : undefined;
  }

  tick(): void {
    this.#topics.tick();
    this.#store.tick();
    const nowMs = performance.now();
    if (nowMs < this.#roundAtMs) return;
    this.#roundAtMs = nowMs + ROUND_MS;
    this.#noteListeners();
    this.#askOne();
    if (nowMs >= this.#renewAtMs) this.#renewTopics();
    const roster = this.host.roster();
    if (roster !== this.#roster) this.#forgetRetired(roster);
    if (nowMs >= this.#diagnosisAtMs && this.history.listenedAtMs !== null) {
      this.#diagnosisAtMs = nowMs + DIAGNOSIS_MS * Math.max(1, this.history.nodes.size / 1000);
      this.findings = diagnose(this.history, roster, Date.now());
      this.#tidyFindings();
    }
    if (this.history.listenedAtMs !== null) this.#topics.publishFindings(this.around.backbone.bridge, this.findings);
  }

  close(): Promise<void> {
    return this.#store.close();
  }

  get #peerGateways(): string[] {
    return this.host.bridges().live.flatMap(({ gateways }) => gateways);
  }

  #tidyFindings(): void {
    const { isDiscovered, isIsolated, live } = this.host.bridges();
    if (!this.around.broker.isAnswering || !isDiscovered || isIsolated) return;
    const peers = live.map(({ address }) => address);
    this.#topics.tidyFindings(this.around.backbone.bridge, peers);
  }

  #record(address: string, bytes: Buffer, hops: number, gateway: string): NodeRecord | undefined {
    const report = decodeReport(bytes);
    this.host.count(report === undefined ? "healthUnreadable" : "healthReports");
    if (report === undefined || this.host.roster().isRetired(address)) return undefined;
    const node = this.history.take(address, report, { atMs: Date.now(), hops, gateway });
    if (node !== undefined) this.host.reported(address, summarize(node) as NodeHealth);
    return node;
  }

  /** Without the broker, a bridge does not learn whom the others hear. */
  #noteListeners(): void {
    const { boards, broker, backbone } = this.around;
    const peers = broker.isAnswering ? this.#peerGateways : [];
    const hasUplink = boards.attached.some(({ state }) => state.status.uplink);
    if (peers.length > 0 || (hasUplink && (broker.isAnswering || !backbone.hasHadPeers))) {
      this.history.listening(Date.now(), LONGEST_GAP_MS);
    }
    // A gateway has nobody to register with.
    for (const gateway of [...boards.attached.map(({ address }) => address), ...peers]) this.heard(gateway);
  }

  /** The broker may have lost them. But what another bridge has published meanwhile is newer than what this one knows. */
  #renewTopics(): void {
    this.#renewAtMs = Number.POSITIVE_INFINITY;
    const isAlone = this.#peerGateways.length === 0;
    const isOwn = ({ latest }: NodeRecord): boolean =>
      latest !== null && (isAlone || (this.#connections > 1 && this.around.boards.at(latest.gateway) !== undefined));
    this.#topics.reconnected([...this.history.nodes.values()].filter(isOwn));
  }

  #askOne(): void {
    const { boards, requests } = this.around;
    const nowMs = Date.now();
    for (const node of this.history.nodes.values()) {
      if (node.latest !== null || node.isLeaf || nowMs - (node.unreportedSinceMs ?? nowMs) < ASK_AFTER_MS) continue;
      if (nowMs - (this.#askedAtMs.get(node) ?? 0) < DAY_MS || boards.beside(node.address) === undefined) continue;
      this.#askedAtMs.set(node, nowMs);
      const isReply = (reply: Buffer): boolean =>
        reply[RequestField.Operation] === Operation.Health && decodeReply(reply)?.tag === 0;
      void requests.ask(node.address, encodeRequest(Operation.Health, 0, 0, new Uint8Array()), isReply, PATIENCE_MS);
      return;
    }
  }

  #forgetRetired(roster: Roster): void {
    [this.#roster, this.#diagnosisAtMs] = [roster, 0];
    for (const node of [...this.history.nodes.values()].filter(({ address }) => roster.isRetired(address))) {
      this.history.nodes.delete(node.address);
      this.#topics.clear(node);
    }
  }
}
