// The ALFA-A chapter's mesh with no radio losses. In each slot, senders that cannot sense each other pass on a message.
import { Random } from "#dist/sim-host/engine/random.js";

const [FAN, ONE] = [1024, 2 ** 24];
const [SIDE_M, RANGE_M, SENSE_M] = [1000, 250, 550];
/** About what a message of 2,000 bytes takes at 2 Mbit/s. */
const SLOTS_PER_S = 100;
const MESSAGE_KBIT = 16;
const QUEUE = 2000;
const HOP_LIMIT = 100;
const SETTLING_S = 30;

const apart = (one, other) => Math.hypot(one.x - other.x, one.y - other.y);

/** Two gateways, then the 15 nodes most nearly as far from one as from the other, and then the rest. */
function meshOf(random) {
  const gateways = [250, 750].map((x) => ({ x, y: 500, isGateway: true }));
  const others = Array.from({ length: 100 }, () => ({ x: random.below(SIDE_M), y: random.below(SIDE_M) }));
  const bias = (node) => Math.abs(apart(node, gateways[0]) - apart(node, gateways[1]));
  const sources = others.toSorted((one, other) => bias(one) - bias(other)).slice(0, 15);
  const nodes = [...gateways, ...sources, ...others.filter((node) => !sources.includes(node))];
  for (const node of nodes) {
    node.neighbors = nodes.filter((other) => other !== node && apart(node, other) <= RANGE_M);
    node.silences = nodes.filter((other) => apart(node, other) <= SENSE_M);
    node.outM = Math.min(...gateways.map((gateway) => apart(node, gateway)));
    Object.assign(node, { queue: [], said: node.isGateway ? -ONE : 0, saidQueue: 0, silentIn: Number.NaN });
  }
  return nodes;
}

function potentialOf(unit, node, charge) {
  if (node.isGateway) return -ONE;
  const add = (count, { x, y, said }) => unit.addSpoke(FAN, count, 100 * (x - node.x), 100 * (y - node.y), said);
  const spokes = node.neighbors.reduce(add, 0);
  return unit.isOnBoundary(FAN, spokes) ? 0 : unit.relaxedPotential(FAN, spokes, charge(node.queue.length));
}

/** By mode: how much a node wants each neighbor. It takes the most wanted, if that is above minus infinity. */
function rulesOf(unit, random, { fullQueue, isPerMetre }) {
  const descending = (charge) => ({
    potential: (node) => potentialOf(unit, node, charge),
    wants: (node) => {
      const own = potentialOf(unit, node, charge);
      return (other) => (own - other.said) / (isPerMetre ? Math.max(1, apart(node, other)) : 1);
    },
  });
  const shorter = (node, other) => (other.saidQueue < node.queue.length ? -other.saidQueue : -Infinity);
  return {
    "alfa-a": descending((queue) => unit.gaussianCharge(queue, 2000, 500, fullQueue)),
    alfa: descending((queue) => unit.constantCharge(queue, 5)),
    geographic: { wants: () => (other) => -other.outM },
    backpressure: { wants: (node) => (other) => (other.isGateway ? 1 : shorter(node, other) + random.below(99) / 100) },
  };
}

/** `kbps` is each source's load, and 20 more nodes send `backgroundKbps`. The seed also draws the layout. */
export function idealRun(unit, mode, options) {
  const { seed, seconds, kbps, backgroundKbps, fullQueue = 8, isPerMetre = true } = options;
  const random = new Random(seed, "ideal queues");
  const nodes = meshOf(random);
  const rule = rulesOf(unit, random, { fullQueue, isPerMetre })[mode];
  const senders = nodes.slice(2, 37).map((node, index) => ({ node, kbps: index < 15 ? kbps : backgroundKbps }));
  for (const sender of senders) sender.credit = random.below(100) / 100;
  const sum = { delivered: 0, hops: 0, loops: 0 };

  const pass = (node, slot) => {
    const wants = rule.wants(node);
    let [next, most] = [undefined, -Infinity];
    for (const other of node.neighbors) {
      const want = wants(other);
      if (want > most) [next, most] = [other, want];
    }
    if (next === undefined) return;
    for (const other of node.silences) other.silentIn = slot;
    const message = node.queue.shift();
    message.path.push(node);
    sum.loops += Number(!message.hasLooped && message.path.includes(next));
    message.hasLooped ||= message.path.includes(next);
    if (next.isGateway) {
      sum.delivered++;
      sum.hops += message.path.length;
    } else if (next.queue.length < QUEUE && message.path.length < HOP_LIMIT) next.queue.push(message);
  };

  for (let slot = 0; slot < (SETTLING_S + seconds) * SLOTS_PER_S; slot++) {
    for (let index = slot % SLOTS_PER_S; index < nodes.length; index += SLOTS_PER_S) {
      nodes[index].said = rule.potential?.(nodes[index]);
      nodes[index].saidQueue = nodes[index].queue.length;
    }
    if (slot < SETTLING_S * SLOTS_PER_S) continue;
    for (const sender of senders) {
      for (sender.credit += sender.kbps / MESSAGE_KBIT / SLOTS_PER_S; sender.credit >= 1; sender.credit--) {
        if (sender.node.queue.length < QUEUE) sender.node.queue.push({ path: [], hasLooped: false });
      }
    }
    const waiting = nodes.filter(({ queue }) => queue.length > 0);
    while (waiting.length > 0) {
      const [node] = waiting.splice(random.below(waiting.length), 1);
      if (node.silentIn !== slot) pass(node, slot);
    }
  }
  return { kbps: (sum.delivered * MESSAGE_KBIT) / seconds, hops: sum.hops / sum.delivered, loops: sum.loops };
}
