import test from "ava";
import fc from "fast-check";
import { Rig } from "#dist/bench/fuzz/rig.js";
import { readCounters, readStatus } from "#dist/common/core/inspect.js";
import { Answer, FrameFormat, Kind, PacketField, ReceiptField } from "#dist/firmware/abi/frame.js";
import { Limit, Refusal } from "#dist/firmware/abi/host.js";
import { Setting } from "#dist/firmware/abi/settings.js";
import {
  atLeast,
  atMost,
  bytes,
  counter,
  hex,
  inbox,
  isData,
  line,
  links,
  miss,
  range,
  settled,
  total,
} from "../story.js";

const CONFIRM = { confirm: true };
const LARGEST = bytes(Limit.MessageBytes);
const UNITS = Math.ceil(Limit.MessageBytes / FrameFormat.UnitBytes);

const longest = (frames, id) => Math.max(...frames.filter(({ from }) => from === id).map(({ bytes }) => bytes.length));

function fragment(sender, unit) {
  const payload = LARGEST.subarray(unit * FrameFormat.UnitBytes, (unit + 1) * FrameFormat.UnitBytes);
  return sender.packet({ id: 1n, length: LARGEST.length, firstUnit: unit, payload });
}

test("180 bytes cross every hop in one sealed frame of at most 250", (t) => {
  const network = settled(line(9));
  const frames = network.record();
  const message = network.send(8, "gateway", bytes(180));
  network.run(1);
  t.true(message.delivered);
  t.is(frames.filter(isData).length, 8);
  for (const id of network.ids.slice(1)) atMost(t, longest(frames, id), 250);
});

test("4 KiB arrive whole in both directions, and one byte more is refused at once", (t) => {
  const network = settled(line(5));
  const messages = inbox(network);
  const sent = [network.send(4, "gateway", LARGEST, CONFIRM), network.send("gateway", 4, LARGEST)];
  t.is(network.send(3, "gateway", bytes(Limit.MessageBytes + 1)).refusal, "tooLarge");
  network.run(10);
  t.is(Limit.MessageBytes, 4096);
  t.deepEqual(
    messages.map((message) => hex(message.bytes)),
    [hex(LARGEST), hex(LARGEST)],
  );
  t.is(sent[0].outcome, "confirmed");
  t.is(counter(network, 3, "refused"), 1);
});

test("fragments in any order, with repeats, make the message once", (t) => {
  const order = fc.tuple(fc.array(fc.nat(UNITS - 1)), fc.shuffledSubarray(range(UNITS), { minLength: UNITS }));
  const property = fc.property(order, ([repeats, all]) => {
    const rig = new Rig();
    const sender = rig.puppet();
    rig.run(1000);
    for (const unit of [...repeats, ...all, ...repeats]) {
      sender.say(fragment(sender, unit));
      rig.run(5);
    }
    return String(rig.messages.map((message) => hex(message.bytes))) === hex(LARGEST);
  });
  t.notThrows(() => fc.assert(property, { numRuns: 20 }));
});

for (const missing of [[0], [3, 4, 17], [5, UNITS - 1]]) {
  test(`when fragments ${missing} are lost, only those are sent again`, (t) => {
    const network = settled(line(2));
    const frames = network.record();
    const toLose = new Set(missing);
    const unitOf = ({ body, bodyAt }) => body.getUint8(bodyAt + PacketField.Units) & 31;
    miss(network, 0, (frame) => frame.kind === Kind.Data && toLose.delete(unitOf(frame)));
    const message = network.send(1, "gateway", LARGEST, CONFIRM);
    network.run(10);
    t.is(message.outcome, "confirmed");
    const units = frames.filter(isData).map(({ body }) => body.firstUnit);
    t.deepEqual(
      units.filter((unit, index) => units.indexOf(unit) < index).sort((a, b) => a - b),
      missing,
    );
  });
}

test("a message that stays incomplete gives its room back, and is counted", (t) => {
  const rig = new Rig();
  const sender = rig.puppet();
  rig.run(1000);
  sender.say(fragment(sender, 0));
  rig.run(1000);
  t.is(readStatus(rig.core).parcels, 1);
  rig.run(30_000);
  t.deepEqual([readStatus(rig.core).parcels, readCounters(rig.core).incomplete, rig.messages], [0, 1, []]);
});

for (const confirm of [true, false]) {
  test(`eight nodes send 4 KiB at once, confirm ${confirm}: the gateway says "busy", and none is lost`, (t) => {
    const ids = range(8).map((index) => `n${index}`);
    const network = settled(
      links(...ids.flatMap((id, index) => ["g", ...ids.slice(0, index)].map((other) => `${id}-${other}`))),
    );
    const frames = network.record();
    const messages = ids.map((id, index) => network.send(id, "gateway", bytes(Limit.MessageBytes, index), { confirm }));
    network.run(30);
    t.true(frames.some(({ body }) => body.kind === Kind.Receipt && body.payload[ReceiptField.Answer] === Answer.Busy));
    t.true(messages.every(({ delivered }) => delivered));
    t.like(network.result(), { corrupted: 0, duplicates: 0 });
  });
}

test("with an MTU of 1,470, 4 KiB take four frames, and no larger MTU is taken", (t) => {
  const network = settled(line(2), { radio: { mtu: 1470 } });
  const frames = network.record();
  const message = network.send(1, "gateway", LARGEST, CONFIRM);
  network.run(1);
  t.is(message.outcome, "confirmed");
  atMost(t, frames.filter(isData).length, 4);
  atMost(t, longest(frames, "1"), 1470);
  for (const mtu of [249, 1471]) t.is(network.setSetting(1, Setting.Mtu, mtu), Refusal.OutOfRange);
});

test("in a mesh of mixed MTUs, each relay cuts long frames to its own", (t) => {
  const mtus = [1470, 250, 1470, 600, 1470];
  const network = settled(line(5), { prepare: (board) => board.settings.set(Setting.Mtu, mtus[board.node]) });
  const frames = network.record();
  const messages = [1000, 4096].flatMap((length) => [
    network.send(4, "gateway", bytes(length)),
    network.send("gateway", 4, bytes(length)),
  ]);
  network.run(10);
  t.true(messages.every(({ delivered }) => delivered));
  t.is(network.result().corrupted, 0);
  for (const [id, mtu] of mtus.entries()) atMost(t, longest(frames, `${id}`), mtu);
  atLeast(t, longest(frames, "3"), 500);
});

for (const secure of [true, false]) {
  test(`secure ${secure}: when drivers cut every long frame, confirmed messages still arrive whole`, (t) => {
    const network = settled(line(4), { secure, radio: { mtu: 1470, faults: { truncate: 1 } } });
    const messages = [300, 1260, 4096].map((length) => network.send(3, "gateway", bytes(length), CONFIRM));
    network.run(15);
    t.deepEqual(
      messages.map(({ outcome }) => outcome),
      Array(3).fill("confirmed"),
    );
    t.like(network.result(), { delivered: 3, corrupted: 0 });
    atLeast(t, total(network, secure ? "unauthentic" : "malformed"), 3);
  });
}
