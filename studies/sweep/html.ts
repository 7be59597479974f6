// Pages that stand alone, with no script.

export type Table = readonly (readonly string[])[];

const STYLE = `:root{color-scheme:light dark;--ink:#222;--faint:#595959;--rule:#ddd;--ground:#fff;--mark:#0072b2;--fault:#b3261e}
@media(prefers-color-scheme:dark){:root{--ink:#e6e6e6;--faint:#aaa;--rule:#3a3d42;--ground:#17191c;--mark:#56b4e9;--fault:#ff8a80}}
body{font:15px/1.45 system-ui,sans-serif;max-width:64em;margin:2em auto;padding:0 1em;color:var(--ink);background:var(--ground);overflow-wrap:break-word}
h1{font-size:1.5em;line-height:1.2}h2{font-size:1.2em;margin-top:1.8em}
.finding{border-left:4px solid var(--mark);padding:.1em .8em;margin:.8em 0}.finding ul{margin:.2em 0;padding-left:1.2em}
.fault{border-color:var(--fault)}.fault strong{color:var(--fault)}.note{color:var(--faint);font-size:.9em}
.table{overflow-x:auto;margin:1em 0}table{border-collapse:collapse;font-variant-numeric:tabular-nums}
th,td{text-align:left;vertical-align:top;padding:.2em .8em .2em 0;border-bottom:1px solid var(--rule)}
svg{width:100%;max-width:520px;height:auto;color:inherit}svg .ground{fill:none}svg .rule{stroke:var(--rule)}
summary{cursor:pointer;padding:.15em 0}
@media(prefers-color-scheme:dark){svg g{filter:brightness(1.4)}}@media(max-width:40em){table{font-size:.8em}}`;

export function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function element(tag: string, text: string, className?: string): string {
  return `<${tag}${className ? ` class="${className}"` : ""}>${escaped(text)}</${tag}>`;
}

/** The first row is the head. */
export function htmlTable(rows: Table): string {
  const lines = rows.map((row, index) => `<tr>${row.map((cell) => element(index ? "td" : "th", cell)).join("")}</tr>`);
  return `<div class="table"><table>\n${lines.join("\n")}\n</table></div>`;
}

export function page(title: string, parts: readonly string[]): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
${element("title", title)}
<style>${STYLE}</style>
${element("h1", title)}
${parts.join("\n")}
</html>
`;
}
