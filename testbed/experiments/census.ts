// Who is out there: the nodes that gateways and their bridge know of, then their neighbors, and so on.

import { type About, decodeAbout, decodeNeighbors } from "../../common/console/management.js";
import { isSilent } from "../../common/health/summary.js";
import { InputError } from "../../common/input/input-error.js";
import { listed, printable, quoted, suggestion } from "../../common/input/wording.js";
import { Roster } from "../../common/roster/roster.js";
import { Operation } from "../../firmware/abi/manage.js";
import { compareIds, NodeIds } from "../../sim-host/import/node-ids.js";
import { Asleep, asleepText, type NodeError } from "./errors.js";
import type { Mesh } from "./mesh.js";

/** Longer than a node takes to register after its gateway has come up. */
const QUIET_MS = 3000;
const LOOK_MS = 250;

interface Named {
  address: string;
  /** The roster's, else the board's own. */
  name: string;
  /** Its name if that tells it from all others, else its address. */
  id: string;
}

export interface Member extends About, Named {
  hops: number;
  roundTripMs: number;
}

/** Only a bridge knows the last three. */
export interface Sleeper extends Named {
  dueAtMs: number | null;
  chip: string | null;
  version: number | null;
}

export class Census {
  readonly members: Member[];
  /** Leaves that sleep, and are not overdue. */
  readonly asleep: Sleeper[];
  /** The nodes of the roster that nobody knows of. */
  readonly missing: string[];
  readonly #all: Named[];
  readonly #ids = new NodeIds();

  constructor(
    found: readonly Omit<Member, "id">[],
    /** Nodes that others know of, but that did not answer. */
    readonly silent: readonly string[],
    sleepers: readonly Omit<Sleeper, "id">[] = [],
    private readonly roster = new Roster(),
  ) {
    const uses = new Map<number, number>();
    const spellings = new NodeIds();
    const numberOf = (text: string): number => spellings.add(text, () => ({}));
    const nameOf = ({ address, name }: Omit<Named, "id">): string => roster.at(address)?.name ?? name;
    for (const text of [...silent, ...[...found, ...sleepers].flatMap((node) => [node.address, nameOf(node)])]) {
      uses.set(numberOf(text), (uses.get(numberOf(text)) ?? 0) + 1);
    }
    // A board that was replaced still bears the name that the roster has given to another.
    const isId = (name: string, address: string): boolean =>
      roster.find(name) === undefined
        ? name !== "" && name === printable(name).trim() && uses.get(numberOf(name)) === 1
        : roster.find(name)?.address === address;
    const withIds = <Node extends Omit<Named, "id">>(nodes: readonly Node[]): (Node & Named)[] =>
      nodes
        .map((node) => ({
          id: isId(nameOf(node), node.address) ? nameOf(node) : node.address,
          ...node,
          name: nameOf(node),
        }))
        .sort((a, b) => compareIds(a.id, b.id));
    this.members = withIds(found).sort((a, b) => Number(b.isGateway) - Number(a.isGateway));
    this.asleep = withIds(sleepers);
    this.#all = [...this.members, ...this.asleep];
    for (const { address, id } of this.#all) {
      const number = this.#ids.add(address, () => ({}));
      if (roster.at(address) === undefined) this.#ids.alias(id, number);
    }
    const known = new Set([...silent, ...this.#all.map(({ address }) => address)]);
    this.missing = roster.nodes.map(({ address }) => address).filter((address) => !known.has(address));
  }

  /** Of those that answer. */
  get addresses(): string[] {
    return this.members.map(({ address }) => address);
  }

  /** Of those that are known, and asleep or silent. */
  get away(): string[] {
    return [...this.silent, ...this.asleep.map(({ address }) => address)];
  }

  /** Takes a name, or an address in any spelling. */
  findAny(text: string): Member | Sleeper | undefined {
    return this.#all[this.#ids.find(this.roster.find(text)?.address ?? text) ?? -1] as Member | Sleeper | undefined;
  }

  find(text: string): Member | undefined {
    const node = this.findAny(text);
    return node !== undefined && "isGateway" in node ? node : undefined;
  }

  requireAny(text: string): Member | Sleeper {
    const node = this.findAny(text);
    if (node !== undefined) return node;
    const namesakes = this.#all.filter(({ name }) => name === text).map(({ address }) => address);
    if (this.roster.find(text) !== undefined)
      throw new InputError(`${quoted(text)} is in the roster, but does not answer.`);
    if (this.roster.entry(text) !== undefined) throw this.roster.unknown(text);
    if (namesakes.length > 0)
      throw new InputError(`${quoted(text)} is ambiguous. Name ${listed(namesakes)} by address.`);
    const ids = [...new Set([...this.#all.map(({ id }) => id), ...this.roster.nodes.map(({ name }) => name)])];
    const silent =
      this.silent.length > 0 ? ` No answer came from ${listed(this.silent.map((each) => this.idOf(each)))}.` : "";
    throw new InputError(`No board answers as ${quoted(text)}; ${suggestion(text, ids, 8)}${silent && `.${silent}`}`);
  }

  require(text: string): Member {
    const node = this.requireAny(text);
    if ("isGateway" in node) return node;
    throw new InputError(`${quoted(text)} is a leaf, and cannot take part: it is ${asleepText(node)}.`);
  }

  idOf(address: string): string {
    return this.findAny(address)?.id ?? this.roster.nameOf(address);
  }

  /** One sentence for each kind of failure. */
  describe(failures: readonly NodeError[]): string[] {
    return [...new Set(failures.map(({ predicate }) => predicate))].map((predicate) => {
      const ids = failures.filter((other) => other.predicate === predicate).map(({ address }) => this.idOf(address));
      return `${ids.length > 1 ? "Each of" : "Node"} ${listed(ids, 8)} ${predicate}.`;
    });
  }
}

/** For an experiment: over poor links, a route down may work only after several of the node's registrations. */
export const THOROUGH_TRIES = 8;

function sleeperAt(mesh: Mesh, address: string): Omit<Sleeper, "id"> {
  const { name = "", chip = null, version = null } = mesh.leaves.at(address)?.latest?.report ?? {};
  return { address, name, dueAtMs: mesh.leaves.dueAtMs(address), chip, version };
}

/** A node is silent after so many requests in vain. */
export async function takeCensus(mesh: Mesh, tries = 1): Promise<Census> {
  const recorded = [...mesh.leaves.history.nodes.values()];
  const heard = recorded.filter((node) => !isSilent(node, Date.now()));
  const known = new Set([...mesh.gateways, ...heard].map(({ address }) => address));
  for (const gateway of mesh.gateways) {
    for (const { address } of await gateway.client.routes()) {
      if (!mesh.lastHeardAt.has(address)) mesh.lastHeardAt.set(address, gateway);
    }
  }
  const found: Omit<Member, "id">[] = [];
  const silent: string[] = [];
  const misses = new Map<string, number>();
  // A request would wait for such a leaf, and cost it battery.
  const asleep = heard.filter(({ isLeaf, latest }) => isLeaf && latest?.report.sleepS).map(({ address }) => address);
  const asked = new Set(asleep);
  const visit = async (address: string): Promise<void> => {
    asked.add(address);
    const neighbors = await mesh.read(address, Operation.Neighbors, decodeNeighbors, { waitMs: 0 });
    for (const neighbor of neighbors) if (!known.has(neighbor.address)) waiting.push(neighbor.address);
    for (const neighbor of neighbors) known.add(neighbor.address);
    // Second, so that its round trip does not include the search for a route.
    const about = await mesh.read(address, Operation.About, decodeAbout, { waitMs: 0 });
    found.push({ address, ...about, hops: about.answer.hops, roundTripMs: Math.round(about.answer.roundTripMs) });
  };
  let waiting: string[] = [];
  for (let quietFromMs = performance.now(); performance.now() < quietFromMs + QUIET_MS; ) {
    await mesh.waitUntil(performance.now() + LOOK_MS);
    for (const address of mesh.lastHeardAt.keys()) known.add(address);
    waiting = [...known].filter((address) => !asked.has(address));
    if (waiting.length === 0) continue;
    for (const failure of await mesh.each(waiting, visit)) {
      const { address } = failure;
      misses.set(address, (misses.get(address) ?? 0) + 1);
      if (failure instanceof Asleep) asleep.push(address);
      else if (misses.get(address) === tries) silent.push(address);
      else asked.delete(address);
    }
    quietFromMs = performance.now();
  }
  for (const { address } of recorded) if (!asked.has(address)) silent.push(address);
  // Routes and neighbors' tables remember a board for a while after it has been retired or replaced.
  const isMissed = (address: string): boolean => !mesh.roster.isRetired(address);
  const sleepers = asleep.filter(isMissed).map((address) => sleeperAt(mesh, address));
  return new Census(found, silent.filter(isMissed).sort(), sleepers, mesh.roster);
}

/** An address needs no census, and neither does a name from the roster. */
export async function locate(mesh: Mesh, node: string): Promise<string> {
  const isAddress = /^[\da-f]{2}(:[\da-f]{2}){5}$/i.test(node);
  if (!isAddress) return (mesh.roster.find(node) ?? (await takeCensus(mesh)).requireAny(node)).address;
  if (Number.parseInt(node[1], 16) % 2 === 0 && /[^0:]/.test(node)) return node.toLowerCase();
  throw new InputError(`${node} is not the address of a single node.`);
}
