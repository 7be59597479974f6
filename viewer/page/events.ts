// The verdict, the events in words, and their marks on the timeline.

import { clockText } from "../clock.js";
import type { Account, Mark } from "../model.js";
import { reveal } from "./camera.js";
import { byId, type Content, element, fill, withCode } from "./dom.js";
import { timeOfDayMs, timeText as wallText } from "./owner/known.js";
import { sceneNow } from "./scene.js";
import { changed, choose, data, endTime, isReplay, seek, view } from "./store.js";

const EVENTS_AT_A_TIME = 8;
const MARK_PX = 14;
/** Marks that would overlap are stacked, up to this high. */
const MARK_ROWS = 4;
/** With more events than this, those that fall on one pixel of the timeline share a mark. */
const MOST_MARKS = 300;

let listed = EVENTS_AT_A_TIME;
let drawn: unknown[] = [];

export function startEvents(): void {
  byId("more-events").onclick = (): void => {
    listed *= 4;
    changed();
  };
  for (const id of ["events", "marks"]) {
    byId(id).onclick = ({ target }): void => {
      const mark = data.marks[Number((target as Element).closest("button")?.value)];
      if (mark === undefined) return;
      if (isReplay()) view.playing = false;
      if (mark.node !== undefined) reveal(sceneNow(), mark.node);
      if (id === "marks") listed = Math.max(listed, data.marks.indexOf(mark) + 1);
      if (isReplay()) choose({});
      else if (mark.node !== undefined) choose({ node: mark.node });
      seek(mark.time);
      if (id === "marks")
        requestAnimationFrame(() => byId(`event-${data.marks.indexOf(mark)}`).scrollIntoView({ block: "nearest" }));
    };
  }
}

export function drawEvents(): void {
  const { marks, verdict } = data;
  const inputs = [marks, verdict, listed, byId("marks").clientWidth];
  if (inputs.every((input, at) => input === drawn[at])) return;
  drawn = inputs;

  Object.assign(byId("outcome"), { hidden: verdict === undefined, className: verdict?.isBad ? "bad" : "" });
  fill(byId("outcome"), [verdict?.sentences.join(" ") ?? ""]);
  // A running mesh has the latest first.
  const shown = isReplay() ? [...marks.entries()].slice(0, listed) : [...marks.entries()].slice(-listed).reverse();
  const events = shown.map(([index, mark]) => {
    const button = element("button", { className: "link", value: String(index) }, timeText(mark));
    // A bridge's events are the lines of its log.
    const content = data.header.isSimulated
      ? told(mark, button, " · ")
      : [element("p", {}, button, " · ", ...withCode(mark.text))];
    return element("li", { id: `event-${index}` }, ...content);
  });
  const others = (verdict?.others ?? []).map((account) => element("li", {}, ...told(account)));
  fill(byId("events"), events);
  fill(byId("other-losses"), others);
  byId("more-events").hidden = shown.length === marks.length;
  byId("other-title").hidden = events.length === 0 || others.length === 0;
  byId("story").hidden = events.length + others.length === 0;
  if (isReplay()) drawMarks();
}

function timeText({ time }: Mark): string {
  if (!data.header.isSimulated) return wallText(timeOfDayMs(time));
  return clockText(time, isReplay() && !Number.isInteger(time) ? 1 : 0);
}

function told({ text, effects = [], advice }: Account, ...lead: Content[]): HTMLElement[] {
  const items = effects.map((effect) => element("li", {}, `${effect} `));
  return [
    element("h3", {}, ...lead, text),
    ...(items.length > 0 ? [element("ul", { className: "effects" }, ...items)] : []),
    ...(advice ? [element("p", { className: "advice" }, element("strong", {}, "What to do: "), advice)] : []),
  ];
}

function drawMarks(): void {
  const holder = byId("marks");
  const pixelOf = ({ time }: Mark): number => (holder.clientWidth * time) / endTime();
  const groups = new Map<number, number[]>();
  for (const [index, mark] of data.marks.entries()) {
    const key = data.marks.length > MOST_MARKS ? Math.round(pixelOf(mark)) : index;
    if (!groups.get(key)?.push(index)) groups.set(key, [index]);
  }
  /** By row, where its last mark is. */
  const rows: number[] = [];
  const buttons = [...groups.values()].map(([index, ...rest]) => {
    const mark = data.marks[index];
    const free = [...rows, Number.NEGATIVE_INFINITY].findIndex((last) => pixelOf(mark) - last >= MARK_PX);
    const row = free < MARK_ROWS ? free : rows.indexOf(Math.min(...rows));
    rows[row] = pixelOf(mark);
    const title = `${timeText(mark)} ${mark.text}${rest.length > 0 ? `, and ${rest.length} more` : ""}`;
    const button = element("button", { title, ariaLabel: title, value: String(index) }, "▼");
    Object.assign(button.style, { left: `${(100 * mark.time) / endTime()}%`, bottom: `${MARK_PX * row}px` });
    return button;
  });
  holder.style.height = `${MARK_PX * rows.length}px`;
  holder.replaceChildren(...buttons);
}
