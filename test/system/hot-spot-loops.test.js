// What makes the chapter's rule loop where the guarded one of hot-spot.test.js does not.
import test from "ava";
import { Descent } from "#dist/firmware/abi/settings.js";
import { loadScenario, runScenario } from "#dist/sim-host/index.js";

function unguarded(t, ...changes) {
  const set = ["duration=70", `settings.descent=${Descent.Steepest}`, ...changes];
  const { delivered, loops, gateways } = runScenario(loadScenario("hot-spot", { seed: 1, routing: "alfa-a", set }));
  t.log(`${loops} loops; ${delivered} delivered, ${gateways[41].up} of them by the far gateway`);
  return { perThousand: (1000 * loops) / delivered, far: gateways[41].up };
}

test("with the chapter's rule alone alfa-a loops more than once in 1,000 messages", (t) => {
  t.true(unguarded(t).perThousand > 1);
});

test("potentials that are ten times as fresh do not end that", (t) => {
  t.true(unguarded(t, "settings.beaconIntervalMs=100").perThousand > 1);
});

test("a Q that no queue reaches ends the loops, and the detours with them", (t) => {
  t.deepEqual(unguarded(t, "settings.alphaFullQueue=80"), { perThousand: 0, far: 0 });
});
