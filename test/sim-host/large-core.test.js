import { readFileSync } from "node:fs";
import test from "ava";
import { coreImage } from "#dist/common/update/core-image.js";
import { Verdict } from "#dist/firmware/abi/host.js";
import { parseScenario, runScenario } from "#dist/sim-host/index.js";
import { TestNetwork } from "#dist/sim-host/test-network.js";

const LINE = {
  duration: 200,
  routing: "shortest",
  topology: { line: { nodes: 3, spacing: 200 } },
  gateways: [0],
  radio: { model: "disc", rate: 2, mtu: 2304 },
  settings: { routeWaitMs: 3_600_000, healthIntervalS: 0 },
  largeCore: true,
};

function settled(extra) {
  const network = new TestNetwork(parseScenario({ ...LINE, ...extra }));
  network.run(10);
  return network;
}

function burst(network, from, to, count, bytes) {
  return Array.from({ length: count }, (_, index) => network.send(from, to, new Uint8Array(bytes).fill(index)));
}

test("a queue takes 2,000 messages of 2,000 bytes, refuses the next, and sends them in order", (t) => {
  const network = settled({ secure: false, radio: { ...LINE.radio, rate: 1 } });
  const order = [];
  network.onMessage(({ bytes }) => order.push(bytes[1999]));
  const messages = burst(network, 2, "gateway", 2001, 2000);
  t.deepEqual([messages[1999].refusal, messages[2000].refusal], [null, "queueFull"]);
  network.run(5);
  const { delivered, inFlight, dropped } = network.result();
  t.deepEqual([delivered + inFlight, dropped], [2000, { refused: 1 }]);
  network.run(100);
  t.true(order.length === 2000 && order.every((mark, index) => mark === index % 256));
  t.true(messages[1999].latencyMs > 65_535, "longer than a packet's age can count");
  t.is(network.result().corrupted, 0);
});

for (const [bytes, frames] of [
  [2000, 1],
  [4096, 3],
]) {
  test(`a sealed message of ${bytes} bytes is passed on in ${frames} frame(s)`, (t) => {
    const network = settled();
    network.send(2, "gateway", "lays the route");
    network.run(1);
    const forwarded = () => network.node(1).counters.packetsForwarded;
    const before = forwarded();
    const [message] = burst(network, "gateway", 2, 1, bytes);
    network.run(1);
    t.true(message.delivered);
    // A message in fragments also gets a receipt.
    t.is(forwarded() - before, frames + Number(frames > 1));
  });
}

test("a relay's plain queue fills and drops the newcomer, where flow control holds the sources back", (t) => {
  const run = (flowControl) =>
    runScenario(
      parseScenario({
        ...LINE,
        duration: 30,
        warmup: 10,
        topology: { links: ["ab", "bc", "ac", "ar", "br", "cr", "rg"].map(([from, to]) => ({ from, to })) },
        gateways: ["g"],
        largeCore: { queue: 50, flowControl },
        traffic: [{ from: ["a", "b", "c"], to: "gateway", every: 0.02, bytes: 500, poisson: true }],
        radio: { mtu: 2304 },
      }),
    );
  const [plain, controlled] = [run(false), run(true)];
  t.true(plain.dropped.queueFull > 100, JSON.stringify(plain.dropped));
  t.is(controlled.dropped.queueFull, undefined);
});

test("a node with a long queue takes messages, though their handles share a byte", (t) => {
  const network = settled({ secure: false });
  const waiting = [];
  network.simulation.applications.judge = (node, _, answer) =>
    node === 0 ? void waiting.push(answer) : Verdict.Accept;
  const up = burst(network, 1, "gateway", 300, 10);
  network.run(5);
  while (waiting.length > 0) waiting.shift()(Verdict.Accept);
  t.true(up.every(({ delivered }) => delivered));
  t.like(network.result(), { duplicates: 0, corrupted: 0 });
  t.is(network.board(0).status.parcels, 0);
});

test("the large core is no image, and a scenario with it has no updates", (t) => {
  t.throws(() => coreImage(readFileSync("dist/large.wasm"), "large.wasm"), { message: /fits no board/ });
  t.throws(() => parseScenario({ ...LINE, events: [{ at: 1, update: true }] }), { message: /events.*largeCore/ });
});

test("a board's core gets neither the long frames nor the long wait", (t) => {
  t.throws(() => settled({ largeCore: false }), { message: /radio.mtu.*at most 1470, unless largeCore/ });
  t.throws(() => settled({ largeCore: false, radio: { model: "disc" } }), { message: /routeWaitMs.*refuses/ });
  t.throws(() => settled({ largeCore: { queue: 2001 } }), { message: /largeCore.queue.*2,?000/ });
});
