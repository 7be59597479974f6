import test from "ava";
import { EVERYONE } from "#dist/common/core/address.js";
import { phyAt } from "#dist/sim-host/radio/phy.js";
import { both, radios, room, SECOND, SLOW } from "./radios.js";

for (const [senders, framesPerS] of [
  [1, 311],
  [5, 308],
  [10, 290],
  [20, 268],
]) {
  test(`${senders} saturated senders deliver within 5% of ns-3's ${framesPerS} frames a second`, (t) => {
    const send = (sender) => medium.send(sender, 0, 250, SLOW);
    const { scheduler, medium, log } = radios(senders + 1, room(senders + 1), { onFinished: send });
    for (let sender = 1; sender <= senders; sender++) send(sender);
    scheduler.runUntil(20 * SECOND);
    const measured = log.received.length / 20;
    t.log(measured);
    t.true(Math.abs(measured / framesPerS - 1) <= 0.05, `${measured}`);
  });
}

test("a ping of 32 bytes comes back in the published 2.6 ms", (t) => {
  const { scheduler, medium, log } = radios(2, room(2), {
    onReceived: (node, sender) => medium.send(node, sender, 32, SLOW),
  });
  medium.send(0, 1, 32, SLOW);
  scheduler.runUntil(SECOND);
  // Back to back, each leg also waits for the acknowledgement of the one before. A lone ping waits for one of the two.
  const roundTripUs = SECOND / (log.received.length / 2) - 314;
  t.true(Math.abs(roundTripUs - 2600) < 100, `${roundTripUs}`);
});

test("airtime follows the rate and the number of elements", (t) => {
  t.is(phyAt(1000).frameUs(250), 192 + 8 * 293);
  t.is(phyAt(1000).frameUs(1470), 192 + 8 * (1470 + 78));
  t.is(phyAt(11_000).frameUs(250), 192 + 214);
  t.is(phyAt(54_000).frameUs(250), 26 + 4 * 11);
  t.is(phyAt(1000).ackUs, 304);
});

test("a broadcast reaches every neighbor once, and a unicast only its receiver", (t) => {
  const { scheduler, medium, log } = radios(3, room(3));
  medium.send(0, EVERYONE, 100, SLOW);
  scheduler.runUntil(SECOND);
  medium.send(0, 2, 100, SLOW);
  scheduler.runUntil(2 * SECOND);
  t.deepEqual(
    log.received.map(({ node }) => node),
    [1, 2, 2],
  );
  t.is(log.attempts.length, 2);
});

test("when acknowledgements are lost the sender tries again and fails, and the receiver gets the frame once", (t) => {
  const { scheduler, medium, log } = radios(2, [{ from: 0, to: 1, delivery: 1, rssi: -70 }], { attempts: 4 });
  medium.send(0, 1, 100, SLOW);
  scheduler.runUntil(SECOND);
  t.deepEqual(
    log.attempts.map(({ attempt }) => attempt),
    [1, 2, 3, 4],
  );
  t.deepEqual(log.received, [{ node: 1, sender: 0, rssi: -70 }]);
  t.deepEqual(log.finished, [{ sender: 0, acknowledged: false }]);
});

test("a link's delivery is the share of attempts that arrive", (t) => {
  const send = () => medium.send(0, EVERYONE, 1, SLOW);
  const { scheduler, medium, log } = radios(2, both(0, 1, { delivery: 0.7 }), { onFinished: send });
  send();
  scheduler.runUntil(10 * SECOND);
  t.true(Math.abs(log.received.length / log.finished.length - 0.7) < 0.02);
});

/** Nodes 1 and 2 broadcast to 0 and cannot hear each other. Node 2 starts in the middle of node 1's frame. */
function hiddenSenders(firstRssi, secondRssi, { extraLinks = [], phy = SLOW, ...options } = {}) {
  const links = [...both(1, 0, { rssi: firstRssi }), ...both(2, 0, { rssi: secondRssi }), ...extraLinks];
  const { scheduler, medium, log } = radios(3, links, options);
  medium.send(1, EVERYONE, 1470, phy);
  scheduler.runUntil(900);
  medium.send(2, EVERYONE, 1470, phy);
  scheduler.runUntil(SECOND);
  return log.received.filter(({ node }) => node === 0).map(({ sender }) => sender);
}

test("with captureDb, hidden senders collide unless one is stronger by that much", (t) => {
  const options = { captureDb: 10 };
  t.deepEqual(hiddenSenders(-70, -70, options), []);
  t.deepEqual(hiddenSenders(-61, -70, options), []);
  t.deepEqual(hiddenSenders(-59, -70, options), [1]);
  t.deepEqual(hiddenSenders(-70, -59, options), [2]);
});

test("at 1 Mbit/s the first frame outlasts an equal one, and gives way only to one that is 10 dB stronger", (t) => {
  t.deepEqual(hiddenSenders(-70, -70), [1]);
  t.deepEqual(hiddenSenders(-70, -63), []);
  t.deepEqual(hiddenSenders(-70, -59), [2]);
});

test("a faster rate needs more signal over interference", (t) => {
  const phy = phyAt(12_000);
  t.deepEqual(hiddenSenders(-70, -70, { phy }), []);
  t.deepEqual(hiddenSenders(-68, -70, { phy }), []);
  t.deepEqual(hiddenSenders(-62, -70, { phy }), [1]);
});

test("each frame has the range and the airtime of its own rate, and so has its acknowledgement", (t) => {
  const outcomeAt = (kbps) => {
    const { scheduler, medium, log } = radios(2, both(0, 1, { rssi: -85 }), { driver: "esp32", attempts: 1 });
    medium.send(0, 1, 250, phyAt(kbps));
    scheduler.runUntil(SECOND);
    return [log.finished[0].acknowledged, medium.air.busyUs(0)];
  };
  t.deepEqual(outcomeAt(1000), [true, 2536 + 304]);
  t.deepEqual(outcomeAt(18_000), [true, 158 + 38]);
  t.deepEqual(outcomeAt(24_000), [false, 126]);
});

test("a link that loses frames to fading loses more at a faster rate, and at less power", (t) => {
  const shareAt = (kbps, dbm) => {
    const send = () => medium.send(0, EVERYONE, 1, phyAt(kbps));
    const { scheduler, medium, log, table } = radios(2, both(0, 1, { delivery: 0.9 }), { onFinished: send });
    table.setPowerDbm(0, dbm);
    send();
    scheduler.runUntil(10 * SECOND);
    return log.received.length / log.finished.length;
  };
  // Odds of 9 to 1 fall by e to the power of 4 dB over 2.5 dB.
  for (const share of [shareAt(6000, 20), shareAt(1000, 16)]) t.true(Math.abs(share - 0.645) < 0.02, `${share}`);
});

test("the esp32 driver backs off by 0 to 3 slots, and then by 0 to 7 however often it fails", (t) => {
  let frames = 0;
  const send = () => frames++ < 100 && medium.send(0, 1, 100, SLOW);
  const { scheduler, medium, log } = radios(2, [], { driver: "esp32", attempts: 32, onFinished: send });
  send();
  scheduler.runUntil(100 * SECOND);
  const slots = { first: new Set(), later: new Set() };
  for (const [index, { attempt, atUs }] of log.attempts.slice(1).entries()) {
    const waitedUs = atUs - log.attempts[index].atUs - SLOW.frameUs(100) - 10 - SLOW.ackUs - 50;
    slots[attempt === 1 ? "first" : "later"].add(waitedUs / 20);
  }
  t.is(log.attempts.length, 3200);
  t.deepEqual([...slots.first].sort(), [0, 1, 2, 3]);
  t.deepEqual([...slots.later].sort(), [0, 1, 2, 3, 4, 5, 6, 7]);
});

test("two hidden senders that begin together collide for far longer with esp32 than with dcf", (t) => {
  const triesWith = (driver) => {
    const { scheduler, medium, log } = radios(3, [...both(1, 0), ...both(2, 0)], { driver, attempts: 32 });
    for (let round = 1; round <= 100; round++) {
      for (const sender of [1, 2]) medium.send(sender, 0, 250, SLOW);
      scheduler.runUntil(round * SECOND);
    }
    return log.attempts.length / 200;
  };
  t.true(triesWith("esp32") > 3 * triesWith("dcf"), `${triesWith("esp32")} and ${triesWith("dcf")}`);
});

test("senders that sense each other take turns, even if they cannot decode each other", (t) => {
  t.deepEqual(hiddenSenders(-70, -70, { extraLinks: both(1, 2, { delivery: 0.001 }) }), [1, 2]);
});

test("two weak signals together spoil a frame that survives either", (t) => {
  const arrives = (others) => {
    const links = [...both(1, 0, { rssi: -58 }), ...both(2, 0, { rssi: -70 }), ...both(3, 0, { rssi: -70 })];
    const { scheduler, medium, log } = radios(4, links, { captureDb: 10 });
    for (const sender of [1, ...others]) medium.send(sender, EVERYONE, 250, SLOW);
    scheduler.runUntil(SECOND);
    return log.received.some(({ node, sender }) => node === 0 && sender === 1);
  };
  t.deepEqual([arrives([2]), arrives([3]), arrives([2, 3])], [true, true, false]);
});

test("a radio that is transmitting hears nothing", (t) => {
  const { scheduler, medium, log } = radios(2, [{ from: 0, to: 1, delivery: 1 }]);
  medium.send(1, EVERYONE, 250, SLOW);
  scheduler.runUntil(1000);
  medium.send(0, EVERYONE, 10, SLOW);
  scheduler.runUntil(SECOND);
  t.deepEqual(log.received, []);
});

test("a frame cut off by a power failure reaches nobody and frees the air", (t) => {
  const { scheduler, medium, log } = radios(3, room(3));
  medium.send(0, EVERYONE, 250, SLOW);
  scheduler.runUntil(1000);
  medium.send(1, EVERYONE, 250, SLOW);
  medium.setRadio(0, false);
  scheduler.runUntil(SECOND);
  t.deepEqual(
    log.received.map(({ node, sender }) => [sender, node]),
    [[1, 2]],
  );
  t.deepEqual(log.finished, [{ sender: 1, acknowledged: true }]);
});
