// The shape of a scenario file. The descriptions reach editors through the JSON Schema.

import { z } from "zod";
import { LargeLimit } from "../../common/core/large.js";
import { FREE_SETTINGS, REGIONS, ROUTING_MODES } from "../../common/core/settings.js";
import { LIMITS } from "../../common/input/limits.js";
import { flag, metres, number, oneOfNumbers, seconds, text, toBoolean, whole } from "../../common/input/values.js";
import { Limit } from "../../firmware/abi/host.js";
import { ROLES } from "../import/marks.js";
import { RATES_MBPS } from "../radio/phy.js";
import { appEntry } from "./apps.js";
import { largeCoreSchema } from "./large-core.js";
import { coordinate, floor, planSchema, siteSchema } from "./site-schema.js";

const ids = z.union([z.array(text), text]);
const nodeCount = whole(1, LIMITS.nodes);
const chance = number(0, 1);
const channel = whole(1, Limit.LastChannel);
const someShare = z.strictObject({ share: chance.describe("Drawn at random") });
const linkList = z.array(z.tuple([text, text]));
/** Above 0, or nodes would come to a stand one after another. */
const speed = number(0.01, 1000);

const link = z.strictObject({
  from: text,
  to: text,
  delivery: chance.default(1).describe("The chance that one attempt arrives"),
  rssi: number(-127, 0).optional().describe("dBm"),
  oneWay: flag.default(false),
});

const place = z.strictObject({
  id: text,
  x: coordinate,
  y: coordinate,
  z: coordinate.optional().describe("Above its floor, or else the ground; 1 unless given"),
  floor: floor.optional(),
  role: z.enum(ROLES).optional().describe("power and uplink are places that have those, for `heatmesh plan`"),
  power: flag.optional(),
  uplink: flag.optional(),
});

const topology = z.strictObject({
  line: z.strictObject({ nodes: nodeCount, spacing: metres() }).optional(),
  grid: z.strictObject({ columns: nodeCount, rows: nodeCount, spacing: metres() }).optional(),
  random: z.strictObject({ nodes: nodeCount, width: metres(), height: metres() }).optional(),
  positions: z.array(place).min(1).max(LIMITS.nodes).optional(),
  links: z.array(link).min(1).max(LIMITS.links).optional().describe("Only these links exist"),
  file: text.optional().describe("Places, a map of links or a trace"),
  channel: whole(0, 1000).optional().describe("The channel of a K7 trace to replay"),
  tag: text.optional().describe("Of the points of an OpenStreetMap file that are nodes, such as highway=street_lamp"),
});

const fades = z.strictObject({
  depthDb: number(0, 100).default(15),
  lasts: seconds(0.001).default(0.5),
  every: seconds(0.001).default(30).describe("The mean time from one fade of a link to its next"),
});

const wifi = z.strictObject({
  near: ids.describe("A station stands beside each of these nodes"),
  share: number(0.001, 1).describe("Of the time, that each station wants to be on the air"),
  frameMs: number(0.05, 100).default(1).describe("The length of its frames"),
  channel: channel.optional().describe("All unless given"),
});

const radio = z.strictObject({
  model: z.enum(["espnow", "disc", "two-ray"]).default("espnow"),
  range: metres(0.01).optional().describe("For disc and two-ray; 250 unless given"),
  senseRange: metres(0.01).optional().describe("For disc and two-ray: how far a frame is sensed; at least range"),
  antennaHeight: number(0.1, 100).optional().describe("For two-ray: metres above the ground; 1 unless given"),
  environment: z.enum(["open-air", "indoor"]).optional().describe("For espnow; open-air unless given"),
  driver: z.enum(["esp32", "dcf"]).optional().describe("esp32 for the espnow model with positions, else dcf"),
  rts: flag.optional().describe("For dcf: RTS/CTS before every unicast frame"),
  rate: oneOfNumbers(RATES_MBPS).optional().describe("Mbit/s, for every frame; 1 unless given"),
  linkRates: flag
    .optional()
    .describe("Nodes learn a rate for each link; true for the espnow model with positions and no rate, else false"),
  mtu: whole(Limit.DefaultFrameBytes, LargeLimit.FrameBytes)
    .default(Limit.DefaultFrameBytes)
    .describe(`At most ${Limit.FrameBytes} without largeCore`),
  attempts: whole(1, 32)
    .optional()
    .describe("Tries of a unicast frame; 32 for esp32, 6 for dcf and 7 with rts unless given"),
  captureDb: number(0, 1000)
    .optional()
    .describe("In place of the error model: a frame survives an overlap if this much stronger than the rest"),
  switchMs: number(0, 1000).optional().describe("For which a radio is deaf when it changes channel; 5 unless given"),
  fades: fades.optional().describe("Fades of single links that outlast the tries of a frame"),
  wifi: z.array(wifi).max(LIMITS.nodes).default([]).describe("Traffic of other networks on the channel"),
  faults: z
    .strictObject({ noMemory: chance.default(0), lostCallback: chance.default(0), truncate: chance.default(0) })
    .prefault({})
    .describe("Chances per frame that the driver misbehaves"),
});

const mobility = z.strictObject({
  model: z.enum(["waypoint", "streets"]).optional(),
  speed: z
    .union([z.tuple([speed, speed]), speed])
    .optional()
    .describe("m/s: one speed, or the least and the most"),
  area: z
    .tuple([metres(1), metres(1)])
    .optional()
    .describe("Width and height"),
  map: text.optional().describe("An OpenStreetMap XML file; without one, streets are a grid"),
  center: z
    .tuple([number(-90, 90), number(-180, 180)])
    .optional()
    .describe("Latitude and longitude of the middle of the area on the map"),
  block: metres(1).optional().describe("Between the streets of a grid; 100 unless given"),
  nodes: ids.optional().describe("Only these move; all but the gateways unless given"),
  file: text.optional().describe("In place of a model: an ns-2 movement file or SUMO FCD"),
});

const reply = z.strictObject({
  meanBytes: whole(1, 1e9),
  leastBytes: whole(1, 1e9).default(1),
  mostBytes: whole(1, 1e9),
  every: seconds(0.0001).describe("Time between the messages of one reply"),
});

const traffic = z.strictObject({
  from: z.union([...ids.options, z.strictObject({ count: nodeCount })]).describe("all, gateway, ids or a count"),
  to: ids.describe("gateway, all, broadcast or ids"),
  every: seconds(0.0001),
  bytes: whole(0, Limit.MessageBytes).default(32),
  confirm: flag.default(false).describe("Send again until the destination acknowledges"),
  poisson: flag.optional().describe("every is the mean of exponential gaps"),
  bothWays: flag.default(false).describe("Adds the same flow in the other direction"),
  lasts: seconds(0.001).optional().describe("With a count: the mean time until another node takes a source's place"),
  reply: reply.optional().describe("Each message that arrives is answered, with a Pareto II number of bytes"),
  start: seconds().optional().describe("warmup unless given"),
  stop: seconds().optional().describe("10 s before the end unless given"),
});

const accessPoint = z.strictObject({
  gateways: ids.describe("These gateways are on Wi-Fi, and so held on its channel"),
  channel,
});

const event = z.strictObject({
  at: seconds(),
  kill: z
    .union([...ids.options, someShare])
    .optional()
    .describe("Power off, with no goodbye"),
  start: ids.optional().describe("Power on: RAM is wiped, flash is kept"),
  reboot: ids.optional().describe("Off for 1 s"),
  uplinkDown: ids.optional(),
  uplinkUp: ids.optional(),
  backboneDown: ids.optional().describe("These gateways lose the wire to the others, and keep their uplink"),
  backboneUp: ids.optional(),
  accessPointMoves: accessPoint
    .extend({ announced: flag.default(false).describe("It takes its stations along, so they need not look for it") })
    .optional(),
  accessPointDown: ids.optional().describe("The access points of these gateways vanish"),
  accessPointUp: ids.optional(),
  rotateKey: ids.optional().describe("These gateways start a change of the network key"),
  cut: z.union([linkList, someShare]).optional(),
  mend: linkList.optional(),
  update: text.optional().describe("The gateways offer a new version: true for the running core, or a .wasm file"),
  to: ids.optional().describe("The update is aimed at these nodes alone"),
  rollback: ids.optional().describe("These nodes, or all, go back to what they ran before their last update"),
});

const settingValue = z.union([whole(-(2 ** 31), 2 ** 31 - 1), z.preprocess(toBoolean, z.boolean())]).optional();

const region = z.enum([...REGIONS.keys()]).optional();

const settings = z.strictObject(
  Object.fromEntries([...FREE_SETTINGS.keys()].map((name) => [name, name === "region" ? region : settingValue])),
);

const backbone = z.strictObject({
  delayMs: number(0, 60_000).default(5),
  loss: chance.default(0).describe("The chance that a frame does not reach a gateway"),
});

// The defaults for the boot and the radio are published measurements of an ESP32: see docs/leaves.md.
const battery = z.strictObject({
  capacityMah: number(0.001, 1e9).default(2500),
  radioMa: number(0.001, 1e4).default(100).describe("With the radio on"),
  bootMa: number(0, 1e4).default(65).describe("From waking until the radio is on"),
  bootMs: number(0, 60_000).default(119),
  sleepUa: number(0, 1e7).default(10),
});

export const scenarioSchema = z
  .strictObject({
    $schema: z.string().optional(),
    version: oneOfNumbers([1]).optional().describe("Of this format"),
    seed: whole(0, Number.MAX_SAFE_INTEGER).default(1),
    duration: seconds(0.001),
    warmup: seconds().optional().describe("Control traffic and radio time count from here; 20 unless given"),
    routing: z.enum([...ROUTING_MODES.keys()]).default("auto"),
    portals: z.enum(["backbone", "anycast", "fixed"]).default("backbone"),
    secure: flag.default(true).describe("false sends frames in the clear"),
    largeCore: largeCoreSchema.optional().describe("Longer queues and frames than fit a board"),
    settings: settings.prefault({}).describe("Settings of the core, for every node"),
    nodeSettings: z.record(z.string(), settings).default({}).describe("By node id, in place of those in settings"),
    backbone: backbone.prefault({}).describe("The wire between the gateways"),
    topology: topology.optional().describe("One of line, grid, random, positions, links and file"),
    gateways: z.union([...ids.options, z.strictObject({ count: whole(0, LIMITS.gatewayCount) })]).optional(),
    accessPoints: z.array(accessPoint).max(LIMITS.gatewayCount).default([]).describe("Other gateways are on cables"),
    radio: radio.prefault({}),
    site: siteSchema.optional().describe("Floors, walls and areas"),
    plan: planSchema.optional().describe("For `heatmesh plan`"),
    mobility: mobility.optional(),
    traffic: z.array(traffic).max(LIMITS.flows).default([]),
    apps: z.array(appEntry).max(LIMITS.nodes).default([]).describe("Programs of nodes, and what is wired to them"),
    events: z.array(event).max(LIMITS.events).default([]),
    leaves: ids.optional().describe("Leaves that stay awake: they never relay"),
    sleepy: ids.optional().describe("Battery leaves: they never relay, and sleep between their own messages"),
    battery: battery.prefault({}).describe("Of each sleepy node"),
    expect: z
      .record(z.string(), text)
      .default({})
      .describe('A path into the result, and a comparison such as ">= 0.99"'),
  })
  .meta({ title: "heatmesh scenario" });

/** A scenario whose shape is right, before its files are read and its ids looked up. */
export type Written = z.output<typeof scenarioSchema>;

export function scenarioJsonSchema(): object {
  return z.toJSONSchema(scenarioSchema, { io: "input", target: "draft-7" });
}
