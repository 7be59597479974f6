// The shape of the keys `site` and `plan`.
import { z } from "zod";
import { picturesSchema } from "../../common/input/pictures.js";
import { coordinate, floor, metres, number, text } from "../../common/input/values.js";
import { AREA_KINDS, type AreaKind } from "../site/materials.js";

export { coordinate, floor };

const point = z.tuple([coordinate, coordinate]);
const decibels = number(0, 1000);
const material = text.describe("Such as light, heavy, concrete, wood or glass; a name from losses; or decibels");

export const siteSchema = z.strictObject({
  file: z
    .union([z.array(text), text])
    .optional()
    .describe("Walls and areas: GeoJSON, KML or OpenStreetMap"),
  origin: z
    .tuple([number(-90, 90), number(-180, 180)])
    .optional()
    .describe("Latitude and longitude of x 0, y 0"),
  floorHeight: metres(1).optional().describe("From one floor to the next; 3 unless given"),
  walls: z
    .array(z.strictObject({ path: z.array(point).min(2), material, floor: floor.optional() }))
    .default([])
    .describe("Without a floor, a wall stands on all"),
  areas: z
    .array(
      z.strictObject({
        outline: z.array(point).min(3),
        kind: z.enum(Object.keys(AREA_KINDS) as AreaKind[]),
        material: material.optional().describe("Of its outline"),
      }),
    )
    .default([]),
  losses: z
    .record(z.string(), decibels)
    .default({})
    .describe("dB for a wall, for the first floor, or for a metre of woods or indoors"),
  pathLoss: z
    .strictObject({
      exponent: number(1, 10).optional(),
      dbmAtOneMetre: number(-100, 20).optional().describe("At full power"),
      shadowingDb: number(0, 30).optional().describe("The standard deviation among pairs of nodes"),
    })
    .prefault({}),
  pictures: picturesSchema,
  survey: text.optional().describe("From `heatmesh testbed survey`, to fit the losses to"),
  surveyPlaces: text.optional().describe("The places of surveyed boards that are not in the topology"),
});

export const planSchema = z.strictObject({
  marginDb: number(0, 60).optional().describe("That each link of a planned route has above the sensitivity"),
  gatewayCost: number(1, 1000).optional().describe("How many relays a gateway is worth"),
});
