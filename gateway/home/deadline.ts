// The silence after which a node is offline.
import type { NodeRecord } from "../../common/health/history.js";
import { LONGEST_SLEEP_S, silentS } from "../../common/health/summary.js";
import { DEFAULT_OFFLINE_AFTER_S } from "../defaults.js";
import { appOf, type Device } from "./devices.js";

/** An app's deadline allows for one report that is lost, and for the next one's retries. */
const INTERVALS = 2;
const SLACK_S = 30;

/** The longest silence that a device's health reports and its running app allow for, if either has said. */
function ownDeadlineS(device: Device): number | undefined {
  const intervalS = device.values.get("trap")?.value ? 0 : (appOf(device)?.intervalS ?? 0);
  const reported = device.values.get("deadline")?.value;
  const promised = intervalS > 0 ? INTERVALS * intervalS + SLACK_S : undefined;
  return typeof reported === "number" ? Math.min(reported, promised ?? reported) : promised;
}

export function sleeps(device: Device): boolean {
  return device.values.get("role")?.value === "leaf" || appOf(device)?.sleeps === true;
}

/** A leaf alone knows how long it sleeps. For the others, the owner's `givenS` comes before their own word. */
export function deadlineS(device: Device | undefined, record: NodeRecord | undefined, givenS?: number): number {
  const ownS = device && ownDeadlineS(device);
  const saysItsSleep = device !== undefined && sleeps(device) && ownS !== undefined && ownS !== LONGEST_SLEEP_S;
  const statedS = saysItsSleep ? ownS : (givenS ?? ownS);
  return statedS ?? (record?.isLeaf ? silentS(record) : DEFAULT_OFFLINE_AFTER_S);
}
