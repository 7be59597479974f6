// The table of nodes, to sort and to filter.
import { counted } from "../../../common/input/wording.js";
import { NONE } from "../../model.js";
import { type NodeRow, STATUSES } from "../../overview.js";
import { byId, type Content, element, fill, folded, quiet } from "../dom.js";
import { nameOf } from "../palette.js";
import { ageS, agoText, isLost, known, More, nodeButton, statusOf } from "./known.js";

/** Readings and routes that are older than this have their age beside them. */
const FRESH_S = 30;
const SHOWN_VALUES = 4;

interface Column {
  title: string;
  /** Rows without one come last, either way. */
  key(row: NodeRow): number | string | undefined;
  /** What it says, and below that what qualifies it. */
  lines(row: NodeRow): (string | undefined)[];
}

const aged = (atMs: number | undefined): string | undefined =>
  atMs !== undefined && ageS(atMs) > FRESH_S ? agoText(atMs) : undefined;

export function routeText(row: NodeRow): string | undefined {
  const { route, uplink } = row;
  const isCurrent = statusOf(row) === "up" || statusOf(row) === "asleep";
  if (isCurrent && uplink === "up") return "uplink";
  if (isCurrent && uplink === "spool") return "uplink to the spool only";
  if (route === undefined) return undefined;
  if (route.nextHop === NONE) return uplink === "down" && !isLost() ? "no uplink" : isCurrent ? "none" : undefined;
  const via = `via ${nameOf(route.nextHop)}`;
  if (!isCurrent) return `was ${via}`;
  if (route.end === undefined) return via;
  const way = `${counted(route.end.hops, "hop")} to ${nameOf(route.end.gateway)}`;
  return route.end.hops > 1 ? `${way} ${via}` : way;
}

export function batteryLines({ health }: NodeRow): (string | undefined)[] {
  if (!health?.batteryV) return [];
  const days = health.batteryDaysLeft;
  return [`${health.batteryV.toFixed(2)} V`, days === null ? undefined : `about ${counted(days, "day")} left`];
}

export function versionText({ health }: NodeRow): string | undefined {
  return health && (health.version === 0 ? "as flashed" : String(health.version));
}

function readingLines({ values }: NodeRow): (string | undefined)[] {
  const readings = values.filter(({ kind }) => kind !== "button");
  const shown = readings.slice(0, SHOWN_VALUES);
  const rest = readings.length > shown.length ? [`${readings.length - shown.length} more`] : [];
  const times = shown.flatMap(({ atMs }) => atMs ?? []);
  const [oldest, newest] = [aged(Math.min(...times)), aged(Math.max(...times))];
  const texts = [...shown.map(({ name, text }) => `${name} ${text}`), ...rest];
  return [texts.join(" · ") || undefined, oldest === newest ? oldest : `up to ${oldest}`];
}

const COLUMNS: Column[] = [
  {
    title: "Name",
    key: ({ name }) => name,
    lines: ({ name, role, place }) => [name, [role === "node" ? "" : role, place].filter(Boolean).join(" · ")],
  },
  { title: "Status", key: (row) => STATUSES.indexOf(statusOf(row)), lines: (row) => [statusOf(row)] },
  {
    title: "Last heard",
    key: ({ heardAtMs }) => heardAtMs,
    lines: ({ heardAtMs, status }) => [
      heardAtMs === undefined ? (status === "missing" ? "never" : undefined) : agoText(heardAtMs),
    ],
  },
  {
    title: "Readings",
    key: ({ values }) => values.map(({ value }) => value).find((value) => typeof value === "number"),
    lines: readingLines,
  },
  {
    title: "Battery",
    key: ({ health }) => health?.batteryV ?? undefined,
    lines: (row) => (row.health?.batteryV ? [...batteryLines(row), aged(row.health.atMs)] : []),
  },
  {
    title: "Route",
    key: ({ route }) => route?.end?.hops,
    lines: (row) => [routeText(row), row.route?.nextHop === NONE ? undefined : aged(row.route?.atMs)],
  },
  { title: "Version", key: ({ health }) => health?.version, lines: (row) => [versionText(row)] },
  { title: "Address", key: ({ address }) => address, lines: ({ address }) => [address] },
];

const order = { column: COLUMNS[1], sign: 1 };
const collator = new Intl.Collator(undefined, { numeric: true });
const [filter, only] = [byId<HTMLInputElement>("filter"), byId<HTMLSelectElement>("only")];
const more = new More(byId("more-nodes"), 12);

export function startNodes(): void {
  only.append(...STATUSES.map((status) => new Option(status)));
  const heads = COLUMNS.map((column) => {
    const onclick = (): void => {
      Object.assign(order, { column, sign: order.column === column ? -order.sign : 1 });
    };
    return element("th", { scope: "col" }, element("button", { onclick }, column.title));
  });
  byId("node-heads").replaceChildren(...heads);
}

export function drawNodes(): void {
  const { nodes } = known.overview;
  const words = folded(filter.value).split(/\s+/).filter(Boolean);
  const isWanted = (row: NodeRow): boolean => {
    if (only.value !== "" && statusOf(row) !== only.value) return false;
    if (words.length === 0) return true;
    // Not the route, in which other nodes' names stand.
    const { name, role, place, address, values } = row;
    const texts = [name, role, place, address, address.replaceAll(":", ""), statusOf(row), versionText(row)];
    const text = folded([...texts, ...values.map((value) => `${value.name} ${value.text}`)].join(" "));
    return words.every((word) => text.includes(word));
  };
  const keys = nodes.map((row) => order.column.key(row));
  const wanted = [...nodes.keys()]
    .filter((node) => isWanted(nodes[node]))
    .sort((a, b) => compare(keys[a], keys[b]) || collator.compare(nodes[a].name, nodes[b].name));
  for (const [at, head] of [...byId("node-heads").children].entries()) {
    const sort = COLUMNS[at] !== order.column ? "none" : order.sign > 0 ? "ascending" : "descending";
    head.setAttribute("aria-sort", sort);
  }
  fill(byId("node-rows"), more.firstOf(wanted).map(rowOf));
  fill(byId("no-nodes"), [
    wanted.length > 0 ? "" : nodes.length > 0 ? "No node fits the filter." : "No node is known yet.",
  ]);
}

function compare(a: number | string | undefined, b: number | string | undefined): number {
  if (a === undefined || b === undefined) return Number(a === undefined) - Number(b === undefined);
  return order.sign * (typeof a === "string" ? collator.compare(a, String(b)) : a - Number(b));
}

export function statusBadge(row: NodeRow): HTMLElement {
  return element("span", { className: `status ${statusOf(row).replace(" ", "-")}` }, statusOf(row));
}

function rowOf(node: number): HTMLElement {
  const row = known.overview.nodes[node];
  const cells = COLUMNS.map(({ title, lines }, at) => {
    const [text, ...notes] = lines(row);
    const main: Content = at === 0 ? nodeButton(node) : at === 1 ? statusBadge(row) : (text ?? "–");
    const note = notes.filter(Boolean).join(", ");
    const cell = element("td", { className: text ? "" : "empty" }, main, ...(text && note ? [" ", quiet(note)] : []));
    cell.dataset.label = title;
    return cell;
  });
  return element("tr", {}, ...cells);
}
