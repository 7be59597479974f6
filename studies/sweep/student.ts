// Student's t distribution.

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
