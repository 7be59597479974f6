import { gunzipSync, gzipSync } from "node:zlib";
import test from "ava";
import fc from "fast-check";
import { madeReport } from "#dist/bench/health/reports.js";
import { CAPACITY } from "#dist/common/health/history.js";
import { decodeHistory, encodeHistory, LaterHistory } from "#dist/common/health/history-file.js";
import { decodeReport } from "#dist/common/health/report.js";
import { summarize, totalSince } from "#dist/common/health/summary.js";
import { HealthField } from "#dist/firmware/abi/health.js";
import { Role, Setting } from "#dist/firmware/abi/settings.js";
import { addressOf, DAY, HOUR, MINUTE, Story } from "./story.js";

const frames = (count) => ({ counts: { [HealthField.FramesSent]: count } });

test("a report that is cut short is none, bytes after it are passed over, and no bytes throw", (t) => {
  const bytes = madeReport({ name: "shed", links: [addressOf("a")], settings: [[Setting.HopLimit, 5]] });
  for (let length = 0; length < bytes.length; length++) t.is(decodeReport(bytes.subarray(0, length)), undefined);
  t.deepEqual(decodeReport(Buffer.concat([bytes, Buffer.from("later")])), decodeReport(bytes));
  const spoil = (changes) => {
    const spoiled = Buffer.concat([bytes], 400);
    for (const [at, value] of changes) spoiled[at] = value;
    decodeReport(spoiled);
  };
  fc.assert(fc.property(fc.array(fc.tuple(fc.nat(bytes.length), fc.nat(255))), spoil));
});

test("counts survive lost reports, a wrap and a restart, and a report that was overtaken changes nothing", (t) => {
  const story = new Story({ a: "g" });
  const total = () => totalSince(story.node("a"), "framesSent", 0);
  story.report("a", frames(2 ** 31 - 1));
  story.report("a", frames(2 ** 32 - 10));
  const before = total();
  story.report("a", frames(5));
  t.is(total() - before, 15);
  t.is(story.report("a", frames(2)), undefined);
  story.report("a", { ...frames(7), boot: 2, uptimeS: 1 });
  t.is(story.report("a", frames(9)), undefined);
  t.deepEqual([total() - before, story.node("a").restarts.length], [22, 2]);
});

test("a leaf's wakings are no restarts, though its clock runs slow, and a new battery is one", (t) => {
  const story = new Story({ g: "" });
  story.links.l = "g";
  story.extras.l = (s) => ({ role: Role.Leaf, boot: s, uptimeS: Math.round(0.9 * s) });
  t.is(story.pass(DAY, HOUR).node("l").restarts.length, 1);
  story.report("l", { role: Role.Leaf, boot: 5, uptimeS: 2 });
  t.is(Date.parse(summarize(story.node("l")).restartedAt), story.nowMs - 2000);
});

test("a history stays within its bounds, and comes back from its file as it was", async (t) => {
  const story = new Story({ g: "", a: "g" });
  const counts = { [HealthField.NextHopsLost]: 1 };
  story.extras.a = (s) => ({ name: 'a "b"\n', boot: s, uptimeS: 9, batteryMv: 3999, lostHop: addressOf("g"), counts });
  const { hours, days, restarts, losses } = story.pass(40 * DAY, HOUR).node("a");
  t.deepEqual(
    [hours, days, restarts, losses].map(({ length }) => length),
    [CAPACITY.hours, CAPACITY.days, CAPACITY.events, CAPACITY.events],
  );
  story.history.heard(addressOf("x"), story.nowMs);
  t.deepEqual(decodeHistory(await encodeHistory(story.history), "file"), story.history);
});

test("a file that is damaged, or of a later version, is refused by name", async (t) => {
  const bytes = await encodeHistory(new Story({ g: "", a: "g" }).history);
  const edited = (from, to) => gzipSync(gunzipSync(bytes).toString().replace(from, to));
  for (const damaged of [
    bytes.subarray(0, -9),
    Buffer.alloc(0),
    edited('"heardAtMs"', '"x"'),
    edited(/"report":"..../, '"report":"'),
  ]) {
    t.throws(() => decodeHistory(damaged, "health.gz"), { message: /^health.gz: .*damaged/ });
  }
  t.throws(() => decodeHistory(edited('"version":1', '"version":2'), "health.gz"), { instanceOf: LaterHistory });
});

test("a clock that is set back, or far ahead, makes no node silent and loses no days", (t) => {
  for (const jumpS of [-2 * HOUR, -400 * DAY, 400 * DAY]) {
    const story = new Story({ g: "", a: "g" }).pass(3 * DAY, HOUR).pass(5 * MINUTE);
    story.seconds += jumpS;
    story.history.listening(story.nowMs, 10_000);
    t.deepEqual(story.outline, []);
    story.report("a", { uptimeS: 10 * DAY });
    t.true(story.node("a").days.length >= 4, `after ${jumpS} s`);
  }
});

test("two cells are not called flat because the board was on USB before, and a lithium cell that collapses is", (t) => {
  const alarmsAfter = (...voltages) => {
    const story = new Story({ g: "", a: "g" });
    for (const batteryMv of voltages) {
      story.extras.a = { batteryMv };
      story.pass(HOUR);
    }
    return story.outline;
  };
  t.deepEqual(alarmsAfter(4700, 3100), []);
  t.deepEqual(alarmsAfter(4200, 3900, 3600, 3400, 2800), ["battery a"]);
});
