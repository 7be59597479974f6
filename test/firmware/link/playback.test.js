// Whoever has no key can still record the mesh, and play it back anywhere and at any time.
import test from "ava";
import fc from "fast-check";
import { encodeRequest, encodeSchedule, encodeTrial } from "#dist/common/console/management.js";
import { Kind, Part } from "#dist/firmware/abi/frame.js";
import { ImageStep } from "#dist/firmware/abi/image.js";
import { ManagePort, Operation, ReplyField } from "#dist/firmware/abi/manage.js";
import { Setting } from "#dist/firmware/abi/settings.js";
import { Random } from "#dist/sim-host/engine/random.js";
import {
  atLeast,
  atMost,
  build,
  bytes,
  counter,
  inbox,
  isBeacon,
  isData,
  links,
  partOf,
  range,
  repeat,
  settled,
  sum,
  UNREPORTED,
} from "../story.js";
import { marked, markOf } from "../update/cores.js";
import { addressTextOf, sendFromConsole } from "./owner.js";

const IMAGE = marked(1);
const isFor = (id) => (frame) => frame.from !== id && (frame.to === id || frame.to === null);
const update = (network) => network.simulation.offers.offer([network.indexOf("g")], IMAGE);

function trySetting(network, frames, id) {
  const ask = (operation, boot, args) => {
    const data = encodeRequest(operation, 1, boot, args);
    sendFromConsole(network, "g", { destination: addressTextOf(network, id), port: ManagePort.Request, data });
    network.run(1);
    return Buffer.from(frames.findLast((frame) => isData(frame) && frame.body.port === ManagePort.Reply).body.payload);
  };
  const reply = ask(Operation.Ping, 0, new Uint8Array());
  const schedule = encodeSchedule(1, reply.readUInt32LE(ReplyField.ClockMs) + 2000, 5000);
  const trial = encodeTrial(new Map([[Setting.HopLimit, 17]]));
  return ask(Operation.Try, reply.readUInt32LE(ReplyField.Boot), Buffer.concat([schedule, trial]))[ReplyField.Refusal];
}

/** Two gateways on a backbone, relays, a leaf, and "x", which dies at the end. */
function busyMesh(t) {
  const shape = links("g-a", "a-b", "b-c", "c-h", "a-x", "b-x", "g-x", "a-leaf", "x-leaf", "h-d");
  const network = build(shape, { gateways: ["g", "h"], sleepy: ["leaf"], settings: { probationS: 20, ...UNREPORTED } });
  const [air, wire] = [network.record(), network.record("wire")];
  const talk = () => {
    for (const [from, to] of [
      ["x", "gateway"],
      ["gateway", "b"],
      ["a", "d"],
      ["c", "broadcast"],
      ["leaf", "gateway"],
      ["gateway", "leaf"],
      ["x", "c"],
    ]) {
      // One that a dead parent holds for the leaf would be sent again for an hour.
      network.send(from, to, bytes(to === "leaf" ? 9 : 300), { confirm: to !== "broadcast" && to !== "leaf" });
      network.run(1);
    }
  };
  network.run(10);
  talk();
  network.rotateKey("g", bytes(16, 5));
  network.run(100);
  talk();
  update(network);
  network.run(70);
  t.is(markOf(network, "d"), 1);
  t.is(trySetting(network, air, "b"), 0);
  talk();
  network.reboot("x");
  network.run(5);
  talk();
  network.kill("x");
  network.run(60);
  network.send("leaf", "gateway", "it finds its other parent, and gets what was held");
  network.run(60);
  return { network, air, wire, recording: [...air, ...wire].sort((one, other) => one.time - other.time) };
}

test("all frames of a busy mesh, played at any node, at any later time and after any restarts, change nothing", (t) => {
  const { network, air, wire, recording } = busyMesh(t);
  for (const kind of ["Hello", "Data", "Receipt", "Register", "Seek", "Found", "Image"]) {
    t.true(
      recording.some(({ body }) => body.kind === Kind[kind]),
      kind,
    );
  }
  for (const name of ["Challenge", "Proof", "Refresh", "NextKey", "Image", "Leaf", "Members"]) {
    t.true(
      recording.some(({ body }) => partOf(body, Part[name])),
      name,
    );
  }
  const live = [..."gabcdh"];
  const arrived = inbox(network);
  const state = () =>
    live.map((id) => ({
      writes: network.board(id).flashWrites,
      hop: network.node(id).nextHop,
      changes: counter(network, id, "routeChanges"),
      hopLimit: network.board(id).core.exports.getSetting(Setting.HopLimit),
    }));
  const playback = fc.record({
    id: fc.constantFrom(...live),
    restarted: fc.subarray(live),
    laterS: fc.integer({ min: 20, max: 200 }),
    perS: fc.constantFrom(20, 100, 1000),
    isReversed: fc.boolean(),
    rssi: fc.integer({ min: -90, max: -30 }),
  });
  const isHarmless = ({ id, restarted, laterS, perS, isReversed, rssi }) => {
    for (const other of restarted) network.reboot(other);
    network.run(laterS);
    const frames = recording.filter(isFor(id));
    if (isReversed) frames.reverse();
    const before = state();
    air.length = wire.length = 0;
    const startS = network.time;
    repeat(network, frames.length, 1 / perS, (index) => network.inject(id, frames[index], rssi));
    network.run(5);
    t.deepEqual(arrived, []);
    t.deepEqual(state(), before);
    t.deepEqual(
      [...air, ...wire]
        .filter(({ body }) => body.kind !== Kind.Hello && body.kind !== Kind.Register)
        .map(({ from, to, body }) => `${Kind[body.kind]} from ${from} to ${to}`),
      [],
    );
    const own = air.filter(({ from }) => from === id);
    const tookS = network.time - startS;
    atMost(t, own.filter(isBeacon).length, 10 + 3 * tookS, "its beacons");
    atMost(t, own.filter(({ to }) => to === "x").length, 16 + 2 * tookS, "its hellos to the dead node");
    atMost(t, own.filter(({ to }) => to !== null).length, frames.length / 4, "its hellos");
  };
  fc.assert(fc.property(playback, isHarmless), { seed: 1, numRuns: 20, endOnFailure: true });
});

const DEATHS = {
  "that knew no route": (network) => network.setLink("n", "x", 0) ?? network.reboot("x") ?? network.run(2),
  "that was behind in an update": (network, frames) => {
    update(network);
    network.runUntil(
      () => frames.some(({ from, to, body }) => from === "x" && to === null && partOf(body, Part.Image)),
      30,
    );
  },
};

for (const [how, prepare] of Object.entries(DEATHS)) {
  test(`the last beacon of a dead node ${how}, played in a loop, leaves its neighbor's beacons within a tenth`, (t) => {
    const [normal, played] = [false, true].map((isPlayed) => {
      const network = settled(links("g-n", "n-x", "g-x"), { settings: { probationS: 20 } });
      const frames = network.record();
      network.run(40);
      network.cut("g", "x");
      prepare(network, frames);
      network.kill("x");
      network.run(30);
      network.reboot("n");
      network.run(60);
      const beacon = frames.findLast((frame) => isBeacon(frame) && frame.from === "x");
      const before = counter(network, "n", "beaconsSent");
      repeat(network, 1200, 0.5, () => isPlayed && network.inject("n", beacon));
      return counter(network, "n", "beaconsSent") - before;
    });
    t.log(`${played} beacons, and ${normal} without the playback`);
    atMost(t, played, 1.1 * normal);
  });
}

test("an update takes at most a tenth longer while its own frames, and its first requests above all, are played back", (t) => {
  const [normal, played] = [false, true].map((isPlayed) =>
    sum(
      range(3, 1).map((seed) => {
        const network = settled(links("g-a", "a-b", "b-c"), { seed });
        const [frames, random] = [network.record(), new Random(seed, "playback")];
        const firstWants = new Map();
        update(network);
        while (markOf(network, "c") !== 1 && network.time < 40) {
          network.run(0.02);
          for (const id of isPlayed && frames.length > 0 ? network.ids : []) {
            const isWant = ({ to, body }) => to === id && body.kind === Kind.Image && body.step === ImageStep.Want;
            const want = firstWants.get(id) ?? frames.slice(-50).find(isWant);
            firstWants.set(id, want);
            for (const frame of [want, frames[random.below(frames.length)]])
              if (frame && isFor(id)(frame)) network.inject(id, frame);
          }
        }
        return network.time - 10;
      }),
    ),
  );
  t.log(`${played.toFixed(1)} s, and ${normal.toFixed(1)} s without the playback`);
  atMost(t, played, 1.1 * normal);
});

test("a leaf's wakings take at most a tenth longer while all that it and its parent ever heard is played back", (t) => {
  const awakeMsOn = (seed, isPlayed) => {
    const network = build(links("g-a", "g-x", "a-x", "x-leaf", "a-leaf"), { seed, sleepy: ["leaf"] });
    const frames = network.record();
    const wake = (during = () => {}) => {
      network.send("gateway", "leaf", "command");
      const message = network.send("leaf", "gateway", "reading", { confirm: true });
      let awakeMs = 0;
      for (; network.board("leaf").core !== undefined; awakeMs++) {
        during();
        network.run(0.001);
      }
      network.run(20);
      return message.outcome === "confirmed" ? awakeMs : Number.NaN;
    };
    network.kill("a");
    network.run(10);
    range(4).forEach(() => void wake());
    network.start("a");
    network.kill("x");
    network.run(10);
    range(4).forEach(() => void wake());
    const recording = [...frames];
    atLeast(t, recording.filter(({ to }) => to === "leaf").length, 16);
    let next = 0;
    const play = () => {
      for (const frame of range(4).map(() => recording[next++ % recording.length])) {
        for (const id of ["leaf", "a"]) if (isPlayed && isFor(id)(frame)) network.inject(id, frame);
      }
    };
    return sum(range(30).map(() => wake(play)));
  };
  // One seed's ratio scatters by about as much as is allowed.
  const [normal, played] = [false, true].map((isPlayed) => sum(range(6, 1).map((seed) => awakeMsOn(seed, isPlayed))));
  t.log(`${played} ms, and ${normal} ms without the playback`);
  atMost(t, played, 1.1 * normal);
});

/** A mesh that has been on channel 6, and has then followed its gateway to 11. Returns all that was said. */
function meshThatMoved() {
  const network = build(links("g-a", "a-b", "b-leaf"), { sleepy: ["leaf"] });
  const frames = network.record();
  network.run(10);
  for (const channel of [6, 11]) {
    network.board("g").call((core, nowMs) => core.holdChannel(nowMs, channel));
    network.run(30);
    // With no neighbor that it has proved, a node has to challenge one.
    network.reboot("b");
    network.run(20);
    network.send("leaf", "gateway", "reading", { confirm: true });
    network.run(5);
  }
  return { network, recording: [...frames] };
}

test("a recording of moves, played to a lost node on every channel, lures it nowhere and keeps it away a fifth of the time at most", (t) => {
  const { network, recording } = meshThatMoved();
  const named = recording.flatMap(({ body }) => [...(partOf(body, Part.Channel) ?? [])]);
  t.deepEqual([...new Set(named)].sort(), [0, 11, 6]);
  t.true(recording.some(({ to, body }) => to === "b" && partOf(body, Part.Proof) && partOf(body, Part.Channel)));
  network.run(70);
  network.kill("g");
  const writes = () => ["a", "b", "leaf"].map((id) => network.board(id).flashWrites);
  const [movesBefore, writesBefore] = [network.result().channels.moves, writes()];
  const playback = fc.record({
    id: fc.constantFrom("a", "b", "leaf"),
    restarted: fc.subarray(["a", "b", "leaf"]),
    perS: fc.constantFrom(20, 200),
    isReversed: fc.boolean(),
    // At home it would use the recording up, since each frame counts once.
    isOnlyAway: fc.boolean(),
  });
  const isHarmless = ({ id, restarted, perS, isReversed, isOnlyAway }) => {
    for (const other of restarted) network.reboot(other);
    network.run(15);
    const frames = recording.filter(isFor(id));
    if (isReversed) frames.reverse();
    let [next, away] = [0, 0];
    repeat(network, 15 * perS, 1 / perS, (index) => {
      if (id === "leaf" && index % (5 * perS) === 0) network.send("leaf", "gateway", "anyone?");
      const isAway = network.simulation.drivers.medium.air.channelOf(network.indexOf(id)) !== 11;
      away += Number(isAway);
      if (isAway || !isOnlyAway) network.inject(id, frames[next++ % frames.length]);
    });
    t.deepEqual([network.result().channels.moves, writes()], [movesBefore, writesBefore]);
    if (id !== "leaf") atMost(t, away / (15 * perS), 0.22, "its time away");
  };
  fc.assert(fc.property(playback, isHarmless), { seed: 1, numRuns: 20, endOnFailure: true });
});

test("a node finds its mesh while a recording is played on every channel that it visits", (t) => {
  const { network, recording } = meshThatMoved();
  network.kill("b");
  network.board("g").call((core, nowMs) => core.holdChannel(nowMs, 3));
  network.run(30);
  network.start("b");
  const frames = recording.filter(({ from }) => from === "g").filter(isBeacon);
  repeat(network, 6000, 0.01, (index) => network.inject("b", frames[index % frames.length]));
  t.is(network.node("b").nextHop, "a");
});
