// What is wrong, at the top of the page.
import { counted } from "../../../common/input/wording.js";
import { type Problem, STATUSES } from "../../overview.js";
import { byId, type Content, element, fill, quiet, withCode } from "../dom.js";
import { isLost, joined, known, More, nodeButton, statusOf, timeText, whenText } from "./known.js";

const SHOWN_NODES = 6;
const more = new More(byId("more-problems"), 5);

export function drawProblems(): void {
  const { problems, nodes, timeMs } = known.overview;
  const alarms = problems.filter(({ severity }) => severity !== "notice");
  const counts = STATUSES.flatMap((status) => {
    const count = nodes.filter((node) => statusOf(node) === status).length;
    return count > 0 ? `${count.toLocaleString("en")} ${status}` : [];
  });
  const isDoubtful = nodes.length === 0 || nodes.some(({ status }) => status === "unknown" || status === "missing");
  const verdict =
    alarms.length > 0 ? counted(alarms.length, "problem") : isDoubtful ? "No problem found so far" : "Nothing is wrong";
  fill(byId("verdict"), [isLost() ? `Out of date. At ${timeText(timeMs)}: ${verdict}` : verdict]);
  byId("verdict").className = alarms[0]?.severity ?? (isLost() || isDoubtful ? "" : "well");
  const census = `${counted(nodes.length, "node")}${counts.length > 0 ? `: ${counts.join(", ")}` : ""}`;
  fill(byId("census"), [isLost() ? census : `${census} · at ${timeText(timeMs)}`]);
  fill(byId("problems"), more.firstOf(problems).map(itemOf));
}

function itemOf({ severity, problem, when, cause, cost, advice, nodes }: Problem): HTMLElement {
  const where = nodes.slice(0, SHOWN_NODES).map((node) => {
    const { place } = known.overview.nodes[node];
    return element("span", {}, nodeButton(node), ...(place === undefined ? [] : [" ", quiet(`(${place})`)]));
  });
  const rest = nodes.length > SHOWN_NODES ? [` and ${nodes.length - SHOWN_NODES} more`] : [];
  const rows: [string, Content[]][] = [
    [when?.label ?? "", when === undefined ? [] : [whenText(when.atMs)]],
    ["Where", [...joined(where, ", "), ...rest]],
    ["Cause", cause === undefined ? [] : withCode(cause)],
    ["Cost", cost === undefined ? [] : [cost]],
    ["What to do", advice === undefined ? [] : withCode(advice)],
  ];
  const details = rows.flatMap(([label, content]) =>
    content.length > 0 ? [element("dt", {}, label), element("dd", {}, ...content)] : [],
  );
  const head = element("p", {}, element("span", { className: "badge" }, severity), " ", problem);
  return element("li", { className: severity }, head, element("dl", {}, ...details));
}
