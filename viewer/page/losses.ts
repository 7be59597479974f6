// The lost messages: filtered and grouped by cause and place, and one by one.

import { clockText } from "../clock.js";
import { NONE, PENDING, type Trip } from "../model.js";
import { byId, element, fill, quiet } from "./dom.js";
import { nameOf } from "./palette.js";
import { changed, data, isReplay, view } from "./store.js";

const AT_A_TIME = 30;
let listed = AT_A_TIME;
let drawn: unknown[] = [];

const select = (id: "cause" | "place" | "grouping"): HTMLSelectElement => byId(`loss-${id}`);

/** Messages of one cause that ended at one place. */
interface Cell {
  cause: string;
  text: string;
  place: number;
  count: number;
}

export function startLosses(): void {
  const filter = (cause: string, place: string): void => {
    view.losses = { cause: cause || undefined, place: place === "" ? undefined : Number(place) };
    listed = AT_A_TIME;
    changed();
  };
  select("cause").onchange = select("place").onchange = (): void =>
    filter(select("cause").value, select("place").value);
  select("grouping").onchange = changed;
  byId("loss-groups").onclick = ({ target }): void => {
    const { cause, place } = (target as Element).closest("button")?.dataset ?? {};
    filter(cause ?? select("cause").value, place ?? select("place").value);
  };
  byId("more").onclick = (): void => {
    listed *= 2;
    changed();
  };
}

function passes(cause: string | undefined, place: number): boolean {
  return (view.losses.cause ?? cause) === cause && (view.losses.place ?? place) === place;
}

export function isListed({ loss, path }: Trip): boolean {
  return passes(loss?.cause, path.at(-1) ?? NONE);
}

function placeText(place: number): string {
  return place === NONE ? "outside the mesh" : nameOf(place);
}

/** Each group is its first cell, with the count of them all. The largest comes first. */
function grouped(cells: readonly Cell[], keyOf: (cell: Cell) => unknown): Cell[] {
  const groups = new Map<unknown, Cell>();
  for (const cell of cells)
    groups.set(keyOf(cell), { ...cell, count: cell.count + (groups.get(keyOf(cell))?.count ?? 0) });
  return [...groups.values()].sort((a, b) => b.count - a.count);
}

export function drawLosses(): void {
  const grouping = select("grouping").value;
  const inputs = [data.causes, data.losses, view.losses, view.trip, grouping, listed];
  if (inputs.every((input, at) => input === drawn[at])) return;
  drawn = inputs;

  const all = data.causes.flatMap(({ key, text, places }) =>
    places.map(([place, count]): Cell => ({ cause: key, text, place, count })),
  );
  byId("loss-section").hidden = !data.header.isSimulated;
  byId("loss-filters").hidden = byId("loss-groups").hidden = all.length === 0;
  // Counts in the options would replace them, and close the open list, whenever a running mesh loses a message.
  const offer = (id: "cause" | "place", any: string, options: string[][]): void => {
    fill(
      select(id),
      [["", any], ...options].map(([value, text]) => new Option(text, value)),
    );
    select(id).value = String(view.losses[id] ?? "");
  };
  const byText = ([, a]: string[], [, b]: string[]): number => a.localeCompare(b, "en", { numeric: true });
  offer("cause", "Any cause", data.causes.map(({ key, text }) => [key, text]).sort(byText));
  const places = [...new Set(all.map(({ place }) => place))];
  offer("place", "Any place", places.map((place) => [String(place), placeText(place)]).sort(byText));

  const cells = all.filter(({ cause, place }) => passes(cause, place));
  const [byCause, byPlace] = [grouping.includes("cause"), grouping.includes("place")];
  const groups = grouped(cells, ({ cause, place }) => `${byCause && cause} ${byPlace && place}`);
  const groupItem = ({ cause, text, place, count }: Cell): HTMLElement => {
    const words = [...(byPlace ? [placeText(place)] : []), ...(byCause ? [text] : [])].join(": ");
    const button = element(
      "button",
      {},
      element("strong", {}, count.toLocaleString("en")),
      " ",
      element("span", {}, words),
    );
    Object.assign(button.dataset, byCause && { cause }, byPlace && { place });
    return element("li", {}, button);
  };
  fill(byId("loss-groups"), groups.slice(0, listed).map(groupItem));

  const kept = data.losses.filter(isListed);
  const trips = isReplay() ? kept.slice(0, listed) : kept.slice(-listed).reverse();
  const total = cells.reduce((sum, { count }) => sum + count, 0);
  fill(byId("loss-count"), [total > 0 ? total.toLocaleString("en") : ""]);
  fill(
    byId("losses"),
    trips.length > 0 ? trips.map(tripItem) : [element("li", {}, quiet(total > 0 ? "None of these is kept" : "None"))],
  );
  byId("more").hidden = trips.length === kept.length && groups.length <= listed;
}

function tripItem({ serial, ended, sent, from, to, loss }: Trip): HTMLElement {
  const time = loss?.cause === PENDING ? `sent ${clockText(sent, 1)}` : clockText(ended, 1);
  const words = [`${time} · ${from} → ${to} `, quiet(loss?.why ?? "")];
  return element("li", {}, element("button", { name: "trip", value: String(serial) }, ...words));
}
