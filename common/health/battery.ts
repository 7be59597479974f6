// How long a battery will last, by a straight line through its recent voltages.
import { DAY_MS, HOUR_MS, type NodeRecord, type Period } from "./history.js";

/** A battery falls faster toward its end, so older days would flatter it. */
const FITTED_DAYS = 14;
const LEAST_DAYS = 4;
/** Hours serve for a battery that is too young for that, once they span a whole day's warmth and cold. */
const LEAST_HOURS = 36;
/** A rise of this share from one day to the next is a new or charged battery. */
const RENEWAL = 0.03;
/** The fall must be so many times its standard error. */
const CERTAINTY = 4;

interface Reading {
  day: number;
  mv: number;
}

/** As the node says. Else for a lithium cell behind a regulator, for LiFePO4, or for two alkaline cells. */
function emptyMvOf({ latest, highestMv }: NodeRecord): number {
  return latest?.report.emptyMv ?? (highestMv > 3650 ? 3300 : highestMv > 3250 ? 2900 : 2200);
}

/** Each at the middle of what has passed of its period. */
function sinceRenewal(periods: readonly Period[], lengthMs: number, untilMs: number): Reading[] {
  const readings = periods.flatMap(({ startMs, batteryMv: mv }) => {
    const day = (startMs + Math.min(lengthMs, untilMs - startMs) / 2 - untilMs) / DAY_MS;
    return mv === null || day < -FITTED_DAYS ? [] : [{ day, mv }];
  });
  const renewal = readings.findLastIndex(({ mv }, index) => index > 0 && mv > (1 + RENEWAL) * readings[index - 1].mv);
  // The period of the change has readings of both batteries.
  return readings.slice(renewal + 1);
}

function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/** From its last report. Null without a battery, with too few readings, or if it is not clearly falling. */
export function batteryDaysLeft(node: NodeRecord): number | null {
  const { latest } = node;
  if (latest === null || latest.report.batteryMv === null) return null;
  const emptyMv = emptyMvOf(node);
  if (latest.report.batteryMv <= emptyMv) return 0;
  // Part of a day has only its warmth or its cold, and the first also has a fresh battery's surplus.
  const days = sinceRenewal(node.days.slice(1, -1), DAY_MS, latest.atMs);
  const readings = days.length >= LEAST_DAYS ? days : sinceRenewal(node.hours, HOUR_MS, latest.atMs);
  const spanH = 24 * ((readings.at(-1)?.day ?? 0) - (readings[0]?.day ?? 0));
  if (readings.length < LEAST_DAYS || spanH < LEAST_HOURS) return null;
  const [meanDay, meanMv] = [mean(readings.map(({ day }) => day)), mean(readings.map(({ mv }) => mv))];
  const variance = mean(readings.map(({ day }) => (day - meanDay) ** 2));
  const slope = mean(readings.map(({ day, mv }) => (day - meanDay) * (mv - meanMv))) / variance;
  const lineAt = (day: number): number => meanMv + slope * (day - meanDay);
  const scatter = mean(readings.map(({ day, mv }) => (mv - lineAt(day)) ** 2));
  const error = Math.sqrt(scatter / variance / (readings.length - 2));
  const isRenewed = latest.report.batteryMv > (1 + RENEWAL) * lineAt(0);
  if (-slope <= CERTAINTY * error || isRenewed) return null;
  return Math.max(0, Math.round((lineAt(0) - emptyMv) / -slope));
}
