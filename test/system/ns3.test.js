import test from "ava";
import { claimsOf, compare } from "#dist/bench/ns3/compare.js";
import { parseScenario } from "#dist/sim-host/index.js";

const radio = { model: "two-ray", range: 250, rate: 11 };

function rowsOf(scenario, protocols) {
  const rows = [...compare(parseScenario(scenario), protocols)];
  return { claims: claimsOf([rows]), ...Object.fromEntries(rows.map((row) => [row.run, row])) };
}

test("in ns-3 every protocol crosses a chain of links just in range, and none just out of it", (t) => {
  const chain = (spacing) => ({
    duration: 24,
    warmup: 15,
    topology: { line: { nodes: 3, spacing } },
    gateways: [0],
    radio,
    traffic: [{ from: [2], to: "gateway", every: 1, stop: 20 }],
  });
  for (const [spacing, lost] of [
    [245, 0],
    [255, 5],
  ]) {
    const { claims, ...rows } = rowsOf(chain(spacing), ["heatmesh", "aodv", "olsr"]);
    for (const row of Object.values(rows)) t.like(row, { sent: 5, lost }, `${row.run} at ${spacing} m`);
  }
});

test("among cars, heatmesh delivers in ns-3 as in our simulator, and loses far less than AODV and OLSR", (t) => {
  const cars = {
    duration: 55,
    topology: { random: { nodes: 24, width: 620, height: 620 } },
    gateways: { count: 1 },
    radio,
    mobility: { model: "waypoint", speed: [10, 20] },
    traffic: [{ from: { count: 10 }, to: "gateway", every: 1, bytes: 64, stop: 50 }],
  };
  const { claims, aodv, olsr } = rowsOf(cars, ["heatmesh", "aodv", "olsr"]);
  t.is(claims.length, 3, "both peers lose over 1%");
  for (const { text, holds } of claims) t.true(holds, text);
  for (const peer of [aodv, olsr]) t.true(peer.lost < peer.sent / 3, `${peer.run} lost ${peer.lost}: is it working?`);
});

test("a room that offers twice what the air carries loses the same share in both simulators", (t) => {
  const room = {
    duration: 17,
    warmup: 10,
    topology: { grid: { columns: 3, rows: 3, spacing: 20 } },
    gateways: [4],
    radio: { ...radio, rate: 1 },
    traffic: [{ from: "all", to: "gateway", every: 0.01, bytes: 180, stop: 15 }],
  };
  const { claims, heatmesh } = rowsOf(room, ["heatmesh"]);
  t.true(heatmesh.lost > heatmesh.sent / 3);
  t.true(claims[0].holds, claims[0].text);
});

test("a scenario that the ns-3 program would run differently is refused", (t) => {
  const plain = { duration: 30, topology: { line: { nodes: 2, spacing: 100 } }, gateways: [0], radio };
  const refused = (change, message) => t.throws(() => rowsOf({ ...plain, ...change }, []), { message });
  refused({ radio: { model: "espnow" } }, /disc or two-ray/);
  refused({ radio: { ...radio, rate: 54 } }, /802\.11b/);
  refused({ events: [{ at: 5, kill: [1] }] }, /no events/);
  refused({ traffic: [{ from: [1], to: "broadcast", every: 1 }] }, /between nodes and "gateway"/);
});
