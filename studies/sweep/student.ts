// Student's t distribution.

/** The chance of error that an interval or a verdict may have. */
export const LEVEL = 0.05;
/** Two seeds that happen to agree would look like certainty. */
export const FEWEST_SEEDS = 3;

/** The chance of a t at least this far from zero, on either side. The finite series of Abramowitz and Stegun, 26.7. */
export function tailsOfT(t: number, degrees: number): number {
  const angle = Math.atan(Math.abs(t) / Math.sqrt(degrees));
  const [sin, cos] = [Math.sin(angle), Math.cos(angle)];
  const isOdd = degrees % 2 === 1;
  let [sum, term] = [0, isOdd ? cos : 1];
  for (let power = Number(isOdd); power < degrees - 1; power += 2) {
    sum += term;
    term *= (cos * cos * (power + 1)) / (power + 2);
  }
  return Math.max(0, 1 - (isOdd ? (2 / Math.PI) * (angle + sin * sum) : sin * sum));
}

const quantiles = new Map<string, number>();

/** The t that is exceeded, on either side, with that chance. To four decimals, as in a table. */
export function quantileOfT(chance: number, degrees: number): number {
  const key = `${chance} ${degrees}`;
  let [low, high] = [0, quantiles.get(key) ?? 1];
  if (quantiles.has(key)) return high;
  while (tailsOfT(high, degrees) > chance) high *= 2;
  for (let step = 0; step < 50; step++) {
    const middle = (low + high) / 2;
    [low, high] = tailsOfT(middle, degrees) > chance ? [middle, high] : [low, middle];
  }
  quantiles.set(key, Number(high.toFixed(4)));
  return Number(high.toFixed(4));
}

/** The mean, and its standard error, which is NaN for one value. */
export function meanAndError(values: readonly number[]): [mean: number, error: number] {
  const { length, 0: first } = values;
  // Counted from the first, so that equal values give exactly that value and no spread.
  const mean = first + values.reduce((sum, value) => sum + (value - first), 0) / length;
  const squares = values.reduce((sum, value) => sum + (value - mean) * (value - mean), 0);
  return [mean, Math.sqrt(squares / (length - 1) / length)];
}
