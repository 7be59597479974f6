// Runs a scenario in our simulator, and writes down its nodes, movement and messages for program/plan.h.

import { ANY_GATEWAY } from "../../common/core/address.js";
import { InputError } from "../../common/input/input-error.js";
import { Limit } from "../../firmware/abi/host.js";
import { toDb } from "../../sim-host/engine/exact-math.js";
import { Random } from "../../sim-host/engine/random.js";
import { microseconds } from "../../sim-host/engine/scheduler.js";
import { Simulation } from "../../sim-host/engine/simulation.js";
import type { Message } from "../../sim-host/metrics/message.js";
import { Reachability } from "../../sim-host/metrics/reachability.js";
import { radioModel } from "../../sim-host/radio/models.js";
import { DEFAULT_PHY, phyAt } from "../../sim-host/radio/phy.js";
import type { Flow, Scenario } from "../../sim-host/scenario/model.js";

/** A message carries the index of its offer. */
const FEWEST_BYTES = 4;
const DSSS_RATES = [1, 2, 5.5, 11];

export interface Rehearsal {
  plan: string;
  /** In the order of the plan's offers, with their fates in our simulator. */
  messages: Message[];
  transmissions: number;
}

export function rehearse(scenario: Scenario): Rehearsal {
  const { radio } = scenario;
  if (radio.model === "espnow") throw new InputError("the ns-3 program needs the radio model disc or two-ray", {});
  const reason = whatNs3Lacks(scenario);
  if (reason !== undefined) throw new InputError(`the ns-3 program needs ${reason}`, {});
  const messages: Message[] = [];
  const offers: number[][] = [];
  let transmissions = 0;
  const simulation = new Simulation(scenario, {
    observers: [
      {
        transmitting: (): void => void transmissions++,
        offered(message: Message): void {
          messages.push(message);
          const { from, to, bytes } = message.offer;
          const isDown = from === ANY_GATEWAY;
          const node = isDown ? to : from;
          offers.push([message.sentAtUs, node, gatewayFor(node), Math.max(FEWEST_BYTES, bytes.length), Number(isDown)]);
        },
      },
    ],
  });
  const gatewayFor = gatewayOracle(simulation);
  const nodes = simulation.boards.map(({ node, settings }): number[] => [
    Number(scenario.gateways.includes(node)),
    ...list(legsOf(scenario, node)),
    ...list([...settings]),
  ]);
  simulation.runUntil(microseconds(scenario.duration));

  const model = radioModel(radio, DEFAULT_PHY, new Random(0));
  const senseMarginDb = -toDb(model.weakestSensed(DEFAULT_PHY));
  const rtsRate = radio.rts ? phyAt(1000 * radio.rate).ack.rate : 0;
  const numbers = [
    [scenario.seed, scenario.duration, scenario.backbone.delayMs],
    [Number(radio.model === "disc"), radio.range, radio.rate, radio.attempts, senseMarginDb, model.reachM, rtsRate],
    [radio.antennaHeight ?? 1],
    list(nodes),
    list(offers),
  ];
  return { plan: numbers.flat().join(" "), messages, transmissions };
}

function whatNs3Lacks({ links, radio, flows, events, backbone }: Scenario): string | undefined {
  const isPlain = ({ from, to, confirm, bytes }: Flow): boolean =>
    (from === "gateway" ? typeof to === "number" : to === "gateway") &&
    !confirm &&
    bytes >= FEWEST_BYTES &&
    bytes <= Limit.FrameBytes;
  if (links !== undefined) return "positions, not links";
  if (!DSSS_RATES.includes(radio.rate)) return `a rate of 802.11b: ${DSSS_RATES.join(", ")}`;
  if (radio.linkRates) return "one rate for all links";
  if (radio.driver === "esp32") return "the driver dcf";
  if (radio.fades !== undefined || radio.wifi?.length) return "no fades or other Wi-Fi";
  if (events.length > 0 || backbone.loss > 0 || Object.values(radio.faults).some(Boolean)) return "no events or faults";
  if (flows.every(isPlain)) return undefined;
  return `unconfirmed traffic between nodes and "gateway", of ${FEWEST_BYTES} to ${Limit.FrameBytes} bytes`;
}

/**
 * AODV and OLSR need an address, so they are told for free which gateway is the fewest hops away. A source keeps its
 * gateway until another is nearer, which spares AODV discoveries.
 */
function gatewayOracle(simulation: Simulation): (source: number) => number {
  const { gateways } = simulation.scenario;
  const reachability = new Reachability(simulation.scheduler, simulation.propagation, simulation);
  const chosen = new Map<number, number>();
  return (source: number): number => {
    const hops = (gateway: number): number => reachability.hopsTo(gateway)[source];
    let best = chosen.get(source) ?? gateways[0];
    for (const gateway of gateways) if (hops(gateway) < hops(best)) best = gateway;
    chosen.set(source, best);
    return best;
  };
}

function legsOf({ movement, positions = new Float64Array(), duration }: Scenario, node: number): number[][] {
  if (movement === undefined) return [[0, positions[2 * node], positions[2 * node + 1], 0, 0]];
  const legs: number[][] = [];
  for (const journey = movement.legs(node); ; ) {
    const { start, end, x, y, vx, vy } = journey.next().value;
    legs.push([start, x, y, vx, vy]);
    if (end >= duration) return legs;
  }
}

function list(items: readonly (readonly number[])[]): number[] {
  return [items.length, ...items.flat()];
}
