// A tenth of an idle mesh fails at random, gateways too, and one confirmed message is the first to find out.
import test from "ava";
import { atMost, build, members, range } from "../firmware/story.js";

/** HEAT's density, on an ESP32's radio. */
const MESH = { topology: { random: { nodes: 200, width: 1995, height: 1995 } } };
const GOLDEN = 0.6180339887;

/** Sorted, with one run for each seed, since a second message would find the way cleared. */
function delaysMs(send) {
  const delays = range(25, 1).map((seed) => {
    const network = build(MESH, { seed, gateways: { count: 2 }, events: [{ at: 119.9, kill: { share: 0.1 } }] });
    network.run(120);
    const ids = members(network);
    const message = send(network, ids[Math.floor(((seed * GOLDEN) % 1) * ids.length)]);
    network.runUntil(() => message.delivered, 30);
    return message.delivered ? Math.round(message.latencyMs) : Number.POSITIVE_INFINITY;
  });
  return delays.sort((one, other) => one - other);
}

test("the first message from a gateway arrives within a second", (t) => {
  const delays = delaysMs((network, id) => network.send("gateway", id, "x", { confirm: true }));
  t.log(delays.join(" "));
  atMost(t, delays.at(-1), 1000);
});

test("the first message to a gateway arrives within a second in all runs but one, and there within two", (t) => {
  const delays = delaysMs((network, id) => network.send(id, "gateway", "x", { confirm: true }));
  t.log(delays.join(" "));
  atMost(t, delays.at(-2), 1000);
  atMost(t, delays.at(-1), 2000);
});
