// A mesh is updated one node at a time, so a released core and today's have to share its load.
import { readdirSync, readFileSync } from "node:fs";
import test from "ava";
import { parseScenario } from "heatmesh";
import { Checkers } from "#dist/bench/soak/checkers.js";
import { Outcome } from "#dist/firmware/abi/host.js";
import { TestNetwork } from "#dist/sim-host/test-network.js";
import { Slots } from "#dist/sim-host/update/slots.js";

const RELEASES = "test/compatibility/releases";
const SIDE = 5;
/** The side is odd, so even nodes lie like the black squares of a chessboard. */
const isOnBlack = (node) => node % 2 === 0;
/** Which nodes run the old core. Node 0 is the gateway. */
const MIXES = {
  "the gateway alone": (node) => node === 0,
  "all but the gateway": (node) => node !== 0,
  "every other node": isOnBlack,
  "the others": (node) => !isOnBlack(node),
};

function run(module, isOld, written) {
  const scenario = parseScenario({
    warmup: 20,
    topology: { grid: { columns: SIDE, rows: SIDE, spacing: 25 } },
    gateways: [0],
    radio: { model: "espnow", environment: "indoor" },
    ...written,
  });
  const messages = [];
  const network = new TestNetwork(scenario, {
    prepare: (board) => isOld(board.node) && Object.assign(board, { slots: new Slots(module) }),
    observers: [{ offered: (message) => messages.push(message) }],
  });
  const checkers = new Checkers(network);
  network.run();
  checkers.finish();
  const unconfirmedSince = (seconds) =>
    messages
      .filter(({ sentAtUs, outcome }) => sentAtUs >= 1e6 * seconds && outcome !== Outcome.Confirmed)
      .map((each) => checkers.describe(each));
  return { violations: checkers.violations, result: network.result(), unconfirmedSince, network };
}

for (const release of readdirSync(RELEASES)) {
  const module = new WebAssembly.Module(readFileSync(`${RELEASES}/${release}/core.wasm`));
  for (const [mix, isOld] of Object.entries(MIXES)) {
    test(`${release} on ${mix}: 20 messages a second, both ways and of all sizes, are all confirmed`, (t) => {
      const { violations, result, unconfirmedSince } = run(module, isOld, {
        duration: 100,
        traffic: [
          { from: "all", to: "gateway", every: 1.5, confirm: true, stop: 50 },
          { from: "gateway", to: "all", every: 6, confirm: true, stop: 50 },
          { from: [12, 23], to: "gateway", every: 10, bytes: 2000, confirm: true, stop: 50 },
        ],
      });
      t.deepEqual([...violations, ...unconfirmedSince(0)], []);
      t.true(result.sent > 600 && result.hops.max > 2);
    });
  }

  for (const [mix, isOld] of Object.entries(MIXES).slice(2)) {
    test(`${release} on ${mix}: an overload breaks no promise, and the mesh comes back from it`, (t) => {
      const { violations, result, unconfirmedSince } = run(module, isOld, {
        duration: 140,
        traffic: [
          { from: "all", to: "gateway", every: 0.02, bytes: 150, confirm: true, stop: 25 },
          { from: "all", to: "gateway", every: 3, confirm: true, stop: 100 },
        ],
      });
      t.deepEqual([...violations, ...unconfirmedSince(85)], []);
      t.true(result.dropped.refused > 0);
    });
  }

  test(`a mesh of ${release} alone takes today's core over the air, while its messages go on`, (t) => {
    const { violations, result, network } = run(module, () => true, {
      duration: 200,
      traffic: [{ from: "all", to: "gateway", every: 10, confirm: true, stop: 170 }],
      events: [{ at: 30, update: "dist/heatmesh.wasm" }],
    });
    t.deepEqual(violations, []);
    t.is(result.nodesUpdated, SIDE * SIDE);
    t.false(network.ids.some((id) => network.board(id).slots.running.module === module));
    t.true(result.sent > 300);
    t.is(result.delivered, result.sent);
  });
}
