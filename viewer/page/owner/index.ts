// The part of the page that a lab or a bridge has above its map.
import type { Update } from "../../model.js";
import { reveal } from "../camera.js";
import { byId } from "../dom.js";
import { sceneNow } from "../scene.js";
import { changed, choose, view } from "../store.js";
import { isLost, known } from "./known.js";
import { drawLinks } from "./links.js";
import { drawNode, history, startNode } from "./node.js";
import { drawNodes, startNodes } from "./nodes.js";
import { drawProblems } from "./problems.js";

let isStarted = false;
let drawn: unknown[] = [];
/** Counts what the user has done here, each of which may change what is shown. */
let actions = 0;

export function takeOverview({ overview }: Update): void {
  if (overview === undefined) return;
  // A server that has restarted numbers its nodes anew.
  const address = known.overview.nodes[view.node ?? -1]?.address;
  const node = overview.nodes.findIndex((each) => each.address === address);
  if (address !== undefined && node !== view.node) choose({ node: node < 0 ? undefined : node });
  Object.assign(known, { overview, receivedAtMs: Date.now() });
  if (!isStarted) start();
}

function start(): void {
  isStarted = true;
  document.body.classList.add("owned");
  byId("owner").hidden = false;
  startNodes();
  startNode();
  let opener: HTMLElement | undefined;
  byId("owner").addEventListener("click", ({ target }) => {
    const button = (target as Element).closest("button");
    if (button?.name !== "node") return;
    const node = Number(button.value);
    opener = button.closest("section") ?? undefined;
    choose({ node });
    reveal(sceneNow(), node);
    requestAnimationFrame(() => {
      byId("detail").scrollIntoView();
      byId("close").focus({ preventScroll: true });
    });
  });
  byId("close").addEventListener("click", () => {
    const section = opener;
    opener = undefined;
    requestAnimationFrame(() => section?.scrollIntoView());
  });
  for (const type of ["click", "input"]) {
    byId("owner").addEventListener(type, () => {
      actions++;
      changed();
    });
  }
}

/** The map is drawn many times a second, and this only when there is news, or ages have grown. */
export function drawOwner(): void {
  if (!isStarted) return;
  const inputs = [
    known.overview,
    view.node,
    actions,
    Math.floor((Date.now() - known.receivedAtMs) / 1000),
    history.past,
    isLost(),
  ];
  if (inputs.every((input, at) => input === drawn[at])) return;
  drawn = inputs;
  drawProblems();
  drawNodes();
  drawLinks();
  drawNode();
}
