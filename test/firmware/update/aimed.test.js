// Updates for single nodes, going back, and what a node does before it restarts.
import { readFileSync } from "node:fs";
import test from "ava";
import { decodeReply, encodeRequest } from "#dist/common/console/management.js";
import { addressOf } from "#dist/common/core/address.js";
import { pageCountOf, recallOf, signImage } from "#dist/common/update/manifest.js";
import { Kind } from "#dist/firmware/abi/frame.js";
import { Refusal } from "#dist/firmware/abi/host.js";
import { Aim, AimFormat, ImageStep } from "#dist/firmware/abi/image.js";
import { ManagePort, Operation } from "#dist/firmware/abi/manage.js";
import { loadScenario, runScenario } from "#dist/sim-host/index.js";
import { handIn } from "#dist/sim-host/update/offers.js";
import { Slots } from "#dist/sim-host/update/slots.js";
import { refusal, saved } from "../../sim-host/input.js";
import { addressTextOf, sendFromConsole } from "../link/owner.js";
import { bytes, range } from "../story.js";
import { BAD_CORES, losesMessages, markOf } from "./cores.js";
import {
  aim,
  FIRMWARE,
  first,
  imageFrames,
  mesh,
  offer,
  PROBATION_S,
  progressOf,
  ROW,
  rollBack,
  second,
  takesFirmware,
  versions,
} from "./mesh.js";

const RELEASED = new WebAssembly.Module(readFileSync("test/compatibility/releases/0.1.0/core.wasm"));
const signedFor = (network, id, how, image, version) =>
  signImage(image, version, network.simulation.offers.key.sign, { aim: how, address: addressOf(network.indexOf(id)) });
const withOldCore =
  (...ids) =>
  (board, id) =>
    ids.includes(id) && Object.assign(board, { slots: new Slots(RELEASED) });

test("an aimed image crosses another chip and release 0.1.0, and only the named nodes store or run it", (t) => {
  const network = mesh("g-a a-b b-c c-d d-e", {}, (board, id) => {
    withOldCore("b", "e")(board, id);
    if (id === "a") takesFirmware(board);
  });
  const frames = network.record();
  aim(network, ["c", "d"], first);
  network.run(60 + PROBATION_S);
  t.deepEqual(versions(network), [0, 0, 0, 1, 1, 0]);
  t.is(markOf(network, "d"), 1);
  for (const id of ["g", "a", "b", "e"]) t.is(progressOf(network, id).newest, 0, id);
  t.deepEqual(new Set(imageFrames(frames, ImageStep.Piece).map(({ from }) => from)), new Set(["c"]));
  t.deepEqual(imageFrames(frames, ImageStep.WantManifest), []);
});

test("release 0.1.0 is updated by an ordinary update, also behind a node that was aimed at, and can go back", (t) => {
  const network = mesh(ROW, {}, withOldCore("g", "b", "c"));
  aim(network, ["a"], first);
  network.run(40 + PROBATION_S);
  offer(network, second);
  network.run(40 + PROBATION_S);
  t.deepEqual(versions(network), [2, 2, 2, 2]);
  rollBack(network);
  network.run(20 + PROBATION_S);
  const writes = network.board("c").flashWrites;
  network.run(100);
  t.deepEqual(versions(network), [0, 1, 0, 0]);
  t.like(progressOf(network, "c"), { refused: 2, isOpen: true, aim: undefined });
  t.is(network.board("c").flashWrites, writes);
});

test("a manifest for one node is worthless at another, and with another aim", (t) => {
  const network = mesh("g-a a-b");
  const carry = signedFor(network, "a", Aim.Carry, first, 1);
  handIn(network.board("b"), signedFor(network, "a", Aim.Keep, first, 1));
  handIn(network.board("a"), { ...carry, manifest: carry.manifest.with(0, Aim.Keep) });
  handIn(network.board("g"), { ...carry, manifest: carry.manifest.with(0, Aim.Everyone) });
  for (const id of network.ids)
    t.deepEqual([network.node(id).counters.badSignature, progressOf(network, id).newest], [1, 0]);
});

test("a node that only carries an image never runs it, even after release 0.1.0 is flashed over its core", (t) => {
  const network = mesh("g-a");
  const board = network.board("a");
  handIn(board, signedFor(network, "a", Aim.Carry, first, 1));
  network.run(30);
  t.like(progressOf(network, "a"), { running: 0, pagesHeld: pageCountOf(first) });
  board.slots.running = { ...board.slots.running, module: RELEASED };
  network.reboot("a");
  network.run(60);
  t.deepEqual(versions(network), [0, 0]);
});

for (const isKept of [true, false]) {
  test(`a node on trial ${isKept ? "keeps the image when it is told to" : "goes back unless it is told otherwise"}`, (t) => {
    const network = mesh("g-a");
    const give = (how, image = first, version = 1) =>
      handIn(network.board("a"), signedFor(network, "a", how, image, version));
    give(Aim.Trial);
    network.run(10 + PROBATION_S);
    t.is(give(Aim.Keep, second, 2), Refusal.WrongImage);
    if (isKept) give(Aim.Keep);
    // As a recording of it would come.
    give(Aim.Trial);
    network.run(AimFormat.TrialMarginS - 15);
    t.is(markOf(network, "a"), 1);
    network.run(15 + PROBATION_S);
    t.like(progressOf(network, "a"), { running: Number(isKept), refused: Number(!isKept), isOpen: true });
  });
}

test("a core that loses every message leaves its trial with no order", (t) => {
  const network = mesh("g-a");
  handIn(network.board("a"), signedFor(network, "a", Aim.Trial, losesMessages(1), 1));
  network.run(10 + PROBATION_S);
  t.like(progressOf(network, "a"), { running: 1, isOpen: true });
  for (const _ of range(AimFormat.TrialMarginS + 40)) {
    network.send("a", "gateway", "reading", { confirm: true });
    network.run(1);
  }
  t.like(progressOf(network, "a"), { running: 0, refused: 1 });
});

for (const [when, afterS] of [
  ["on probation", 15],
  ["long after", 600],
]) {
  test(`all go back ${when} without fetching anything, and one that was off does so on its return`, (t) => {
    const network = mesh(ROW, {}, takesFirmware);
    offer(network, FIRMWARE);
    network.run(60);
    offer(network, FIRMWARE);
    network.run(afterS);
    t.deepEqual(versions(network), [2, 2, 2, 2]);
    network.kill("c");
    const frames = network.record();
    rollBack(network);
    network.run(60);
    network.simulation.offers.courier.stop();
    network.start("c");
    network.run(60);
    for (const id of network.ids) t.like(progressOf(network, id), { running: 1, refused: 2, isOpen: true }, id);
    t.deepEqual(imageFrames(frames, ImageStep.Piece), []);
    offer(network, FIRMWARE);
    network.run(30);
    t.deepEqual(versions(network), [4, 4, 4, 4]);
  });
}

test("one node goes back alone, and its recall does nothing to a later update", (t) => {
  const network = mesh(ROW, {}, takesFirmware);
  offer(network, FIRMWARE);
  network.run(60);
  rollBack(network, ["b"]);
  network.run(60);
  t.deepEqual(versions(network), [1, 1, 0, 1]);
  offer(network, FIRMWARE);
  network.run(60);
  t.not(handIn(network.board("b"), signedFor(network, "b", Aim.Keep, recallOf(1), 2)), Refusal.None);
  network.run(60);
  t.deepEqual(versions(network), [3, 3, 3, 3]);
});

test("a recording of aims and recalls changes nothing at any node, also after its restart", (t) => {
  const network = mesh(ROW, {}, takesFirmware);
  const frames = network.record();
  const small = { ...FIRMWARE, bytes: bytes(500) };
  for (const step of [
    () => aim(network, ["b"], small),
    () => rollBack(network, ["b"]),
    () => aim(network, ["b", "c"], small),
  ]) {
    step();
    network.run(20 + PROBATION_S);
  }
  const recording = frames.filter(({ body }) => body.kind === Kind.Image || body.port === ManagePort.Image);
  t.true(recording.length > 10);
  for (const id of network.ids) network.reboot(id);
  network.run(10);
  const writes = () => network.ids.map((id) => network.board(id).flashWrites);
  const before = writes();
  for (const frame of recording) {
    for (const id of network.ids) network.inject(id, frame);
    network.run(0.2);
  }
  network.run(30);
  t.deepEqual([versions(network), writes()], [[0, 0, 3, 3], before]);
});

test("if the image before no longer works, the node returns to the later one and stays", (t) => {
  const network = mesh("g-a");
  aim(network, ["a"], first);
  network.run(60);
  const board = network.board("a");
  board.slots.previous.module = new WebAssembly.Module(BAD_CORES["cannot route"]().bytes);
  rollBack(network);
  t.true(network.runUntil(() => board.slots.running.version === 0, 30));
  network.run(PROBATION_S + 5);
  const starts = [];
  network.simulation.observers.push({ powered: (node) => starts.push(node) });
  network.run(100);
  t.deepEqual([markOf(network, "a"), starts], [1, []]);
});

test("a node restarts only when its own confirmed messages have their outcomes, also if it never stops sending", (t) => {
  const network = mesh("g-a", {}, takesFirmware);
  network.cut("g", "a");
  const messages = [];
  handIn(network.board("a"), signedFor(network, "a", Aim.Keep, FIRMWARE, 1));
  for (let second = 0; network.board("a").slots.running.version === 0 && second < 60; second++) {
    if (second === 24) network.mend("g", "a");
    messages.push(network.send("a", "gateway", "reading", { confirm: true }));
    network.run(1);
  }
  const taken = messages.filter((message) => !message.refusal);
  t.true(taken.length >= 6 && messages.length < 45, `${taken.length} of ${messages.length}`);
  t.deepEqual(new Set(taken.map(({ outcome }) => outcome)), new Set(["confirmed"]));
});

test("a node that is told to reboot hands on its confirmed messages first", (t) => {
  const network = mesh("g-a a-b");
  const frames = network.record();
  const ask = (operation, boot) => {
    const data = encodeRequest(operation, 1, boot, new Uint8Array());
    sendFromConsole(network, "g", { destination: addressTextOf(network, "b"), port: ManagePort.Request, data });
    network.run(1);
    return decodeReply(
      Buffer.from(
        frames.findLast(({ body }) => body.kind === Kind.Data && body.port === ManagePort.Reply).body.payload,
      ),
    );
  };
  ask(Operation.Reboot, ask(Operation.Ping, 0).boot);
  network.cut("a", "b");
  const message = network.send("b", "gateway", "reading", { confirm: true });
  network.run(3);
  network.mend("a", "b");
  t.true(network.runUntil(() => !network.node("b").alive, 35));
  t.is(message.outcome, "confirmed");
});

test("a scenario aims an update and takes it back, and says what is wrong with such an event", (t) => {
  const text = "duration: 100\ntopology: { line: { nodes: 4, spacing: 50 } }\ngateways: [0]\nevents:\n";
  const update = "  - { at: 10, update: true, to: [0, 3] }\n";
  const updated = (events) => runScenario(loadScenario(saved(t, { "site.yaml": text + events }))).nodesUpdated;
  t.deepEqual(
    ["", "  - { at: 70, rollback: [3] }", "  - { at: 70, rollback: all }"].map((more) => updated(update + more)),
    [2, 1, 0],
  );
  t.regex(refusal(t, `${text}  - { at: 5, kill: 1, to: [2] }`), /:5: events\[0\].to: aims an update/);
  t.regex(refusal(t, `${text}  - { at: 5, update: true, to: [] }`), /names no node/);
  t.regex(refusal(t, `${text}${update}  - { at: 5, rollback: all }`), /no update comes before it/);
});
