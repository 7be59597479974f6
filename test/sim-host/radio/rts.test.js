// RTS/CTS, the sensing range and the height of antennas, which the papers' simulators had.
import test from "ava";
import { parseScenario, runScenario } from "heatmesh";
import { EVERYONE } from "#dist/common/core/address.js";
import { Simulation } from "#dist/sim-host/engine/simulation.js";
import { radioModel } from "#dist/sim-host/radio/models.js";
import { phyAt } from "#dist/sim-host/radio/phy.js";
import { Effect, Footprint } from "#dist/sim-host/radio/propagation.js";
import { both, radios, room, SECOND, SLOW } from "./radios.js";

const RTS = { rts: true, attempts: 7 };
const [RTS_US, CTS_US, ACK_US] = [352, 304, 304];
const LINE = { duration: 30, warmup: 10, topology: { line: { nodes: 3, spacing: 200 } }, gateways: [0] };

test("a unicast takes the air for an RTS, a CTS, itself and an acknowledgement, and a broadcast only for itself", (t) => {
  const busyUs = (receiver) => {
    const { scheduler, medium, log } = radios(2, room(2), RTS);
    medium.send(0, receiver, 250, SLOW);
    scheduler.runUntil(SECOND);
    t.deepEqual(log.finished, [{ sender: 0, acknowledged: true }]);
    return medium.air.busyUs(0);
  };
  t.is(busyUs(1), RTS_US + CTS_US + SLOW.frameUs(250) + ACK_US);
  t.is(busyUs(EVERYONE), SLOW.frameUs(250));
});

test("with no CTS the driver gives up after its attempts, and the frame never goes on the air", (t) => {
  const { scheduler, medium, log } = radios(2, [], RTS);
  medium.send(0, 1, 250, SLOW);
  scheduler.runUntil(SECOND);
  t.deepEqual([log.attempts, log.finished], [[], [{ sender: 0, acknowledged: false }]]);
  t.is(medium.air.busyUs(0), 7 * RTS_US);
});

test("a frame that gets its CTS but never arrives is sent four times", (t) => {
  // The link carries the 2 Mbit/s of the RTS, and not the frame's 11.
  const { scheduler, medium, log } = radios(2, both(0, 1, { rssi: -91 }), RTS);
  medium.send(0, 1, 250, phyAt(11_000));
  scheduler.runUntil(SECOND);
  t.is(log.attempts.length, 4);
  t.deepEqual(log.finished, [{ sender: 0, acknowledged: false }]);
});

/** Node 1 has just begun a long frame to node 0, which alone hears node 2. */
function hiddenFromSender(options) {
  const made = radios(3, [...both(1, 0), ...both(2, 0)], options);
  made.medium.send(1, 0, 1470, SLOW);
  while (made.log.attempts.length === 0) made.scheduler.runUntil(made.scheduler.nowUs + 10);
  return { ...made, endUs: made.log.attempts[0].atUs + SLOW.frameUs(1470) + 10 + ACK_US };
}

test("a hidden node that heard the CTS waits until the exchange is over", (t) => {
  const waits = (options) => {
    const { scheduler, medium, log, endUs } = hiddenFromSender(options);
    medium.send(2, EVERYONE, 100, SLOW);
    scheduler.runUntil(SECOND);
    return log.attempts.find(({ sender }) => sender === 2).atUs > endUs;
  };
  t.deepEqual([waits(RTS), waits({})], [true, false]);
});

for (const [heard, party] of [
  ["CTS", 0],
  ["RTS", 1],
]) {
  test(`a node that overheard the ${heard} answers no RTS until the exchange is over`, (t) => {
    const links = [...both(1, 0), ...both(2, party, { rssi: -85 }), ...both(3, 2, { rssi: -60 })];
    const { scheduler, medium, log } = radios(4, links, { rts: true, attempts: 20 });
    medium.send(1, 0, 1470, SLOW);
    scheduler.runUntil(2000);
    medium.send(3, 2, 100, SLOW);
    scheduler.runUntil(SECOND);
    const [first, second] = log.attempts;
    t.true(second.atUs > first.atUs + SLOW.frameUs(1470), `${second.atUs}`);
  });
}

test("each RTS that fails doubles the backoff", (t) => {
  const send = () => medium.send(0, 1, 100, SLOW);
  const { scheduler, medium, log } = radios(2, [], { ...RTS, onFinished: send });
  send();
  scheduler.runUntil(20 * SECOND);
  const slots = [32, 64, 128, 256, 512, 1024, 1024].reduce((sum, window) => sum + (window - 1) / 2, 0);
  const expectedUs = 7 * (50 + RTS_US + 10 + CTS_US) + 20 * slots;
  t.true(Math.abs((20 * SECOND) / log.finished.length / expectedUs - 1) < 0.05, `${log.finished.length}`);
});

test("an RTS that gets no CTS does not hold its neighbors for the whole frame", (t) => {
  const { scheduler, medium, log } = radios(3, both(0, 2), { rts: true, attempts: 1 });
  medium.send(0, 1, 1470, SLOW);
  while (log.finished.length === 0) scheduler.runUntil(scheduler.nowUs + 10);
  medium.send(2, EVERYONE, 100, SLOW);
  scheduler.runUntil(SECOND);
  t.true(log.attempts[0].atUs < 3000, `${log.attempts[0].atUs}`);
});

test("a power failure at any moment of an exchange leaves both radios working", (t) => {
  for (const node of [0, 1]) {
    for (let atUs = 0; atUs < 2500; atUs += 7) {
      const { scheduler, medium, log } = radios(2, room(2), RTS);
      medium.send(0, 1, 10, SLOW);
      scheduler.runUntil(atUs);
      for (const on of [false, true]) medium.setRadio(node, on);
      scheduler.runUntil(SECOND);
      medium.send(0, 1, 10, SLOW);
      scheduler.runUntil(2 * SECOND);
      t.true(log.finished.at(-1).acknowledged && medium.isIdle(0) && medium.isIdle(1), `node ${node} at ${atUs}`);
    }
  }
});

test("a scenario with rts delivers, and pays for it in air", (t) => {
  const traffic = [{ from: [2], to: "gateway", every: 0.5 }];
  const run = (rts) => runScenario(parseScenario({ ...LINE, traffic, radio: { model: "two-ray", rts } }));
  const [plain, guarded] = [run(false), run(true)];
  t.is(guarded.deliveryRatio, 1);
  t.true(guarded.latencyMs.p50 > plain.latencyMs.p50 + 1);
});

for (const model of ["disc", "two-ray"]) {
  test(`in ${model}, frames are decoded within range and sensed within senseRange`, (t) => {
    const positions = [0, 249, 251, 549, 551].map((x) => ({ id: `${x}`, x, y: 0 }));
    const scenario = { ...LINE, topology: { positions }, radio: { model, range: 250, senseRange: 550 } };
    const footprint = new Footprint();
    new Simulation(parseScenario(scenario)).propagation.reach(0, SLOW, 1, footprint);
    const effects = [];
    for (let index = 0; index < footprint.count; index++) effects[footprint.nodes[index] - 1] = footprint.effect[index];
    t.deepEqual(effects, [Effect.Decodable, Effect.Sensed, Effect.Sensed]);
  });
}

test("higher antennas keep the signal of free space for longer, and leave the range as it is", (t) => {
  const dbAboveThreshold = (antennaHeight) => {
    const { radio } = parseScenario({ ...LINE, radio: { model: "two-ray", antennaHeight } });
    const model = radioModel(radio, SLOW);
    return [100, 225, 250].map((metres) => (10 * Math.log10(model.meanPower(0, 1, metres * metres))).toFixed(1));
  };
  t.deepEqual(dbAboveThreshold(1), ["15.9", "1.8", "0.0"]);
  t.deepEqual(dbAboveThreshold(1.5), ["8.9", "1.8", "0.0"]);
});

test("rts, senseRange and antennaHeight are refused where they would have no effect", (t) => {
  const refused = (radio, message, extra) => t.throws(() => parseScenario({ ...LINE, radio, ...extra }), { message });
  refused({ rts: true }, /radio\.rts.*needs driver: dcf/);
  refused({ model: "disc", antennaHeight: 2 }, /radio\.antennaHeight.*two-ray/);
  refused({ senseRange: 550 }, /radio\.senseRange.*disc or two-ray/);
  refused({ model: "disc", senseRange: 550 }, /needs positions/, { topology: { links: [{ from: 0, to: 1 }] } });
  refused({ model: "disc", senseRange: 200 }, /at least the range, 250 m/);
});
