// The bars above and below the map.

import { clockText } from "../clock.js";
import { type Controls, SPEEDS } from "../model.js";
import { isSpeck, showAll } from "./camera.js";
import { byId, element } from "./dom.js";
import { send } from "./feed.js";
import { nameOf } from "./palette.js";
import { isPlaced } from "./scene.js";
import { changed, data, endTime, frameIndex, isReplay, seek, view } from "./store.js";

const JOBS = { replay: "replay of a simulation", live: "live simulation", mesh: "running mesh" };
const NAMED_NODES = 40;
const LINKED_NODES = 1000;

const select = (id: string): HTMLSelectElement => byId(id);
const time = byId<HTMLInputElement>("time");
let routing = "";

export function togglePlay(): void {
  if (data.header.job === "live") void send({ do: view.playing ? "pause" : "play" });
  if (!isReplay()) return;
  if (view.time >= endTime()) view.time = 0;
  view.playing = !view.playing;
  changed();
}

export function step(): void {
  if (data.header.job === "live") void send({ do: "step" });
  if (!isReplay()) return;
  view.playing = false;
  seek(data.frames[frameIndex() + 1]?.time ?? endTime());
}

export function startControls(): void {
  const { names } = data.header;
  byId("play").onclick = togglePlay;
  byId("step").onclick = step;
  time.oninput = (): void => seek(time.valueAsNumber);
  select("speed").append(...SPEEDS.map((speed) => new Option(`${speed}×`, String(speed))));
  select("speed").onchange = (): void => {
    view.speed = Number(select("speed").value);
    if (!isReplay()) void send({ do: "speed", speed: view.speed });
    changed();
  };
  select("routing").onchange = async (): Promise<void> => {
    const wanted = select("routing").value;
    select("routing").value = (await send({ do: "routing", routing: wanted })) === undefined ? routing : wanted;
  };
  select("color").onchange = (): void => {
    view.color = select("color").value as typeof view.color;
    const isOffered = [...select("destination").options].some(({ value }) => value === String(view.node));
    if (view.color === "trail" && isOffered) select("destination").value = String(view.node);
    chooseDestination();
  };
  select("destination").onchange = chooseDestination;
  for (const box of document.querySelectorAll<HTMLInputElement>("#stage [type=checkbox]")) box.onchange = changed;
  const places = byId<HTMLInputElement>("places");
  const hasChoice = data.header.links !== undefined && isPlaced();
  view.isLaidOut = hasChoice && isSpeck(data.frames[0].places);
  byId("places-label").hidden = !hasChoice;
  places.checked = !view.isLaidOut;
  places.onchange = (): void => {
    view.isLaidOut = !places.checked;
    showAll();
  };
  byId<HTMLInputElement>("show-names").checked =
    names.length <= NAMED_NODES && (!isPlaced() || data.header.job === "mesh");
  byId<HTMLInputElement>("show-links").checked = names.length <= LINKED_NODES && !isPlaced();
  byId("save").onclick = save;
}

export function showHeader(): void {
  const { job, title, names, routingModes = [], isSimulated } = data.header;
  document.title = `${title} · heatmesh`;
  byId("title").textContent = title;
  byId("job").textContent = JOBS[job];
  for (const each of document.querySelectorAll<HTMLElement>("[data-jobs]")) {
    each.hidden = !each.dataset.jobs?.includes(job);
  }
  select("routing").replaceChildren(...routingModes.map((mode) => new Option(mode)));
  const destinations = isReplay() ? Object.keys(data.frames[0].trails).map(Number) : [...names.keys()];
  select("destination").replaceChildren(
    ...destinations.map((node) => new Option(nameOf(node), String(node), false, node === view.destination)),
  );
  select("color").options[2].disabled = destinations.length === 0 || !isSimulated;
  select("color").options[3].disabled = !isSimulated;
  byId("rates-label").hidden = !isSimulated;
  if (isReplay()) time.max = String(endTime());
  else if (view.color === "trail") chooseDestination();
}

export function takeControls(controls: Controls): void {
  Object.assign(view, { playing: controls.playing, speed: controls.speed });
  routing = controls.routing;
  select("routing").value = routing;
}

export function drawControls(): void {
  const now = clockText(view.time, data.header.job === "mesh" ? 0 : 1);
  const label = view.playing ? "Pause" : "Play";
  if (byId("play").textContent !== label) byId("play").textContent = label;
  if (select("speed").value !== String(view.speed)) select("speed").value = String(view.speed);
  byId("clock").textContent = isReplay() ? `${now} / ${clockText(endTime())}` : `Running for ${now}`;
  time.valueAsNumber = view.time;
  time.ariaValueText = now;
}

function chooseDestination(): void {
  byId("destination-label").hidden = view.color !== "trail";
  view.destination = view.color === "trail" ? Number(select("destination").value) : undefined;
  if (view.destination !== undefined && !isReplay()) void send({ do: "trail", node: view.destination });
  changed();
}

async function save(): Promise<void> {
  const text = await send({ do: "save" });
  if (text === undefined) return;
  const href = URL.createObjectURL(new Blob([text], { type: "application/yaml" }));
  element("a", { href, download: `${data.header.title.replace(/\.\w+$/, "")}-live.yaml` }).click();
}
