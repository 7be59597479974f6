/** What a signal does at one node. Each level includes those below it. */
export enum Effect {
  Disturbs = 0,
  Sensed = 1,
  Decodable = 2,
}

/** The nodes that one transmission reaches. */
export class Footprint {
  count = 0;
  nodes = new Int32Array(16);
  /** As a multiple of the receiver's threshold. */
  power = new Float64Array(16);
  effect = new Uint8Array(16);

  /** Empties it, with room for `capacity` nodes. */
  reset(capacity: number): void {
    this.count = 0;
    if (capacity <= this.nodes.length) return;
    this.nodes = new Int32Array(2 * capacity);
    this.power = new Float64Array(2 * capacity);
    this.effect = new Uint8Array(2 * capacity);
  }

  add(node: number, power: number, effect: Effect): void {
    this.nodes[this.count] = node;
    this.power[this.count] = power;
    this.effect[this.count++] = effect;
  }
}

/** A link counts as a link, and as part of a path, from this delivery up. */
export const USABLE_DELIVERY = 0.5;

/** Who hears whom. Cuts are common to every kind of topology. */
export abstract class Propagation {
  /** Rises whenever a link changes other than by movement. */
  version = 0;
  private readonly cutsFrom: (Set<number> | undefined)[];

  constructor(readonly nodeCount: number) {
    this.cutsFrom = Array.from({ length: nodeCount }, () => undefined);
  }

  /** Whether links change all the time. */
  abstract get moving(): boolean;

  /** Draws the fate of one transmission, starting now. */
  abstract reach(sender: number, footprint: Footprint): void;

  /** Writes to `into` the nodes with which `node` has a usable link both ways, and returns their number. */
  abstract usableNeighbors(node: number, into: Int32Array): number;

  /** Pairs of nodes with a link in at least one direction. */
  abstract countLinks(): number;

  protected abstract uncutDelivery(from: number, to: number): number;

  /** A hint: the node may soon transmit. See `Rack.readAheadOfFrame`. */
  readAhead(_sender: number): void {}

  /** The chance that one attempt arrives when nothing else is on the air. */
  delivery(from: number, to: number): number {
    return this.isCut(from, to) ? 0 : this.uncutDelivery(from, to);
  }

  /** One direction. */
  setCut(from: number, to: number, cut: boolean): void {
    const cuts = this.cutsFrom[from] ?? new Set();
    if (cut) cuts.add(to);
    else cuts.delete(to);
    this.cutsFrom[from] = cuts.size > 0 ? cuts : undefined;
    this.version++;
  }

  protected isCut(from: number, to: number): boolean {
    return this.cutsFrom[from]?.has(to) === true;
  }
}
