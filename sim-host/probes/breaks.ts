import { NOBODY } from "../../common/core/address.js";
import { readStatus } from "../../common/core/inspect.js";
import { ratio } from "../../common/statistics.js";
import { microseconds } from "../engine/scheduler.js";
import { Simulation } from "../engine/simulation.js";
import { report } from "../metrics/report.js";
import type { Result } from "../metrics/result.js";
import { USABLE_DELIVERY } from "../radio/propagation.js";
import type { Scenario } from "../scenario/model.js";

const STEP_S = 0.1;

interface Breaks {
  result: Result;
  breaksPerS: number | null;
  wayLifetimeS: number | null;
  /** Of the time for which a route is whole or broken: the chance that a packet is forwarded to a node out of range. */
  brokenShare: number | null;
}

/**
 * How often the route from a sending node to a gateway breaks: a next hop on it is out of range, so that under half
 * of all frames reach it. A route that is changed in time has not broken, whereas the result's `routes` follows each path
 * to its end, used or not.
 */
export function breaks(scenario: Scenario): Breaks {
  const simulation = new Simulation(scenario);
  const { boards, propagation, outside } = simulation;
  const stateOf = (source: number): "whole" | "broken" | "none" => {
    const passed = new Set<number>();
    for (let node = source; !outside.isGateway(node); ) {
      const { core } = boards[node];
      const hop = core ? readStatus(core).nextHop : NOBODY;
      if (hop < 0 || passed.has(node)) return "none";
      if (propagation.delivery(node, hop) < USABLE_DELIVERY) return "broken";
      passed.add(node);
      node = hop;
    }
    return "whole";
  };

  let whole = new Set<number>();
  let wholeS = 0;
  let count = 0;
  const looks = { whole: 0, broken: 0, none: 0 };
  for (let step = 0; scenario.warmup + step * STEP_S < scenario.duration; step++) {
    const nowS = scenario.warmup + step * STEP_S;
    simulation.runUntil(microseconds(nowS));
    wholeS += whole.size * STEP_S;
    for (const source of whole) if (stateOf(source) === "broken") count++;
    const sources = scenario.flows.flatMap(({ from, start, stop }) =>
      from !== "gateway" && start <= nowS && nowS < stop ? from : [],
    );
    whole = new Set();
    for (const source of new Set(sources)) {
      const state = stateOf(source);
      looks[state]++;
      if (state === "whole") whole.add(source);
    }
  }
  simulation.runUntil(microseconds(scenario.duration));
  return {
    result: report(simulation),
    breaksPerS: ratio(count, wholeS),
    wayLifetimeS: ratio(wholeS, count),
    brokenShare: ratio(looks.broken, looks.broken + looks.whole),
  };
}
