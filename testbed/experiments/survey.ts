// Measures every link: all nodes send extra beacons for a while, and count those of others. A neighbor table would not
// do, since a quiet mesh beacons too seldom to tell a link's delivery, and forgets its weakest links.

import type { Findings, Plan } from "../../common/console/management.js";
import { counted } from "../../common/input/wording.js";
import { Action, ManageFormat } from "../../firmware/abi/manage.js";
import type { Census, Member } from "./census.js";
import { collect, launch, type Say, stop } from "./launch.js";
import type { Mesh } from "./mesh.js";

const LEAST_GAP_MS = 400;
/** A probe is on the air for about 1 ms at 1 Mbit/s. Those that collide count as lost, so they must be few. */
const GAP_PER_NEIGHBOR_MS = 120;
/** Before and after the probes, since clocks are not exactly alike. */
const MARGIN_MS = 1000;
const SPARE_TALLIES = 24;

/** One direction. */
export interface Measurement {
  delivery: number;
  /** The mean over the probes that arrived. */
  rssiDbm: number | null;
}

export interface SurveyedLink {
  source: Member;
  target: Member;
  there: Measurement;
  back: Measurement;
}

export interface Survey {
  /** The nodes that took part. */
  members: Member[];
  links: SurveyedLink[];
  /** The addresses of those that did not. */
  missing: string[];
}

function linksOf(members: readonly Member[], findings: ReadonlyMap<string, Findings>): SurveyedLink[] {
  const measure = (from: Member, to: Member): Measurement => {
    const sent = findings.get(from.address)?.probesSent ?? 0;
    const tally = findings.get(to.address)?.tallies.find(({ peer }) => peer === from.address);
    if (tally === undefined || sent === 0) return { delivery: 0, rssiDbm: null };
    return { delivery: Math.min(1, tally.count / sent), rssiDbm: -tally.sum / tally.count };
  };
  return members.flatMap((source, index) =>
    members
      .slice(index + 1)
      .map((target) => ({ source, target, there: measure(source, target), back: measure(target, source) }))
      .filter(({ there, back }) => there.delivery + back.delivery > 0),
  );
}

export async function survey(mesh: Mesh, census: Census, probes: number, say: Say): Promise<Survey> {
  const everyMs = Math.max(LEAST_GAP_MS, ...census.members.map(({ neighbors }) => GAP_PER_NEIGHBOR_MS * neighbors));
  const untilMs = MARGIN_MS + probes * everyMs;
  const planFor = ({ neighbors }: Member, phase: number): Plan => ({
    warmupMs: 0,
    tallies: Math.min(ManageFormat.PlanSteps - 1, 2 * neighbors + SPARE_TALLIES),
    steps: [{ action: Action.Probe, atMs: MARGIN_MS + Math.floor(phase * everyMs), untilMs, everyMs }],
  });
  const orders = new Map(
    census.members.map((member, index, all) => [member.address, { plan: planFor(member, index / all.length) }]),
  );
  const { id, startMs, failures } = await launch(mesh, census, orders, untilMs + MARGIN_MS);
  const taking = census.addresses.filter((address) => !failures.some((failure) => failure.address === address));
  const findings = new Map<string, Findings>();
  try {
    const endMs = startMs + untilMs + MARGIN_MS;
    say(
      `Probing the links of ${counted(taking.length, "node")} for ${Math.ceil((endMs - performance.now()) / 1000)} s.`,
    );
    await mesh.waitUntil(endMs);
    failures.push(...(await collect(mesh, taking, id, findings, untilMs)));
  } finally {
    await stop(mesh, taking, id);
  }
  for (const sentence of census.describe(failures)) say(sentence);
  const members = census.members.flatMap((member) => {
    const found = findings.get(member.address);
    if (found?.uncounted)
      say(`Node ${member.id} hears more nodes than it can count, so some of its links are missing.`);
    return found === undefined ? [] : { ...member, nextHop: found.nextHop };
  });
  const missing = [...census.away, ...failures.map(({ address }) => address)];
  return { members, links: linksOf(members, findings), missing };
}
