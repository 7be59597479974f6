// The links between nodes, the weakest first.
import { spanText } from "../../../common/health/diagnosis/finding.js";
import { entriesOf, isSilent, pairKey } from "../../links.js";
import { Entry, NONE, State } from "../../model.js";
import { byId, type Content, element, fill, quiet } from "../dom.js";
import { WEAK_PERCENT } from "../lines.js";
import { sceneNow } from "../scene.js";
import { agoText, isLost, known, More, nodeButton } from "./known.js";

/** Within 5 dB of what a radio can hear at all. */
const WEAK_DBM = -90;

/** As `from` hears `to`. */
interface Link {
  from: number;
  to: number;
  percent: number;
  rssiDbm: number;
  /** Only if that is for long. */
  silentS?: number;
  atMs: number;
}

const more = new More(byId("more-links"), 12);

function worthOf({ percent, silentS }: Link): number {
  return silentS === undefined ? percent : -1;
}

function weakestFirst(a: Link, b: Link): number {
  return worthOf(a) - worthOf(b) || a.rssiDbm - b.rssiDbm;
}

/** Each in its worse direction, among those that are known. */
function linksNow(): Link[] {
  const { tables, frame } = sceneNow();
  const { nodes } = known.overview;
  const links = new Map<number, Link>();
  const add = (link: Link): void => {
    const pair = pairKey(link.from, link.to);
    const other = links.get(pair);
    if (other === undefined || weakestFirst(link, other) < 0) links.set(pair, link);
  };
  for (const [from, { route, status }] of nodes.entries()) {
    if (route === undefined || status === "retired") continue;
    const entries = entriesOf(tables?.neighbors[from]);
    for (const entry of entries) {
      const [to, rssiDbm, believed] = entry;
      // A lab knows how a link in use is in fact.
      const user = frame.nextHop[from] === to ? from : frame.nextHop[to] === from ? to : NONE;
      const percent = frame.hopPercent?.[user] ?? believed;
      add({
        from,
        to,
        rssiDbm,
        percent,
        silentS: isSilent(entry) ? entry[Entry.SilentS] : undefined,
        atMs: route.atMs,
      });
    }
    if (entries.length === 0 && route.link) add({ from, to: route.nextHop, ...route.link, atMs: route.atMs });
  }
  return [...links.values()];
}

export function drawLinks(): void {
  if (!byId<HTMLDetailsElement>("links").open) return;
  const { frame } = sceneNow();
  const isUsed = ({ from, to }: Link): boolean => frame.nextHop[from] === to || frame.nextHop[to] === from;
  const isAlive = (node: number): boolean => (frame.state[node] & State.Alive) !== 0;
  const onlyUsed = byId<HTMLInputElement>("only-used").checked;
  // What a node that is gone last told of its links says nothing of them now, and it is named above.
  const links = linksNow().filter((link) => isAlive(link.from) && isAlive(link.to) && (!onlyUsed || isUsed(link)));
  const row = (cells: Content[][]): HTMLElement =>
    element("tr", {}, ...cells.map((cell) => element("td", {}, ...cell)));
  const rows = more.firstOf(links.sort(weakestFirst)).map((link) => {
    const { from, to, percent, rssiDbm, silentS, atMs } = link;
    const share = silentS === undefined ? `${percent}%` : `silent for ${spanText(silentS)}`;
    const marked = (text: string, isWeak: boolean): Content =>
      isWeak && isUsed(link) ? element("strong", { className: "failed" }, text) : text;
    return row([
      [nodeButton(from), " hears ", nodeButton(to)],
      [marked(share, worthOf(link) < WEAK_PERCENT)],
      [marked(`${rssiDbm} dBm`, rssiDbm < WEAK_DBM)],
      [isLost() ? "unknown" : isUsed(link) ? "yes" : quiet("no")],
      [agoText(atMs)],
    ]);
  });
  const none = element("tr", {}, element("td", { colSpan: 5 }, quiet("No link is known now.")));
  fill(byId("link-rows"), rows.length > 0 ? rows : [none]);
}
