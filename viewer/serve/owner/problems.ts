// What is wrong: with the bridges themselves, and then what the doctor finds.
import { diagnose } from "../../../common/health/diagnosis/diagnose.js";
import { type Finding, type Observation, SEVERITIES } from "../../../common/health/diagnosis/finding.js";
import { DAY_MS, History } from "../../../common/health/history.js";
import { totalSince } from "../../../common/health/summary.js";
import { counted, listed } from "../../../common/input/wording.js";
import { Roster } from "../../../common/roster/roster.js";
import type { Bridge } from "../../../gateway/bridge.js";
import type { BridgeState } from "../../../gateway/state.js";
import type { Problem } from "../../overview.js";
import { recordOf, type Sighting } from "./sighting.js";

const SILENCES: Finding["kind"][] = ["deadGateway", "deadRelay", "flatBattery", "silent"];
const LOSSY: Finding["kind"][] = ["restarting", "lowHeap", "crowded", "flapping"];
const SHOWN_NAMES = 6;
const LINE = "Check the gateway's power, its cable or Wi-Fi, and that its bridge runs.";

export interface Situation {
  bridges: readonly Bridge[];
  states: readonly BridgeState[];
  sightings: readonly Sighting[];
  /** When every bridge last had its broker. */
  brokerUpAtMs?: number;
}

/** The bridges' history, brought up to date with what the view has seen. */
function findingsOf({ bridges, sightings }: Situation): Finding[] {
  const history = new History();
  const observed = new Map<string, Observation>();
  for (const { address, name, role, status, isLate, isCutOff, heardAtMs, wellUntilMs } of sightings) {
    const silence = isLate || isCutOff ? "late" : status === "silent" ? "silent" : undefined;
    observed.set(address, { name, isGateway: role === "gateway", silence });
    const atMs = (silence && wellUntilMs) || heardAtMs;
    const record = recordOf(bridges, address);
    if (atMs === undefined) continue;
    if (record === undefined) history.heard(address, atMs);
    else history.put(record.heardAtMs === atMs ? record : { ...record, heardAtMs: atMs, excusedMs: 0 });
  }
  const histories = bridges.map(({ health }) => health.history);
  const isWatched = sightings.some(({ status }) => status !== "unknown" && status !== "silent");
  const listenedAtMs = Math.max(0, ...histories.map((each) => each.listenedAtMs ?? 0));
  history.listenedAtMs = isWatched || bridges.length === 0 ? Date.now() : listenedAtMs;
  history.listenedMs = Math.max(0, ...histories.map(({ listenedMs }) => listenedMs));
  return diagnose(history, bridges[0]?.home.roster ?? new Roster(), Date.now(), observed);
}

function since(atMs: number | undefined): Problem["when"] {
  return atMs === undefined ? undefined : { label: "Since", atMs };
}

function brokerProblems({ states, brokerUpAtMs }: Situation): Problem[] {
  const causes = states.flatMap(({ broker, problems }) => problems.filter((text) => isOfBroker(text, broker)));
  if (causes.length === 0) return [];
  const share = Math.max(...states.map(({ spool }) => spool.bytes / spool.limitBytes));
  return [
    {
      severity: "critical",
      problem: `The MQTT broker at ${states[0].broker.url} cannot be reached.`,
      when: since(brokerUpAtMs),
      cause: causes[0],
      cost: `Home Assistant and other clients get no readings, and can send no commands. Readings wait on disk, in a spool that is ${Math.floor(100 * share)}% full, and follow when the broker returns.`,
      advice: "Check that the broker runs, the network to it, and the bridge's login. The bridge tries every second.",
      nodes: [],
    },
  ];
}

function isOfBroker(text: string, { url, isUp }: BridgeState["broker"]): boolean {
  return !isUp && text.includes(url);
}

/** Whatever else a bridge says of itself. */
function otherProblems({ states }: Situation): Problem[] {
  const problems = states.flatMap(({ gateways, broker, spool, problems: texts }) =>
    texts
      .filter((text) => !isOfBroker(text, broker) && !gateways.some(({ problem }) => problem === text))
      .map((problem): Problem => {
        if (spool.hasRoom || !/^The spool (is full|cannot)/.test(problem))
          return { severity: "warning", problem, nodes: [] };
        const cost = "This bridge takes no messages. Those that no other gateway takes fail at their nodes.";
        const advice = "Bring the broker back, free some of the disk, or raise `--spool-limit`.";
        return { severity: "critical", problem, cost, advice, nodes: [] };
      }),
  );
  return [...new Map(problems.map((each) => [each.problem, each])).values()];
}

/** Of a gateway that takes no messages. */
function costOfGateway(
  sightings: readonly Sighting[],
  loss: string = "No node is known to be cut off by this.",
): string {
  const others = sightings.filter(({ uplink }) => uplink === "up" || uplink === "spool").map(({ name }) => name);
  if (others.length > 0) return `Messages go through ${listed(others, SHOWN_NAMES)}. ${loss}`;
  if (sightings.some(({ role, uplink }) => role === "gateway" && uplink === undefined))
    return "No gateway is known to take messages.";
  return "No gateway takes messages, so nothing arrives from any node, and no command reaches one.";
}

/** Without the advice that follows, which is for a board that has never worked. */
function causeAt(states: readonly BridgeState[], address: string): string | undefined {
  const { problem } = states.flatMap(({ gateways }) => gateways).find((each) => each.address === address) ?? {};
  return problem?.replace(/(?<=^Nothing answers on .*?\.) Check .*/s, "");
}

/** Gateways that may have power, and lines on which no board has been seen. */
function lineProblems({ states, sightings }: Situation, findings: readonly Finding[]): Problem[] {
  const lines = states.flatMap(({ gateways }) => gateways);
  const problem = { severity: "critical" as const, cost: costOfGateway(sightings), advice: LINE };
  // A bridge that has a board withholds its uplink only for want of a broker or of room, and those are named.
  const isWithheld = (gateway: string): boolean => lines.some(({ address, board }) => address === gateway && board);
  const lost = sightings.flatMap(({ address, name, status, uplink, wellUntilMs }, node): Problem[] => {
    if (uplink !== "down" || status === "silent" || status === "retired" || isWithheld(address)) return [];
    const relays = status === "up" ? " It has power, and can only relay." : "";
    const text = `The gateway ${name} has no uplink to a bridge.${relays}`;
    const { advice = LINE } = findings.find(({ kind, nodes }) => kind === "noUplink" && nodes[0] === address) ?? {};
    return [
      { ...problem, advice, problem: text, when: since(wellUntilMs), cause: causeAt(states, address), nodes: [node] },
    ];
  });
  const empty = lines.filter(({ address, problem: cause }) => address === null && cause !== null);
  const isAlone = lines.length === 0 && !sightings.some(({ uplink }) => uplink !== undefined);
  return [
    ...lost,
    ...empty.map(({ problem: cause }) => ({
      ...problem,
      problem: "A gateway's board is not connected.",
      cause: String(cause),
      nodes: [],
    })),
    ...(isAlone ? [{ ...problem, problem: "No gateway has called this bridge.", nodes: [] }] : []),
  ];
}

function failedMessages({ bridges }: Situation, addresses: readonly string[]): string {
  const records = addresses.flatMap((address) => recordOf(bridges, address) ?? []);
  const count = records.reduce((sum, record) => sum + totalSince(record, "messagesFailed", Date.now() - DAY_MS), 0);
  const who = addresses.length === 1 ? "It has" : "They have";
  return `${who} reported ${count === 0 ? "no failed message" : counted(count, "failed message")} within a day.`;
}

function fromFinding(finding: Finding, situation: Situation, indexes: Map<string, number>): Problem {
  const { states, sightings } = situation;
  const { severity, kind, problem, advice, affected } = finding;
  const nodes = finding.nodes.flatMap((address) => indexes.get(address) ?? []);
  if (LOSSY.includes(kind)) return { severity, problem, cost: failedMessages(situation, finding.nodes), advice, nodes };
  if (!SILENCES.includes(kind)) return { severity, problem, advice, nodes };
  const { address, role, heardAtMs = 0, wellUntilMs, status } = sightings[nodes[0]];
  const when = wellUntilMs && status === "silent" ? since(wellUntilMs) : { label: "Last heard", atMs: heardAtMs };
  const them =
    affected.length === 0
      ? "it"
      : `it or the ${affected.length === 1 ? "node" : counted(affected.length, "node")} behind it`;
  const loss = `No reading comes from ${them}, and no command arrives there.`;
  const cost = role !== "gateway" ? loss : costOfGateway(sightings, affected.length === 0 ? undefined : loss);
  return { severity, problem, when, cause: causeAt(states, address), cost, advice, nodes };
}

/** In a lab: those of which the doctor cannot tell what has cut them off, for want of their reports. */
function cutOff({ sightings }: Situation, findings: readonly Finding[]): Problem[] {
  const explained = new Set(
    findings.flatMap((each) => (SILENCES.includes(each.kind) ? [...each.nodes, ...each.affected] : [])),
  );
  const nodes = [...sightings.keys()].filter(
    (node) => sightings[node].isCutOff && !explained.has(sightings[node].address),
  );
  if (nodes.length === 0) return [];
  const names = nodes.map((node) => sightings[node].name);
  return [
    {
      severity: "critical",
      problem: `No route leads to a gateway from ${listed(names, SHOWN_NAMES)}.`,
      when: since(Math.min(...nodes.map((node) => sightings[node].wellUntilMs ?? Date.now()))),
      cost: `No reading comes from ${counted(nodes.length, "node")} with power, and no command arrives there.`,
      advice: "See to the problems above first. Else put a relay between, or a gateway among them.",
      nodes,
    },
  ];
}

/** `more` follow those of their severity. */
export function problemsOf(situation: Situation, more: readonly Problem[]): Problem[] {
  const indexes = new Map(situation.sightings.map(({ address }, node) => [address, node]));
  const findings = findingsOf(situation);
  // The page knows of these sooner and better, while the doctor goes by reports that may be minutes old.
  const isOutdated = ({ kind, nodes: [address] }: Finding): boolean =>
    kind === "traps"
      ? more.some(({ nodes }) => nodes[0] === indexes.get(address))
      : kind === "unwatched" || kind === "noUplink";
  return [
    ...brokerProblems(situation),
    ...lineProblems(situation, findings),
    ...otherProblems(situation),
    ...findings.filter((finding) => !isOutdated(finding)).map((finding) => fromFinding(finding, situation, indexes)),
    ...cutOff(situation, findings),
    ...more,
  ].sort((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity));
}
