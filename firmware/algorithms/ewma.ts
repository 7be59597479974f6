// Preferred neighbors (Baumann, Proactive Route Maintenance for Vehicular Mobility): the moving average of a signal,
// its three classes, and what a link costs. Signals and thresholds are in 1/256 dB, and thresholds count from the
// receiver's sensitivity, the paper's rxThresh.

/** Counts of frames are in sixteenths. */
export const ONE_FRAME: i32 = 16;

const FULL_POWER: u64 = 1 << 31;
/** 1/256 dB less. */
const ONE_STEP_DOWN: u64 = 2145552968;

/** The paper's kappa_pn, kappa_out and kappa_in. */
export const PREFERRED_COST: u32 = 1;
const OUT_COST: u32 = 1000;
const IN_COST: u32 = 1000000;

export enum SignalClass {
  /** So weak that the link may soon break. */
  Out,
  Preferred,
  /** So near that the hop gains little ground. */
  In,
}

/** The paper's nn, with the frame that has just come, `gapMs` after the one before. It needs no list of times. */
export function framesInLastSecond(before: i32, gapMs: i32): i32 {
  const earlier = gapMs >= 2000 ? 0 : (before * 1000 + 500) / (1000 + gapMs);
  return min(earlier + ONE_FRAME, 255);
}

/** Algorithm 1, with alpha = (nn - 1) / nn. The paper prints the inverse, which exceeds 1. */
export function averageSignal(average: i32, sample: i32, frames: i32): i32 {
  return average + ((sample - average) * ONE_FRAME) / frames;
}

export function classOf(margin: i32, outerThreshold: i32, innerThreshold: i32): SignalClass {
  return margin < outerThreshold ? SignalClass.Out : margin > innerThreshold ? SignalClass.In : SignalClass.Preferred;
}

export function classCost(signalClass: SignalClass): u32 {
  return signalClass === SignalClass.Out ? OUT_COST : signalClass === SignalClass.In ? IN_COST : PREFERRED_COST;
}

/** The power of a signal that is `below` weaker than one of FULL_POWER. */
function powerAt(below: i32): u64 {
  let power = FULL_POWER;
  for (let factor = ONE_STEP_DOWN; below > 0; below >>= 1) {
    if (below & 1) power = (power * factor) / FULL_POWER;
    factor = (factor * factor) / FULL_POWER;
  }
  return power;
}

/** The share of `whole` that says where a signal lies between two others: by their powers, or in decibels. */
function share(whole: u32, signal: i32, low: i32, high: i32, inDb: bool): u32 {
  if (signal >= high) return whole;
  if (signal <= low) return 0;
  if (inDb) return u32((u64(whole) * u64(signal - low)) / u64(high - low));
  const floor = powerAt(high - low);
  return u32((u64(whole) * (max(floor, powerAt(high - signal)) - floor)) / (FULL_POWER - floor));
}

/**
 * Algorithm 2: least at the preferred threshold, and rising toward the sensitivity and toward the strongest signal,
 * rxMax. The paper prints the weak side reversed, and does not say in which unit its fractions are taken. In decibels,
 * a link just above the preferred threshold costs more than one at the edge of the range.
 */
export function fineCost(margin: i32, preferredThreshold: i32, strongest: i32, inDb: bool): u32 {
  if (margin > preferredThreshold) return PREFERRED_COST + share(IN_COST, margin, preferredThreshold, strongest, inDb);
  return PREFERRED_COST + OUT_COST - share(OUT_COST, margin, 0, preferredThreshold, inDb);
}
