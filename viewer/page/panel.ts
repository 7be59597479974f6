// The column beside the map: what is chosen, and the results.

import { clockText } from "../clock.js";
import { PENDING, State, type Trip } from "../model.js";
import { reveal } from "./camera.js";
import { byId, type Content, element, fill, terms } from "./dom.js";
import { send } from "./feed.js";
import { detailOf, nodeLink, pathLinks } from "./node-detail.js";
import { timeOfDayMs, timeText } from "./owner/known.js";
import { nameOf } from "./palette.js";
import { type Scene, sceneNow } from "./scene.js";
import { choose, data, isReplay, view } from "./store.js";

let drawn: unknown[] = [];

export function startPanel(): void {
  const act = (action: "kill" | "start" | "gateway"): void => void send({ do: action, node: view.node ?? 0 });
  byId("close").onclick = (): void => {
    choose({});
    byId("map").focus();
  };
  byId("power").onclick = (): void => act(sceneNow().frame.state[view.node ?? 0] & State.Alive ? "kill" : "start");
  byId("promote").onclick = (): void => act("gateway");
  // Buttons are reused from one refresh to the next, so what they stand for is in their attributes.
  document.querySelector("aside")?.addEventListener("click", ({ target }) => {
    const { name, value } = (target as Element).closest("button") ?? {};
    if (name !== "node" && name !== "trip") return;
    choose(
      name === "node" ? { node: Number(value) } : { trip: data.losses.find(({ serial }) => `${serial}` === value) },
    );
    const node = view.node ?? view.trip?.path.at(-1);
    if (node !== undefined) reveal(sceneNow(), node);
    requestAnimationFrame(() => byId("detail").scrollIntoView({ block: "nearest" }));
  });
}

export function drawPanel(scene: Scene): void {
  const { node, trip } = view;
  const inputs = [node === undefined || scene, node, trip, view.destination, data.results];
  if (inputs.every((input, at) => input === drawn[at])) return;
  if (node !== drawn[1] || trip !== drawn[2]) document.querySelector("aside")?.scrollTo(0, 0);
  drawn = inputs;

  byId("detail").hidden = node === undefined && trip === undefined;
  byId("actions").hidden = node === undefined;
  if (node !== undefined) showNode(scene, node);
  else if (trip !== undefined) showTrip(trip);
  fill(byId("results"), terms(data.results));
  const time = scene.tables?.time ?? view.time;
  const moment = data.header.isSimulated ? clockText(time) : timeText(timeOfDayMs(time));
  fill(byId("results-time"), [isReplay() ? "of the whole run" : `at ${moment}`]);
}

function showNode(scene: Scene, node: number): void {
  const state = scene.frame.state[node];
  const isGateway = (state & State.Gateway) !== 0;
  fill(byId("detail-title"), [`${isGateway ? "Gateway" : "Node"} ${nameOf(node)}`]);
  fill(byId("power"), [state & State.Alive ? "Kill" : "Revive"]);
  byId("promote").hidden = data.header.job !== "live" || isGateway || !(state & State.Alive);
  fill(byId("detail-body"), detailOf(scene, node));
}

function showTrip({ serial, from, to, sent, ended, path, loss }: Trip): void {
  fill(byId("detail-title"), [`Message ${serial}: ${from} → ${to}`]);
  const isPending = loss?.cause === PENDING;
  const isDropped = !isPending && !["notReached", "unaccounted"].includes(loss?.cause ?? "");
  const rows: Content[][] = [
    [isPending ? "Pending" : "Lost", loss?.why ?? ""],
    [isPending ? "Waiting at" : "Ended at", nodeLink(path.at(-1))],
    ["Last sent to", ...(loss?.tried === undefined ? [] : [nodeLink(loss.tried)])],
    ["Path", ...(path.length > 1 ? [pathLinks(path)] : [])],
    ["Sent", clockText(sent, 3)],
    [isDropped ? "Dropped" : "Last moved", ...(isDropped || ended > sent ? [clockText(ended, 3)] : [])],
  ];
  fill(byId("detail-body"), [element("dl", {}, ...terms(rows))]);
}
