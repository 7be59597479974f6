// From a scenario as written to the one that the simulator runs.

import { FREE_SETTINGS, REGIONS, ROUTING_MODES } from "../../common/core/settings.js";
import type { Place } from "../../common/input/input-error.js";
import { quoted } from "../../common/input/wording.js";
import { Portals, Setting } from "../../firmware/abi/settings.js";
import type { NodeIds } from "../import/node-ids.js";
import type { Topology } from "../import/topology.js";
import { buildAccessPoints } from "./access-points.js";
import { buildApps } from "./apps.js";
import type { Context } from "./context.js";
import { buildExpectations } from "./expect.js";
import { chooseGateways } from "./gateways.js";
import { buildLargeCore } from "./large-core.js";
import { movementAround, presenceEvents, withMobility } from "./mobility.js";
import type { Driver, Radio, Scenario } from "./model.js";
import type { Written } from "./schema.js";
import { buildSite } from "./site.js";
import { buildEvents, buildFlows } from "./timeline.js";
import { buildTopology } from "./topology.js";

const DEFAULT_WARMUP_S = 20;
const DEFAULT_RANGE_M = 250;
const DEFAULT_RATE_MBPS = 1;
/** Assumed: Espressif gives no figure. */
const DEFAULT_SWITCH_MS = 5;
const DEFAULT_ATTEMPTS: Record<Driver, number> = { esp32: 32, dcf: 6 };
/** 802.11's short retry limit. */
const DEFAULT_RTS_ATTEMPTS = 7;

export function buildScenario(written: Written, context: Context): Scenario {
  const { seed, duration, secure } = written;
  const warmup = warmupOf(written, context);
  const topology = withMobility(written.topology && buildTopology(written.topology, seed, context), written, context);
  const { ids, positions, links, linkTrace } = topology;
  const site = buildSite(written, topology, context);
  const gateways = new Set(chooseGateways(topology, written, context));
  const leavesUnder = (key: "leaves" | "sleepy", what: string): number[] => {
    const nodes = context.nodes(ids, written[key] ?? [], [key]);
    const both = nodes.find((node) => gateways.has(node));
    if (both !== undefined) throw context.fault([key], `${quoted(ids.names[both])} is a gateway, and cannot ${what}`);
    return nodes;
  };
  const sleepy = leavesUnder("sleepy", "sleep");
  const accessPoints = buildAccessPoints(written, ids, gateways, context);
  const apps = buildApps(written.apps, { ids, gateways, sleepy }, context);
  const flows = buildFlows(written, warmup, ids, gateways, context);
  const events = [...presenceEvents(topology, gateways), ...buildEvents(written, topology, gateways, context)];
  return {
    seed,
    duration,
    warmup,
    secure,
    largeCore: buildLargeCore(written, context),
    settings: settingsOf(written),
    nodeSettings: new Map(
      Object.entries(written.nodeSettings).map(([id, settings]) => [
        context.node(ids, id, ["nodeSettings", id]),
        new Map(numbered(settings)),
      ]),
    ),
    nodes: ids.names,
    positions,
    links,
    marks: topology.marks,
    site,
    plan: written.plan,
    linkTrace: linkTrace?.filter(({ at }) => at <= duration),
    movement: movementAround(topology, gateways),
    gateways: [...gateways],
    accessPoints,
    leaves: leavesUnder("leaves", "be a leaf"),
    sleepy,
    battery: written.battery,
    radio: radioOf({ ...written, radio: withFileRange(written, topology, context) }, ids, links !== undefined, context),
    backbone: written.backbone,
    flows,
    apps,
    events: events.filter(({ at }) => at <= duration).sort((a, b) => a.at - b.at),
    expectations: buildExpectations(written.expect, { ids, gateways, apps, flowCount: flows.length }, context),
    notes: context.notes,
    files: context.files,
    placeOf: (path: readonly string[]): Place => context.placeOf(path),
  };
}

function warmupOf({ warmup, duration }: Written, context: Context): number {
  if (warmup !== undefined && warmup >= duration) {
    throw context.fault(["warmup"], `must be less than the duration, ${duration} s`);
  }
  if (warmup !== undefined || duration > DEFAULT_WARMUP_S) return warmup ?? DEFAULT_WARMUP_S;
  context.notes.push(`The run is too short for the usual warmup of ${DEFAULT_WARMUP_S} s, so it has none.`);
  return 0;
}

function settingsOf({ settings, routing, portals }: Written): Map<number, number> {
  const values = new Map([[Setting.Routing, Number(ROUTING_MODES.get(routing))], ...numbered(settings)]);
  if (portals !== "backbone") values.set(Setting.Portals, portals === "fixed" ? Portals.Fixed : Portals.Anycast);
  return values;
}

function numbered(settings: Written["settings"]): [number, number][] {
  return [...FREE_SETTINGS]
    .filter(([name]) => settings[name] !== undefined)
    .map(([name, setting]) => [setting, REGIONS.get(String(settings[name])) ?? Number(settings[name])]);
}

/** A simulator's file brings its own range, which holds unless the scenario says how the radio is to be. */
function withFileRange({ radio, site }: Written, { rangeM }: Topology, context: Context): Written["radio"] {
  if (rangeM === undefined) return radio;
  const isChosen = site !== undefined || context.has(["radio", "model"]) || radio.environment !== undefined;
  context.notes.push(`The file's radio is a disc of ${rangeM} m, which is ${isChosen ? "not used" : "used"} here.`);
  return isChosen ? radio : { ...radio, model: "disc", range: radio.range ?? rangeM };
}

function checkPropagation(radio: Written["radio"], hasLinks: boolean, context: Context): void {
  const { model, range = DEFAULT_RANGE_M, senseRange, antennaHeight } = radio;
  if (senseRange !== undefined && (model === "espnow" || hasLinks)) {
    throw context.fault(["radio", "senseRange"], "needs positions, and the model disc or two-ray");
  }
  if (senseRange !== undefined && senseRange < range) {
    throw context.fault(["radio", "senseRange"], `must be at least the range, ${range} m`);
  }
  if (antennaHeight !== undefined && (model !== "two-ray" || hasLinks)) {
    throw context.fault(["radio", "antennaHeight"], "needs positions, and the model two-ray");
  }
}

function radioOf({ radio, routing, accessPoints }: Written, ids: NodeIds, hasLinks: boolean, context: Context): Radio {
  const { model, range, environment, ...rest } = radio;
  const isLikeBoards = model === "espnow" && !hasLinks;
  const {
    driver = isLikeBoards ? "esp32" : "dcf",
    attempts = rest.rts ? DEFAULT_RTS_ATTEMPTS : DEFAULT_ATTEMPTS[driver],
    rate = DEFAULT_RATE_MBPS,
    linkRates = isLikeBoards && rest.rate === undefined,
    // The papers know one channel.
    switchMs = routing === "auto" || accessPoints.length > 0 ? DEFAULT_SWITCH_MS : undefined,
    fades,
  } = rest;
  if (linkRates && rate !== DEFAULT_RATE_MBPS) {
    throw context.fault(["radio", "linkRates"], `cannot be true with a rate of ${rate}: a board keeps any rate but 1`);
  }
  if (rest.rts && driver !== "dcf") {
    throw context.fault(["radio", "rts"], "needs driver: dcf, as ESP-NOW has no RTS/CTS");
  }
  checkPropagation(radio, hasLinks, context);
  if (fades !== undefined && fades.lasts > fades.every) {
    throw context.fault(["radio", "fades", "lasts"], `must not be longer than every, ${fades.every} s`);
  }
  const wifi = rest.wifi.flatMap((station, index) =>
    context.nodes(ids, station.near, ["radio", "wifi", index, "near"]).map((near) => ({ ...station, near })),
  );
  const common = { ...rest, driver, attempts, rate, linkRates, switchMs, wifi };
  const [unused, value] = model === "espnow" ? ["range", range] : ["environment", environment];
  if (value !== undefined) context.notes.push(`radio.${unused} has no effect on the ${model} model.`);
  if (model === "espnow") return { ...common, model, environment: environment ?? "open-air" };
  return { ...common, model, range: range ?? DEFAULT_RANGE_M };
}
