import test from "ava";
import { loadScenario, runScenario } from "#dist/sim-host/index.js";
import { alfa } from "#dist/studies/papers/alfa.js";
import { atLeast, range, sum } from "../firmware/story.js";

const run = (seed) => runScenario(loadScenario("hot-spot", { seed, routing: "alfa-a" }));

for (const seed of [1, 2, 3, 4, 5]) {
  test(`at a hot spot alfa-a uses both gateways, and loops at most once in 1,000 messages, on seed ${seed}`, (t) => {
    const { delivered, sent, loops, gateways } = run(seed);
    t.log(`${loops} loops; ${delivered} of ${sent} delivered, ${gateways[41].up} of them by the far gateway`);
    t.true(loops <= delivered / 1000);
    t.true(gateways[41].up > delivered / 5 && delivered > 0.85 * sent);
  });
}

test("where all nodes share one channel, auto's detours cost it under 2 points against geographic routing", (t) => {
  const { scenario, set, xs } = alfa({ full: false, conditions: "paper" }).experiments.find(
    ({ name }) => name === "idle-air",
  );
  const [, ...sharedAir] = xs.find(([label]) => label === "2300");
  const delivery = (routing) =>
    sum(
      range(8, 1).map(
        (seed) =>
          runScenario(
            loadScenario(`sim-host/scenarios/papers/${scenario}.yaml`, { seed, routing, set: [...set, ...sharedAir] }),
          ).deliveryRatio,
      ),
    ) / 8;
  atLeast(t, delivery("auto"), delivery("geographic") - 0.02);
});
