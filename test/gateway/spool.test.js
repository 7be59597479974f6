import {
  appendFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import test from "ava";
import { Bookmark } from "#dist/gateway/bookmark.js";
import { Spool } from "#dist/gateway/spool.js";
import { scratchFolder } from "../scratch.js";

const append = (spool, payload) => spool.append({ topic: "a/\n\tü", payload });
const segmentsOf = (folder) =>
  readdirSync(folder)
    .filter((name) => name.endsWith(".spool"))
    .map((name) => join(folder, name));

function readAll(spool) {
  const all = [];
  for (let from = spool.start; ; ) {
    const { entries, next } = spool.read(from);
    if (next === from) return all;
    all.push(...entries);
    from = next;
  }
}

async function reopened(t, spool) {
  await spool.close();
  const next = new Spool(spool.folder, spool.limitBytes);
  t.teardown(() => next.close());
  return next;
}

test("entries come back in order after a restart, but for those released", async (t) => {
  let spool = new Spool(scratchFolder(t), 8000);
  const payloads = Array.from({ length: 100 }, (_, n) => `"é${n}"`);
  for (const payload of payloads) t.true(await append(spool, payload));
  const segments = segmentsOf(spool.folder).length;
  spool.release(readAll(spool)[69].end);
  t.true(segmentsOf(spool.folder).length < segments);
  spool = await reopened(t, spool);
  await append(spool, "last");
  t.deepEqual(
    readAll(spool).map(({ payload }) => payload),
    [...payloads.slice(70), "last"],
  );
  t.is(readAll(spool)[0].topic, "a/\n\tü");
});

test("a spool that was emptied goes on after a restart", async (t) => {
  let spool = new Spool(scratchFolder(t), 8000);
  for (const payload of ["1", "2", "3"]) {
    await append(spool, payload);
    t.deepEqual(
      readAll(spool).map((entry) => entry.payload),
      [payload],
    );
    spool.release(readAll(spool)[0].end);
    spool = await reopened(t, spool);
  }
});

test("it never outgrows its limit, and takes more once it is read", async (t) => {
  const spool = new Spool(scratchFolder(t), 4000);
  t.teardown(() => spool.close());
  for (let round = 0; round < 5; round++) {
    const stored = await Promise.all(Array.from({ length: 200 }, () => append(spool, "x".repeat(50))));
    t.is(readAll(spool).length, stored.filter(Boolean).length);
    t.false(spool.hasRoom);
    t.true(segmentsOf(spool.folder).reduce((sum, file) => sum + statSync(file).size, 0) <= 4000);
    spool.release(readAll(spool).at(-1).end);
    t.true(spool.hasRoom);
  }
});

test("a power cut at any byte, a changed byte and a lost memo cost no other line", async (t) => {
  const spool = new Spool(scratchFolder(t), 1e6);
  for (const payload of ["1", "2", "3"]) await append(spool, payload);
  const ends = readAll(spool).map(({ end }) => end.offset);
  await spool.close();
  const [file] = segmentsOf(spool.folder);
  const whole = readFileSync(file);
  const survivors = async (bytes) => {
    writeFileSync(file, bytes);
    writeFileSync(join(spool.folder, "state.json"), '{"segm');
    const again = new Spool(spool.folder, 1e6);
    const payloads = readAll(again).map(({ payload }) => payload);
    await again.close();
    return payloads.join("");
  };
  for (let cut = 0; cut <= whole.length; cut++) {
    t.is(await survivors(whole.subarray(0, cut)), "123".slice(0, ends.filter((end) => end <= cut).length));
  }
  t.is(await survivors(whole.map((byte, at) => (at === ends[1] - 2 ? 0 : byte))), "13");
  appendFileSync(file, Buffer.alloc(600_000));
  const next = await reopened(t, spool);
  await append(next, "4");
  t.is(readAll(next).at(-1).payload, "4");
  t.true(next.damaged > 0);
});

test("a bookmark outlasts the bridge, but counts for no other connection and not for files that were deleted", async (t) => {
  let spool = new Spool(scratchFolder(t), 8000);
  await append(spool, "old");
  const [bookmark, { end }] = [new Bookmark(spool), spool];
  bookmark.move("a1", end);
  bookmark.close();
  spool = await reopened(t, spool);
  t.deepEqual(
    ["a1", "b2", undefined].map((connection) => new Bookmark(spool).of(connection)),
    [end, undefined, undefined],
  );
  for (const file of segmentsOf(spool.folder)) rmSync(file);
  spool = await reopened(t, spool);
  t.is(new Bookmark(spool).of("a1"), undefined);
  await append(spool, "new");
  t.is(new Bookmark(spool).of("a1"), undefined);
});

test("a write that fails is not confirmed, and a later one can succeed", async (t) => {
  const folder = join(scratchFolder(t), "spool");
  const spool = new Spool(folder, 1e6);
  t.teardown(() => spool.close());
  rmSync(folder, { recursive: true });
  t.false(await append(spool, "1"));
  t.regex(spool.failure, /ENOENT/);
  t.false(spool.hasRoom);
  mkdirSync(folder);
  t.true(await append(spool, "2"));
  t.like(readAll(spool), [{ payload: "2" }]);
});

test("a later version's spool is left alone", (t) => {
  const folder = scratchFolder(t);
  writeFileSync(join(folder, "0000000001.spool"), "heatmesh spool 2\nwhatever");
  t.throws(() => new Spool(folder, 1e6), { message: /version 2.*Update heatmesh/ });
  t.deepEqual(readdirSync(folder), ["0000000001.spool"]);
});

test("two bridges cannot share a spool, and a lock from before a power cut does not count", async (t) => {
  const folder = scratchFolder(t);
  const lock = join(folder, "lock");
  writeFileSync(lock, String(process.ppid));
  t.throws(() => new Spool(folder, 1e6), { message: /another bridge/ });
  // A computer with no clock of its own starts in the past.
  for (const time of [0, Date.now() / 1000 + 3600]) {
    writeFileSync(lock, String(process.ppid));
    utimesSync(lock, time, time);
    const spool = new Spool(folder, 1e6);
    t.throws(() => new Spool(folder, 1e6), { message: /another bridge/ });
    await spool.close();
  }
});
