import { Counter } from "../abi/counters";

export const COUNTER_CAPACITY: i32 = 48;
const counts = memory.data(COUNTER_CAPACITY * 4, 4);

export function count(counter: Counter): void {
  store<u32>(counts + counter * 4, load<u32>(counts + counter * 4) + 1);
}

export function countOf(counter: Counter): u32 {
  return u32(counter) < u32(COUNTER_CAPACITY) ? load<u32>(counts + counter * 4) : 0;
}
