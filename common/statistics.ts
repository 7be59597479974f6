export function ratio(part: number, whole: number): number | null {
  return whole > 0 ? part / whole : null;
}

export class Mean {
  count = 0;
  private sum = 0;
  private largest = Number.NEGATIVE_INFINITY;

  add(value: number): void {
    this.count++;
    this.sum += value;
    this.largest = Math.max(this.largest, value);
  }

  get mean(): number | null {
    return ratio(this.sum, this.count);
  }

  get max(): number | null {
    return this.count > 0 ? this.largest : null;
  }
}

const SIGNIFICANT_BITS = 11;

/** Percentiles of whole numbers in bounded memory. Values are rounded up by less than 0.1%. */
export class Percentiles {
  private readonly counts = new Map<number, number>();
  private readonly all = new Mean();

  add(value: number): void {
    const step = 1 << Math.max(0, 32 - Math.clz32(Math.floor(value / (1 << SIGNIFICANT_BITS))));
    const rounded = Math.ceil(value / step) * step;
    this.counts.set(rounded, (this.counts.get(rounded) ?? 0) + 1);
    this.all.add(value);
  }

  get mean(): number | null {
    return this.all.mean;
  }

  /** The smallest value that `percent` of all values do not exceed. */
  at(percent: number): number | null {
    let missing = Math.ceil((this.all.count * percent) / 100);
    for (const value of Float64Array.from(this.counts.keys()).sort()) {
      missing -= this.counts.get(value) ?? 0;
      if (missing <= 0) return Math.min(value, this.all.max ?? value);
    }
    return null;
  }
}

/** Jain's index: 1 when all shares are equal, 1/n when one has everything. */
export function fairness(shares: readonly number[]): number | null {
  const sum = shares.reduce((total, share) => total + share, 0);
  const squares = shares.reduce((total, share) => total + share * share, 0);
  return ratio(sum * sum, shares.length * squares);
}
