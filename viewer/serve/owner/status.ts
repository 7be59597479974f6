// Whether a node of a real mesh is up, asleep or silent, as far as a bridge can tell, and how it can.
import { spanText } from "../../../common/health/diagnosis/finding.js";
import type { NodeRecord } from "../../../common/health/history.js";
import { isSilent, periodS, unheardS } from "../../../common/health/summary.js";
import { MISSES } from "../poller.js";
import type { Sighting } from "./sighting.js";

/** A leaf stays awake for so long by default. */
const AWAKE_MS = 2000;
/** A node that answers is asked again well within this. */
const FRESH_MS = 60_000;
/** The clock of a sleeping chip can be several percent off. */
const OVERDUE = 1.2;

export interface Evidence {
  nowMs: number;
  record?: NodeRecord;
  heardAtMs?: number;
  /** Absent while the bridge cannot hear all the mesh. */
  listeningSinceMs?: number;
  /** It is a gateway that has not been heard since it left its line. */
  hasLeft: boolean;
  hasBoard: boolean;
  isListed: boolean;
  /** By the deadline that Home Assistant goes by. */
  isOffline: boolean;
  sleeps: boolean;
  misses: number;
}

export const OVERDUE_NOTE = "It has not reported in time.";

export function statusOf(evidence: Evidence): Pick<Sighting, "status" | "note" | "isLate"> {
  const { nowMs, record, heardAtMs, listeningSinceMs, hasBoard, misses } = evidence;
  if (heardAtMs === undefined) {
    if (evidence.isListed) return { status: "missing", note: "It is in the roster, and has never been heard." };
    return { status: "unknown", note: "Others have told of it, and this bridge has not heard it." };
  }
  const isFresh = nowMs - heardAtMs < FRESH_MS;
  if (listeningSinceMs === undefined && !(hasBoard && (isFresh || misses >= MISSES))) {
    return { status: "unknown", note: "The bridge cannot listen for it now." };
  }
  if (misses >= MISSES) return { status: "silent", note: "It does not answer." };
  // Home Assistant's deadline also counts the time in which nobody listened.
  const isOverdue = record && (isSilent(record, nowMs) || (evidence.isOffline && record.excusedMs === 0));
  if (isOverdue && record.heardAtMs >= heardAtMs) return { status: "silent", note: OVERDUE_NOTE };
  if (misses > 0) return { status: "unknown", note: "It has missed one request.", isLate: true };
  if (evidence.sleeps && nowMs - heardAtMs > AWAKE_MS) return { status: "asleep", note: sleepNote(record, nowMs) };
  if (evidence.hasLeft || heardAtMs < (listeningSinceMs ?? 0))
    return { status: "unknown", note: "It has yet to be heard again." };
  return { status: "up" };
}

function sleepNote(record: NodeRecord | undefined, nowMs: number): string {
  const sleepS = record?.isLeaf ? periodS(record) : null;
  if (record === undefined || sleepS === null) return "So it seems: a leaf that does not say how long it sleeps.";
  const isLate = unheardS(record, nowMs) > OVERDUE * sleepS + AWAKE_MS / 1000;
  return `It wakes every ${spanText(sleepS)}${isLate ? ", and is overdue" : ""}.`;
}
