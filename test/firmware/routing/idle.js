// A mesh that has carried nothing for a long time, on a chip's driver.
import { Kind, Part } from "#dist/firmware/abi/frame.js";
import { build, UNREPORTED } from "../story.js";

export const isSeek = ({ body }) => body.kind === Kind.Seek;
export const isChallenge = ({ body }) => body.parts?.some(({ part }) => part === Part.Challenge);

/** Nodes in `late` start when the others have their routes, so that none of those leads through them. */
export function idle(shape, { late = [], ...keys } = {}) {
  const network = build(shape, { settings: UNREPORTED, radio: { driver: "esp32" }, ...keys });
  for (const id of late) network.kill(id);
  network.run(10);
  for (const id of late) network.start(id);
  network.run(90);
  return network;
}

export function sendDown(network, to) {
  const frames = network.record();
  const message = network.send("gateway", to, "x");
  network.runUntil(() => message.delivered, 10);
  return { frames, message };
}
