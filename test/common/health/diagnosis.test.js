import test from "ava";
import { diagnose } from "#dist/common/health/diagnosis/diagnose.js";
import { Roster } from "#dist/common/roster/roster.js";
import { HealthField, RestartCause } from "#dist/firmware/abi/health.js";
import { Role, Setting } from "#dist/firmware/abi/settings.js";
import { WifiState } from "#dist/firmware/abi/wifi.js";
import { addressOf, DAY, HOUR, MINUTE, Story } from "./story.js";

const FORK = { g: "", a: "g", b: "g", c: "a", d: "c", e: "ab" };
const entry = (name, more) => ({ name: `room ${name}`, address: addressOf(name), id: name, ...more });

test("a node is silent only after its deadline, and the fault is its own while its relay is heard", (t) => {
  const story = new Story(FORK).kill("d").pass(15 * MINUTE);
  t.deepEqual(story.outline, []);
  t.deepEqual(story.pass(5 * MINUTE).outline, ["silent d"]);
  t.regex(story.findings[0].problem, /^d has been silent for 20 minutes\. Its neighbor c is heard/);
});

test("a dead relay is blamed for those that had no other way, and not for one that had", (t) => {
  t.deepEqual(new Story(FORK).kill("acde").pass(HOUR).outline, ["deadRelay a/cd", "silent e"]);
});

test("a relay is blamed although the deadline of a node behind it comes first", (t) => {
  const story = new Story(FORK).kill("cd").pass(5 * MINUTE);
  t.deepEqual(story.kill("a").pass(15 * MINUTE).outline, ["deadRelay a/cd"]);
});

test("what a watcher has observed counts before any deadline, and one missed answer alone raises no alarm", (t) => {
  const story = new Story(FORK).pass(HOUR);
  const findings = (silences) => {
    const observed = Object.entries(silences).map(([name, silence]) => [
      addressOf(name),
      { name: `#${name}`, silence },
    ]);
    return diagnose(story.history, story.roster, story.nowMs, new Map(observed));
  };
  t.deepEqual(findings({ a: "late", c: "late" }), []);
  const [finding, ...others] = findings({ a: "late", c: "late", d: "silent" });
  t.like(finding, { kind: "deadRelay", nodes: [addressOf("a")], affected: [..."cd"].map(addressOf) });
  t.regex(finding.problem, /^#a has been silent .* for #c, #d,/);
  t.deepEqual(others, []);
});

test("a node that died long before its relay is a fault of its own", (t) => {
  t.deepEqual(new Story(FORK).kill("d").pass(HOUR).kill("c").pass(HOUR).outline, ["silent c", "silent d"]);
});

test("old reports that form a loop still give one finding", (t) => {
  t.is(new Story({ g: "", a: "b", b: "a" }).kill("ab").pass(HOUR).outline.length, 1);
});

test("time in which no gateway listened is held against no node, and is itself the first finding", (t) => {
  const story = new Story(FORK).kill("d").pass(HOUR);
  story.seconds += DAY;
  t.deepEqual(story.outline, ["unwatched", "silent d"]);
  story.history.listening(story.nowMs, 10_000);
  t.deepEqual(story.outline, ["silent d"]);
});

test("an hourly leaf may miss one waking, and a leaf that does not say may sleep for a day", (t) => {
  const story = new Story({ g: "", h: "g", q: "g" });
  story.extras = { h: { role: Role.Leaf, sleepS: HOUR }, q: { role: Role.Leaf } };
  t.deepEqual(
    story
      .pass(5 * MINUTE)
      .kill("hq")
      .pass(2 * HOUR).outline,
    [],
  );
  t.deepEqual(story.pass(HOUR).outline, ["silent h"]);
  t.deepEqual(story.pass(DAY).outline, ["silent h", "silent q"]);
});

test("the roster names nodes, misses those never heard, and excuses the retired", (t) => {
  const story = new Story(FORK).kill("de");
  story.roster = new Roster([entry("d"), entry("e", { isRetired: true }), entry("x"), entry("y", { role: Role.Leaf })]);
  t.deepEqual(story.outline, []);
  t.deepEqual(story.pass(HOUR).outline, ["silent d", "missing x"]);
  t.regex(story.findings[0].problem, /^room d has/);
});

test("a relay is named when five depend on it alone, and not once one of them has another way", (t) => {
  const links = { g: "", r: "g", s: "g", a: "r", b: "r", c: "ab", d: "c", e: "d" };
  t.deepEqual(new Story(links).outline, ["soleRelay r/abcde"]);
  t.deepEqual(new Story({ ...links, s: "ge" }).outline, []);
});

test("a board that keeps restarting explains its neighbors' lost links, until it has stayed up", (t) => {
  const story = new Story(FORK);
  story.extras = {
    a: (s) => ({ boot: Math.floor(s / 1200), uptimeS: s % 1200, cause: RestartCause.Brownout }),
    c: (s) => ({ lostHop: addressOf("a"), counts: { [HealthField.NextHopsLost]: s / 300 } }),
  };
  t.deepEqual(story.pass(2 * HOUR).outline, ["restarting a"]);
  t.regex(story.findings[0].problem, /by a brownout/);
  const { boot } = story.node("a").latest.report;
  story.extras.a = (s) => ({ boot, uptimeS: s - 1200 * boot });
  t.deepEqual(story.pass(2 * HOUR).outline, ["flapping ac"]);
});

test("a link that was left flaps if many beacons stay away though it is strong, and not if it is weak", (t) => {
  const outlineAt = (rssiDbm, missedPerReport) => {
    const story = new Story(FORK);
    const beacons = (s) => ({ heard: (10 * s) / 300, missed: (missedPerReport * s) / 300, rssiDbm });
    story.extras.e = (s) => ({ lostHop: addressOf("b"), lostHopBeacons: beacons(s) });
    return story.pass(HOUR).outline;
  };
  t.deepEqual([outlineAt(-70, 8), outlineAt(-93, 8), outlineAt(-70, 2)], [["flapping be"], [], []]);
});

test("a strong link is blamed neither for the beacons of a hop that was lost before, nor on a few lucky ones", (t) => {
  const outlineOf = (heardPerReport, missed, lost) => {
    const story = new Story(FORK);
    story.extras.e = (s) => ({
      lostHop: addressOf(lost(s) ? "b" : "a"),
      lostHopBeacons: { heard: (heardPerReport * s) / 300, missed: missed(s), rssiDbm: -70 },
      counts: { [HealthField.NextHopsLost]: lost(s) },
    });
    return story.pass(HOUR).outline;
  };
  const once = (s) => Number(s > HOUR / 2);
  t.deepEqual(
    outlineOf(10, (s) => s / 300 + 200 * once(s), once),
    [],
  );
  t.deepEqual(
    outlineOf(1, (s) => s / 30, once),
    [],
  );
});

test("a weak link is an alarm if it is lost often and stays away, and not for a fade or a rare try", (t) => {
  const severityAt = (lossesPerHour, missedPerReport) => {
    const story = new Story(FORK);
    story.extras.e = (s) => ({
      lostHop: addressOf("b"),
      lostHopBeacons: { heard: (10 * s) / 300, missed: (missedPerReport * s) / 300, rssiDbm: -95 },
      counts: { [HealthField.NextHopsLost]: Math.floor((lossesPerHour * s) / HOUR) },
    });
    return story.pass(HOUR).findings[0]?.severity;
  };
  t.deepEqual([severityAt(24, 8), severityAt(24, 1), severityAt(6, 60)], ["warning", "notice", undefined]);
});

test("a few restarts that were asked for are no fault", (t) => {
  const story = new Story(FORK);
  story.extras.a = (s) => ({ boot: Math.floor(s / 1200), uptimeS: s % 1200, cause: RestartCause.Requested });
  t.deepEqual(story.pass(2 * HOUR).outline, []);
  t.deepEqual(story.pass(2 * HOUR).outline, ["restarting a"]);
});

test("a node that is heard and never reports has an old core, or restarts before it can", (t) => {
  const story = new Story(FORK).kill("d");
  for (let step = 0; step < 12; step++)
    for (const name of "dx") story.pass(2.5 * MINUTE, 150).history.heard(addressOf(name), story.nowMs);
  t.deepEqual(story.outline, ["restarting d", "versions x"]);
});

test("a battery's end is foreseen through noise, forgotten when it is changed, and blamed for the silence", (t) => {
  const falling = (s) => ({ role: Role.Leaf, sleepS: HOUR, batteryMv: 4000 - (10 * s) / DAY + 15 * Math.sin(s) });
  const story = new Story({ g: "", l: "g" });
  story.extras.l = falling;
  t.deepEqual(story.pass(20 * DAY, 2 * HOUR).outline, []);
  t.regex(
    story.pass(29 * DAY, 2 * HOUR).findings[0].problem,
    /^The battery of l is at 3\.\d\d V, and has about 3 weeks left/,
  );
  t.deepEqual(
    story
      .pass(20 * DAY, 2 * HOUR)
      .kill("l")
      .pass(4 * HOUR).outline,
    ["flatBattery l"],
  );
  story.silent.clear();
  story.extras.l = (s) => ({ ...falling(s), batteryMv: 4100 });
  t.deepEqual(story.pass(HOUR).outline, []);
  t.deepEqual(story.pass(5 * DAY, HOUR).outline, []);
});

test("a gateway that relays for want of an uplink says why", (t) => {
  const story = new Story(FORK);
  story.extras.b = { role: Role.Gateway, wifi: WifiState.WrongPassword };
  t.deepEqual(story.pass(5 * MINUTE).outline, ["noUplink b"]);
  t.regex(story.findings[0].advice, /password/);
});

test("a channel is not called crowded for a few beacons", (t) => {
  const story = new Story(FORK);
  story.extras.e = (s) => ({ counts: { [HealthField.BeaconsSent]: s / 60, [HealthField.BeaconsDeferred]: s / 60 } });
  t.deepEqual(story.pass(10 * MINUTE).outline, []);
  t.deepEqual(story.pass(HOUR).outline, ["crowded e"]);
});

test("traps, a low heap, a crowded channel, versions and settings come in that order, and power is only a notice", (t) => {
  const story = new Story(FORK);
  story.extras = {
    a: { version: 2, settings: [[Setting.PowerDbm, 8]] },
    b: { settings: [[Setting.HopLimit, 5]] },
    c: { appTraps: 1 },
    d: { leastFreeHeap: 4000 },
    e: (s) => ({ counts: { [HealthField.BeaconsSent]: s / 30, [HealthField.BeaconsDeferred]: s / 60 } }),
  };
  t.deepEqual(story.pass(HOUR).outline, [
    "traps c",
    "lowHeap d",
    "crowded e",
    "versions a",
    "settings b",
    "settings a",
  ]);
  t.is(story.findings.at(-1).severity, "notice");
  t.deepEqual(diagnose(story.history, story.roster, story.nowMs), story.findings);
});
