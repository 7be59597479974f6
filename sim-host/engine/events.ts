// Carries out the `events` of a scenario.

import { Limit } from "../../firmware/abi/host.js";
import type { Scenario, ScenarioEvent } from "../scenario/model.js";
import type { Offers } from "../update/offers.js";
import type { Parts } from "./parts.js";
import { Random } from "./random.js";
import { keyFromSeed } from "./setup.js";
import type { Stations } from "./stations.js";

export interface EventHost extends Pick<Parts, "boards" | "propagation" | "observers"> {
  readonly randomBytes?: (length: number) => Uint8Array;
  readonly scenario: Scenario;
  readonly offers: Offers;
  readonly stations: Stations;
  start(node: number): void;
  kill(node: number): void;
  reboot(node: number): void;
  rotateKey(node: number, key: Uint8Array): void;
  setCut(one: number, other: number, cut: boolean): void;
  setUplink(gateway: number, up: boolean): void;
  setBackbone(gateway: number, up: boolean): void;
}

function usableLinks({ propagation, boards }: EventHost): [number, number][] {
  const found = new Int32Array(boards.length);
  return boards.flatMap(({ node }) => {
    const neighbors = [...found.subarray(0, propagation.usableNeighbors(node, found))];
    return neighbors.filter((other) => other > node).map((other): [number, number] => [node, other]);
  });
}

export function playEvent(simulation: EventHost, event: ScenarioEvent, index: number): void {
  for (const observer of simulation.observers) observer.playing?.(event);
  if ("links" in event) {
    const random = new Random(simulation.scenario.seed, `cuts ${index}`);
    const links = event.share === undefined ? event.links : random.share(usableLinks(simulation), event.share);
    for (const [one, other] of links) simulation.setCut(one, other, event.kind === "cut");
    return;
  }
  if (event.kind === "update") {
    if (event.isAimed) simulation.offers.aim(event.nodes, event.image);
    else simulation.offers.offer(event.nodes, event.image);
    return;
  }
  if (event.kind === "rollback") {
    simulation.offers.rollBack(event.isAimed ? event.nodes : undefined);
    return;
  }
  for (const node of event.nodes) {
    if (event.kind === "kill") simulation.kill(node);
    else if (event.kind === "start") simulation.start(node);
    else if (event.kind === "reboot") simulation.reboot(node);
    else if (event.kind === "rotateKey")
      simulation.rotateKey(
        node,
        simulation.randomBytes?.(Limit.KeyBytes) ?? keyFromSeed(simulation.scenario.seed, `key ${index}`),
      );
    else if (event.kind === "backboneDown") simulation.setBackbone(node, false);
    else if (event.kind === "backboneUp") simulation.setBackbone(node, true);
    else if (event.kind === "accessPointMoves")
      simulation.stations.moveAccessPoint(node, event.channel, event.announced);
    else if (event.kind === "accessPointDown") simulation.stations.setAccessPoint(node, false);
    else if (event.kind === "accessPointUp") simulation.stations.setAccessPoint(node, true);
    else simulation.setUplink(node, event.kind === "uplinkUp");
  }
}
