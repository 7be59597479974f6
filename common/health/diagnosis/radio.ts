// Faults of the air and of links.
import { counted } from "../../input/wording.js";
import { HOUR_MS, type Loss } from "../history.js";
import { totalSince } from "../summary.js";
import {
  addressesOf,
  type Examination,
  type Finding,
  grouped,
  namesOf,
  type Reporting,
  sensitivityOf,
} from "./finding.js";

const WINDOW_MS = 3 * HOUR_MS;
/** Of a node's beacons that had to wait. */
const CROWDED_SHARE = 0.15;
/** Standard errors by which the share must exceed that, since a large mesh gives chance many tries. */
const CERTAINTY = 3;
/** That error holds only for so many. And a node's first dozen wait for its neighbors', if all have started at once. */
const LEAST_BEACONS = 40;
/** At 1 Mbit/s, so many frames a second take about a tenth of the air. */
const MANY_FRAMES_PER_S = 50;
/** A passing fade costs a weak link now and then. */
const MANY_LOSSES = 12;
/** Of its beacons. A link that misses fewer is back within moments of each loss, as after a fade. */
const AWAY_SHARE = 0.2;
/** Over so many reports, this share of the beacons must be missed at a signal that fading does not explain it by. */
const BAD_REPORTS = 4;
const MISSED_SHARE = 0.3;
const STRONG_DB = 5;
/** The first few beacons that get over a weak link are its luckiest, and make it seem strong. */
const LEAST_HEARD = 30;
const USUAL_CHANNELS = [1, 6, 11];

function isCrowded(node: Reporting, fromMs: number): boolean {
  const beacons = totalSince(node, "beaconsSent", fromMs);
  if (node.isLeaf || beacons < LEAST_BEACONS) return false;
  const error = Math.sqrt(beacons * CROWDED_SHARE * (1 - CROWDED_SHARE));
  return totalSince(node, "beaconsDeferred", fromMs) > CROWDED_SHARE * beacons + CERTAINTY * error;
}

function framesPerS(node: Reporting, fromMs: number): number {
  const startMs = node.hours.find((hour) => hour.startMs + HOUR_MS > fromMs)?.startMs ?? fromMs;
  const spanMs = node.latest.atMs - Math.max(startMs, node.restarts[0]?.atMs ?? startMs);
  return (1000 * totalSince(node, "framesSent", fromMs)) / Math.max(spanMs, 1000 * node.latest.report.intervalS, 1);
}

export function crowdedChannels(examination: Examination): Finding[] {
  const fromMs = examination.nowMs - WINDOW_MS;
  const crowded = examination.living.filter((node) => isCrowded(node, fromMs));
  return Array.from(
    grouped(crowded, ({ latest }) => latest.report.channel),
    ([channel, nodes]): Finding => {
      const sum = (of: (node: Reporting) => number): number => nodes.reduce((all, node) => all + of(node), 0);
      const total = (name: "beaconsSent" | "beaconsDeferred"): number => sum((node) => totalSince(node, name, fromMs));
      const percent = Math.min(100, Math.round((100 * total("beaconsDeferred")) / total("beaconsSent")));
      const ownPerS = Math.round(sum((node) => framesPerS(node, fromMs)));
      const others = USUAL_CHANNELS.filter((other) => Math.abs(other - channel) >= 5);
      const where = namesOf(examination, addressesOf(nodes));
      return {
        severity: "warning",
        kind: "crowded",
        nodes: addressesOf(nodes),
        affected: [],
        problem: `Channel ${channel} is crowded around ${where}: ${percent}% of the beacons there had to wait.`,
        advice:
          ownPerS >= MANY_FRAMES_PER_S
            ? `Those nodes send ${ownPerS} frames a second themselves. Send less often, or add a gateway among them.`
            : `They send little themselves, so it is other Wi-Fi. Move that or the mesh to channel ${others.join(" or ")}.`,
      };
    },
  );
}

type Sample = Loss & { marginDb: number; isOwn: boolean };

function missedShare(losses: readonly Loss[]): number {
  const sum = (name: "heard" | "missed"): number => losses.reduce((all, loss) => all + loss[name], 0);
  return sum("missed") / Math.max(1, sum("heard") + sum("missed"));
}

/** A node with no better way loses the link again and again. One that has left it still misses its beacons. */
function signsOfFlapping(losses: readonly Sample[]): string | undefined {
  const count = losses.reduce((sum, loss) => sum + loss.count, 0);
  // A single bad moment can cost several.
  if (count >= MANY_LOSSES && losses.filter((loss) => loss.count > 0).length > 1)
    return `it was lost ${counted(count, "time")} lately`;
  const own = losses.filter(({ isOwn }) => isOwn);
  // Over all of them, since fading lifts a weak link in some.
  const weigh = (of: (loss: Sample) => number): number => own.reduce((sum, loss) => sum + loss.heard * of(loss), 0);
  const heard = weigh(() => 1);
  const isStrong = heard >= LEAST_HEARD && weigh(({ marginDb }) => marginDb) > STRONG_DB * heard;
  if (!isStrong || own.length < BAD_REPORTS || missedShare(own) < MISSED_SHARE) return undefined;
  return `its signal is strong, but ${Math.round(100 * missedShare(own))}% of its beacons stay away`;
}

/** `explained` are the nodes with a fault that makes their links come and go. */
export function flappingLinks(examination: Examination, explained: ReadonlySet<string>): Finding[] {
  const { living, nameOf, nodes, nowMs } = examination;
  const losses = living
    .filter(({ isLeaf }) => !isLeaf)
    .flatMap(({ address, losses, latest }) => {
      const floorDbm = sensitivityOf(latest.report);
      return losses.map((loss, index) => ({
        ...loss,
        ends: [address, loss.hop],
        marginDb: (loss.rssiDbm ?? floorDbm) - floorDbm,
        // A report counts the beacons of each hop that was the last lost in its time.
        isOwn: loss.count === 0 || (loss.count === 1 && losses[index - 1]?.hop === loss.hop),
      }));
    })
    .filter(({ atMs, ends }) => atMs > nowMs - WINDOW_MS && ends.every((end) => nodes.has(end) && !explained.has(end)));
  const links = [...grouped(losses, ({ ends }) => ends.toSorted().join()).values()];
  return links
    .sort((a, b) => missedShare(b) - missedShare(a))
    .flatMap((all): Finding[] => {
      const signs = signsOfFlapping(all);
      if (signs === undefined) return [];
      const [{ ends }] = all;
      return [
        {
          severity: missedShare(all) < AWAY_SHARE ? "notice" : "warning",
          kind: "flapping",
          nodes: ends,
          affected: [],
          problem: `The link from ${ends.map(nameOf).join(" to ")} comes and goes: ${signs}.`,
          advice: "Look for a door or a vehicle between them, move one of them, or put a relay between.",
        },
      ];
    });
}
