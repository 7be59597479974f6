// Floor plans, which lie under the map of a scenario's site or of a roster.
import { z } from "zod";
import { InputError } from "./input-error.js";
import { LIMITS, MEBIBYTE, tooLarge } from "./limits.js";
import { coordinate, floor, metres, text } from "./values.js";

const PICTURE_BYTES = 8 * MEBIBYTE;
const PICTURE_TYPES: readonly (readonly [RegExp, string])[] = [
  [/^\x89PNG/, "png"],
  [/^\xff\xd8\xff/, "jpeg"],
  [/^RIFF.{4}WEBP/s, "webp"],
  [/<svg[\s>]/, "svg+xml"],
];

export const picturesSchema = z
  .array(
    z.strictObject({
      file: text.describe("PNG, JPEG, WebP or SVG"),
      width: metres(0.1).describe("Of what the picture shows"),
      at: z.tuple([coordinate, coordinate]).default([0, 0]).describe("Its lower left corner"),
      floor: floor.default(0),
    }),
  )
  .max(LIMITS.floors)
  .default([])
  .describe("Floor plans, to lie under the map");

export type WrittenPicture = z.output<typeof picturesSchema>[number];

export interface Picture {
  /** A data URL. */
  url: string;
  floor: number;
  /** Of its lower left corner. */
  x: number;
  y: number;
  width: number;
}

export function pictureOf({ width, at: [x, y], floor }: WrittenPicture, content: Uint8Array, file: string): Picture {
  if (content.length > PICTURE_BYTES) throw tooLarge(PICTURE_BYTES, "a picture", { file });
  const bytes = Buffer.from(content);
  const type = PICTURE_TYPES.find(([start]) => start.test(bytes.toString("latin1", 0, 4096)))?.[1];
  if (type === undefined) throw new InputError("this is no PNG, JPEG, WebP or SVG picture", { file });
  return { url: `data:image/${type};base64,${bytes.toString("base64")}`, floor, x, y, width };
}
