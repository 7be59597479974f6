// The server's last overview, and times as a person reads them.
import { spanText } from "../../../common/health/diagnosis/finding.js";
import type { NodeRow, Overview, Status } from "../../overview.js";
import { type Content, element } from "../dom.js";
import { lostSinceMs } from "../feed.js";
import { nameOf } from "../palette.js";
import { view } from "../store.js";

export const known = {
  overview: { timeMs: 0, problems: [], nodes: [], mayCommand: false } as Overview,
  /** By the browser's clock, which may differ from the server's. */
  receivedAtMs: 0,
};

export function isLost(): boolean {
  return lostSinceMs() !== undefined;
}

/** Without its server, the page knows of no node how it is now. */
export function statusOf({ status }: NodeRow): Status {
  return isLost() && status !== "retired" ? "unknown" : status;
}

/** Of a time by the server's clock. It goes on growing when no news comes. */
export function ageS(atMs: number): number {
  return Math.max(0, known.overview.timeMs + Date.now() - known.receivedAtMs - atMs) / 1000;
}

export function agoText(atMs: number): string {
  return ageS(atMs) < 2 ? "now" : `${spanText(ageS(atMs))} ago`;
}

/** Of a time in seconds since the bridge started. */
export function timeOfDayMs(time: number): number {
  return known.overview.timeMs - 1000 * (view.time - time);
}

/** In the browser's time zone, with the date unless that is today's. */
export function timeText(atMs: number): string {
  const date = new Date(atMs);
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString(
    undefined,
    isToday ? { timeStyle: "medium" } : { dateStyle: "medium", timeStyle: "short" },
  );
}

export function whenText(atMs: number): string {
  return `${timeText(atMs)} (${agoText(atMs)})`;
}

/** `dir` keeps a name that is written from right to left from turning the words around it. */
export function nodeButton(node: number): HTMLElement {
  return element("button", { className: "link", name: "node", value: String(node), dir: "auto" }, nameOf(node));
}

export function joined(items: readonly Content[], separator: string): Content[] {
  return items.flatMap((item, at) => (at > 0 ? [separator, item] : [item]));
}

/** A button that shows the rest of a long list, more at each press. */
export class More {
  private shown: number;

  constructor(
    private readonly button: HTMLElement,
    first: number,
  ) {
    this.shown = first;
    button.onclick = (): void => {
      this.shown *= 4;
    };
  }

  firstOf<Item>(items: readonly Item[]): Item[] {
    this.button.hidden = items.length <= this.shown;
    const text = `Show more (${this.shown} of ${items.length.toLocaleString("en")})`;
    if (this.button.textContent !== text) this.button.textContent = text;
    return items.slice(0, this.shown);
  }
}
