// Each test here fails if one check of a management request is taken out. `npm run mutate` shows that.
import test from "ava";
import { TO_ALL } from "#dist/bench/fuzz/rig.js";
import { addressText } from "#dist/common/console/address.js";
import * as codec from "#dist/common/console/management.js";
import { ANY_GATEWAY, addressOf } from "#dist/common/core/address.js";
import { Kind, PacketFlag } from "#dist/firmware/abi/frame.js";
import { Limit, Output, Refusal, SendFlag } from "#dist/firmware/abi/host.js";
import { Action, ManageFormat, ManagePort, ManageRefusal, Operation } from "#dist/firmware/abi/manage.js";
import { Setting } from "#dist/firmware/abi/settings.js";
import { Bench, GATEWAY } from "../bench.js";
import { range } from "../story.js";

function managed(settings = GATEWAY) {
  const bench = new Bench([...settings, [Setting.Mtu, Limit.FrameBytes]]);
  const client = bench.proved();
  let [boot, tag] = [0, 0];
  const say = (payload, fields, to) => {
    const frames = bench.during(() => client.say(client.packet({ port: ManagePort.Request, payload, ...fields }), to));
    const replies = frames.filter(({ body }) => body.port === ManagePort.Reply && body.kind === Kind.Data);
    for (const { body } of replies) {
      client.say(client.packet({ kind: Kind.Receipt, id: body.id, payload: new Uint8Array(5) }));
    }
    return replies.map(({ body }) => codec.decodeReply(Buffer.from(body.payload)))[0];
  };
  const ask = (operation, ...args) => say(codec.encodeRequest(operation, ++tag, boot, Buffer.concat(args)));
  boot = ask(Operation.Ping).boot;
  const schedule = (id, inMs = 100, durationMs = 5000) => codec.encodeSchedule(id, bench.nowMs + inMs, durationMs);
  return { bench, client, say, ask, schedule, refusal: (...args) => ask(...args).refusal };
}

const trial = (count = 1) => Buffer.concat(range(count).map(() => codec.encodeTrial(new Map([[Setting.HopLimit, 9]]))));
const plan = (tallies, ...steps) => codec.encodePlan({ warmupMs: 0, tallies, steps });

test("a request that is cut short, unknown, late or too large is refused as that", (t) => {
  const { refusal, schedule } = managed();
  t.is(refusal(200), ManageRefusal.UnknownOperation);
  t.is(refusal(Operation.Way, Buffer.alloc(5)), ManageRefusal.Malformed);
  t.is(refusal(Operation.Collect, Buffer.of(1)), ManageRefusal.Malformed);
  t.is(refusal(Operation.Stop, codec.encodeId(0)), ManageRefusal.Malformed);
  t.is(refusal(Operation.Collect, codec.encodeId(1)), ManageRefusal.Over);
  // What follows in the exchange is ciphertext, and seldom makes a duration that would pass.
  for (const _ of range(300)) t.is(refusal(Operation.Try, schedule(1).subarray(0, -1)), ManageRefusal.Malformed);
  t.is(refusal(Operation.Try, schedule(1, -1), trial()), ManageRefusal.Late);
  t.is(refusal(Operation.Try, schedule(1, 100, ManageFormat.LongestMs + 1), trial()), ManageRefusal.Malformed);
  t.is(refusal(Operation.Try, schedule(1), trial(ManageFormat.TrialSettings + 1)), Refusal.TooLarge);
  t.is(refusal(Operation.Plan, schedule(1), plan(0).subarray(0, -1)), ManageRefusal.Malformed);
  t.is(refusal(Operation.Plan, schedule(1), plan(ManageFormat.PlanSteps + 1)), Refusal.TooLarge);
});

test("a change is refused if it is of another version, names another boot, or comes in the clear", (t) => {
  const reboot = codec.encodeRequest(Operation.Reboot, 1, 0, Buffer.alloc(0));
  const { say } = managed();
  t.deepEqual(
    [say(reboot.with(0, 2)).refusal, say(reboot).refusal],
    [ManageRefusal.OtherVersion, ManageRefusal.Restarted],
  );
  t.is(managed([[Setting.Secure, 0]]).refusal(Operation.Reboot), ManageRefusal.Insecure);
});

test("a request without a whole head, or to everyone, gets no reply", (t) => {
  const { say } = managed();
  const ping = codec.encodeRequest(Operation.Ping, 1, 0, Buffer.alloc(0));
  t.is(say(ping.subarray(0, -1)), undefined);
  const { bench, say: broadcast } = managed();
  const before = bench.counters.messagesSent;
  broadcast(ping, { destination: TO_ALL, id: 77n << 32n }, TO_ALL);
  t.is(bench.counters.messagesSent, before);
});

test("only the trial that is in force can be kept, and no other can begin meanwhile", (t) => {
  const { bench, refusal, schedule } = managed();
  t.is(refusal(Operation.Try, schedule(1, 500), trial()), Refusal.None);
  t.is(refusal(Operation.Keep, codec.encodeId(1)), ManageRefusal.Over);
  bench.run(1000);
  t.is(refusal(Operation.Keep, codec.encodeId(2)), ManageRefusal.Over);
  t.is(refusal(Operation.Try, schedule(2), trial()), ManageRefusal.OnTrial);
  t.is(refusal(Operation.Keep, codec.encodeId(1)), Refusal.None);
});

test("a change or a reboot that has waited for a node is not taken while an earlier change is on trial", (t) => {
  const { ask, refusal } = managed();
  t.is(refusal(Operation.Apply, codec.encodeId(1), trial()), Refusal.None);
  t.deepEqual([ask(Operation.Apply, codec.encodeId(2), trial()), ask(Operation.Reboot)], [undefined, undefined]);
  t.is(refusal(Operation.Ping), Refusal.None);
});

test("a plan is refused unless a quarter of the pool stays free", (t) => {
  const { bench, client, refusal, schedule } = managed();
  bench.judge = () => undefined;
  for (const _ of range(6)) client.say(client.packet({ flags: PacketFlag.Confirm, payload: new Uint8Array(1260) }));
  t.is(refusal(Operation.Plan, schedule(1), plan(ManageFormat.PlanSteps)), Refusal.QueueFull);
});

test("a step's longest message is all zeros after its head, and its longest gap is not taken for a short one", (t) => {
  const { bench, client, refusal, ask, schedule } = managed();
  const step = {
    action: Action.Send,
    atMs: 10,
    untilMs: 2000,
    everyMs: 2 ** 32 - 1,
    peer: addressText(client.address),
  };
  const settings = () => range(50).map((setting) => bench.setting(setting));
  const before = settings();
  t.is(refusal(Operation.Plan, schedule(1), plan(0, { ...step, bytes: Limit.MessageBytes })), Refusal.None);
  const frames = bench.during(() => {}, 300).filter(({ body }) => body.port === ManagePort.Traffic);
  const message = Buffer.concat(
    frames.filter(({ body }) => body.attempt === 0).map(({ body }) => body.payload.subarray(0, body.unitCount * 180)),
  );
  t.true(message.subarray(9, Limit.MessageBytes).equals(Buffer.alloc(Limit.MessageBytes - 9)));
  t.deepEqual(codec.decodeFindings(ask(Operation.Collect, codec.encodeId(1)).results).steps, [
    { offered: 1, refused: 0 },
  ]);
  t.deepEqual(settings(), before);
});

test("an application that never stops sending puts a reboot off for one message's time at most", (t) => {
  const { bench, ask } = managed([[Setting.ConfirmTimeoutMs, 3000]]);
  const reboots = () => bench.outputs.filter(({ kind }) => kind === Output.Reboot).length;
  const keepSending = (seconds) => {
    for (const _ of range(seconds)) {
      bench.call((core, nowMs) => core.send(nowMs, addressOf(ANY_GATEWAY), 1, Buffer.of(1), SendFlag.Confirm));
      bench.run(1000);
    }
  };
  ask(Operation.Reboot);
  keepSending(4);
  t.is(reboots(), 0);
  keepSending(2);
  t.is(reboots(), 1);
});
