// Each test here fails if one check of a request's bytes is taken out. `npm run mutate` shows that.
import test from "ava";
import { part } from "#dist/bench/fuzz/bodies.js";
import { encodeFrame, frameOf } from "#dist/common/console/framing.js";
import { Command, ConsoleFormat, ConsoleRefusal, Slip, Wish } from "#dist/firmware/abi/console.js";
import { Part } from "#dist/firmware/abi/frame.js";
import { Output, Refusal, Verdict } from "#dist/firmware/abi/host.js";
import { Rig } from "../../common/rig.js";
import { Bench, GATEWAY } from "../bench.js";
import { bytes, range } from "../story.js";
import { Terminal } from "./terminal.js";

const fromHex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const zeros = (length) => Buffer.alloc(length);

const NO_REQUESTS = {
  "no command": "80",
  "no tag": "81 02",
  "too few items": "83 02 01",
  "bytes after the array": "82 02 01 00",
  "a map": "a1 02 01",
  "a reserved length": `83 02 01 1c ${"00".repeat(16)}`,
  "a number that is cut short": "83 02 01 1a 00",
  "a simple value in its long form": "83 02 01 f8 10",
  "a string that is cut short": "83 02 01 45 00",
  "a count that wraps round": "84 02 01 9a ffffffff",
  "a string for a command": "82 40 01",
  "a tag beyond 31 bits": "82 02 1a 80000000",
};

test("what is no well-formed request is counted as damage, and not answered", (t) => {
  const bench = new Bench();
  t.is(bench.type(frameOf(fromHex("83 02 01 82 00 00"))).length, 1);
  for (const [what, text] of Object.entries(NO_REQUESTS)) {
    const before = bench.counters.serialDamaged;
    t.deepEqual([bench.type(frameOf(fromHex(text))), bench.counters.serialDamaged - before], [[], 1], what);
  }
});

test("a frame that is wrongly escaped, empty or too long is damage, and writes nothing beyond its buffer", (t) => {
  const bench = new Bench();
  const good = encodeFrame([Command.Status, 1, Buffer.of(Slip.Escape)]);
  const longest = encodeFrame([Command.Status, 1, zeros(ConsoleFormat.RequestBytes - 10)]);
  t.is(bench.type(Buffer.concat([good, longest])).length, 2);
  const damaged = [
    Buffer.concat([good.subarray(0, -1), Buffer.of(Slip.Escape, Slip.End)]),
    good.with(good.indexOf(Slip.EscapedEscape), 0),
    frameOf(zeros(0)),
    Buffer.of(0, 0, 0, Slip.End),
    // The last byte of its checksum is what lies after the buffer.
    range(5000)
      .map((tag) => encodeFrame([Command.Status, 256 + tag, zeros(ConsoleFormat.RequestBytes - 11)]))
      .find((frame) => frame.at(-2) === 0),
    encodeFrame([Command.Status, 1, zeros(ConsoleFormat.RequestBytes - 9)]),
    Buffer.concat([Buffer.alloc(1000, 0x5a), Buffer.of(Slip.End)]),
  ];
  for (const frame of damaged) t.deepEqual(bench.type(frame), []);
  t.is(bench.counters.serialDamaged, damaged.length);
  bench.type(Buffer.of(Slip.End));
  const page = Buffer.from(bench.core.memory.buffer);
  const runs = page.toString("latin1").match(/Z{200,}/g);
  t.true(runs.some(({ length }) => length === ConsoleFormat.RequestBytes));
});

const MALFORMED = [
  [Command.Listen, 0],
  [Command.Neighbors],
  [Command.Routes, 65536],
  [Command.Set, 2],
  [Command.SetName, zeros(3)],
  [Command.SetName, "n".repeat(33)],
  [Command.SetKey, zeros(15)],
  [Command.RotateKey, zeros(17)],
  [Command.SetSecret, Buffer.alloc(16, 1)],
  [Command.Send, zeros(6), 1, 0, 1],
  [Command.Send, Buffer.alloc(6, 2), 1, 0, 1, zeros(2)],
  [Command.Answer, zeros(6), zeros(8), Verdict.Busy + 1],
  [Command.Acknowledge, zeros(7)],
  [Command.Wire, zeros(11)],
  [Command.SetMembership, 1],
  [Command.SetUpdateKey, zeros(63)],
  [Command.Image, 1],
  [Command.SetBaud],
  [Command.SetWifi],
];

test("a request with an argument that is missing, or of the wrong type or size, changes nothing", (t) => {
  const bench = new Bench();
  const writes = () => bench.outputs.filter(({ kind }) => kind === Output.Record).length;
  const before = writes();
  for (const request of MALFORMED) t.deepEqual(bench.ask(...request), [ConsoleRefusal.Malformed], Command[request[0]]);
  t.deepEqual(bench.ask(200), [ConsoleRefusal.UnknownCommand]);
  for (const leaseMs of [99, 60_001]) t.deepEqual(bench.ask(Command.Listen, 0, leaseMs), [Refusal.OutOfRange]);
  t.is(writes(), before);
});

test("a name that is no UTF-8 is malformed", (t) => {
  const bench = new Bench();
  for (const [tag, text] of ["c241", "c2c0", "c080", "f5808080", "c2"].entries()) {
    const name = fromHex(text);
    const [reply] = bench.type(
      frameOf(Buffer.concat([Buffer.of(0x83, Command.SetName, tag, 0x60 + name.length), name])),
    );
    t.deepEqual(reply, [ConsoleRefusal.Malformed], text);
  }
});

test("a long message goes on only where it stopped, and a short one in between does not end it", (t) => {
  const bench = new Bench();
  const send = (length, piece) => bench.ask(Command.Send, Buffer.alloc(6, 2), 1, 0, length, zeros(piece));
  send(20, 10);
  send(1, 1);
  t.deepEqual(bench.ask(Command.SendMore, 11, zeros(9)), [ConsoleRefusal.UnknownMessage]);
  t.is(bench.ask(Command.SendMore, 10, zeros(10))[0], Refusal.None);
});

test("a read is not answered from another message that has taken its place", (t) => {
  const bench = new Bench(GATEWAY);
  const far = Object.assign(bench.puppet(), { isOnWire: true });
  far.greet(part(Part.Pause, zeros(8)));
  for (const _ of range(3)) bench.run(20);
  bench.ask(Command.Listen, Wish.Uplink | Wish.Messages | Wish.Wire, 60_000);
  far.say(far.packet({ id: 1n, payload: bytes(9) }));
  const { source, destination, bytes: next } = far.frame(far.packet({ id: 2n, payload: bytes(9, 2) }));
  const name = [Buffer.from(far.address), Buffer.of(1, 0, 0, 0, 0, 0, 0, 0)];
  t.is(bench.ask(Command.Read, ...name, 0)[0], Refusal.None);
  const requests = [
    [Command.Read, 101, ...name, 0],
    [Command.Answer, 102, ...name, Verdict.Accept],
    [Command.Wire, 103, Buffer.concat([source, destination, next])],
  ];
  t.deepEqual(bench.type(Buffer.concat(requests.map(encodeFrame)))[0], [ConsoleRefusal.UnknownMessage]);
});

test("of many requests at once, only those that can be answered are carried out", (t) => {
  const bench = new Bench();
  const replies = bench.type(Buffer.concat(range(20).map((tag) => encodeFrame([Command.Progress, tag]))));
  t.deepEqual([replies.length, bench.counters.serialDamaged], [16, 4]);
});

test("a table shows no empty slot, and a key check only what the cipher gave", (t) => {
  const bench = new Bench();
  t.deepEqual(
    [Command.Neighbors, Command.Members].map((table) => bench.ask(table, 0)[1]),
    [[], []],
  );
  t.is(new Terminal(new Rig(1).boards[0]).ask(Command.Status)[2].length, 0);
  bench.cipher.seal = () => false;
  t.is(bench.ask(Command.Status)[2].length, 0);
});
