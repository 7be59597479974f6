import { SPEEDS, type Update } from "../model.js";
import { aim } from "./camera.js";
import { drawCharts } from "./charts.js";
import { drawControls, showHeader, startControls, takeControls } from "./controls.js";
import { showProblem } from "./dom.js";
import { advanceDots, setOut } from "./dots.js";
import { drawEvents, startEvents } from "./events.js";
import { listen } from "./feed.js";
import { startGestures } from "./gestures.js";
import { drawGround } from "./ground.js";
import { drawLegend } from "./legend.js";
import { drawLosses, startLosses } from "./losses.js";
import { drawOverlay } from "./overlay.js";
import { drawOwner, takeOverview } from "./owner/index.js";
import { startTheme } from "./palette.js";
import { drawPanel, startPanel } from "./panel.js";
import { sceneNow } from "./scene.js";
import { startSearch } from "./search.js";
import { data, endTime, isReplay, onChange, take, view } from "./store.js";

/** A replay opens at the speed that shows it in about this long. */
const REPLAY_S = 60;
let isStarted = false;
let isDue = false;
let drawnMs: number | undefined;

function requestDrawing(): void {
  if (isDue || !isStarted) return;
  isDue = true;
  requestAnimationFrame(draw);
}

function draw(nowMs: number): void {
  isDue = false;
  // A tab in the background is not drawn, and a replay is not to run on unseen.
  const elapsedS = view.playing ? Math.min(0.5, (nowMs - (drawnMs ?? nowMs)) / 1000) : 0;
  if (isReplay()) {
    view.time = Math.min(endTime(), view.time + elapsedS * view.speed);
    view.playing &&= view.time < endTime();
  }
  const isMoving = (isReplay() || advanceDots(elapsedS)) && view.playing;
  drawnMs = isMoving ? nowMs : undefined;

  const scene = sceneNow();
  // These decide how much room the map has.
  drawControls();
  drawEvents();
  drawLegend(scene);
  drawCharts(scene);
  aim(scene);
  drawGround(scene);
  drawOverlay(scene);
  drawPanel(scene);
  drawLosses();
  drawOwner();
  if (isMoving) requestDrawing();
}

function receive(update: Update): void {
  take(update);
  takeOverview(update);
  if (!isStarted) start();
  if (update.header !== undefined) showHeader();
  else setOut(update.trips ?? []);
  if (update.controls !== undefined) takeControls(update.controls);
  requestDrawing();
}

function start(): void {
  isStarted = true;
  view.playing = !isReplay() || !matchMedia("(prefers-reduced-motion: reduce)").matches;
  if (isReplay()) {
    view.speed = SPEEDS.findLast((speed) => speed <= Math.max(1, endTime() / REPLAY_S)) ?? 1;
    // Before the first message there is little to see.
    view.time = data.trips[0]?.sent ?? (view.playing ? 0 : endTime());
  }
  startControls();
  startGestures();
  startPanel();
  startEvents();
  startLosses();
  startSearch();
}

onChange(requestDrawing);
startTheme();
listen(receive).catch((error: Error) => showProblem(`This report cannot be read: ${error.message}`));
