// JSON text straight to CBOR, so that an integer of any size stays that integer, and keys stay in their order.
import { Major, Simple, Tag } from "../../common/cbor/format.js";

const WORDS = new Map([
  ["false", Simple.False],
  ["true", Simple.True],
  ["null", Simple.Null],
]);

function bytesOfUnsigned(value: bigint, leastBytes: number): Buffer {
  const digits = value.toString(16);
  return Buffer.from(digits.padStart(Math.max(2 * leastBytes, digits.length + (digits.length % 2)), "0"), "hex");
}

/** In its shortest form. */
function head(major: Major, argument: bigint | number): Buffer {
  if (argument < 24) return Buffer.of((major << 5) | Number(argument));
  const size = [1, 2, 4, 8].findIndex((bytes) => argument < 1n << BigInt(8 * bytes));
  return Buffer.of((major << 5) | (24 + size), ...bytesOfUnsigned(BigInt(argument), 2 ** size));
}

function integer(value: bigint): Buffer {
  const magnitude = value < 0 ? -1n - value : value;
  if (magnitude < 1n << 64n) return head(value < 0 ? Major.Negative : Major.Unsigned, magnitude);
  const bytes = bytesOfUnsigned(magnitude, 0);
  const tag = value < 0 ? Tag.BigNegative : Tag.BigUnsigned;
  return Buffer.concat([head(Major.Tag, tag), head(Major.Bytes, bytes.length), bytes]);
}

function number(token: string): Buffer {
  const value = Number(token);
  const [, digits, point] = /^(-?\d+)(\.0+)?$/.exec(token) ?? [];
  if (!Object.is(value, -0)) {
    // With a point, a long whole number is a float only where a float holds it exactly.
    const isExact = digits !== undefined && Number.isFinite(value) && BigInt(value) === BigInt(digits);
    if (digits !== undefined && !(point && isExact)) return integer(BigInt(digits));
  }
  if (!Number.isFinite(value) || (value === 0 && /^[^e]*[1-9]/i.test(token))) {
    throw new Error(`no float holds ${token.slice(0, 40)}`);
  }
  // Many programs write 20 as 20.0, and nodes have always been given an integer for that.
  if (Object.is(value, value | 0) || Object.is(value, value >>> 0)) return integer(BigInt(value));
  const bytes = Buffer.alloc(9, (Major.Simple << 5) | Simple.Double);
  bytes.writeDoubleBE(value, 1);
  return bytes;
}

function text(token: string): Buffer {
  const string: string = JSON.parse(token);
  if (/\p{Surrogate}/u.test(string)) throw new Error("a text in it has half a surrogate pair, which UTF-8 cannot hold");
  return Buffer.concat([head(Major.Text, Buffer.byteLength(string)), Buffer.from(string)]);
}

/** Takes the tokens of valid JSON. Throws for what CBOR cannot hold. */
export function jsonToCbor(tokens: readonly string[]): Buffer {
  const rest = tokens.filter((token) => token !== "," && token !== ":").reverse();
  const item = (): Buffer => {
    const token = rest.pop() as string;
    if (token !== "[" && token !== "{") {
      const word = WORDS.get(token);
      return word !== undefined ? head(Major.Simple, word) : token.startsWith('"') ? text(token) : number(token);
    }
    const items: Buffer[] = [];
    while (rest.at(-1) !== "]" && rest.at(-1) !== "}") items.push(item());
    rest.pop();
    if (token === "[") return Buffer.concat([head(Major.Array, items.length), ...items]);
    const keys = new Set(items.filter((_, index) => index % 2 === 0).map((key) => key.toString("latin1")));
    if (2 * keys.size < items.length) throw new Error("an object in it has a key twice");
    return Buffer.concat([head(Major.Map, keys.size), ...items]);
  };
  return item();
}
