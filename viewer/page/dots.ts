// Messages in motion. One that has to wait is not among them: `Frame.waiting` has it at its node.
import { pairKey } from "../links.js";
import { State, type Trip } from "../model.js";
import type { Scene } from "./scene.js";
import { data, indexAt, isReplay, view } from "./store.js";

/** A hop takes milliseconds, so it is drawn to take at least this long by the clock on the wall. */
const HOP_S = 0.25;
const MOST_DOTS = 300;

/** `hops` is how far it has come. */
export interface Dot {
  trip: Trip;
  hops: number;
}

/** A running mesh tells of a trip when it is over, and its dot sets out then. */
let late: Dot[] = [];
let longestS: number | undefined;

/** Of a message that has waited, only the hops since are news, and of a lost one none. */
export function setOut(trips: readonly Trip[]): void {
  const dots = trips.flatMap((trip) => {
    const { loss, hopsMs = [0] } = trip;
    return loss ? [] : { trip, hops: hopsMs.findIndex((ms) => ms >= hopsMs[hopsMs.length - 1] - 1000 * HOP_S) };
  });
  late = [...late, ...dots].slice(0, MOST_DOTS);
}

/** Returns whether any dot is left. */
export function advanceDots(seconds: number): boolean {
  for (const dot of late) dot.hops += seconds / HOP_S;
  late = late.filter(({ trip, hops }) => hops < trip.path.length - 1);
  return late.length > 0;
}

/** A slowed dot may come to a link or a node that has failed since its message passed. It is left out there. */
export function dotsNow({ cuts, frame }: Scene): Dot[] {
  return (isReplay() ? underWay() : late).filter(({ trip: { path }, hops }) => {
    const [from, to] = path.slice(Math.floor(hops));
    const isOn = !data.header.isSimulated || frame.state[from] & frame.state[to] & State.Alive;
    return to !== undefined && isOn && !cuts.has(pairKey(from, to));
  });
}

function underWay(): Dot[] {
  const { trips } = data;
  const hopS = HOP_S * view.speed;
  longestS ??= trips.reduce((most, { hopsMs }) => Math.max(most, (hopsMs?.at(-1) ?? 0) / 1000), 0);
  const earliest = view.time - longestS - 255 * hopS;
  const dots: Dot[] = [];
  for (let index = indexAt(trips, view.time, ({ sent }) => sent); index >= 0 && dots.length < MOST_DOTS; index--) {
    const trip = trips[index];
    if (trip === undefined || trip.sent < earliest) break;
    for (let hop = 0, start = trip.sent; hop < trip.path.length - 1; hop++, start += hopS) {
      start = Math.max(start, trip.sent + (trip.hopsMs?.[hop] ?? 0) / 1000);
      if (view.time >= start && view.time < start + hopS) dots.push({ trip, hops: hop + (view.time - start) / hopS });
    }
  }
  return dots;
}
