// Text reaches the page only as text nodes, so no name can become markup.

export type Content = Node | string;

export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: Content[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function quiet(text: string): HTMLElement {
  return element("span", { className: "quiet" }, text);
}

/** The doctor and the bridge write commands between backticks. */
export function withCode(text: string): Content[] {
  return text.split("`").map((part, at) => (at % 2 === 1 ? element("code", {}, part) : part));
}

/** Changes only what differs, so that focus, a selection or a click under way survives a refresh. */
export function fill(parent: Node, children: readonly Content[]): void {
  const wanted = children.map((child) => (typeof child === "string" ? new Text(child) : child));
  for (const [index, child] of wanted.entries()) {
    const old = parent.childNodes[index];
    if (old === undefined) parent.appendChild(child);
    else if (child instanceof Element && old.cloneNode().isEqualNode(child.cloneNode()))
      fill(old, [...child.childNodes]);
    else if (!old.isEqualNode(child)) parent.replaceChild(child, old);
  }
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
}

/** The children of a description list, from a label and its lines for each row. */
export function terms(rows: readonly Content[][]): HTMLElement[] {
  return rows.flatMap(([label, ...lines]) => {
    const classOf = (line: Content): string => (String(line).startsWith("FAILED") ? "failed" : "");
    const values = lines.map((line) => element("dd", { className: classOf(line) }, line));
    return lines.length > 0 ? [element("dt", {}, label), ...values] : [];
  });
}

/** For searching, without case and accents. */
export function folded(text: string): string {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
}

/** Rounded down, in the largest unit of which there are two. */
export function spanText(seconds: number): string {
  const units = [
    [86_400, "days"],
    [3600, "h"],
    [60, "min"],
  ] as const;
  const [size, unit] = units.find(([size]) => seconds >= 2 * size) ?? [1, "s"];
  return `${Math.floor(Math.max(0, seconds) / size)} ${unit}`;
}

export function isShown(layer: "hops" | "links" | "rates" | "messages" | "names"): boolean {
  return byId<HTMLInputElement>(`show-${layer}`).checked;
}

export function showProblem(text: string): void {
  Object.assign(byId("problem"), { textContent: text, hidden: text === "" });
}
