// Gets nodes to start a trial or a plan at one moment, and fetches what they found.
import { randomInt } from "node:crypto";
import {
  decodeFindings,
  encodeId,
  encodePlan,
  encodeSchedule,
  encodeTrial,
  type Findings,
  type Plan,
} from "../../common/console/management.js";
import { ManageRefusal, Operation } from "../../firmware/abi/manage.js";
import type { Setting } from "../../firmware/abi/settings.js";
import type { Census } from "./census.js";
import { NodeError } from "./errors.js";
import type { Mesh } from "./mesh.js";

/** Trials and plans with an id from here on are the self-test's. */
export const FIRST_RESERVED_ID = 0xfffe;
const LEAST_LEAD_MS = 3000;
const LEAD_PER_NODE_MS = 150;
const ATTEMPTS = 4;
const STOP_PATIENCE_MS = 5000;
/** Routes take a while to return after an experiment. */
const COLLECT_PATIENCE_MS = 120_000;
/** A dead node holds up the result for this long, also after a run of hours. */
const MOST_COLLECT_PATIENCE_MS = 300_000;
const COLLECT_AGAIN_MS = 500;
/** Whatever else is refused would be refused again. */
const PASSING: readonly (number | undefined)[] = [undefined, ManageRefusal.Late, ManageRefusal.Restarted];

/** Takes a sentence on how the work is going. */
export type Say = (sentence: string) => void;

export interface Orders {
  settings?: ReadonlyMap<Setting, number>;
  plan?: Plan;
}

export interface Launch {
  id: number;
  /** By `performance.now()`. */
  startMs: number;
  /** Of the nodes that do not have their orders. The others will start. */
  failures: NodeError[];
}

/** The start has to be fixed before anyone is told, so if time runs short it is called off and set later. */
export async function launch(
  mesh: Mesh,
  census: Census,
  orders: ReadonlyMap<string, Orders>,
  durationMs: number,
): Promise<Launch> {
  const addresses = [...orders.keys()];
  const slowestMs = Math.max(...addresses.map((address) => census.require(address).roundTripMs));
  let leadMs = LEAST_LEAD_MS + LEAD_PER_NODE_MS * addresses.length + 4 * slowestMs;
  for (let attempt = 1; ; attempt++, leadMs *= 3) {
    const id = randomInt(1, FIRST_RESERVED_ID);
    const startMs = performance.now() + leadMs;
    // The rest of the lead is for calling it off.
    const deadlineMs = startMs - leadMs / 3;
    const instruct = async (address: string): Promise<void> => {
      const { settings, plan } = orders.get(address) as Orders;
      const schedule = encodeSchedule(id, mesh.clockOf(address, startMs), durationMs);
      const order = (operation: Operation, body: Buffer): Promise<unknown> =>
        mesh.ask(address, operation, {
          args: Buffer.concat([schedule, body]),
          patienceMs: deadlineMs - performance.now(),
        });
      if (settings !== undefined) await order(Operation.Try, encodeTrial(settings));
      if (plan !== undefined) await order(Operation.Plan, encodePlan(plan));
    };
    const failures = await mesh.each(addresses, instruct).catch(async (error: unknown): Promise<never> => {
      await stop(mesh, addresses, id);
      throw error;
    });
    const mayPass = failures.length > 0 && failures.every(({ refusal }) => PASSING.includes(refusal));
    if (!mayPass || attempt === ATTEMPTS) return { id, startMs, failures };
    await stop(mesh, addresses, id);
    // Until then, an order that is still on its way could replace one of the next attempt.
    await mesh.waitUntil(startMs);
  }
}

/** Ends trials and plans now. A node that this misses ends its own in time. */
export async function stop(mesh: Mesh, addresses: readonly string[], id: number): Promise<void> {
  const asking = { args: encodeId(id), patienceMs: STOP_PATIENCE_MS, despiteInterrupt: true };
  await mesh.each(addresses, (address) => mesh.ask(address, Operation.Stop, asking));
}

/** Returns the failures of the nodes whose findings are missing. Those that took longer are waited for longer. */
export function collect(
  mesh: Mesh,
  addresses: readonly string[],
  id: number,
  into: Map<string, Findings>,
  tookMs: number,
): Promise<NodeError[]> {
  const patienceMs = Math.min(MOST_COLLECT_PATIENCE_MS, Math.max(COLLECT_PATIENCE_MS, tookMs));
  return mesh.each(addresses, async (address) => {
    const giveUpAtMs = performance.now() + patienceMs;
    // A node whose clock is slow ends a little later.
    for (; performance.now() < giveUpAtMs; await mesh.waitUntil(performance.now() + COLLECT_AGAIN_MS)) {
      const asking = { args: encodeId(id), patienceMs };
      const findings = await mesh.read(address, Operation.Collect, decodeFindings, asking);
      if (findings.hasEnded) return into.set(address, findings);
    }
    throw new NodeError(address, "never ended its plan");
  });
}
