// The scenario's choice of the large core, and what depends on it.
import { z } from "zod";
import { LargeLimit } from "../../common/core/large.js";
import { flag, toBoolean, whole } from "../../common/input/values.js";
import { Limit } from "../../firmware/abi/host.js";
import type { Context } from "./context.js";

const queue = z.strictObject({
  queue: whole(1, LargeLimit.QueuedMessages).default(LargeLimit.QueuedMessages).describe("Messages that a node holds"),
  flowControl: flag.default(false).describe("A board's pauses, backoff and shares, in place of first in, first out"),
});

export const largeCoreSchema = z.union([queue, z.preprocess(toBoolean, z.boolean())]);

export type LargeCore = z.output<typeof queue>;

interface Choices {
  largeCore?: LargeCore | boolean;
  radio: { mtu: number };
  events: readonly { update?: unknown; rollback?: unknown }[];
}

export function buildLargeCore({ largeCore, radio, events }: Choices, context: Context): LargeCore | undefined {
  if (!largeCore) {
    if (radio.mtu <= Limit.FrameBytes) return undefined;
    throw context.fault(["radio", "mtu"], `must be at most ${Limit.FrameBytes}, unless largeCore is set`);
  }
  const index = events.findIndex(({ update, rollback }) => update !== undefined || rollback !== undefined);
  if (index >= 0) throw context.fault(["events", index], "cannot be combined with largeCore, which takes no updates");
  return largeCore === true ? queue.parse({}) : largeCore;
}
