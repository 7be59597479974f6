// What tells a board's core from the large one, which only the simulator runs. scripts/build-large.ts compiles the
// same source with other values for some constants. Whatever depends on IS_LARGE takes no room on a board.

export const IS_LARGE: bool = false;
/** The number of a block of the pool. */
export type BlockIndex = u8;

/** In the large core: how many messages a node holds. */
export let queueLimit: i32 = 0;
let isPlain: bool = false;

export function chooseQueue(messages: i32, hasFlowControl: bool): void {
  queueLimit = messages;
  isPlain = !hasFlowControl;
}

/** The queue of the papers: first in, first out. It takes all until it is full, and never holds a sender back. */
export function isQueuePlain(): bool {
  return IS_LARGE && isPlain;
}
