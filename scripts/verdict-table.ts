// The table that docs/papers.md opens with. Marks would end a table, so a paper's rows are known by their first cell.

const TABLE = /^(\| Paper .*\n.*\n)((?:\|.*\n)*)/m;

/** The page with these rows, each a claim and its two verdicts, in place of those of that paper. */
export function withRows(page: string, paper: string, rows: readonly (readonly string[])[]): string {
  if (!TABLE.test(page)) throw new Error("the page has no table of verdicts");
  return page.replace(TABLE, (_, head: string, body: string) => {
    const lines = body.split(/(?<=\n)/).filter(Boolean);
    const paperOf = (line: string): string => line.split("|")[1].trim();
    const own = lines.findIndex((line) => paperOf(line) === paper);
    // New rows such as those of "HEAT in ns-3" follow their paper's.
    const place = own >= 0 ? own : lines.findLastIndex((line) => paper.startsWith(paperOf(line))) + 1 || lines.length;
    const fresh = rows.map(
      (cells) => `| ${[paper, ...cells].map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |\n`,
    );
    return (
      head +
      lines
        .filter((line) => paperOf(line) !== paper)
        .toSpliced(place, 0, ...fresh)
        .join("")
    );
  });
}
