// Changes to a roster. People edit the same file, so their comments, their order and their other lines stay.
import { existsSync, readFileSync, realpathSync } from "node:fs";
import { type Document, isAlias, isMap, isNode, isScalar, type Node, Pair, parseDocument, Scalar, YAMLMap } from "yaml";
import { InputError } from "../../common/input/input-error.js";
import { readText } from "../../common/input/text.js";
import { quoted } from "../../common/input/wording.js";
import { isQuoted, isRecord, withoutPasteMarks } from "../../common/input/yaml.js";
import { parseRoster, ROSTER_VERSION, rosterFileOf } from "../../common/roster/file.js";
import { faultOfName, type Roster, type RosterEntry, spelledAddress } from "../../common/roster/roster.js";
import { whileLocked, writeDurably } from "../network-edits.js";

const NEW_ROSTER = `# The nodes of a heatmesh network. \`heatmesh provision\` adds them, and you may edit them. Nothing here is secret.
version: ${ROSTER_VERSION}
nodes:
`;
const NEW_FILE_MODE = 0o666;

/** In quotes where another reader of YAML could take it for more than text. */
function scalarOf(text: string): Scalar {
  const isPlain = /^\p{L}[\p{L}\p{N} _-]*$/u.test(text) && !/^(null|true|false|yes|no|on|off|y|n)$/i.test(text);
  return Object.assign(new Scalar(text), { type: isPlain ? Scalar.PLAIN : Scalar.QUOTE_DOUBLE });
}

/** Parsed YAML, with the quotes that it was written with. They keep an app's setting from being taken for a number. */
function withQuotes(value: unknown, isInQuotes = false): unknown {
  if (isInQuotes) return Object.assign(new Scalar(value), { type: Scalar.QUOTE_DOUBLE });
  if (Array.isArray(value)) return value.map((item, index) => withQuotes(item, isQuoted(value, index)));
  if (!isRecord(value) || isNode(value)) return value;
  return new Map(Object.entries(value).map(([key, item]) => [key, withQuotes(item, isQuoted(value, key))]));
}

function withCommentsOf<Made extends Node>(made: Made, old: unknown): Made {
  const { comment, commentBefore, spaceBefore } = (old ?? {}) as Partial<Node>;
  return Object.assign(made, { comment, commentBefore, spaceBefore });
}

/** Takes nodes by their names as the roster has them. */
export class RosterEdit {
  readonly #nodes: YAMLMap;

  constructor(private readonly document: Document) {
    this.#nodes = this.#mapOf(this.#pairIn(document.contents as YAMLMap, "nodes"));
    this.#nodes.flow &&= this.#nodes.items.length > 0;
  }

  /** Adds the node if it is new. Without a value, the key goes. */
  set(name: string, key: string, value?: unknown): void {
    const map = this.#mapOf(this.#pairIn(this.#nodes, name));
    if (value === undefined) return void map.delete(key);
    const pair = this.#pairIn(map, key);
    const isList = Array.isArray(value);
    const made =
      typeof value === "string" ? scalarOf(value) : this.document.createNode(withQuotes(value), { flow: isList });
    pair.value = withCommentsOf(made as Node, pair.value);
  }

  rename(name: string, newName: string): void {
    const pair = this.#pairIn(this.#nodes, name);
    pair.key = withCommentsOf(scalarOf(newName), pair.key);
  }

  delete(name: string): void {
    this.#nodes.delete(this.#pairIn(this.#nodes, name).key);
  }

  #pairIn(map: YAMLMap, name: string): Pair {
    const isIt = ({ key }: Pair): boolean => (spelledAddress(String(key)) ?? String(key).trim()) === name;
    if (!map.items.some(isIt)) map.items.push(new Pair(scalarOf(name), null));
    return map.items.find(isIt) as Pair;
  }

  #mapOf(pair: Pair): YAMLMap {
    if (isMap(pair.value)) return pair.value;
    const map = new YAMLMap();
    const old = pair.value as Node | null;
    // What an alias brings is kept, and the node that it names is left alone.
    if (isAlias(old)) map.items.push(new Pair(new Scalar("<<"), old));
    else if (isScalar(old))
      map.commentBefore = [old.commentBefore, old.comment].filter(Boolean).join("\n") || undefined;
    pair.value = map;
    return map;
  }
}

/** `change` gets the roster as it is now, since another command may just have written it. */
export async function editRoster(
  networkFile: string,
  change: (roster: Roster, edit: RosterEdit) => void,
): Promise<void> {
  const named = rosterFileOf(networkFile);
  const file = existsSync(named) ? realpathSync(named) : named;
  await whileLocked(file, async () => {
    const isNew = !existsSync(file);
    const before = isNew ? NEW_ROSTER : readText(file).text;
    const roster = parseRoster(before, named);
    const document = parseDocument(withoutPasteMarks(before), { schema: "failsafe" });
    const indent = /^nodes:.*\n(?:\s*#.*\n|\s*\n)*( +)/m.exec(before)?.[1].length ?? 2;
    const textOf = (): string => document.toString({ lineWidth: 0, indent, flowCollectionPadding: false });
    const edit = new RosterEdit(document);
    const unchanged = textOf();
    change(roster, edit);
    const text = textOf();
    if (text === unchanged) return;
    // A roster that could not be read again is never written.
    parseRoster(text, named);
    const hasReturns = !isNew && readFileSync(file).includes("\r\n");
    await writeDurably(file, hasReturns ? text.replaceAll("\n", "\r\n") : text, NEW_FILE_MODE);
  });
}

/** Gives the node a name that no other in service has. A retired one that has it goes by its address from then on. */
export function giveName(roster: Roster, edit: RosterEdit, entry: RosterEntry | undefined, name: string): void {
  const holder = roster.entry(name);
  if (holder !== undefined && holder !== entry) {
    if (!holder.isRetired) throw new InputError(`another node is called ${quoted(holder.name)}`, { file: roster.file });
    if (holder.address === undefined) edit.delete(holder.name);
    else edit.rename(holder.name, holder.address);
  }
  if (entry === undefined || entry.name === name) return;
  // The key may have been all that told its address.
  if (entry.name === entry.address) edit.set(entry.name, "address", entry.address);
  edit.rename(entry.name, name);
}

/** An address that the roster lacks is added, so that boards from before there was one can be named and retired. */
async function editNode(
  networkFile: string,
  node: string,
  change: (entry: RosterEntry, roster: Roster, edit: RosterEdit) => void,
): Promise<RosterEntry> {
  let found!: RosterEntry;
  await editRoster(networkFile, (roster, edit) => {
    const [entry, address] = [roster.entry(node), spelledAddress(node)];
    if (entry === undefined && address === undefined) throw roster.unknown(node);
    found = entry ?? { name: address as string, address };
    if (entry === undefined) {
      if (roster.isRetired(found.name)) throw new InputError(`${address} has been replaced`, { file: roster.file });
      edit.set(found.name, "address", address);
      edit.set(found.name, "id", roster.freeIdFor(found.name));
    }
    change(found, roster, edit);
  });
  return found;
}

/** Resolves with the entry as it was. */
export function renameNode(networkFile: string, node: string, name: string): Promise<RosterEntry> {
  const fault = faultOfName(name);
  if (fault !== undefined) throw new InputError(`${quoted(name)} cannot be a name: ${fault}`);
  return editNode(networkFile, node, (entry, roster, edit) => giveName(roster, edit, entry, name.trim()));
}

export function retireNode(networkFile: string, node: string): Promise<RosterEntry> {
  return editNode(networkFile, node, ({ name }, _, edit) => edit.set(name, "retired", new Scalar("true")));
}
