// A node's record in the bridge's history, as the page shows it.

import { restartWords } from "../../../common/health/diagnosis/boards.js";
import { CAPACITY, DAY_MS, HOUR_MS, type NodeRecord, type Period } from "../../../common/health/history.js";
import { counted } from "../../../common/input/wording.js";
import type { Past, Span } from "../../overview.js";

/** From now back to the first, with those in which no report came. */
function spansOf(periods: readonly Period[], lengthMs: number, most: number): Span[] {
  const byStart = new Map(periods.map((period) => [period.startMs, period]));
  const spans: Span[] = [];
  let startMs = Date.now() - (Date.now() % lengthMs);
  for (; startMs >= periods[0]?.startMs && spans.length < most; startMs -= lengthMs) {
    const period = byStart.get(startMs);
    const figures = period && {
      rssiDbm: period.rssiDbm,
      batteryV: period.batteryMv && period.batteryMv / 1000,
      hopsLost: period.nextHopsLost,
      failed: period.messagesFailed,
      restarts: period.restarts,
    };
    spans.push({ startMs, figures });
  }
  return spans;
}

export function pastOf(record: NodeRecord | undefined, nameOf: (address: string) => string): Past {
  const { restarts = [], losses = [], hours = [], days = [] } = record ?? {};
  const events = [
    ...restarts.map(({ atMs, cause }) => ({ atMs, text: restartText(cause) })),
    ...losses
      .filter(({ count }) => count > 0)
      .map(({ atMs, hop, count }) => ({
        atMs,
        text: `Reported that it had lost its next hop ${counted(count, "time")}, last ${nameOf(hop)}.`,
      })),
  ];
  return {
    events: events.sort((a, b) => b.atMs - a.atMs),
    hours: spansOf(hours, HOUR_MS, CAPACITY.hours),
    days: spansOf(days, DAY_MS, CAPACITY.days),
  };
}

function restartText(cause: string | null): string {
  // The first start of a board has this cause too.
  if (cause === "powerOn") return "Started, as its power came on.";
  return cause === null ? "Started." : `Restarted ${restartWords(cause)}.`;
}
