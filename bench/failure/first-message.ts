// A tenth of an idle mesh fails at random, gateways too, and one confirmed message is the first to find out.
import { parseScenario } from "../../sim-host/scenario/load.js";
import { TestNetwork } from "../../sim-host/test-network.js";

export type Direction = "to a gateway" | "from a gateway";

export interface FirstMessage {
  /** Infinity if it has not arrived when the sender gives up. */
  delayMs: number;
  liveGateways: number;
  /** A path is left whose links each deliver at least half of all frames. */
  isReachable: boolean;
}

/** HEAT's density. */
const TOPOLOGY = { random: { nodes: 200, width: 1995, height: 1995 } };
const IDLE_S = 120;
const CONFIRM_TIMEOUT_S = 30;
/** Its multiples spread the seeds evenly over the nodes. */
const GOLDEN_RATIO = 0.6180339887;

/** One run for each message, since a second would find the way cleared. With no `radio`, it is an ESP32's. */
export function sendFirstMessage(
  seed: number,
  direction: Direction,
  radio: object = {},
  hasFailure = true,
): FirstMessage {
  const events = hasFailure ? [{ at: IDLE_S - 0.1, kill: { share: 0.1 } }] : [];
  const written = { seed, duration: 3600, warmup: 0, topology: TOPOLOGY, gateways: { count: 2 }, radio, events };
  const scenario = parseScenario(written);
  const network = new TestNetwork(scenario);
  network.run(IDLE_S);
  const live = network.ids.filter((id) => network.board(id).core !== undefined);
  const nodes = live.filter((id) => !scenario.gateways.includes(network.indexOf(id)));
  const node = nodes[Math.floor(((seed * GOLDEN_RATIO) % 1) * nodes.length)];
  const [from, to] = direction === "to a gateway" ? [node, "gateway"] : ["gateway", node];
  const message = network.send(from, to, "x", { confirm: true });
  network.runUntil(() => message.delivered, CONFIRM_TIMEOUT_S);
  return {
    delayMs: message.latencyMs ?? Number.POSITIVE_INFINITY,
    liveGateways: live.length - nodes.length,
    isReachable: network.result().reachable.sent !== 0,
  };
}
