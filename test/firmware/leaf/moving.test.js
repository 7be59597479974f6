// A leaf takes another parent while the former one lives on.
import test from "ava";
import { Kind } from "#dist/firmware/abi/frame.js";
import { settled } from "../../sim-host/networks.js";
import { atMost, build, grid, inbox, lost, repeat, UNREPORTED } from "../story.js";

/** The leaf starts at `a`. What it sends through `b` passes neither `a` nor the sender `s`. */
function startAtA(keys) {
  const network = settled("g-m m-a m-b a-leaf b-leaf a-s", { sleepy: ["leaf"], settings: UNREPORTED, ...keys });
  network.cut("b", "leaf");
  network.kill("leaf");
  network.start("leaf");
  const messages = inbox(network);
  const taken = () => messages.filter(({ node }) => node === "leaf").map(({ bytes }) => Buffer.from(bytes).toString());
  wake(network);
  return { network, taken };
}

function wake(network) {
  const message = network.send("leaf", "gateway", "21.5", { confirm: true });
  network.run(5);
  return message;
}

function move(network, from, to) {
  network.cut(from, "leaf");
  network.mend(to, "leaf");
}

function tell(network, text) {
  const message = network.send("s", "leaf", text);
  network.run(2);
  return message;
}

for (const routing of ["auto", "heat"]) {
  test(`in ${routing} what a former parent held, and what comes later, follows the leaf`, (t) => {
    const { network, taken } = startAtA({ routing });
    tell(network, "held");
    move(network, "a", "b");
    t.is(wake(network).path[1], "b");
    wake(network);
    t.deepEqual(taken(), ["held"]);
    tell(network, "later");
    wake(network);
    t.deepEqual(taken(), ["held", "later"]);
  });

  test(`in ${routing} a leaf that lost its power and took another parent is found when a held message expires`, (t) => {
    const { network, taken } = startAtA({ routing, settings: { ...UNREPORTED, leafHoldS: 20 } });
    network.kill("leaf");
    move(network, "a", "b");
    network.start("leaf");
    network.run(120);
    wake(network);
    tell(network, "too early");
    network.run(25);
    tell(network, "found");
    wake(network);
    t.deepEqual(taken(), ["found"]);
  });
}

test("the search for a dead former parent does not keep the leaf awake, and the next waking greets the new one", (t) => {
  for (const seed of [1, 2, 3]) {
    const network = build(grid(2, 2), { seed, sleepy: [3], radio: { driver: "esp32" }, settings: UNREPORTED });
    const awakeMs = () => {
      const beforeMs = network.result().nodes[3].radioOnMs;
      const message = network.send(3, "gateway", "21.5", { confirm: true });
      network.run(150);
      t.is(message.outcome, "confirmed");
      return network.result().nodes[3].radioOnMs - beforeMs;
    };
    network.run(60);
    awakeMs();
    network.kill(network.node(3).nextHop);
    // The driver's tries of one frame take 40 to 50 ms. Only the leaf's own greeting may cost it that.
    atMost(t, awakeMs(), 85);
    atMost(t, awakeMs(), 20);
  }
});

test("a leaf that sleeps for longer than its messages are held is not lost to a former parent", (t) => {
  const { network, taken } = startAtA({ settings: { ...UNREPORTED, leafHoldS: 60 } });
  network.kill("leaf");
  move(network, "a", "b");
  network.start("leaf");
  wake(network);
  network.run(120);
  network.kill("leaf");
  move(network, "b", "a");
  network.start("leaf");
  wake(network);
  repeat(network, 20, 70, () => tell(network, "expires"));
  tell(network, "in time");
  network.run(40);
  wake(network);
  t.deepEqual(taken(), ["in time"]);
});

test("only a node's message for a leaf that has been silent for a minute starts a search when it expires", (t) => {
  const { network } = startAtA({ settings: { ...UNREPORTED, leafHoldS: 10 } });
  const searchesAfter = (from) => {
    network.send(from, "leaf", "x");
    network.run(5);
    const frames = network.record();
    network.run(10);
    return frames.filter(({ from, body }) => from === "a" && body.kind === Kind.Seek).length;
  };
  t.is(searchesAfter("s"), 0);
  network.run(120);
  t.deepEqual([searchesAfter("gateway"), searchesAfter("s")], [0, 1]);
});

test("a leaf that stays awake gets what was held as soon as it has a new parent", (t) => {
  const { network, taken } = startAtA({ sleepy: [], leaves: ["leaf"] });
  tell(network, "first");
  move(network, "a", "b");
  network.send("s", "leaf", "held");
  network.run(6);
  t.deepEqual(taken(), ["first"]);
  const message = network.send("leaf", "gateway", "21.5");
  network.runUntil(() => message.delivered, 5);
  network.run(0.5);
  t.deepEqual(taken(), ["first", "held"]);
});

test("a leaf that stays awake and goes back to a parent that it has proved is adopted again", (t) => {
  const { network } = startAtA({ sleepy: [], leaves: ["leaf"] });
  network.mend("b", "leaf");
  for (const [cold, warm] of ["ab", "ba"]) {
    network.cut("m", cold);
    t.true(network.runUntil(() => network.node("leaf").nextHop === warm, 60));
    network.mend("m", cold);
    network.run(60);
  }
  t.deepEqual(tell(network, "x").path, ["s", "a", "leaf"]);
});

test("confirmed messages between two leaves that walk all arrive on an ESP32's radio", (t) => {
  const leaves = [11, 52];
  const network = build(
    { topology: { grid: { columns: 8, rows: 8, spacing: 120 } } },
    { leaves, radio: { model: "espnow" }, mobility: { model: "waypoint", speed: [2, 3], nodes: leaves } },
  );
  network.run(30);
  const messages = repeat(network, 300, 3, () => network.send(leaves[0], leaves[1], "x", { confirm: true }));
  network.run(60);
  t.is(lost(messages), 0);
});
