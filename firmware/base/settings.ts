import { Limit, Refusal } from "../abi/host";
import { Role, Setting } from "../abi/settings";
import { IS_LARGE } from "../build";

export const SETTING_CAPACITY: i32 = 57;
const FARTHEST_CM: i32 = 1000000000;

const values = memory.data(SETTING_CAPACITY * 4, 4);

export function setting(id: Setting): i32 {
  return load<i32>(values + id * 4);
}

export function isLeaf(): bool {
  return setting(Setting.Role) === Role.Leaf;
}

let standard: i32 = 0;
let least: i32 = 0;
let most: i32 = 0;

function range(defaultValue: i32, leastValue: i32, mostValue: i32): bool {
  standard = defaultValue;
  least = leastValue;
  most = mostValue;
  return true;
}

/** Loads the default and the range of a setting, if it exists. They are code because the page is the scarcer space. */
function describe(id: Setting): bool {
  switch (id) {
    case Setting.Role:
      return range(Role.Node, Role.Node, Role.Leaf);
    case Setting.Routing:
      // routing/modes.ts says which of these exist.
      return range(0, 0, 255);
    case Setting.Secure:
    case Setting.Eat:
    case Setting.LinkRates:
      return range(1, 0, 1);
    case Setting.Mtu:
      return range(Limit.DefaultFrameBytes, Limit.DefaultFrameBytes, Limit.FrameBytes);
    case Setting.Channel:
      return range(1, 1, Limit.LastChannel);
    case Setting.RateKbps:
      return range(1000, 250, 54000);
    case Setting.LongRange:
    case Setting.AlwaysWarm:
    case Setting.HasPosition:
    case Setting.PinChannel:
    case Setting.FineCostInDb:
      return range(0, 0, 1);
    case Setting.PowerDbm:
      return range(20, 2, 20);
    case Setting.SensitivityDbm:
      return range(-95, -127, -30);
    case Setting.XCm:
    case Setting.YCm:
      return range(0, -FARTHEST_CM, FARTHEST_CM);
    case Setting.Conductivity:
      return range(64, 8, 224);
    case Setting.BeaconIntervalMs:
      return range(1000, 50, 600000);
    case Setting.NeighborTimeoutMs:
      return range(3000, 100, 1800000);
    case Setting.EarlyBeaconDelayMs:
      return range(20, 1, 60000);
    case Setting.RegisterIntervalS:
      return range(30, 1, 3600);
    case Setting.HopLimit:
      return range(100, 1, 250);
    case Setting.NeighborFailures:
      return range(0, 0, 20);
    case Setting.LinkRetries:
      return range(3, 0, 20);
    case Setting.ConfirmTimeoutMs:
      return range(30000, 100, 60000);
    case Setting.RouteWaitMs:
      return range(15000, 100, IS_LARGE ? 3600000 : 60000);
    case Setting.BroadcastsPerS:
      return range(5, 1, 1000);
    case Setting.RotationDelayS:
      return range(60, 1, 604800);
    case Setting.OldKeyGraceS:
      return range(604800, 0, 31536000);
    case Setting.InnerDb:
      return range(12, 1, 100);
    case Setting.PreferredDb:
      return range(10, 1, 100);
    case Setting.OuterDb:
      return range(6, 0, 100);
    case Setting.SignalWeightPercent:
      return range(0, 0, 100);
    case Setting.StrongestDbm:
      return range(-20, -100, 0);
    case Setting.QuietIntervalS:
      return range(32, 1, 1000);
    case Setting.Portals:
    case Setting.Boundary:
    case Setting.Descent:
    case Setting.Discovery:
    case Setting.Region:
      return range(0, 0, 2);
    case Setting.AnnounceIntervalS:
      return range(100, 4, 3600);
    case Setting.AlphaMilli:
      return range(125, 0, 100000);
    case Setting.AlphaPeakMilli:
      return range(2000, 0, 100000);
    case Setting.AlphaSteepnessMilli:
      return range(500, 0, 100000);
    case Setting.AlphaFullQueue:
      return range(8, 1, Limit.Parcels);
    case Setting.FilterBytes:
      return range(48, 1, 128);
    case Setting.FilterHashes:
      return range(3, 1, 8);
    case Setting.FilterLevels:
      return range(4, 2, 6);
    case Setting.FilterPeriodS:
      return range(40, 1, 3600);
    case Setting.Walks:
      return range(2, 0, 8);
    case Setting.WalkHops:
      return range(12, 1, 250);
    case Setting.ImproveAfter:
      return range(3, 0, 255);
    case Setting.ProbationS:
      return range(60, 5, 86400);
    case Setting.LeafHoldS:
      return range(900, 1, 86400);
    case Setting.LeafAwakeMs:
      return range(2000, 50, 60000);
    case Setting.HealthIntervalS:
      return range(600, 0, 43200);
    default:
      return false;
  }
}

export function isSetting(id: Setting): bool {
  return describe(id);
}

export function resetSettings(): void {
  for (let id = 0; id < SETTING_CAPACITY; id++) {
    if (describe(id)) store<i32>(values + id * 4, standard);
  }
}

export function defaultOf(id: Setting): i32 {
  return describe(id) ? standard : 0;
}

export function checkRange(id: Setting, value: i32): Refusal {
  if (!describe(id)) return Refusal.UnknownSetting;
  return value < least || value > most ? Refusal.OutOfRange : Refusal.None;
}

/** The value has been checked. */
export function storeSetting(id: Setting, value: i32): void {
  store<i32>(values + id * 4, value);
}
