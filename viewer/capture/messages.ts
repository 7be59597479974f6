import { csvRows } from "../../common/csv.js";
import { US_PER_MS } from "../../sim-host/engine/scheduler.js";
import { type Fates, nameOfEnd } from "../record/fates.js";
import type { OutputFile } from "../record/output-file.js";

const COLUMNS = "serial from to bytes sent_s ended_s latency_ms fate ended_at missing outcome path".split(" ");

/** Writes a row for each message, in the order in which their fates become known. */
export function listMessages(fates: Fates, names: readonly string[], file: OutputFile): void {
  file.write(csvRows([COLUMNS], { isFirst: true }));
  fates.listeners.push(({ message, trip, name, outcome }) => {
    const { offer, arrivedAtUs, sentAtUs, missing, audience } = message;
    const path = audience === undefined ? trip.path.map((node) => names[node]) : [];
    const row = [
      ...[
        trip.serial,
        nameOfEnd(offer.from, names),
        nameOfEnd(offer.to, names),
        offer.bytes.length,
        trip.sent,
        trip.ended,
      ],
      arrivedAtUs === undefined ? undefined : (arrivedAtUs - sentAtUs) / US_PER_MS,
      ...[name, path.at(-1), missing, outcome, path.join(" > ")],
    ];
    file.write(csvRows([row]));
  });
}
