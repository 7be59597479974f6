// What a bridge takes from the backbone, with no broker between.
import { createHmac, hkdfSync } from "node:crypto";
import test from "ava";
import { Backbone, Note } from "#dist/gateway/backbone.js";
import { Topics } from "#dist/gateway/topics.js";

const [KEY, OWNER_SECRET] = [Buffer.alloc(16, 1), Buffer.alloc(32, 2)];

function end(packetBytes = 10_000) {
  const [sent, taken] = [[], []];
  const keep = (topic, note) => sent.push([topic, note]);
  const broker = { isAnswering: true, connection: { offer: { packetBytes } }, post: keep, tell: keep };
  const backbone = new Backbone(broker, new Topics("site"), KEY).on("note", ({ body }) => taken.push(String(body)));
  const say = (text, kind = Note.Heard) => {
    backbone.send(kind, Buffer.from(text));
    return sent.splice(0);
  };
  const hear = (notes) => {
    for (const note of notes) backbone.receive(...note);
    return taken.splice(0);
  };
  return { backbone, say, hear, sent };
}

/** What a holder of the key can make of a note. */
function resigned([topic, note], change) {
  const signed = change(Buffer.from(note.subarray(0, -16)));
  const key = Buffer.from(hkdfSync("sha256", KEY, "", "heatmesh backbone", 32));
  return [
    topic,
    Buffer.concat([signed, createHmac("sha256", key).update(`${topic}\0`).update(signed).digest().subarray(0, 16)]),
  ];
}

test("a note that is altered, cut, moved, repeated or of another version is not taken", (t) => {
  const [near, far] = [end(), end()];
  const [note] = near.say("hello");
  const [topic, bytes] = note;
  const bad = [
    [topic, Buffer.from(bytes).fill(0, 24, 25)],
    [topic, bytes.subarray(0, 10)],
    [`${topic}x`, bytes],
    resigned(note, (signed) => signed.subarray(0, 21)),
    resigned(note, (signed) => signed.fill(2, 0, 1)),
  ];
  t.deepEqual(far.hear(bad), []);
  t.deepEqual(far.hear([note, note]), ["hello"]);
});

test("a bridge tells of its nodes only once it has heard another bridge", (t) => {
  const [near, far] = [end(), end()];
  const told = () => {
    near.backbone.gather(Note.Heard, Buffer.from("a node"));
    near.backbone.flush();
    return far.hear(near.sent.splice(0));
  };
  t.deepEqual(told(), []);
  near.hear(far.say("hello"));
  t.deepEqual(told(), ["a node"]);
});

test("a note in pieces is taken only whole and in order", (t) => {
  const [near, far] = [end(150), end()];
  const long = "0123456789".repeat(20);
  t.deepEqual(far.hear(near.say(long).toSpliced(1, 1)), []);
  t.deepEqual(far.hear([near.say(long)[0], ...near.say(long).slice(1)]), []);
  const renumbered = near
    .say(long)
    .map((note, index) => resigned(note, (signed) => signed.fill(Math.min(index, 1), 24, 25)));
  t.deepEqual(far.hear(renumbered), []);
  t.deepEqual(far.hear(near.say("x", Note.Piece)), []);
  t.deepEqual(far.hear(near.say(long)), [long]);
});

test.serial("after a removal a bridge with an older file follows, and soon neither takes the thief's notes", (t) => {
  const [informed, behind, thief] = [end(), end(), end()];
  t.deepEqual(informed.hear(thief.say("before")), ["before"]);
  informed.backbone.followOwner(OWNER_SECRET, true);
  behind.backbone.followOwner(OWNER_SECRET, false);
  const moved = thief.say("moved").map(([topic, note]) => [`${topic}x`, note]);
  for (const each of [informed, behind]) t.deepEqual(each.hear(moved), []);
  t.deepEqual(informed.hear(behind.say("old key")), ["old key"]);
  t.deepEqual(behind.hear(informed.say("new key")), ["new key"]);
  const laterMs = performance.now() + 31_000;
  performance.now = () => laterMs;
  t.teardown(() => delete performance.now);
  t.deepEqual(informed.hear(behind.say("followed")), ["followed"]);
  for (const each of [informed, behind]) t.deepEqual(each.hear(thief.say("stolen")), []);
  t.deepEqual(thief.hear(informed.say("private")), []);
});
