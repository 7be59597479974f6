// What the page is told. A report holds one Update, and a server sends one after another. Nodes are indexes into
// `Header.names`, times are seconds and distances metres.
import type { Overview } from "./overview.js";

export interface Update {
  header?: Header;
  frames?: Frame[];
  tables?: Tables[];
  trips?: Trip[];
  marks?: Mark[];
  /** In a replay all of them. Otherwise those that last. */
  cuts?: Cut[];
  downtimes?: Downtime[];
  /** The commonest first. They count every message, also those that `trips` leaves out. */
  causes?: Cause[];
  verdict?: Verdict;
  charts?: Charts;
  /** A label, then its lines. */
  results?: string[][];
  controls?: Controls;
  overview?: Overview;
}

export interface Header {
  job: "replay" | "live" | "mesh";
  title: string;
  /** Those of a real mesh grow in number, and keep their order. */
  names: readonly string[];
  /** By node: its other names and addresses, which the search takes too. */
  aliases?: readonly (readonly string[])[];
  counterNames: string[];
  /** Both ends of each link in turn, for laying out nodes that have no positions. */
  links?: number[];
  /** x and y of one end, then of the other, for each piece of street in turn. */
  streets?: number[];
  site?: {
    /** By node. */
    floors: number[];
    /** Those that have no position, and stand in rows below the others. */
    unplaced?: number[];
    /** x and y of one end, then of the other, and the floor unless it stands on all. */
    walls: number[][];
    /** Each is a data URL, with its lower left corner. */
    pictures: readonly { url: string; floor: number; x: number; y: number; width: number }[];
  };
  routingModes?: string[];
  /** Only a simulation knows every node's trail heat, and what became of a message that did not arrive. */
  isSimulated: boolean;
}

export enum State {
  Alive = 1,
  Gateway = 2,
  Uplink = 4,
  /** In a real mesh: the node is known to exist, but has not told its temperature or next hop. */
  Unasked = 8,
  /** A leaf between two wakes. It is alive, and its route is the one that it fell asleep with. */
  Asleep = 16,
  /** Nothing can tell of it now, so whether it is alive is not known. */
  Unknown = 32,
  /** A gateway whose bridge has no broker, and keeps what it takes on disk. */
  Spooling = 64,
}

/** No route, no next hop, no trail, or not known. */
export const NONE = -1;

/** Every node at one moment, in whole numbers. Coldness and next hop are what the node believes. */
export interface Frame {
  time: number;
  state: number[];
  /** See `coldnessOf`. */
  coldness: number[];
  nextHop: number[];
  queue: number[];
  /** x and y of each node in turn, in 1/PLACE_STEPS m. Empty where there are no positions. */
  places: number[];
  /** By destination: the level of its trail heat at each node, 0 the hottest. */
  trails: Record<number, number[]>;
  /** In a simulation: the percent of frames that cross the link to the next hop in fact, in the worse direction. */
  hopPercent?: number[];
  /** In a simulation: the working gateway that each node's route leads to in fact, or NONE. */
  ends?: number[];
  /** In a simulation: the messages that have to wait at each node. */
  waiting?: number[];
  /** In a simulation: the thousandths of the last seconds in which the air was busy at each node, or NONE. */
  air?: number[];
  /** In a real mesh: when each node last told its state, or null. */
  heardAt?: (number | null)[];
}

export const PLACE_STEPS = 10;
export const COLDNESS_PER_HALVING = 256;

/** How often a gateway's temperature must be halved to give this one, in 1/COLDNESS_PER_HALVING. */
export function coldnessOf(temperature: number): number {
  return temperature > 0 ? Math.max(0, Math.round(-Math.log2(temperature) * COLDNESS_PER_HALVING)) : NONE;
}

/** An entry of a neighbor table is this many numbers, in this order. */
export enum Entry {
  Node = 0,
  RssiDbm = 1,
  DeliveryPercent = 2,
  /** NeighborFlag bits. */
  Flags = 3,
  Coldness = 4,
  /** Whole seconds since the node last heard it. */
  SilentS = 5,
  /** Of the last packet that it took from the node, or NONE. */
  RateKbps = 6,
  Size = 7,
}

/** What costs too much to keep in every frame. */
export interface Tables {
  time: number;
  /** Null where the table is not known. */
  neighbors: (number[] | null)[];
  /** Each node's counters in turn, as in `Header.counterNames`. */
  counters: number[];
}

/** A message whose fate is known. */
export interface Trip {
  serial: number;
  from: string;
  to: string;
  sent: number;
  /** When it arrived or was dropped, or else was last seen to move. */
  ended: number;
  /** As far as it came. */
  path: readonly number[];
  /** If it had to wait on the way: how long after `sent` it made each hop. */
  hopsMs?: number[];
  loss?: {
    /** PENDING, or a key of the result's `dropped`. */
    cause: string;
    why: string;
    /** The neighbor that the last node of the path last tried to give it to. */
    tried?: number;
  };
}

/** The cause of a message that was still on the way when the run ended. */
export const PENDING = "inFlight";

export interface Cause {
  key: string;
  text: string;
  /** A node or NONE, and how many messages ended there. */
  places: [node: number, count: number][];
}

/** Sentences on what happened and what it cost, and on what to do. */
export interface Account {
  text: string;
  effects?: string[];
  advice?: string;
}

export interface Mark extends Account {
  time: number;
  /** Where it happened. */
  node?: number;
}

export interface Verdict {
  isBad: boolean;
  sentences: string[];
  /** Losses that followed from no event. */
  others: Account[];
}

export interface Span {
  from: number;
  until?: number;
}

export interface Cut extends Span {
  ends: [number, number];
}

/** A time in which a node was off. */
export interface Downtime extends Span {
  node: number;
  /** As in `Frame` and `Tables`, just before. */
  last?: { coldness: number; nextHop: number; queue: number; neighbors: number[] | null; counters: number[] };
}

export interface Charts {
  times: number[];
  plots: { title: string; unit: string; lines: { label: string; values: (number | null)[]; gateway?: number }[] }[];
}

export interface Controls {
  playing: boolean;
  speed: number;
  routing: string;
}

/** A server tells its pages this often that it is there. */
export const HEARTBEAT_MS = 2000;

export const SPEEDS = [0.1, 0.5, 1, 2, 5, 10, 30, 100];
/** A running mesh lists only its latest losses. */
export const KEPT_LOSSES = 1000;

/** Turns a replay's numbers into their changes, which are mostly zeros and so compress well, or back again. */
export function recode({ frames = [], tables = [] }: Update, into: "changes" | "values"): void {
  const columnsOf = (frame: Frame): number[][] => [
    frame.state,
    frame.coldness,
    frame.nextHop,
    frame.queue,
    frame.places,
    frame.hopPercent ?? [],
    frame.ends ?? [],
    frame.waiting ?? [],
    frame.air ?? [],
    ...Object.values(frame.trails),
  ];
  const sign = into === "changes" ? -1 : 1;
  for (const moments of [frames.map(columnsOf), tables.map(({ counters }) => [counters])]) {
    for (let step = 1; step < moments.length; step++) {
      const moment = into === "changes" ? moments.length - step : step;
      for (const [column, values] of moments[moment].entries()) {
        const before = moments[moment - 1][column];
        for (let index = 0; index < values.length; index++) values[index] += sign * before[index];
      }
    }
  }
}

/** A chart forgets what is older than this many points. */
export const CHART_POINTS = 300;
