import test from "ava";
import { runSeed } from "#dist/bench/soak/swarm.js";
import { Output, Verdict } from "#dist/firmware/abi/host.js";

const QUICK_SEEDS = 40;

test("random meshes keep their promises through random faults, and recover", (t) => {
  const reports = Array.from({ length: QUICK_SEEDS }, (_, index) => runSeed(index + 1));
  for (const [index, { violations }] of reports.entries()) {
    t.deepEqual(violations, [], `npm run soak -- --replay ${index + 1}`);
  }
  t.deepEqual(new Set(reports.map(({ mode }) => mode)), new Set(["auto", "heat"]));
  for (const feature of [/offer the core/, /offer signed junk/, /leaves \d/, /portals anycast/]) {
    t.true(
      reports.some(({ story }) => feature.test(story.join("\n"))),
      String(feature),
    );
  }
  t.true(reports.reduce((sum, { probes }) => sum + probes, 0) > 5 * QUICK_SEEDS);
});

test("a seed replays exactly", (t) => {
  t.deepEqual(runSeed(3), runSeed(3));
});

/** Puts `replacement` in the place of a method. It gets the original first. */
function wrap(object, method, replacement) {
  const original = object[method].bind(object);
  object[method] = (...parameters) => replacement(original, ...parameters);
}

const twice = (original, ...parameters) => [original(...parameters), original(...parameters)][0];
const swallow = (simulation) => wrap(simulation, "messageArrived", () => Verdict.Accept);

// Each checker is shown the fault that it exists for.
const SABOTAGE = {
  duplicate: (simulation) => wrap(simulation, "messageArrived", twice),
  corrupted: (simulation) =>
    wrap(simulation, "messageArrived", (original, node, message) =>
      original(node, { ...message, bytes: Buffer.of(7) }),
    ),
  "false confirmation": swallow,
  unaccounted: swallow,
  "no outcome": (simulation) =>
    wrap(
      simulation,
      "noticed",
      (original, node, output, core) => output !== Output.Outcome && original(node, output, core),
    ),
  "outcome not asked for": (simulation) => wrap(simulation, "noticed", twice),
  "repeated nonce": (simulation) => wrap(simulation, "handedOver", twice),
  "no recovery": ({ drivers }) => wrap(drivers, "received", () => {}),
  "not updated": ({ offers }) => wrap(offers, "offer", (original, _gateways, image) => original([], image)),
  "no recovery of a leaf": (simulation) =>
    wrap(
      simulation.arrivals,
      "received",
      (original, node, ...rest) => simulation.relays(node) && original(node, ...rest),
    ),
  crash: (simulation) =>
    wrap(simulation.arrivals, "sent", () => {
      throw new WebAssembly.RuntimeError("unreachable");
    }),
};

for (const [violation, sabotage] of Object.entries(SABOTAGE)) {
  test(`the swarm reports: ${violation}`, (t) => {
    const found = [1, 2, 3, 4, 5].some((seed) =>
      runSeed(seed, ({ simulation }) => sabotage(simulation)).violations.some((text) =>
        text.startsWith(`${violation}:`),
      ),
    );
    t.true(found);
  });
}
