// A core's counters and neighbors as the page takes them, from a simulated node or a real one.
import { temperatureOf } from "../common/core/inspect.js";
import { nameOf, valuesOf } from "../common/core/names.js";
import { Counter } from "../firmware/abi/counters.js";
import { NeighborField } from "../firmware/abi/host.js";
import { coldnessOf, NONE } from "./model.js";

export const COUNTERS = valuesOf(Counter);
export const COUNTER_NAMES = COUNTERS.map((counter) => nameOf(Counter, counter));

/** From the NeighborField at `at`, in the order of `Entry`. */
export function entryAt(bytes: DataView, at: number, node: number, rateKbps: number = NONE): number[] {
  return [
    node,
    bytes.getInt8(at + NeighborField.Rssi),
    Math.round((100 * bytes.getUint8(at + NeighborField.Delivery)) / 255),
    bytes.getUint8(at + NeighborField.Flags),
    coldnessOf(temperatureOf(bytes.getUint32(at + NeighborField.Temperature, true))),
    Math.floor(bytes.getUint32(at + NeighborField.SilentMs, true) / 1000),
    rateKbps,
  ];
}
