import test from "ava";
import fc from "fast-check";
import { Scheduler } from "#dist/sim-host/engine/scheduler.js";

test("timers that are set, moved and cancelled fire by time, then by number", (t) => {
  const change = fc.tuple(fc.nat(39), fc.option(fc.nat(30).map((ms) => 1000 * ms)));
  fc.assert(
    fc.property(fc.array(change, { maxLength: 200, size: "max" }), (changes) => {
      const scheduler = new Scheduler();
      const fired = [];
      const first = scheduler.allocate(40, (index) => fired.push([index, scheduler.nowUs]));
      for (const [index, atUs] of changes) {
        if (atUs === null) scheduler.cancel(first + index);
        else scheduler.set(first + index, atUs);
      }
      scheduler.runUntil(30_000);
      const due = [...new Map(changes)].filter(([, atUs]) => atUs !== null);
      t.deepEqual(
        fired,
        due.sort((one, other) => one[1] - other[1] || one[0] - other[0]),
      );
    }),
  );
});

test("timers that are due together fire by number, whether they were set long or shortly before", (t) => {
  const scheduler = new Scheduler();
  const fired = [];
  const first = scheduler.allocate(4, (index) => fired.push(index));
  for (const index of [2, 0]) scheduler.set(first + index, 1_000_000);
  scheduler.runUntil(999_999);
  for (const index of [3, 1]) scheduler.set(first + index, 1_000_000);
  scheduler.runUntil(1_000_000);
  t.deepEqual(fired, [0, 1, 2, 3]);
});

test("a group's timers are announced in small batches before they fire, and no other group's are", (t) => {
  const scheduler = new Scheduler();
  const [announced, sizes] = [new Set(), []];
  let unannounced = 0;
  const other = scheduler.allocate(500, () => {});
  const first = scheduler.allocate(
    500,
    (index) => (unannounced += announced.delete(index) ? 0 : 1),
    (indexes, count) => {
      sizes.push(count);
      for (const index of indexes.subarray(0, count)) announced.add(index);
    },
  );
  for (let index = 0; index < 500; index++) {
    for (const group of [other, first]) scheduler.set(group + index, 10_000 * (1 + ((index * 7) % 500)));
  }
  scheduler.runUntil(6_000_000);
  t.deepEqual([unannounced, announced.size], [0, 0]);
  t.true(sizes.length > 50 && sizes.length < 125);
});

test("actions that are due together run in order, and time never goes back", (t) => {
  const scheduler = new Scheduler();
  const order = [];
  const note = (name) => () => order.push(`${name}@${scheduler.nowUs}`);
  scheduler.at(20, note("b"));
  scheduler.at(20, note("c"));
  scheduler.at(31, note("too late"));
  scheduler.at(10, () => scheduler.at(5, note("a")));
  scheduler.runUntil(30);
  t.deepEqual(order, ["a@10", "b@20", "c@20"]);
  t.is(scheduler.nowUs, 30);
});
