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

test("in both simulators RTS/CTS helps hidden senders, and costs those that sense each other", (t) => {
  const deliveredWith = (more) => {
    const { simulator, heatmesh } = rowsOf(
      {
        duration: 10,
        warmup: 5,
        routing: "heat",
        topology: { line: { nodes: 3, spacing: 240 } },
        gateways: [1],
        radio: { ...radio, rate: 2, mtu: 1470, ...more },
        traffic: [{ from: [0, 2], to: "gateway", every: 0.005, bytes: 1000, stop: 9 }],
      },
      ["heatmesh"],
    );
    return [simulator, heatmesh].map(({ sent, lost }) => sent - lost);
  };
  const [hidden, guarded, sensing, both] = [{}, { rts: true }, { senseRange: 550 }, { rts: true, senseRange: 550 }].map(
    deliveredWith,
  );
  t.log(hidden, guarded, sensing, both);
  for (const side of [0, 1]) t.true(guarded[side] > 1.2 * hidden[side] && sensing[side] > both[side]);
  for (const [ours, theirs] of [guarded, sensing, both])
    t.true(Math.abs(ours / theirs - 1) < 0.12, `${ours} and ${theirs}`);
});

test("with RTS/CTS, a car that has left is given up as soon in ns-3 as in our simulator", (t) => {
  for (const seed of [1, 2, 3]) {
    const { claims } = rowsOf(
      {
        seed,
        duration: 21,
        warmup: 10,
        routing: "heat",
        settings: { neighborFailures: 1 },
        topology: { random: { nodes: 16, width: 600, height: 400 } },
        gateways: { count: 1 },
        radio: { ...radio, rts: true },
        mobility: { model: "waypoint", speed: [10, 20] },
        traffic: [{ from: "all", to: "gateway", every: 0.125, stop: 20 }],
      },
      ["heatmesh"],
    );
    t.true(claims[0].holds, claims[0].text);
  }
});

test("every protocol carries messages from a gateway too, and the peers' own packets are counted", (t) => {
  const { claims, ...rows } = rowsOf(
    {
      duration: 21,
      warmup: 15,
      topology: { line: { nodes: 6, spacing: 200 } },
      gateways: [0, 5],
      radio,
      traffic: [{ from: [3], to: "gateway", every: 1, bothWays: true, stop: 20 }],
    },
    ["heatmesh", "aodv", "olsr"],
  );
  for (const row of Object.values(rows)) t.like(row, { sent: 10, lost: 0 }, row.run);
  // A hello from each node in 2 s, and a few announcements of the topology.
  t.true(rows.olsr.routingPackets >= 12 && rows.olsr.routingPackets < 60, `${rows.olsr.routingPackets}`);
});

test("the targets count all seeds together, and the seed on which the simulators differ most", (t) => {
  const seed = (lost) =>
    Object.entries(lost).map(([run, count]) => ({
      run,
      sent: 100,
      reachableSent: 100,
      lost: count,
      reachableLost: count,
    }));
  const good = seed({ simulator: 0, heatmesh: 0, aodv: 10 });
  const verdicts = (lost) => claimsOf([good, seed(lost)]).map(({ holds }) => holds);
  t.deepEqual(verdicts({ simulator: 2, heatmesh: 2, aodv: 0 }), [true, true, true]);
  t.deepEqual(verdicts({ simulator: 3, heatmesh: 3, aodv: 0 }), [true, false, false]);
  t.deepEqual(verdicts({ simulator: 4, heatmesh: 0, aodv: 0 }), [false, true, true]);
});

test("a scenario that the ns-3 program would run differently is refused", (t) => {
  const plain = { duration: 30, topology: { line: { nodes: 2, spacing: 100 } }, gateways: [0], radio };
  const refused = (change, message) => t.throws(() => rowsOf({ ...plain, ...change }, []), { message });
  refused({ radio: { model: "espnow" } }, /disc or two-ray/);
  refused({ radio: { ...radio, rate: 54 } }, /802\.11b/);
  refused({ events: [{ at: 5, kill: [1] }] }, /no events/);
  refused({ traffic: [{ from: [1], to: "broadcast", every: 1 }] }, /between nodes and "gateway"/);
});
