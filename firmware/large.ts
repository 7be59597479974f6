// The large core's interface: that of a board's core, and the choice of its queue.
import { chooseQueue } from "./build";
import { bufferSlots } from "./link/buffers";

export * from "./index";

/** Call before `start`. */
export function setQueue(messages: i32, hasFlowControl: i32): void {
  chooseQueue(messages, hasFlowControl !== 0);
}

/** `readHeld` finds nothing from this index on. */
export function heldEnd(): i32 {
  return bufferSlots;
}
