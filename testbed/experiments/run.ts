// Plays a scenario on deployed boards. This computer is the outside world.

import { EVERYONE } from "../../common/console/address.js";
import { RestartError } from "../../common/console/channel.js";
import { RefusedError } from "../../common/console/client.js";
import { decodeTraffic, encodeTraffic, type Findings } from "../../common/console/management.js";
import { InputError } from "../../common/input/input-error.js";
import { counted, listed, quoted } from "../../common/input/wording.js";
import { ManagePort } from "../../firmware/abi/manage.js";
import type { Result } from "../../sim-host/metrics/result.js";
import { checkExpectations, type Outcome } from "../../sim-host/scenario/expect.js";
import type { Expectation, Scenario } from "../../sim-host/scenario/model.js";
import type { Census } from "./census.js";
import { collect, type Launch, launch, type Orders, type Say, stop } from "./launch.js";
import type { Gateway, Mesh } from "./mesh.js";
import { type FieldResult, isMeasurable, Scoring } from "./scoring.js";
import type { Script } from "./script.js";

/** For radios to come back on, and routes to form under the boards' own settings. */
const RECOVERY_MS = 2000;

export interface Run {
  result: FieldResult;
  outcomes: Outcome[];
  /** Expectations of figures that boards cannot measure. */
  unchecked: Expectation[];
  /** Why the result is incomplete, if it is. */
  faults: string[];
}

/** The address of each of the scenario's nodes. */
function cast(scenario: Scenario, mesh: Mesh, census: Census): string[] {
  const fail = (key: string, reason: string): never => {
    throw new InputError(reason, scenario.placeOf?.([key]) ?? { key });
  };
  const addresses = scenario.nodes.map((id) => {
    try {
      return census.require(id).address;
    } catch (error) {
      return fail("topology", `each id must be a board's name or address. ${(error as InputError).message}`);
    }
  });
  const twice = scenario.nodes.find((_, node) => addresses.indexOf(addresses[node]) !== node);
  if (twice !== undefined) fail("topology", `${quoted(twice)} is a second id of one board`);
  const cabled = mesh.gateways.map(({ address }) => address);
  const wanted = scenario.gateways.map((node) => addresses[node]);
  const working = census.members.filter(({ isGateway, temperature }) => isGateway && temperature === 1);
  const absent = [...wanted, ...working.map(({ address }) => address)].find((address) => !cabled.includes(address));
  if (absent) fail("gateways", `what leaves by ${quoted(census.idOf(absent))} cannot be counted: give it a --port too`);
  const extra = cabled.find((address) => !wanted.includes(address));
  if (extra) fail("gateways", `${quoted(census.idOf(extra))} is a gateway of this mesh, but not of the scenario`);
  return addresses;
}

async function play(mesh: Mesh, script: Script, addresses: string[], started: Launch, scoring: Scoring): Promise<void> {
  const { id, startMs } = started;
  const nodeOf = ({ address }: Gateway): number => addresses.indexOf(address);
  const nowMs = (): number => Math.round(performance.now() - startMs);
  const seen = new Set<string>();
  mesh.onTraffic = ({ origin, id: messageId, hops, data }, gateway): void => {
    const traffic = decodeTraffic(data);
    if (traffic?.plan !== id || seen.has(origin + messageId)) return;
    seen.add(origin + messageId);
    scoring.cameUp(traffic.flow, nodeOf(gateway), hops, traffic.offeredMs, nowMs());
  };
  const unplugged = new Set<Gateway>();
  const sendDown = async (flow: number, offeredMs: number): Promise<void> => {
    const { to, bytes, confirm } = script.scenario.flows[flow];
    const destination = typeof to === "number" ? addresses[to] : EVERYONE;
    const working = mesh.gateways.filter((each) => !unplugged.has(each) && script.isAlive(nodeOf(each), offeredMs));
    const gateway = working.find((each) => each === mesh.lastHeardAt.get(destination)) ?? working.at(0);
    const data = encodeTraffic({ plan: id, flow, offeredMs }, bytes);
    const sent = await gateway?.client.send({ destination, port: ManagePort.Traffic, data, confirm }).catch((error) => {
      if (!(error instanceof RefusedError || error instanceof RestartError)) throw error;
    });
    scoring.wentDown(flow, sent && gateway ? nodeOf(gateway) : undefined);
  };
  try {
    for (const cue of script.cues) {
      await mesh.waitUntil(startMs + cue.atMs);
      // A cable that cannot keep up delays messages, but must not carry the run past its end.
      if (nowMs() >= script.durationMs) break;
      if ("flow" in cue) {
        await sendDown(cue.flow, cue.atMs);
        continue;
      }
      const gateway = mesh.gateways.find((each) => nodeOf(each) === cue.gateway) as Gateway;
      unplugged[cue.uplink ? "delete" : "add"](gateway);
      await mesh.setUplink(gateway, cue.uplink);
      if (!cue.uplink && (await gateway.client.status()).uplink) {
        throw new InputError(
          `Another program holds the uplink on ${gateway.client.port}, so uplinkDown cannot be played.`,
        );
      }
    }
    await mesh.waitUntil(startMs + script.durationMs);
  } finally {
    mesh.onTraffic = undefined;
    for (const gateway of unplugged) await mesh.setUplink(gateway, true);
  }
}

export async function runOnBoards(mesh: Mesh, census: Census, script: Script, say: Say): Promise<Run> {
  const { scenario, durationMs } = script;
  const addresses = cast(scenario, mesh, census);
  const extras = census.addresses.filter((address) => !addresses.includes(address));
  if (extras.length > 0) {
    say(`Not in the scenario, but relaying with its settings: ${listed(extras.map((each) => census.idOf(each)))}.`);
  }
  const orders = new Map<string, Orders>([
    ...addresses.map((address, node) => {
      return [address, { settings: script.settingsOf(node), plan: script.planOf(node, addresses) }] as const;
    }),
    ...extras.map((address) => [address, { settings: script.settingsOf() }] as const),
  ]);
  const scoring = new Scoring(script);
  const findings = new Map<string, Findings>();
  const faults: string[] = [];
  const started = await launch(mesh, census, orders, durationMs);
  try {
    if (started.failures.length > 0) {
      throw new InputError([...census.describe(started.failures), "The run is called off."].join(" "));
    }
    const leadS = Math.ceil((started.startMs - performance.now()) / 1000);
    say(`In ${leadS} s, ${counted(addresses.length, "board")} start to play for ${scenario.duration} s.`);
    await play(mesh, script, addresses, started, scoring);
    await mesh.waitUntil(performance.now() + RECOVERY_MS);
    faults.push(...census.describe(await collect(mesh, addresses, started.id, findings, durationMs)));
  } finally {
    await stop(mesh, census.addresses, started.id);
  }
  if (faults.length > 0) faults.push("So the result lacks what was counted there.");
  for (const [address, found] of findings) {
    const flows = orders.get(address)?.plan?.steps.map(({ flow }) => flow) ?? [];
    scoring.found(addresses.indexOf(address), flows, found);
  }
  const result = scoring.result((address) => scenario.nodes[addresses.indexOf(address)] ?? census.idOf(address));
  const expectations = scenario.expectations.filter((expectation) => isMeasurable(expectation, scenario));
  return {
    result,
    outcomes: checkExpectations({ expectations }, result as Result),
    unchecked: scenario.expectations.filter((expectation) => !expectations.includes(expectation)),
    faults,
  };
}
