// What an owner writes for a node's app: the stock app's description, or `settings` for an app of their own.
import { AppLimit } from "../../firmware/abi/app.js";
import { InputError } from "../input/input-error.js";
import { toNumber } from "../input/numbers.js";
import { readText } from "../input/text.js";
import { toBoolean } from "../input/values.js";
import { isQuoted, isRecord, parseYaml, type Source } from "../input/yaml.js";
import { parseDescription } from "../stock/description.js";
import { checkFit, type Fitting } from "../stock/fit.js";
import { appSettings } from "./messages.js";

export interface Config {
  /** As it was written, for the roster. */
  written: unknown;
  /** For the app's `settings()`. */
  bytes: Uint8Array;
  /** Throws an InputError if it does not suit the node. Returns warnings. */
  check(fitting: Fitting): string[];
}

/** A file gives every scalar as text. What has quotes there stays so. */
export function typed(value: unknown): unknown {
  const part = (item: unknown, key: string | number): unknown => (isQuoted(value as object, key) ? item : typed(item));
  if (Array.isArray(value)) return value.map(part);
  if (isRecord(value)) return new Map(Object.entries(value).map(([key, item]) => [key, part(item, key)]));
  return typeof value === "string" ? (toNumber(value) ?? toBoolean(value)) : value;
}

/** For any app but the stock one. */
export function ownSettings({ value, placeOf }: Source): Uint8Array {
  const bytes = appSettings(typed(value));
  if (bytes.length <= AppLimit.SlotBytes) return bytes;
  throw new InputError(`they take ${bytes.length} bytes, and a node keeps ${AppLimit.SlotBytes}`, placeOf([]));
}

export function parseConfig(source: Source): Config {
  const { value: written, placeOf } = source;
  if (isRecord(written) && Object.keys(written).join() === "settings") {
    const bytes = ownSettings({ value: written.settings, placeOf: (path) => placeOf(["settings", ...path]) });
    return { written, bytes, check: () => [] };
  }
  const description = parseDescription(source);
  return { written, bytes: description.bytes, check: (fitting) => checkFit(description, fitting) };
}

export function readConfig(file: string): Config {
  return parseConfig(parseYaml(readText(file).text, file));
}
