// The bytes of all packet buffers, in chains of small blocks.

import { blockCapacity, Extension, extensionAt, LeafSlots, RelaySlots, SlotBytes } from "../base/capacity";
import { BlockIndex } from "../build";

const BLOCK_BYTES: i32 = SlotBytes.Block;
const BLOCK_SHIFT: i32 = ctz<i32>(BLOCK_BYTES);
const LINK_BYTES: i32 = sizeof<BlockIndex>();
const NO_BLOCK: i32 = (1 << (8 * LINK_BYTES)) - 1;
if (BLOCK_BYTES !== 1 << BLOCK_SHIFT || RelaySlots.Blocks > NO_BLOCK) ERROR("the blocks do not fit their slots");

const links = memory.data(RelaySlots.Blocks * LINK_BYTES);
let firstFree: i32 = 0;
let usedBlocks: i32 = 0;

/** Released blocks go to the front, so a block is first used when all before it are in use. */
export function startPool(): void {
  for (let block = 0; block < RelaySlots.Blocks; block++) store<BlockIndex>(links + block * LINK_BYTES, block + 1);
}

export function freeBlocks(): i32 {
  return blockCapacity() - usedBlocks;
}

export function blocksFor(bytes: i32): i32 {
  return (bytes + BLOCK_BYTES - 1) >> BLOCK_SHIFT;
}

function blockAt(block: i32): usize {
  const first = memory.data(LeafSlots.Blocks * BLOCK_BYTES, 8);
  const rest = extensionAt(Extension.Blocks) - LeafSlots.Blocks * BLOCK_BYTES;
  return (block < LeafSlots.Blocks ? first : rest) + (block << BLOCK_SHIFT);
}

function after(block: i32): i32 {
  return i32(load<BlockIndex>(links + block * LINK_BYTES));
}

/** The caller has checked `freeBlocks`. */
export function allocateChain(bytes: i32): i32 {
  let chain = NO_BLOCK;
  for (let left = blocksFor(bytes); left > 0; left--) {
    const block = firstFree;
    firstFree = after(block);
    store<BlockIndex>(links + block * LINK_BYTES, chain);
    chain = block;
    usedBlocks++;
  }
  return chain;
}

export function releaseChain(chain: i32): void {
  let block = chain;
  while (block !== NO_BLOCK) {
    const next = after(block);
    store<BlockIndex>(links + block * LINK_BYTES, firstFree);
    firstFree = block;
    usedBlocks--;
    block = next;
  }
}

function transfer(chain: i32, offset: i32, outside: usize, bytes: i32, intoChain: bool): void {
  let block = chain;
  let skip = offset;
  let done = 0;
  while (done < bytes && block !== NO_BLOCK) {
    if (skip < BLOCK_BYTES) {
      const inside = blockAt(block) + skip;
      const part = min(bytes - done, BLOCK_BYTES - skip);
      memory.copy(intoChain ? inside : outside + done, intoChain ? outside + done : inside, part);
      done += part;
    }
    skip = max(0, skip - BLOCK_BYTES);
    block = after(block);
  }
}

export function writeChain(chain: i32, offset: i32, from: usize, bytes: i32): void {
  transfer(chain, offset, from, bytes, true);
}

export function readChain(chain: i32, offset: i32, to: usize, bytes: i32): void {
  transfer(chain, offset, to, bytes, false);
}

/** The first chain is at least as long. */
export function copyChain(to: i32, from: i32): void {
  let offset = 0;
  for (let block = from; block !== NO_BLOCK; block = after(block)) {
    writeChain(to, offset, blockAt(block), BLOCK_BYTES);
    offset += BLOCK_BYTES;
  }
}
