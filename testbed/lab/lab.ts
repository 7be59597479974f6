import { randomBytes } from "node:crypto";
import { addressBytes, addressText } from "../../common/console/address.js";
import { encodeFrame } from "../../common/console/framing.js";
import { type Owner, secretArguments, secretOf } from "../../common/console/grants.js";
import { ConsoleServer, type PlugIn } from "../../common/console/server.js";
import { ANY_GATEWAY, addressOf, nodeOf } from "../../common/core/address.js";
import { readStatus } from "../../common/core/inspect.js";
import { InputError } from "../../common/input/input-error.js";
import type { Line } from "../../common/line/line.js";
import { Command } from "../../firmware/abi/console.js";
import { startCommands } from "../../sim-host/apps/apps.js";
import { playInOrder } from "../../sim-host/engine/setup.js";
import type { SimulationOptions } from "../../sim-host/engine/simulation.js";
import type { NodeId } from "../../sim-host/network.js";
import type { Flow, Scenario, ScenarioEvent } from "../../sim-host/scenario/model.js";
import { TestNetwork } from "../../sim-host/test-network.js";
import { type Offer, startFlows } from "../../sim-host/traffic/flows.js";
import { withStockApps } from "./apps.js";
import { Cables } from "./cables.js";
import { RealTime } from "./clock.js";
import { openPty } from "./pty.js";

const LAST_TCP_PORT = 65535;

export interface LabOptions extends SimulationOptions {
  /** The first node's TCP port, after which the others' follow. With 0, the system picks each. */
  firstPort?: number;
  /**
   * With "console", a gateway has an uplink only while a client of its console offers one, as on a real board, and the
   * scenario's uplink events pull its cable. With "simulated", the simulator is the uplink whenever no client is.
   */
  uplink?: "console" | "simulated";
  /** In place of the one made from the seed. */
  key?: Uint8Array;
  /** Its public half, likewise. Boards then refuse the updates that the scenario offers. */
  updateKey?: Uint8Array;
  /** Gives each board its secret, as `provision` does. */
  owner?: Owner;
  /** Simulated seconds to a real one. Above 4, a client's lease runs out between its renewals. */
  speed?: number;
  /** With false, boards to which the scenario gives no app have none, as with a firmware of the owner's own. */
  stockApps?: boolean;
}

/** What gives a simulated board its secret. Only the console takes one. */
export function requestsForSecret(owner: Owner, node: number): Buffer {
  const secret = secretArguments(secretOf(owner, addressText(addressOf(node))));
  return Buffer.concat([encodeFrame([Command.Hello, 0]), encodeFrame([Command.SetSecret, 1, ...secret])]);
}

/** A scenario that runs in real time, past its end until closed, with every node's console on a loopback port. */
export class Lab {
  /** To kill, cut, send and look. Its `run` skips ahead. Its result leaves out what console clients send and take. */
  readonly network: TestNetwork;
  readonly scenario: Scenario;
  readonly ids: readonly string[];
  readonly gateways: readonly string[];
  /** Resolves after `close`, with the error if a core has failed. */
  readonly closed: Promise<Error | undefined>;
  readonly #cables: Cables;
  readonly #servers: ConsoleServer[] = [];
  readonly #ptys: { close(): void }[] = [];
  readonly #standIns = new Map<number, PlugIn>();
  readonly #idsByAddress: Map<string, string>;
  #clock?: RealTime;
  #ended!: (error?: Error) => void;

  static async start(scenario: Scenario, options: LabOptions = {}): Promise<Lab> {
    const { firstPort = 0, speed = 1 } = options;
    if (firstPort + scenario.nodes.length - 1 > LAST_TCP_PORT) {
      throw new InputError(`${scenario.nodes.length} ports do not fit after ${firstPort}`, { key: "--first-port" });
    }
    const lab = new Lab(scenario, options);
    try {
      for (const node of lab.ids.keys()) {
        lab.#servers.push(await ConsoleServer.open(firstPort && firstPort + node, "--first-port", lab.#plugIn(node)));
      }
    } catch (error) {
      await lab.close();
      throw error;
    }
    lab.#clock = new RealTime(lab.network.simulation, speed, (error) => void lab.close(error));
    return lab;
  }

  private constructor(
    scenario: Scenario,
    { uplink = "console", key, updateKey, owner, prepare, module, observers, ...options }: LabOptions,
  ) {
    const isCabled = uplink === "console";
    const isUplinkEvent = ({ kind }: ScenarioEvent): boolean => kind === "uplinkDown" || kind === "uplinkUp";
    // Exchanges with the outside world are played here, requests together with their replies.
    const { flows } = scenario;
    const isOutside = ({ from, to, replies }: Flow, index: number): boolean =>
      from === "gateway" || (to === "gateway" && (replies ?? flows[index + 1]?.replies) !== undefined);
    const apps = options.stockApps === false ? new Map(scenario.apps) : withStockApps(scenario);
    const withoutOutside = {
      ...scenario,
      apps: new Map([...apps].map(([node, plan]) => [node, { ...plan, commands: [] }])),
      events: scenario.events.filter((event) => !isUplinkEvent(event)),
      flows: flows.filter((flow, index) => !isOutside(flow, index)),
    };
    this.network = new TestNetwork(isCabled ? withoutOutside : { ...scenario, apps }, {
      module,
      observers,
      // From the seed, a second run under the same key would repeat the first one's nonces and message ids.
      randomBytes: options.randomBytes ?? randomBytes,
      prepare: (board, id): void => {
        board.key = key ?? board.key;
        board.updateKey = updateKey ?? board.updateKey;
        board.requests = owner && requestsForSecret(owner, board.node);
        prepare?.(board, id);
      },
    });
    const { simulation } = this.network;
    this.scenario = scenario;
    this.ids = scenario.nodes;
    this.gateways = scenario.gateways.map((node) => this.ids[node]);
    this.#idsByAddress = new Map(this.ids.map((id) => [this.address(id), id]));
    this.#cables = new Cables(simulation, () => this.#clock?.catchUp());
    this.closed = new Promise((resolve) => {
      this.#ended = resolve;
    });
    for (const { node } of simulation.boards) this.#name(node);
    if (!isCabled) return;
    for (const gateway of scenario.gateways) simulation.applyUplink(gateway, false);
    simulation.stations.onLink = (): void => {};
    playInOrder(simulation.scheduler, scenario.events.filter(isUplinkEvent), (event) => {
      for (const observer of simulation.observers) observer.playing?.(event);
      for (const node of "nodes" in event ? event.nodes : []) {
        if (simulation.stations.has(node)) simulation.setUplink(node, event.kind === "uplinkUp");
        else this.#cables.setPlugged(node, event.kind === "uplinkUp");
      }
    });
    startFlows(simulation.scheduler, flows.filter(isOutside), scenario.seed, (offer) => this.#send(offer));
    startCommands(simulation.scheduler, apps, (offer) => this.#send(offer));
  }

  /** Wall-clock time that the simulation has lost because the computer was too slow. */
  get behindMs(): number {
    return this.#clock?.behindMs ?? 0;
  }

  /** Of a node's console, as `--port` and `ConsoleClient.open` take it. */
  port(id: NodeId): string {
    return this.#servers[this.network.indexOf(id)].url;
  }

  address(id: NodeId): string {
    return addressText(addressOf(this.network.indexOf(id)));
  }

  idOf(address: string): string | undefined {
    return this.#idsByAddress.get(address);
  }

  /** A node's console with no socket between. */
  line(id: NodeId): Line {
    return this.#cables.line(this.network.indexOf(id), `node ${id}`);
  }

  /** Makes a pseudo-terminal for a node's console, and returns its path. */
  async pty(id: NodeId): Promise<string> {
    const pty = await openPty(this.#plugIn(this.network.indexOf(id)));
    this.#ptys.push(pty);
    return pty.path;
  }

  /** From now on, clients of a node's port reach `standIn`: a bridge that holds the console itself and shares it. */
  interpose(id: NodeId, standIn: PlugIn): void {
    this.#standIns.set(this.network.indexOf(id), standIn);
  }

  /** Pulls a node's serial cable, or plugs it in again. The node keeps its power. */
  setPlugged(id: NodeId, isPlugged: boolean): void {
    this.#cables.setPlugged(this.network.indexOf(id), isPlugged);
  }

  /** Tells the scenario that a console's client has taken a message, so that it can reply to a request of its own. */
  taken(origin: string, id: string): void {
    const [node, number] = [nodeOf(addressBytes(origin)), Buffer.from(id, "hex").readBigUInt64LE()];
    const { messages } = this.network.simulation.ledger;
    messages.findLast((message) => message.id === number && message.origin === node)?.offer.onArrival?.();
  }

  async close(error?: Error): Promise<void> {
    this.#clock?.stop();
    for (const pty of this.#ptys) pty.close();
    await Promise.all(this.#servers.map((server) => server.close()));
    this.#ended(error);
  }

  /** A board refuses an id that is too long for a name, and stays nameless. */
  #name(node: number): void {
    const requests = [encodeFrame([Command.Hello, 0]), encodeFrame([Command.SetName, 1, this.ids[node].slice(0, 64)])];
    this.network.simulation.boards[node].call((core, nowMs) => core.handleSerial(nowMs, Buffer.concat(requests)));
  }

  #plugIn(node: number): PlugIn {
    return (print, hangUp) => (this.#standIns.get(node) ?? this.#cables.to(node))(print, hangUp);
  }

  /** The scenario's messages from outside enter at the gateway to which their destination sends. */
  #send(offer: Offer): void {
    const { boards, outside, applications } = this.network.simulation;
    if (offer.from !== ANY_GATEWAY) return void applications.send({ ...offer, flow: undefined });
    let from = offer.to;
    for (let hops = 0; hops < boards.length && from >= 0 && !outside.isGateway(from); hops++) {
      const { core } = boards[from];
      from = core === undefined ? -1 : readStatus(core).nextHop;
    }
    if (!outside.isGateway(from)) from = outside.gateways.find((gateway) => boards[gateway].core !== undefined) ?? -1;
    if (from >= 0) applications.send({ ...offer, from, flow: undefined });
  }
}
