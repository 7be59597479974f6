// HEAT as its paper gives it, in floating point, on a radio that loses nothing in range and takes no time.
import { Random } from "#dist/sim-host/engine/random.js";

const KAPPA = 1 / 4;
const TIMEOUT_S = 3;
const STEP_S = 1 / 8;
const HOP_LIMIT = 64;

class IdealHeat {
  nowS = 0;

  constructor({ nodes, gateways, positions, movement, radio }) {
    this.range = radio.range;
    this.nodes = nodes.map((_, id) => ({
      id,
      isGateway: gateways.includes(id),
      heat: Number(gateways.includes(id)),
      table: new Map(),
      contributors: [],
      legs: movement?.legs(id),
      leg: movement ? { end: -1 } : { start: 0, x: positions[2 * id], y: positions[2 * id + 1], vx: 0, vy: 0 },
    }));
  }

  moveTo(nowS) {
    this.nowS = nowS;
    for (const node of this.nodes) {
      while (node.leg.end < nowS) node.leg = node.legs.next().value;
      const { start, x, y, vx, vy } = node.leg;
      [node.x, node.y] = [x + vx * (nowS - start), y + vy * (nowS - start)];
    }
  }

  inRange(one, other) {
    return (one.x - other.x) ** 2 + (one.y - other.y) ** 2 <= this.range ** 2;
  }

  /** Algorithm 1, hottest first. */
  warm(node) {
    if (node.isGateway) return;
    for (const [other, { atS }] of node.table) if (this.nowS - atS > TIMEOUT_S) node.table.delete(other);
    [node.heat, node.contributors] = [0, []];
    for (const [other, { heat }] of [...node.table].sort((one, next) => next[1].heat - one[1].heat)) {
      if (heat <= node.heat) break;
      node.heat += (heat - node.heat) * KAPPA;
      node.contributors.push(other);
    }
  }

  beacon(node) {
    this.warm(node);
    for (const other of this.nodes) {
      if (other === node || !this.inRange(node, other)) continue;
      other.table.set(node, { heat: node.contributors.includes(other) ? 0 : node.heat, atS: this.nowS });
    }
  }

  /** The path to a gateway, or undefined. */
  climb(source, onBreak) {
    const path = [source];
    while (!path.at(-1).isGateway && path.length <= HOP_LIMIT) {
      const node = path.at(-1);
      this.warm(node);
      const [next] = node.contributors;
      if (next === undefined) return undefined;
      if (this.inRange(node, next)) path.push(next);
      else {
        if (onBreak !== "wait") node.table.delete(next);
        if (onBreak !== "reroute") return undefined;
      }
    }
    return path.at(-1).isGateway ? path : undefined;
  }

  isWhole(path) {
    return path?.every((node, hop) => hop === 0 || this.inRange(path[hop - 1], node)) ?? false;
  }
}

/**
 * The sources call a gateway, with eight messages a second each way. A node whose next hop has left its range can
 * "wait" for the timeout, "drop" the message and that neighbor, or "reroute" the message to the next hottest.
 */
export function idealHeat(scenario, sources = [], onBreak = "drop") {
  const mesh = new IdealHeat(scenario);
  const random = new Random(scenario.seed, "ideal beacons");
  const phases = mesh.nodes.map(() => random.below(1 / STEP_S));
  const paths = new Map();
  let [sent, up, down] = [0, 0, 0];
  for (let step = 0; step * STEP_S < scenario.duration; step++) {
    mesh.moveTo(step * STEP_S);
    for (const node of mesh.nodes) if (step % (1 / STEP_S) === phases[node.id]) mesh.beacon(node);
    if (mesh.nowS < scenario.warmup) continue;
    for (const source of sources) {
      const path = mesh.climb(mesh.nodes[source], onBreak);
      if (path !== undefined) paths.set(source, path);
      sent++;
      up += Number(path !== undefined);
    }
    mesh.moveTo((step + 0.5) * STEP_S);
    for (const source of sources) down += Number(mesh.isWhole(paths.get(source)));
  }
  return { up: up / sent, down: down / sent, temperatures: mesh.nodes.map(({ heat }) => heat) };
}
