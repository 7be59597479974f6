const UNSET = -1;
/** The children of an entry then take about one cache line. */
const ARITY = 4;

/** Numbered timers, by time and then by number. Setting, moving and removing one allocates nothing. */
export class TimerHeap {
  private size = 0;
  /** The time and the number of each timer in turn. */
  private entries = Float64Array.of(Number.POSITIVE_INFINITY, 0);
  private placeOf = new Int32Array(0);

  /** Infinite if there is none. */
  get firstUs(): number {
    return this.entries[0];
  }

  get firstTimer(): number {
    return this.entries[1] | 0;
  }

  makeRoom(timerCount: number): void {
    const { entries, placeOf } = this;
    this.entries = new Float64Array(2 * timerCount + 2);
    this.entries.set(entries.subarray(0, 2 * this.size + 2));
    this.placeOf = new Int32Array(timerCount).fill(UNSET);
    this.placeOf.set(placeOf);
  }

  has(timer: number): boolean {
    return this.placeOf[timer] !== UNSET;
  }

  /** Writes to `into` timers that are due by `untilUs`, as many as fit and in no order. Returns their number. */
  listDue(untilUs: number, into: Int32Array): number {
    const { entries, size } = this;
    let count = 0;
    if (size > 0 && entries[0] <= untilUs) into[count++] = 0;
    for (let at = 0; at < count; at++) {
      const place = into[at];
      into[at] = entries[2 * place + 1];
      const end = Math.min(size, ARITY * place + ARITY + 1);
      for (let child = ARITY * place + 1; child < end && count < into.length; child++) {
        if (entries[2 * child] <= untilUs) into[count++] = child;
      }
    }
    return count;
  }

  set(timer: number, atUs: number): void {
    this.settle(this.has(timer) ? this.placeOf[timer] : this.size++, timer, atUs);
  }

  remove(timer: number): void {
    const { entries } = this;
    const place = this.placeOf[timer];
    if (place === UNSET) return;
    this.placeOf[timer] = UNSET;
    const last = --this.size;
    if (place !== last) this.settle(place, entries[2 * last + 1] | 0, entries[2 * last]);
    entries[2 * last] = Number.POSITIVE_INFINITY;
  }

  /** Moves the gap at `start` up or down to where the timer belongs, and puts it there. */
  private settle(start: number, timer: number, atUs: number): void {
    const { entries, size } = this;
    let place = start;
    while (place > 0) {
      const parent = ((place - 1) / ARITY) | 0;
      if (this.isBefore(parent, atUs, timer)) break;
      this.put(place, entries[2 * parent + 1] | 0, entries[2 * parent]);
      place = parent;
    }
    for (let first = ARITY * place + 1; place >= start && first < size; first = ARITY * place + 1) {
      let least = first;
      for (let child = first + 1; child < Math.min(size, first + ARITY); child++) {
        if (this.isBefore(child, entries[2 * least], entries[2 * least + 1])) least = child;
      }
      if (!this.isBefore(least, atUs, timer)) break;
      this.put(place, entries[2 * least + 1] | 0, entries[2 * least]);
      place = least;
    }
    this.put(place, timer, atUs);
  }

  private isBefore(place: number, atUs: number, timer: number): boolean {
    const us = this.entries[2 * place];
    return us < atUs || (us === atUs && this.entries[2 * place + 1] < timer);
  }

  private put(place: number, timer: number, atUs: number): void {
    this.entries[2 * place] = atUs;
    this.entries[2 * place + 1] = timer;
    this.placeOf[timer] = place;
  }
}
