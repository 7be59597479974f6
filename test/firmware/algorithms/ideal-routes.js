// Routes among moving nodes with no protocol and no radio losses: every node has its cheapest route at once.
import { radioModel } from "#dist/sim-host/radio/models.js";
import { DEFAULT_PHY } from "#dist/sim-host/radio/phy.js";

const LOOK_EVERY_S = 5;
const HISTORY_S = 5;
const LONGEST_S = 60;

/** Returns a function that gives a link's margin in 1/256 dB at a whole second. It is negative out of range. */
function marginsIn({ nodes, movement, duration, radio }) {
  const model = radioModel(radio, DEFAULT_PHY);
  const tracks = nodes.map((_, node) => {
    const legs = movement.legs(node);
    let leg = legs.next().value;
    return Array.from({ length: duration + LONGEST_S }, (_, second) => {
      while (leg.end <= second) leg = legs.next().value;
      return { x: leg.x + leg.vx * (second - leg.start), y: leg.y + leg.vy * (second - leg.start) };
    });
  });
  return (one, other, second) => {
    const from = tracks[one][second];
    const to = tracks[other][second];
    const power = model.meanPower(one, other, (from.x - to.x) ** 2 + (from.y - to.y) ** 2);
    return power < 1 ? -1 : Math.round(2560 * Math.log10(power));
  };
}

function linksAt(nodes, marginOf, second, signalOf) {
  const links = nodes.map(() => []);
  for (let one = 0; one < nodes.length; one++) {
    for (let other = 0; other < one; other++) {
      if (marginOf(one, other, second) < 0) continue;
      const history = Array.from({ length: HISTORY_S }, (_, age) => marginOf(one, other, second - age)).reverse();
      const signal = signalOf(history.filter((margin) => margin >= 0));
      links[one].push([other, signal]);
      links[other].push([one, signal]);
    }
  }
  return links;
}

/** Dijkstra's algorithm. Returns the next hop of each node that has one. */
function nextHops(links, gateways, { costOf, tieOf = () => 0 }) {
  const best = new Map(gateways.map((gateway) => [gateway, { cost: 0 }]));
  const open = new Set(gateways);
  while (open.size > 0) {
    const hop = [...open].reduce((one, other) => (best.get(other).cost < best.get(one).cost ? other : one));
    open.delete(hop);
    for (const [node, signal] of links[hop]) {
      const offer = { hop, cost: best.get(hop).cost + costOf(signal), tie: tieOf(signal) };
      const known = best.get(node);
      if (known && (offer.cost - known.cost || offer.tie - known.tie) >= 0) continue;
      best.set(node, offer);
      open.add(node);
    }
  }
  return new Map([...best].flatMap(([node, { hop }]) => (hop === undefined ? [] : [[node, hop]])));
}

/**
 * For each of `costs`: `lifetimeS` is the reciprocal of the chance that a route breaks within a second, and `frozenS` is
 * for how long it would last if it were never changed. `signalOf` gets a link's margins of the last few seconds.
 */
export function idealRoutes(scenarios, costs, signalOf) {
  const totals = Object.keys(costs).map((name) => ({ name, routes: 0, breaks: 0, hops: 0, seconds: 0 }));
  for (const scenario of scenarios) {
    const marginOf = marginsIn(scenario);
    for (let second = HISTORY_S; second < scenario.duration; second += LOOK_EVERY_S) {
      const links = linksAt(scenario.nodes, marginOf, second, signalOf);
      for (const total of totals) {
        const next = nextHops(links, scenario.gateways, costs[total.name]);
        for (const source of next.keys()) {
          let breaksAtS = LONGEST_S;
          for (let node = source; next.has(node); node = next.get(node)) {
            let ahead = 1;
            while (ahead < breaksAtS && marginOf(node, next.get(node), second + ahead) >= 0) ahead++;
            breaksAtS = ahead;
            total.hops++;
          }
          total.routes++;
          total.breaks += Number(breaksAtS === 1);
          total.seconds += breaksAtS - 0.5;
        }
      }
    }
  }
  return Object.fromEntries(
    totals.map(({ name, routes, breaks, hops, seconds }) => [
      name,
      { lifetimeS: routes / breaks, frozenS: seconds / routes, hops: hops / routes },
    ]),
  );
}
