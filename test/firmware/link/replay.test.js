import test from "ava";
import { part, u32 } from "#dist/bench/fuzz/bodies.js";
import { Rig } from "#dist/bench/fuzz/rig.js";
import { addressOf } from "#dist/common/core/address.js";
import { readCounters } from "#dist/common/core/inspect.js";
import { Kind, Part } from "#dist/firmware/abi/frame.js";
import {
  atLeast,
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
  status,
  sum,
  UNREPORTED,
} from "../story.js";

const refusals = (network, id) => sum(["replayed", "unproved", "duplicate"].map((name) => counter(network, id, name)));
const nextHops = (network) => network.ids.map((id) => network.node(id).nextHop);
const isFor = (id) => (frame) => frame.from !== id && (frame.to === id || frame.to === null);

/** A mesh, and a recording of its whole life, which has had every kind of frame in it. */
function lived(routing) {
  const network = build(links("g-a", "a-b", "b-n", "n-m", "g-c", "c-b", "g-stranger"), {
    routing,
    settings: UNREPORTED,
  });
  const frames = network.record();
  network.run(10);
  network.send("n", "gateway", bytes(400), { confirm: true });
  network.send("gateway", "m", "down", { confirm: true });
  network.send("m", "stranger", "across", { confirm: true });
  network.send("a", "broadcast", "to all");
  network.run(5);
  network.setUplink("g", false);
  network.run(5);
  network.setUplink("g", true);
  network.run(40);
  return { network, recording: frames.splice(0), frames };
}

/** Plays the frames to one node, and asserts that they deliver nothing, are not passed on, and change no route. */
function assertHarmless(t, network, id, recording) {
  const messages = inbox(network);
  const frames = network.record();
  const routes = nextHops(network);
  const changes = counter(network, id, "routeChanges");
  const forwarded = counter(network, id, "packetsForwarded");
  const refused = refusals(network, id);
  repeat(network, recording.length, 0.02, (index) => network.inject(id, recording[index]));
  network.run(5);
  t.deepEqual(messages, []);
  t.deepEqual(
    frames.filter(({ body }) => body.kind !== Kind.Hello && body.kind !== Kind.Register),
    [],
  );
  t.is(counter(network, id, "packetsForwarded"), forwarded);
  t.deepEqual(nextHops(network), routes);
  t.is(counter(network, id, "routeChanges"), changes);
  atLeast(t, refusals(network, id) - refused, 1, `the count of refusals at ${id}`);
}

test("the recording that these tests play has every kind of frame", (t) => {
  const { recording } = lived("auto");
  for (const kind of ["Hello", "Data", "Receipt", "Register", "Seek", "Found"]) {
    t.true(
      recording.some(({ body }) => body.kind === Kind[kind]),
      kind,
    );
  }
  for (const name of ["Challenge", "Proof", "Refresh"])
    t.true(
      recording.some(({ body }) => partOf(body, Part[name])),
      name,
    );
});

for (const routing of ["auto", "heat"]) {
  test(`${routing}: all that a node has heard is played to it again, and nothing happens`, (t) => {
    const { network, recording } = lived(routing);
    for (const id of ["g", "b", "n", "m"]) assertHarmless(t, network, id, recording.filter(isFor(id)));
  });

  test(`${routing}: nor after the node, or its neighbor, has rebooted`, (t) => {
    for (const [rebooted, id] of ["gg", "bb", "nn", "bn", "nb"]) {
      const { network, recording } = lived(routing);
      network.reboot(rebooted);
      network.run(12);
      assertHarmless(t, network, id, recording.filter(isFor(id)));
    }
  });

  test(`${routing}: nor at a node that has never met the senders`, (t) => {
    const { network, recording } = lived(routing);
    assertHarmless(
      t,
      network,
      "stranger",
      recording.filter(({ from, to }) => to === null && "abnm".includes(from)),
    );
  });

  test(`${routing}: a node that boots alone into a recording of its first life takes no route and no message`, (t) => {
    const { network, recording } = lived(routing);
    for (const id of network.ids) network.kill(id);
    network.start("n");
    const heard = recording.filter(isFor("n"));
    const messages = inbox(network);
    // At their own pace, so that each old proof comes when a new challenge awaits one.
    const startS = network.time;
    for (const frame of heard) {
      network.run(Math.max(0, startS + frame.time - network.time));
      network.inject("n", frame);
    }
    network.run(5);
    t.deepEqual(messages, []);
    t.is(counter(network, "n", "routeChanges"), 0);
    t.is(status(network, "n").remotes, 0);
    atLeast(t, refusals(network, "n"), 1);
  });
}

test("a message is played to a node in the instant after its reboot, while the sender is there to vouch", (t) => {
  for (const to of ["n", "broadcast"]) {
    const network = settled(links("g-n"));
    const frames = network.record();
    const messages = inbox(network);
    network.send("g", to, "open the door");
    network.run(0.01);
    network.kill("n");
    network.start("n");
    network.inject("n", frames.find(isData));
    network.run(5);
    t.is(messages.length, 1);
    atLeast(t, refusals(network, "n"), 1);
  }
});

/** Frames of "g" that "n" could not hear. */
function missed(count, everyS) {
  const network = settled(links("g-n"));
  const frames = network.record();
  network.setLink("g", "n", 0);
  repeat(network, count, everyS, () => network.send("g", "broadcast", "open the door"));
  return { network, frames, messages: inbox(network) };
}

for (const isSenderThere of [true, false]) {
  test(`a frame that the node missed is refused 4 s later, with its sender ${isSenderThere ? "there" : "gone"}`, (t) => {
    const { network, frames, messages } = missed(1, 4);
    if (isSenderThere) network.setLink("g", "n", 1);
    else network.kill("g");
    network.inject("n", frames.find(isData));
    network.run(5);
    t.deepEqual(messages, []);
    atLeast(t, refusals(network, "n"), 1);
  });
}

test("frames that are each held back a little longer than the last do not become fresh", (t) => {
  const rig = new Rig();
  const sender = rig.puppet();
  rig.run(1000);
  sender.say(sender.packet());
  rig.run(1000);
  sender.isInRange = false;
  const held = [];
  const lateMs = [];
  for (const step of range(200)) {
    held.push({ madeAtMs: rig.nowMs, frame: sender.frame(sender.packet()) });
    if (step % 5 === 0) {
      const { madeAtMs, frame } = held.shift();
      const before = rig.messages.length;
      rig.receive(frame);
      if (rig.messages.length > before) lateMs.push(rig.nowMs - madeAtMs);
    }
    rig.run(100);
  }
  t.true(lateMs.length > 0 && Math.max(...lateMs) <= 3000, `taken up to ${Math.max(...lateMs)} ms late`);
});

test("the beacons of a dead gateway, played in a loop, do not keep its heat alive", (t) => {
  for (const routing of ["auto", "heat"]) {
    const network = settled(links("g-n"), { routing });
    const frames = network.record();
    network.run(10);
    network.kill("g");
    const beacons = frames.filter((frame) => isBeacon(frame) && frame.from === "g");
    repeat(network, 20, 0.5, (index) => network.inject("n", beacons[index % beacons.length]));
    t.is(network.node("n").temperature, 0);
  }
});

test("an old packet does not turn the reverse route to its origin", (t) => {
  const network = settled(links("g-a", "a-n", "g-b", "b-n"));
  const frames = network.record();
  const first = network.send("n", "gateway", "by one side");
  network.run(1);
  const old = frames.find((frame) => isData(frame) && frame.to === "g");
  network.cut("n", first.path[1]);
  const second = network.send("n", "gateway", "by the other");
  network.run(5);
  network.inject("g", old);
  const down = network.send("gateway", "n", "answer");
  network.run(1);
  t.deepEqual(down.path, second.path.toReversed());
});

test("a frame for one node is worthless at another, and under another sender's address", (t) => {
  const network = settled(links("g-a", "g-b", "a-b"));
  const frames = network.record();
  network.send("g", "a", "for a");
  const frame = frames.find(isData);
  network.inject("b", { ...frame, destination: addressOf(network.indexOf("b")) });
  network.inject("a", { ...frame, source: addressOf(network.indexOf("b")) });
  t.deepEqual(
    ["a", "b"].map((id) => counter(network, id, "unauthentic")),
    [1, 1],
  );
});

test("frames of the backbone, played again there or on the air, deliver nothing", (t) => {
  const network = settled(links("g-a", "h-b"), { gateways: ["g", "h"] });
  const frames = network.record("wire");
  const message = network.send("a", "b", "across", { confirm: true });
  network.run(5);
  t.is(message.outcome, "confirmed");
  const messages = inbox(network);
  const forwarded = counter(network, "h", "packetsForwarded");
  const { source, destination, bytes: data } = frames.find((frame) => isData(frame) && frame.from === "g");
  network.board("h").call((core, nowMs) => core.handleWire(nowMs, source, destination, data));
  network.board("h").call((core, nowMs) => core.handleFrame(nowMs, source, destination, data, -50));
  network.run(5);
  t.like(network.node("h").counters, { replayed: 1, unauthentic: 1, packetsForwarded: forwarded });
  t.deepEqual(messages, []);
});

test("a sender that was pushed out of the replay table by a crowd still cannot be replayed", (t) => {
  const rig = new Rig();
  const first = rig.puppet();
  rig.run(4000);
  // Unlike a message, a receipt has no duplicate window to fall back on.
  const frame = first.frame(first.packet({ kind: Kind.Receipt, destination: addressOf(999), payload: bytes(5) }));
  rig.receive(frame);
  rig.run(10);
  for (const _ of range(200)) {
    rig.puppet().greet(part(Part.Pause, u32(0), u32(0)));
    rig.run(3);
  }
  const challenges = readCounters(rig.core).challengesSent;
  rig.receive(frame);
  rig.run(100);
  const counters = readCounters(rig.core);
  t.true(counters.challengesSent > challenges, "it had been forgotten");
  t.is(counters.replayed, 1);
});

/** Whether a frame that has waited half a second in the driver is taken at once. */
function takesDelayed(rig, sender) {
  const frame = sender.frame(sender.packet());
  rig.run(500);
  const before = rig.messages.length;
  rig.receive(frame);
  return rig.messages.length > before;
}

test("the time for which a sender was a stranger does not count as lateness", (t) => {
  const rig = new Rig();
  const sender = rig.puppet();
  sender.isInRange = false;
  sender.greet();
  rig.run(900);
  sender.isInRange = true;
  sender.say(sender.packet());
  rig.run(50);
  t.is(rig.messages.length, 1);
  t.true(takesDelayed(rig, sender));
});

test("frames that come several to a millisecond do not add up to lateness", (t) => {
  const rig = new Rig();
  const sender = rig.puppet();
  sender.say(sender.packet());
  rig.run(1000);
  for (const _ of range(800)) {
    sender.greet();
    sender.greet();
    rig.run(1);
  }
  t.true(takesDelayed(rig, sender));
});
