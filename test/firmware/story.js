// The words in which the tests of the core tell their stories.

import { readStatus } from "#dist/common/core/inspect.js";
import { FrameField, Kind } from "#dist/firmware/abi/frame.js";
import { HeatFormat } from "#dist/firmware/abi/host.js";
import { Random } from "#dist/sim-host/engine/random.js";
import { parseScenario } from "#dist/sim-host/index.js";
import { TestNetwork } from "#dist/sim-host/test-network.js";

export { partOf } from "#dist/bench/fuzz/rig.js";

const disc = (range) => ({ model: "disc", range });

export const line = (nodes) => ({ topology: { line: { nodes, spacing: 100 } }, radio: disc(120) });

/** With a range of 120 a node has 4 neighbors, with 150 it has 8, and with 320 up to 36. */
export const grid = (columns, rows, range = 120) => ({
  topology: { grid: { columns, rows, spacing: 100 } },
  radio: disc(range),
});

/** Settings for a story that accounts for every frame, and so has no use for health reports. */
export const UNREPORTED = { healthIntervalS: 0 };

/** Everyone hears everyone. */
export const room = (nodes) => ({ topology: { random: { nodes, width: 15, height: 10 } } });

/** Each link is "a-b", "a>b" for one way, or [such a text, { delivery, rssi }]. */
export function links(...written) {
  const list = written.map((link) => {
    const [text, quality] = Array.isArray(link) ? link : [link];
    const [from, to] = text.split(/[->]/);
    return { from, to, oneWay: text.includes(">"), ...quality };
  });
  return { topology: { links: list } };
}

/** A network at its first instant. Unless told otherwise, its gateway is "g" in a list of links, and else node 0. */
export function build(shape, { prepare, module, radio, ...keys } = {}) {
  const gateways = [shape.topology.links ? "g" : 0];
  const scenario = { duration: 3600, warmup: 0, gateways, ...shape, radio: { ...shape.radio, ...radio }, ...keys };
  return new TestNetwork(parseScenario(scenario), { prepare, module });
}

/** A network that has had ten seconds to find its routes. */
export function settled(shape, keys) {
  const network = build(shape, keys);
  network.run(10);
  return network;
}

export const bytes = (length, seed = 1) => new Random(seed, "content").bytes(length);
export const range = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index);
export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const gaps = (times) => times.slice(1).map((time, index) => time - times[index]);
export const hex = (data) => Buffer.from(data).toString("hex");

export const isBeacon = ({ body, to }) => body.kind === Kind.Hello && to === null;
export const isData = ({ body }) => body.kind === Kind.Data;

export const status = (network, id) => readStatus(network.board(id).core);
export const counter = (network, id, name) => network.node(id).counters[name];
export const total = (network, name) => sum(network.ids.map((id) => counter(network, id, name) ?? 0));

/** The live nodes that are no gateways. */
export function members(network) {
  const { gateways } = network.simulation.scenario;
  return network.ids.filter((id, node) => !gateways.includes(node) && network.board(id).core !== undefined);
}

/** A list that grows by every message that an application takes. */
export function inbox(network) {
  const messages = [];
  network.onMessage((message) => messages.push(message));
  return messages;
}

/** Calls `send` so many times, `everyS` apart, and returns what it returned. */
export function repeat(network, count, everyS, send) {
  return range(count).map((index) => {
    const result = send(index);
    network.run(everyS);
    return result;
  });
}

export const lost = (messages) => messages.filter(({ delivered }) => !delivered).length;

/** The nodes that miss a message from a gateway or fail to send one. Down goes first, since up would lay the reverse route. */
export function unreachable(network, { ids = members(network), everyS = 0.02, waitS = 1 } = {}) {
  const probe = (send) => {
    const messages = repeat(network, ids.length, everyS, (index) => send(ids[index]));
    network.run(waitS);
    return messages.map(({ delivered }) => delivered);
  };
  const down = probe((id) => network.send("gateway", id, "down"));
  const up = probe((id) => network.send(id, "gateway", "up"));
  return ids.filter((_, index) => !down[index] || !up[index]);
}

/** Calls `action` once, at the moment when a frame that fits is handed to a radio. */
export function when(network, fits, action) {
  const { observers, scheduler } = network.simulation;
  let isDone = false;
  observers.push({
    handedOver(frame) {
      if (isDone || !fits({ kind: frame.kind, from: network.ids[frame.sender] })) return;
      isDone = true;
      scheduler.at(scheduler.nowUs, action);
    },
  });
}

/** The node's core misses the frames that fit, though its radio acknowledges them. Returns a function that ends this. */
export function miss(network, id, fits) {
  const { arrivals } = network.simulation;
  const handToCore = arrivals.handToCore.bind(arrivals);
  arrivals.handToCore = (node, frame, rssi) =>
    (node === network.indexOf(id) && fits(frame)) || handToCore(node, frame, rssi);
  return () => {
    arrivals.handToCore = handToCore;
  };
}

/** The frame with its clock moved on to now: what a holder of the key can send in its sender's name. */
export function renewed(network, frame) {
  const bytes = Buffer.from(frame.bytes);
  const ticks = bytes.readUIntLE(FrameField.Clock, 6) + Math.floor(16_000 * (network.time - frame.time));
  bytes.writeUIntLE(ticks % 2 ** 48, FrameField.Clock, 6);
  return { ...frame, bytes };
}

/** A temperature as it is written in a hello. */
export function heatOf(temperature) {
  const view = new DataView(new ArrayBuffer(8));
  view.setFloat64(0, temperature);
  return Number(view.getBigUint64(0) >> BigInt(52 - HeatFormat.MantissaBits));
}

export function near(t, actual, expected, tolerance) {
  t.true(Math.abs(actual - expected) <= tolerance, `${actual} is not within ${tolerance} of ${expected}`);
}

export function atMost(t, actual, most, what = "it") {
  t.true(actual !== null && actual <= most, `${what} is ${actual}, and may be ${most} at most`);
}

export function atLeast(t, actual, least, what = "it") {
  t.true(actual !== null && actual >= least, `${what} is ${actual}, and must be ${least} at least`);
}
