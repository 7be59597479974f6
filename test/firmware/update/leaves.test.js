// Updates for leaves, which sleep through most of them.
import test from "ava";
import { Kind } from "#dist/firmware/abi/frame.js";
import { FetchPause, ImageStep, LeafProbation } from "#dist/firmware/abi/image.js";
import { range } from "../story.js";
import { BAD_CORES, losesMessages } from "./cores.js";
import {
  aim,
  FIRMWARE,
  first,
  imageFrames,
  mesh,
  offer,
  PROBATION_S,
  progressOf,
  rollBack,
  takesFirmware,
  versions,
} from "./mesh.js";

/** The leaf reports, and is left to do what it has to. */
function wake(network, seconds = 60) {
  const message = network.send("leaf", "gateway", "reading", { confirm: true });
  const startS = network.time;
  network.runUntil(() => network.board("leaf").asleep !== undefined, seconds);
  const awakeS = network.time - startS;
  network.run(5);
  return { message, awakeS };
}
const withLeaf = (prepare) => mesh("g-a a-leaf", { sleepy: ["leaf"] }, prepare);

test("a leaf takes an update at its next waking, passes its probation in wakings, and then wakes as briefly as ever", (t) => {
  const network = withLeaf();
  const { slots } = network.board("leaf");
  const before = wake(network).awakeS;
  offer(network, first);
  network.run(600);
  t.deepEqual(versions(network), [1, 1, 0]);
  t.is(wake(network).message.outcome, "confirmed");
  t.is(slots.running.version, 1);
  for (const _ of range(LeafProbation.GoodWakings - 1)) {
    network.run(10 * PROBATION_S);
    t.not(slots.probation, undefined);
    wake(network);
  }
  t.like(slots, { probation: undefined, running: { version: 1 } });
  t.true(wake(network).awakeS < before + 0.005);
  rollBack(network);
  network.run(600);
  wake(network);
  t.deepEqual(versions(network), [0, 0, 0]);
});

test("an update for a leaf alone waits at its parent, of another chip, for longer than other messages do", (t) => {
  const network = withLeaf((board, id) => id === "a" && takesFirmware(board));
  wake(network);
  aim(network, ["leaf"], first);
  network.run(3 * 3600);
  wake(network);
  t.deepEqual(versions(network), [0, 0, 1]);
});

test("an update for a leaf that is still on probation waits until that is over", (t) => {
  const network = withLeaf(takesFirmware);
  wake(network);
  for (const version of [1, 2]) {
    aim(network, ["leaf"], FIRMWARE);
    network.run(100);
    for (const _ of range(version === 1 ? 1 : LeafProbation.GoodWakings + 1)) {
      wake(network);
      network.run(100);
    }
    t.is(network.board("leaf").slots.running.version, version);
  }
});

test("a leaf does not even ask for an image that is not for it", (t) => {
  const network = withLeaf((board, id) => id === "leaf" && takesFirmware(board));
  offer(network, first);
  network.run(100);
  const frames = network.record();
  t.true(wake(network).awakeS < 0.1);
  t.false(frames.some(({ body }) => body.kind === Kind.Image));
});

test("a leaf fetches only while its battery allows, and goes on from the page that it had reached", (t) => {
  const network = withLeaf();
  const board = network.board("leaf");
  board.health.set({ batteryMv: 3299, emptyMv: 3000 });
  offer(network, first);
  network.run(100);
  t.true(wake(network).awakeS < 0.2);
  board.health.set({ batteryMv: 3300 });
  network.send("leaf", "gateway", "reading");
  t.true(network.runUntil(() => progressOf(network, "leaf").pagesHeld === 8, 30));
  board.call(() => board.health.set({ batteryMv: 3200 }));
  network.run(1);
  t.not(board.asleep, undefined);
  network.send("leaf", "gateway", "reading");
  t.like(progressOf(network, "leaf"), { pagesHeld: 8, pause: FetchPause.LowBattery });
  network.run(10);
  board.health.set({ batteryMv: 3600 });
  const frames = network.record();
  wake(network);
  t.is(board.slots.running.version, 1);
  t.is(Math.min(...imageFrames(frames, ImageStep.Piece).map(({ body }) => body.page)), 8);
});

test("a leaf whose parent dies in the middle sleeps, and goes on later", (t) => {
  const network = withLeaf();
  offer(network, first);
  network.run(100);
  network.send("leaf", "gateway", "reading");
  network.runUntil(() => progressOf(network, "leaf").pagesHeld === 8, 30);
  network.kill("a");
  t.true(network.runUntil(() => network.board("leaf").asleep !== undefined, 10));
  network.start("a");
  network.run(60);
  wake(network);
  t.is(network.board("leaf").slots.running.version, 1);
});

for (const [fault, make] of Object.entries({
  "cannot route": BAD_CORES["cannot route"],
  "loses its messages": () => losesMessages(1),
})) {
  test(`a leaf gives up a core that ${fault} after a few wakings`, (t) => {
    const network = withLeaf();
    wake(network);
    aim(network, ["leaf"], make());
    network.run(100);
    wake(network);
    t.is(network.board("leaf").slots.running.version, 1);
    for (const _ of range(LeafProbation.BadWakings)) wake(network);
    t.like(network.board("leaf").slots, { refused: 1, running: { version: 0 } });
    t.is(wake(network).message.outcome, "confirmed");
  });
}

test("a leaf whose flash spoils the image stops fetching it", (t) => {
  const network = withLeaf(takesFirmware);
  network.board("leaf").slots.install = (core) => void core.exports.handleImageDamaged();
  offer(network, FIRMWARE);
  network.run(100);
  t.deepEqual(
    range(5).map(() => wake(network).awakeS > 0.5),
    [true, true, true, false, false],
  );
});
