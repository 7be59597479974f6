// Measurements that a result cannot give, because they need a look at the network while it runs.
import type { Result } from "../metrics/result.js";
import type { Scenario } from "../scenario/model.js";
import { breaks } from "./breaks.js";
import { convergence } from "./convergence.js";
import { idealSearches } from "./ideal-searches.js";
import { improvement, requests, tunnels } from "./trails.js";

/** Each runs the scenario, and returns its result beside figures of its own. */
export const PROBES = { breaks, convergence, requests, tunnels, improvement, idealSearches } satisfies Record<
  string,
  (scenario: Scenario) => { result: Result }
>;

export type ProbeName = keyof typeof PROBES;
