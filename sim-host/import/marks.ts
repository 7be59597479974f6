// What a file says of a place besides where it is.
import { InputError, type Place } from "../../common/input/input-error.js";
import { LIMITS } from "../../common/input/limits.js";
import { toNumber } from "../../common/input/numbers.js";
import { isBlank } from "../../common/input/table.js";
import { seconds } from "../../common/input/values.js";
import { quoted, type Skipped } from "../../common/input/wording.js";
import { type Field, isYes } from "./fields.js";

/** `power` and `uplink` are places that have those, and no board yet. */
export const ROLES = ["sensor", "relay", "gateway", "power", "uplink"] as const;
export type Role = (typeof ROLES)[number];

export interface Marks {
  /** What it is called besides its id, the best for people first. */
  names?: string[];
  addresses?: string[];
  role?: Role;
  /** It has mains power, or an uplink and so power too. */
  power?: boolean;
  uplink?: boolean;
  /** 0 is the ground floor. */
  floor?: number;
  /** Metres above the ground. */
  z?: number;
  /** Seconds between a sensor's reports. */
  every?: number;
}

const ROLE_WORDS: readonly (readonly [RegExp, Role])[] = [
  [/^(gateway|gw|sink|root|coordinator|border.?router|base.?station)$/i, "gateway"],
  [/^(relay|router|repeater)$/i, "relay"],
  [/^(uplink|internet|ethernet)$/i, "uplink"],
  [/^(power|mains|outlet|socket)$/i, "power"],
  [/^(sensor|leaf|end.?device|node)$/i, "sensor"],
];
const FLOOR_WORDS: Record<string, number> = { basement: -1, cellar: -1, ground: 0, g: 0 };

const NAME_FIELDS = ["hostname", "name", "label", "friendlyname", "nodename", "title"];
const ADDRESS_FIELDS = ["mac", "macaddress", "address", "ip", "ipaddress"];

/** From a record's plain fields, and the addresses that it lists. Text that is too long for an id is no name. */
export function namesIn(fields: ReadonlyMap<string, string>, id: string, listed: readonly string[] = []): Marks {
  const isName = (text: string): boolean => text !== "" && text !== id && text.length <= LIMITS.idCharacters;
  const [names, addresses] = [NAME_FIELDS, ADDRESS_FIELDS].map((keys) => keys.map((key) => fields.get(key) ?? ""));
  const lists = Object.entries({ names, addresses: [...addresses, ...listed] });
  return Object.fromEntries(
    lists.map(([key, texts]) => [key, [...new Set(texts.filter(isName))]]).filter(([, texts]) => texts.length > 0),
  );
}

export function roleIn(word: string): Role | undefined {
  return ROLE_WORDS.find(([spelling]) => spelling.test(word))?.[1];
}

export function floorIn(text: string): number | undefined {
  const floor = Object.hasOwn(FLOOR_WORDS, text.toLowerCase()) ? FLOOR_WORDS[text.toLowerCase()] : toNumber(text);
  return Number.isInteger(floor) && Math.abs(floor as number) <= LIMITS.floors ? floor : undefined;
}

/** These columns have many meanings in other people's files, so a value that does not fit is noted and left out. */
export function marksOf(read: (field: Field) => string, place: Place, skipped: Skipped): Marks {
  const taken = <Value>(field: Field, noun: string, parse: (text: string) => Value | undefined): Value | undefined => {
    const text = read(field);
    const value = isBlank(text) ? undefined : parse(text);
    if (value === undefined && !isBlank(text))
      skipped.add(noun, "of no known form", `${quoted(text)}, ${nameOf(place)}`);
    return value;
  };
  const marks = {
    role: isYes(read("gateway")) ? "gateway" : taken("role", "role", roleIn),
    power: isYes(read("power")) || /^(mains|usb|ac|dc)$/i.test(read("power")) || undefined,
    uplink: isYes(read("uplink")) || undefined,
    floor: taken("floor", "floor", floorIn),
    z: taken("z", "height", (text) => toNumber(text.replace(",", "."))),
    every: taken("every", "interval", (text) => seconds(0.001).safeParse(text).data),
  };
  if (Math.abs(marks.z ?? 0) > LIMITS.distanceM) throw new InputError(`a height of ${marks.z} m`, place);
  return Object.fromEntries(Object.entries(marks).filter(([, value]) => value !== undefined));
}

export function nameOf({ line, key }: Place): string {
  return line === undefined ? String(key) : `line ${line}`;
}
