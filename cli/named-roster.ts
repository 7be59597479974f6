import { readRoster, requireRoster } from "../common/roster/file.js";
import type { Roster } from "../common/roster/roster.js";
import { DEFAULT_NETWORK_FILE } from "./board-options.js";

/** For a command that needs only names. It does without the default's files, but not without those that were named. */
export function rosterOfFlag(network: string): Roster {
  return network === DEFAULT_NETWORK_FILE ? readRoster(network) : requireRoster(network);
}
