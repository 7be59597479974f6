// Each test here fails if one check on keys and grants is taken out. `npm run mutate` shows that.
import test from "ava";
import { helloBody, part, u32 } from "#dist/bench/fuzz/bodies.js";
import { TO_ALL } from "#dist/bench/fuzz/rig.js";
import { addressText } from "#dist/common/console/address.js";
import { grantFor, passedGrant, secretArguments, secretOf } from "#dist/common/console/grants.js";
import { encodeRequest } from "#dist/common/console/management.js";
import { seal } from "#dist/common/core/cipher.js";
import { readStatus } from "#dist/common/core/inspect.js";
import { Command } from "#dist/firmware/abi/console.js";
import { Kind, Part } from "#dist/firmware/abi/frame.js";
import { GrantFlag } from "#dist/firmware/abi/grant.js";
import { Output, Refusal } from "#dist/firmware/abi/host.js";
import { ManagePort, ManageRefusal, Operation, ReplyField } from "#dist/firmware/abi/manage.js";
import { Role, Setting } from "#dist/firmware/abi/settings.js";
import { Bench, bareHello, GATEWAY, having, sentTo } from "../bench.js";
import { atMost, bytes, heatOf, hex, range } from "../story.js";

const [LOW, HIGH] = [1, 0xfe].map((byte) => Buffer.alloc(16, byte));
const CHALLENGE = part(Part.Challenge);
const nextKey = (key) => part(Part.NextKey, u32(60_000), key);
const writes = (bench) => bench.outputs.filter(({ kind }) => kind === Output.Record);
const holds = (bench, key) => hex(writes(bench).at(-1).bytes).includes(hex(key));
const generation = (bench) => readStatus(bench.core).keyGeneration;

/** It switched to HIGH so long ago. */
function rotated(afterMs, settings = []) {
  const bench = new Bench([[Setting.RotationDelayS, 1], ...settings]);
  const oldKey = bench.key;
  bench.ask(Command.RotateKey, HIGH);
  bench.run(1000 + afterMs);
  const sayOld = (puppet, body, to) => bench.receive(bench.under(oldKey, () => puppet.frame(body, to)));
  return { bench, oldKey, sayOld };
}

test("a next key is taken only from a proved hello that has one, under the current key, in a sealed mesh", (t) => {
  const clear = new Bench([[Setting.Secure, 0]]);
  clear.proved().greet(nextKey(LOW));
  const { bench, oldKey, sayOld } = rotated(1000);
  bench.key = HIGH;
  const puppet = bench.proved();
  sayOld(puppet, bareHello(nextKey(LOW)));
  puppet.say(bareHello(part(200, u32(0), LOW)));
  bench.mute().greet(nextKey(LOW));
  t.deepEqual([holds(clear, LOW), holds(bench, LOW), holds(bench, oldKey)], [false, false, true]);
});

test("neither the key in use nor a frame under a third key brings a switch about", (t) => {
  const bench = new Bench();
  t.deepEqual(bench.ask(Command.RotateKey, Buffer.from(bench.key)), [Refusal.OutOfRange]);
  bench.ask(Command.RotateKey, HIGH);
  bench.under(LOW, () => bench.puppet().beacon());
  t.deepEqual([generation(bench), bench.counters.unauthentic], [0, 1]);
});

test("a node that goes over to the clear gives its next key to nobody", (t) => {
  const bench = new Bench();
  bench.ask(Command.RotateKey, HIGH);
  bench.ask(Command.Set, 0, Setting.Secure, 0);
  t.false(bench.during(() => {}, 5000).some(having(Part.NextKey)));
});

test("after the overlap the old key earns a handover, once for each hello, and nothing else", (t) => {
  const { bench, oldKey, sayOld } = rotated(31_000);
  const puppet = bench.puppet();
  const frame = bench.under(oldKey, () => puppet.frame(bareHello(), TO_ALL));
  const handovers = (action) => bench.during(action).filter(sentTo(puppet));
  t.deepEqual(
    range(2).map(() => handovers(() => bench.receive(frame)).filter(having(Part.NextKey)).length),
    [1, 0],
  );
  t.false(handovers(() => sayOld(puppet, bareHello(CHALLENGE), TO_ALL)).some(having(Part.Proof)));
  t.deepEqual(
    handovers(() => sayOld(puppet, bareHello())),
    [],
  );
  sayOld(puppet, puppet.packet());
  t.deepEqual([bench.counters.unauthentic, bench.neighbors], [1, 0]);
  bench.key = HIGH;
  t.false(handovers(() => puppet.greet(CHALLENGE)).some(having(Part.NextKey)));
  puppet.isInRange = false;
  atMost(t, range(100).flatMap(() => handovers(() => sayOld(puppet, bareHello(CHALLENGE)))).length, 1 + 16 + 2);
});

test("one that holds the next key is handed it only if it is a leaf, which would never switch by itself", (t) => {
  const handovers = (...parts) => {
    const { bench, sayOld } = rotated(31_000);
    const puppet = bench.puppet();
    return bench.during(() => sayOld(puppet, bareHello(nextKey(HIGH), ...parts), TO_ALL)).filter(sentTo(puppet)).length;
  };
  t.deepEqual([handovers(), handovers(part(Part.Leaf))], [0, 1]);
});

test("a handover that is still waiting when the next rotation begins is not sealed with that key", (t) => {
  const { bench, sayOld } = rotated(31_000);
  const [first, second] = [bench.puppet(), bench.puppet()];
  for (const puppet of [first, second]) sayOld(puppet, bareHello(CHALLENGE));
  bench.ask(Command.RotateKey, LOW);
  const frames = bench.during(() => {}).filter(sentTo(second));
  t.deepEqual(
    frames.map(({ body }) => body.parts.filter((each) => each.part === Part.NextKey).length),
    [1],
  );
});

test("a leaf with a parent proves itself to no laggard", (t) => {
  const { bench, sayOld } = rotated(31_000, [[Setting.Role, Role.Leaf]]);
  bench.key = HIGH;
  Object.assign(bench.puppet(), { heat: heatOf(1) }).beacon();
  bench.run(100);
  t.false(bench.during(() => sayOld(bench.puppet(), bareHello(CHALLENGE))).some(having(Part.Proof)));
});

function owned({ hasSecret = true } = {}) {
  const bench = new Bench(GATEWAY);
  const address = addressText(bench.address);
  const owner = { ownerSecret: bytes(32), key: bench.key, keySerial: 5, removed: new Map([["thief", { serial: 99 }]]) };
  if (hasSecret) bench.ask(Command.SetSecret, ...secretArguments(secretOf(owner, address)));
  const messenger = bench.proved();
  const request = (grant) => {
    const payload = encodeRequest(Operation.Grant, 1, 0, grant);
    const frames = bench.during(() => messenger.say(messenger.packet({ port: ManagePort.Request, payload })));
    const reply = frames.findLast(({ body }) => body.port === ManagePort.Reply).body;
    messenger.say(messenger.packet({ kind: Kind.Receipt, id: reply.id, payload: new Uint8Array(5) }));
    return reply.payload[ReplyField.Refusal];
  };
  const grant = (key, keySerial, step) => grantFor({ ...owner, key, keySerial }, address, step).bytes;
  const give = (...args) => request(grant(...args));
  return { bench, owner, messenger, request, grant, give };
}

test("a grant is refused if it is cut, under another secret or none, or no newer and not of a key in hand", (t) => {
  const { bench, request, grant, give } = owned();
  t.is(request(grant(LOW, 6, GrantFlag.Use).subarray(0, -1)), ManageRefusal.Malformed);
  t.is(request(grant(LOW, 6, GrantFlag.Use).fill(0, 0, 1).fill(1, 1, 5)), Refusal.NoSecret);
  t.is(give(bench.key, 4, GrantFlag.Use), Refusal.NotNewer);
  t.is(give(Buffer.alloc(16), 5, GrantFlag.Use), Refusal.NotNewer);
  t.is(give(HIGH, 6, GrantFlag.Hold), Refusal.None);
  t.is(give(LOW, 6, GrantFlag.Use), Refusal.NotNewer);
  t.is(generation(bench), 0);

  const plain = owned({ hasSecret: false });
  const content = Buffer.concat([LOW, u32(6), Buffer.of(GrantFlag.Use), bytes(8)]);
  const underZeros = seal(Buffer.alloc(16), bytes(13), plain.bench.address, content);
  t.is(plain.request(Buffer.concat([bytes(13), underZeros])), Refusal.NoSecret);
});

test("a newer grant of the key in use leaves the old key for its grace", (t) => {
  const { bench, give } = owned();
  const oldKey = bench.key;
  give(HIGH, 6, GrantFlag.Use);
  bench.key = HIGH;
  t.is(give(HIGH, 7, GrantFlag.Hold), Refusal.None);
  t.true(holds(bench, oldKey));
});

test("a grant counts in a hello only as a whole part of its own type", (t) => {
  const { bench, grant } = owned();
  const stranger = bench.mute();
  stranger.say(bareHello(part(Part.Grant, bytes(50))));
  stranger.say(bareHello(part(200, grant(HIGH, 6, GrantFlag.Use))));
  t.is(generation(bench), 0);
  stranger.say(bareHello(part(Part.Grant, grant(HIGH, 6, GrantFlag.Use))));
  t.is(generation(bench), 1);
});

test("a node with a secret takes no next key from a neighbor", (t) => {
  const { bench, messenger } = owned();
  messenger.greet(nextKey(HIGH));
  t.false(holds(bench, HIGH));
});

test("a grant is asked for only for a neighbor that needs one, ever more seldom, and is handed on once it has come", (t) => {
  const { bench, owner, give, messenger } = owned();
  const oldKey = bench.key;
  give(HIGH, 6, GrantFlag.Use);
  const laggard = bench.puppet();
  const sayOld = (body) => bench.receive(bench.under(oldKey, () => laggard.frame(body, TO_ALL)));
  const asks = (action, durationMs) => {
    const before = bench.counters.messagesSent;
    const hellos = bench.during(action, durationMs).filter(sentTo(laggard));
    return [bench.counters.messagesSent - before, hellos.length];
  };
  t.is(asks(() => sayOld(helloBody({ heat: heatOf(0.5) })))[0], 0, "it has a route, and will hear the new key");
  bench.run(31_000);
  t.deepEqual(
    asks(() => sayOld(bareHello())),
    [1, 1],
  );
  t.deepEqual(
    asks(() => sayOld(bareHello())),
    [0, 0],
  );
  t.deepEqual(
    range(12).map(() => bench.run(260_000) ?? asks(() => sayOld(bareHello()))[0]),
    range(12).fill(1),
  );
  bench.key = HIGH;
  const payload = passedGrant(owner, addressText(laggard.address));
  const frames = bench.during(() => messenger.say(messenger.packet({ port: ManagePort.Grant, payload })), 100);
  t.is(frames.filter(sentTo(laggard)).filter(having(Part.Grant)).length, 1);
  t.false(frames.some(having(Part.NextKey)));
});

test("laggards that are absent get few hellos, and a shared key comes with no empty grant", (t) => {
  const { bench, owner, give } = owned();
  const oldKey = bench.key;
  give(HIGH, 6, GrantFlag.Use);
  bench.run(31_000);
  const sayOld = (puppet) =>
    bench.during(() => bench.receive(bench.under(oldKey, () => puppet.frame(bareHello(), TO_ALL))), 5);
  const absent = range(4).map(() => Object.assign(bench.puppet(), { isInRange: false }));
  const frames = range(8).flatMap(() => absent.flatMap(sayOld));
  atMost(t, frames.filter((frame) => absent.some((puppet) => sentTo(puppet)(frame))).length, 4 + 16);

  const shared = owned();
  shared.owner.removed.clear();
  shared.give(HIGH, 6, GrantFlag.Use);
  shared.bench.run(31_000);
  const laggard = shared.bench.puppet();
  const frame = shared.bench.under(owner.key, () => laggard.frame(bareHello(), TO_ALL));
  const [hello] = shared.bench.during(() => shared.bench.receive(frame)).filter(sentTo(laggard));
  t.deepEqual([having(Part.NextKey)(hello), having(Part.Grant)(hello)], [true, false]);
});

test("laggards without number get 32 requests in a row out of a node", (t) => {
  const { bench, give } = owned();
  const oldKey = bench.key;
  give(HIGH, 6, GrantFlag.Use);
  bench.run(31_000);
  const before = bench.counters.messagesSent;
  for (const _ of range(60)) {
    bench.receive(bench.under(oldKey, () => bench.puppet().frame(bareHello(), TO_ALL)));
    bench.run(10);
  }
  t.is(bench.counters.messagesSent - before, 32);
});

test("a node without a secret asks for no grant", (t) => {
  const { bench, sayOld } = rotated(31_000, GATEWAY);
  const frames = bench.during(() => sayOld(bench.puppet(), bareHello(), TO_ALL));
  t.deepEqual([bench.counters.messagesSent, frames.some(({ body }) => body.kind === Kind.Data)], [0, false]);
});
