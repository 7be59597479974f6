import test from "ava";
import { bytesOf, porch } from "./porch.js";

const [HIGH, LOW] = [true, false];

test("a node declares what its description says, and reports all of it at the start and by interval", (t) => {
  const { network, board } = porch(
    {
      reportEvery: "1 min",
      inputs: { door: { pin: 4, class: "door" }, tamper: { pin: 8, pull: "down" } },
      counters: { rain: { pin: 3, scale: 0.25, unit: "mm", class: "precipitation" } },
      outputs: { light: { pin: 5 } },
      analog: { soil: { pin: 0, scale: -50, offset: 125, decimals: 0, unit: "%" } },
      battery: { pin: 1, divider: 2 },
    },
    { analog: { 0: 1.51, 1: 1.85 } },
  );
  t.deepEqual(board.declaration, {
    kind: "declaration",
    app: "stock",
    intervalS: 60,
    sleeps: false,
    entities: [
      { name: "door", kind: "binarySensor", deviceClass: "door" },
      { name: "tamper", kind: "binarySensor" },
      {
        name: "rain",
        kind: "sensor",
        unit: "mm",
        deviceClass: "precipitation",
        stateClass: "total_increasing",
        decimals: 2,
      },
      { name: "light", kind: "switch" },
      { name: "soil", kind: "sensor", unit: "%", decimals: 0 },
      { name: "battery_voltage", kind: "sensor", unit: "V", deviceClass: "voltage", decimals: 3 },
    ],
  });
  network.run(600);
  const all = { door: true, tamper: false, rain: 0, light: false, soil: 50, battery_voltage: 3.7 };
  for (const { values } of board.reports) t.deepEqual(values, all);
  const times = board.reports.slice(1).map(({ time }) => time);
  t.true(times.length >= 9);
  t.true(times.slice(1).every((time, index) => Math.abs(time - times[index] - 60) < 1));
});

test("a contact that bounces is reported once, at once, and a glitch not at all", (t) => {
  const { board, history, drive } = porch({ inputs: { door: { pin: 4, invert: true } } }, { pins: { 4: "high" } });
  drive(4, [LOW, 0.03], [HIGH, 1]);
  drive(4, [LOW, 0.003], [HIGH, 0.002], [LOW, 0.01], [HIGH, 0.001], [LOW, 0.2]);
  t.deepEqual(history("door"), [false, true]);
  t.deepEqual(board.reports.at(-1).values, { door: true });
});

test("a counter counts each bouncing pulse once, and reports when it has grown by its change", (t) => {
  const { history, drive } = porch({ counters: { energy: { pin: 3, scale: 0.0003125, change: 0.003125 } } });
  for (let pulse = 0; pulse < 25; pulse++) drive(3, [LOW, 0.002], [HIGH, 0.002], [LOW, 0.03], [HIGH, 0.2]);
  t.deepEqual(history("energy"), [0, 0.003125, 0.00625]);
});

test("a counter takes the edge that it is told to", (t) => {
  const counters = { up: { pin: 3, edge: "rising", change: 1 }, down: { pin: 4, change: 1 } };
  const { board, drive } = porch({ counters });
  for (const pin of [3, 4]) drive(pin, [LOW, 1], [HIGH, 1], [LOW, 1]);
  t.deepEqual(board.readings, { up: 1, down: 2 });
});

test("an analog input is reported when it has changed enough, and as missing while the ADC fails", (t) => {
  const { network, board, history } = porch({ analog: { level: { pin: 0, change: 0.1 } } }, { analog: { 0: 1.1 } });
  for (const volts of [1.15, 1.199, 1.2, 1.11, null, null, 1.11]) {
    board.setVolts(0, volts);
    network.run(5);
  }
  network.run(1);
  t.deepEqual(history("level"), [1.1, 1.2, null, 1.11]);
});

test("an output starts safe, obeys, and reports what its pin really does", (t) => {
  const outputs = { light: { pin: 5 }, valve: { pin: 6, invert: true, safe: true } };
  const { network, board, history, command } = porch({ outputs });
  t.deepEqual([board.output(5), board.output(6)], [0, 0]);
  t.deepEqual(board.readings, { light: false, valve: true });
  t.is(command({ light: true, valve: false }), "confirmed");
  t.deepEqual([board.output(5), board.output(6)], [1, 1]);
  t.deepEqual(board.readings, { light: true, valve: false });
  t.is(command({ light: 1 }), "refused");

  network.kill(2);
  network.start(2);
  network.run(20);
  t.deepEqual([board.output(5), board.output(6)], [0, 0]);
  t.deepEqual(board.readings, { light: false, valve: true });

  // A short circuit to ground.
  board.setPin(5, LOW);
  const from = board.reports.length;
  t.is(command({ light: true }), "confirmed");
  t.deepEqual(history("light", from), [false]);
});

test("an output turns off after its longest time on, which a second command does not prolong", (t) => {
  const { network, board, history, command } = porch({ outputs: { pump: { pin: 5, longestOn: "1 min" } } });
  for (let round = 0; round < 2; round++) {
    command({ pump: true });
    network.run(40);
    command({ pump: true });
    network.run(25);
    const [on, off] = board.changes.slice(-2);
    t.like([on, off], [{ value: 1 }, { value: 0 }]);
    t.true(Math.abs(off.time - on.time - 60) < 0.002);
    t.is(history("pump").at(-1), false);
  }
});

for (const [loss, cut, mend] of [
  ["its relay dies", (network) => network.kill(1), (network) => network.start(1)],
  ["the gateway loses its uplink", (network) => network.setUplink(0, false), (network) => network.setUplink(0, true)],
]) {
  test(`an output stays on while the mesh works, and is safe within its time once ${loss}`, (t) => {
    const { network, board, command } = porch({ reportEvery: "1h", outputs: { heater: { pin: 5, safeAfter: 60 } } });
    command({ heater: true });
    network.run(600);
    t.is(board.output(5), 1);
    cut(network);
    network.run(44);
    t.is(board.output(5), 1);
    network.run(16);
    t.is(board.output(5), 0);
    mend(network);
    network.run(180);
    t.deepEqual([board.output(5), board.readings.heater], [0, false]);
    // In its safe state it has no need to test the mesh.
    const reports = board.reports.length;
    network.run(300);
    t.is(board.reports.length, reports);
  });
}

test("a leaf sleeps between its reports, wakes for its door, and keeps its count and its output", (t) => {
  const { network, board, history, drive, command } = porch(
    {
      reportEvery: "10 min",
      inputs: { door: { pin: 4 } },
      counters: { rain: { pin: 3 } },
      outputs: { valve: { pin: 5, longestOn: "25 min", safeAfter: "1h" } },
    },
    { isLeaf: true, chip: "esp32c3" },
  );
  t.true(board.isAsleep);
  drive(4, [LOW, 2]);
  t.deepEqual(history("door"), [true, false]);
  const reports = board.reports.length;
  for (let pulse = 0; pulse < 7; pulse++) {
    t.true(board.isAsleep);
    drive(3, [LOW, 0.05], [HIGH, 5]);
  }
  t.is(board.reports.length, reports);
  t.is(command({ valve: true }), "confirmed");
  network.run(20 * 60);
  t.like(board, { isAsleep: true, readings: { door: false, rain: 7, valve: true } });
  t.is(board.output(5), 1);
  network.run(5 * 60 + 1);
  t.deepEqual([board.output(5), board.readings.valve], [0, false]);
  t.true(network.result().nodes[2].batteryDays > 100);
});

test("a leaf stays awake if its description says so", (t) => {
  t.false(porch({ sleep: false, inputs: { door: { pin: 4 } } }, { isLeaf: true }).board.isAsleep);
});

test("an output whose safe state is on is never reported as off while a sensor is still measuring", (t) => {
  const { history, give, board } = porch({}, { node: 1 });
  give(
    bytesOf("{ outputs: { fan: { pin: 5, safe: on } }, i2c: { sda: 6, scl: 7 }, sensors: { air: { type: sht4x } } }"),
  );
  t.deepEqual([board.output(5), ...new Set(history("fan"))], [1, true]);
});
