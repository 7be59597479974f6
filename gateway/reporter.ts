// Tells the broker and the operator how the bridge and its gateways are, whenever that changes.
import { z } from "zod";
import { isAddress } from "../common/console/address.js";
import { printable } from "../common/console/framing.js";
import { parseBody } from "./backbone.js";
import type { Broker, Login } from "./mqtt/broker.js";
import { setNewest } from "./newest.js";
import type { GatewayState, Outline } from "./state.js";
import type { Topics } from "./topics.js";

const OFFLINE = JSON.stringify({ online: false });
/** Of other bridges, and of their gateways. */
const REMEMBERED = 1024;

const claimSchema = z.object({ online: z.literal(true), bridge: z.string() });

function titleOf({ address, board }: GatewayState): string {
  return `Gateway ${address}${board?.status.name ? ` "${board.status.name}"` : ""}`;
}

export class Reporter {
  /** What this connection has published, by topic. */
  readonly #told = new Map<string, string>();
  /** A bridge has one will. So its gateways name it, and once it is gone any bridge marks them as offline. */
  readonly #bridgeOf = new Map<string, string>();
  readonly #gone = new Map<string, true>();
  #gateways: string[] = [];
  #sentences = new Set<string>();

  constructor(
    private readonly broker: Broker,
    private readonly topics: Topics,
    private readonly hasOneGateway: boolean,
    private readonly log: (line: string) => void,
  ) {
    broker.on("up", () => this.repeat());
  }

  will(id: string): Login["will"] {
    return { topic: this.topics.of(id, this.hasOneGateway ? "gateway" : "bridge"), payload: OFFLINE };
  }

  /** Takes what the broker has on a status topic. Returns whether it says that the gateway or bridge is gone. */
  observed(address: string, leaf: "gateway" | "bridge", payload: string): boolean {
    if (!isAddress(address)) return false;
    const isGone = payload === OFFLINE;
    if (leaf === "bridge") {
      if (isGone) setNewest(this.#gone, address, true, REMEMBERED);
      else this.#gone.delete(address);
    } else {
      const bridge = parseBody(claimSchema, Buffer.from(payload))?.bridge;
      if (bridge === undefined) this.#bridgeOf.delete(address);
      else setNewest(this.#bridgeOf, address, bridge, REMEMBERED);
    }
    // Another bridge may have taken this one for gone, or the gateway for its own.
    if (isGone) this.#told.delete(this.topics.of(address, leaf));
    return isGone;
  }

  /** Has the next update publish every status again. */
  repeat(): void {
    this.#told.clear();
  }

  /** `unavailable` goes on the topic of the will, where Home Assistant looks for it. */
  update(state: Outline, unavailable?: string[] | null): void {
    this.#say(state);
    const { id, broker } = state;
    if (id === null || !broker.isUp) return;
    const statuses = this.#statusesOf(state, id, unavailable);
    this.#gateways = [...statuses.keys()];
    const texts = new Map(Array.from(statuses, ([gateway, status]) => [this.topics.of(gateway, "gateway"), status]));
    if (!this.hasOneGateway) {
      const status = { online: true, gateways: this.#gateways, problems: state.problems, unavailable };
      texts.set(this.topics.of(id, "bridge"), JSON.stringify(status));
    }
    for (const topic of this.#told.keys()) if (!texts.has(topic)) this.#told.delete(topic);
    for (const [topic, text] of texts) {
      if (this.#told.get(topic) !== text) this.broker.tell(topic, text, { retain: true });
      this.#told.set(topic, text);
    }
    for (const [gateway, bridge] of this.#bridgeOf) {
      if (statuses.has(gateway) || !(bridge === id || this.#gone.has(bridge))) continue;
      this.#bridgeOf.delete(gateway);
      this.#markOffline(gateway);
    }
  }

  /** Does for the gateways what the will does for the bridge. */
  leave(): void {
    if (!this.hasOneGateway) for (const gateway of this.#gateways) this.#markOffline(gateway);
  }

  #markOffline(gateway: string): void {
    this.broker.tell(this.topics.of(gateway, "gateway"), OFFLINE, { retain: true });
  }

  #statusesOf({ gateways, problems: all }: Outline, id: string, unavailable?: string[] | null): Map<string, string> {
    const ofGateways = new Set(gateways.map(({ problem }) => problem));
    const shared = all.filter((problem) => !ofGateways.has(problem));
    const statuses = new Map<string, string>();
    for (const { address, board, problem } of gateways) {
      const gateway = this.hasOneGateway ? id : address;
      // A board that has moved to another cable counts there.
      if (gateway === null || (board === null && statuses.has(gateway))) continue;
      const { uplink = false, name = null } = board?.status ?? {};
      const problems = problem === null ? shared : [problem, ...shared];
      const rest = this.hasOneGateway ? { unavailable } : { bridge: id };
      statuses.set(gateway, JSON.stringify({ online: true, board: board !== null, uplink, name, problems, ...rest }));
    }
    return statuses;
  }

  #say({ gateways, broker, problems }: Outline): void {
    const taking = gateways.filter(({ board }) => board?.status.uplink);
    const sentences = new Set([
      ...problems,
      ...(broker.isUp ? [`Connected to ${broker.url}.`] : []),
      ...taking.map((gateway) => `${titleOf(gateway)} is taking messages${broker.isUp ? "" : " into the spool"}.`),
    ]);
    for (const sentence of sentences) if (!this.#sentences.has(sentence)) this.log(printable(sentence));
    this.#sentences = sentences;
  }
}
