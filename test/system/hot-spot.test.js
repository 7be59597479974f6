import test from "ava";
import { loadScenario, runScenario } from "#dist/sim-host/index.js";

const run = (seed) => runScenario(loadScenario("hot-spot", { seed, routing: "alfa-a" }));

for (const seed of [1, 2, 3, 4, 5]) {
  test(`at a hot spot alfa-a uses both gateways, and loops at most once in 1,000 messages, on seed ${seed}`, (t) => {
    const { delivered, sent, loops, gateways } = run(seed);
    t.log(`${loops} loops; ${delivered} of ${sent} delivered, ${gateways[41].up} of them by the far gateway`);
    t.true(loops <= delivered / 1000);
    t.true(gateways[41].up > delivered / 5 && delivered > 0.85 * sent);
  });
}
