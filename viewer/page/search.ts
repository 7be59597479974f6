// Finds a node by any of its names or addresses.
import { focusOn } from "./camera.js";
import { byId, element, fill, folded, quiet } from "./dom.js";
import { nameOf } from "./palette.js";
import { sceneNow } from "./scene.js";
import { choose, data } from "./store.js";

const OFFERED = 8;

interface Match {
  node: number;
  /** The name that matched. */
  name: string;
  /** 0 is the best. */
  rank: number;
}

/** An address is the same with colons, dashes, dots or nothing between its digits. */
function digitsOf(text: string): string | undefined {
  return /^[\da-f]{2,}([:.-][\da-f]{2,})*[:.-]?$/.test(text) ? text.replace(/[:.-]/g, "") : undefined;
}

function matchesOf(text: string): Match[] {
  const wanted = folded(text.trim());
  const digits = digitsOf(wanted);
  const { names, aliases = [] } = data.header;
  const matches = names.flatMap((shown, node) => {
    const ranked = [shown, ...(aliases[node] ?? [])].map((name) => {
      const plain = folded(name);
      const address = digits !== undefined && digits.length >= 4 ? digitsOf(plain) : undefined;
      const tests = [
        name === text,
        plain === wanted || (address !== undefined && address === digits),
        plain.startsWith(wanted),
        // Every address has a 0 or a 2 in it.
        (name === shown || wanted.length > 2) && (plain.includes(wanted) || address?.includes(digits as string)),
      ];
      return { node, name, rank: tests.findIndex(Boolean) };
    });
    return ranked.filter(({ rank }) => rank >= 0).sort((a, b) => a.rank - b.rank)[0] ?? [];
  });
  return wanted === "" ? [] : matches.sort((a, b) => a.rank - b.rank || a.name.length - b.name.length);
}

export function startSearch(): void {
  const input = byId<HTMLInputElement>("find");
  const list = byId("matches");
  let matches: Match[] = [];
  let active = 0;

  function offer(isOpen: boolean): void {
    const options = matches.slice(0, OFFERED).map(({ node, name }, index) => {
      const properties = { id: `match-${index}`, role: "option", ariaSelected: String(index === active) };
      return element("div", properties, nameOf(node), " ", quiet(name === nameOf(node) ? "" : name));
    });
    const more = matches.length > OFFERED ? `and ${matches.length - OFFERED} more` : "";
    const note = matches.length === 0 ? `No node is called "${input.value}".` : more;
    fill(list, [...options, ...(note ? [element("div", { role: "status", className: "quiet" }, note)] : [])]);
    list.hidden = !isOpen || input.value.trim() === "";
    input.ariaExpanded = String(!list.hidden);
    input.setAttribute("aria-activedescendant", list.hidden ? "" : (options[active]?.id ?? ""));
  }

  function take(match: Match | undefined): void {
    offer(match === undefined);
    if (match === undefined) return;
    focusOn(sceneNow(), match.node);
    choose({ node: match.node });
  }

  input.oninput = input.onfocus = (): void => {
    [matches, active] = [matchesOf(input.value), 0];
    offer(true);
  };
  input.onblur = (): void => offer(false);
  input.onkeydown = (event): void => {
    const count = Math.min(OFFERED, matches.length);
    const step = { ArrowDown: 1, ArrowUp: count - 1 }[event.key];
    if (event.key === "Enter") take(matches[active]);
    else if (event.key === "Escape") offer(false);
    if (step === undefined || count === 0) return;
    event.preventDefault();
    active = (active + step) % count;
    offer(true);
  };
  // The field keeps the focus, or the list would close under the pointer.
  list.onmousedown = (event): void => event.preventDefault();
  list.onclick = ({ target }): void => {
    const option = (target as Element).closest("[role=option]");
    if (option !== null) take(matches[[...list.children].indexOf(option)]);
  };
}
