// A tenth of an idle mesh fails at random, gateways too, and one confirmed message is the first to find out.
import test from "ava";
import { sendFirstMessage } from "#dist/bench/failure/first-message.js";
import { atMost, range } from "../firmware/story.js";

for (const direction of ["from a gateway", "to a gateway"]) {
  test(`the first message ${direction} arrives within a second`, (t) => {
    const delaysMs = range(25, 1).map((seed) => Math.round(sendFirstMessage(seed, direction).delayMs));
    t.log(delaysMs.join(" "));
    atMost(t, Math.max(...delaysMs), 1000);
  });
}
