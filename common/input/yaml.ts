// YAML, and so JSON, as plain data that remembers its lines. Every scalar stays the text that was written: only the
// schema knows whether 007 is a number or a name.
import { Composer, CST, isAlias, isMap, isScalar, isSeq, Lexer, type ParsedNode, Parser } from "yaml";
import { InputError, type Place } from "./input-error.js";
import { checkCount, LIMITS, tooLarge } from "./limits.js";
import { lineAt } from "./text.js";
import { quoted } from "./wording.js";

export type Path = readonly PropertyKey[];

/** Parsed data, with a lookup from a path in it to its line in the file. */
export interface Source {
  value: unknown;
  placeOf(path: Path): Place;
}

export function dotted(path: Path): string {
  return path
    .map((step, index) => (typeof step === "number" ? `[${step}]` : `${index ? "." : ""}${String(step)}`))
    .join("");
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** For each parsed list or record that has any, the indexes or keys of its scalars in quotes. */
const QUOTED = new WeakMap<object, Set<string | number>>();

/** For data with no schema, where only the quotes tell "007" from a number. */
export function isQuoted(parent: object, key: string | number): boolean {
  return QUOTED.get(parent)?.has(key) === true;
}

function noteQuoted(parent: object, key: string | number): void {
  QUOTED.set(parent, (QUOTED.get(parent) ?? new Set<string | number>()).add(key));
}

function hasQuotes(node: ParsedNode | null): boolean {
  return isScalar(node) && node.type !== "PLAIN";
}

/** Blanks what copying from a page or an editor leaves: code fences, lines of // comment and no-break spaces. */
export function withoutPasteMarks(text: string): string {
  return text
    .replace(/^[ \t]*(\/\/.*|```\w*[ \t]*)$/gm, "")
    .replace(/(^ *|[:,-])\u00a0[ \u00a0]*/gm, (gap) => gap.replaceAll("\u00a0", " "));
}

export function parseYaml(written: string, file?: string): Source {
  const text = withoutPasteMarks(written);
  if (text.length > LIMITS.yamlBytes) throw tooLarge(LIMITS.yamlBytes, "a scenario or other YAML", { file });
  checkSize(text, file);
  const at = (offset: number): Place => ({ file, line: lineAt(text, offset) });
  // The library's own search for repeated keys is quadratic.
  const composer = new Composer({ schema: "failsafe", uniqueKeys: false });
  const documents = withoutStackTraces(() => [...composer.compose(tokens(text, at), true, text.length)]);
  const error = documents.flatMap((document) => document.errors)[0];
  if (error !== undefined) {
    const comparison = text[error.pos[0]] === ">" || /^[>!]=/.test(text.slice(Math.max(0, error.pos[0] - 1)));
    const hint = comparison ? '; a comparison needs quotes, as in ">= 0.99"' : "";
    throw new InputError(`not valid YAML or JSON: ${error.message}${hint}`, at(error.pos[0]));
  }
  const [root = null, second] = documents
    .map((document) => document.contents)
    .filter((node) => node !== null && !(isScalar(node) && node.value === ""));
  if (second) throw new InputError("a second document starts here, but a file holds one", at(second.range[0]));
  return {
    value: new Converter(at).convert(root),
    placeOf: (path: Path): Place => ({ ...at(offsetOf(root, path)), key: dotted(path) }),
  };
}

/** The library makes an Error for every fault, and a file that is not YAML at all has one on every line. */
function withoutStackTraces<T>(work: () => T): T {
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 0;
  try {
    return work();
  } finally {
    Error.stackTraceLimit = limit;
  }
}

function* tokens(text: string, at: (offset: number) => Place): Generator<CST.Token> {
  const parser = new Parser();
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) {
      yield token;
      if (token.type === "error") return;
    }
    if (parser.stack.length > LIMITS.nesting) throw tooDeep(at(parser.offset));
  }
  yield* parser.end();
}

/** The lexer alone is quick and keeps nothing, so it goes first. */
function checkSize(text: string, file?: string): void {
  let [values, others, depth] = [0, 0, 0];
  for (const lexeme of new Lexer().lex(text)) {
    if (lexeme === CST.SCALAR || /^["'*[{]|^-$/.test(lexeme)) values++;
    else others++;
    if (lexeme === "[" || lexeme === "{") depth++;
    else if (lexeme === "]" || lexeme === "}") depth--;
    // The parser will stop there, and knows the line.
    if (depth > LIMITS.nesting || depth < 0) return;
    // A value brings a few marks and spaces with it; a file of little else costs as much to parse.
    checkCount(Math.max(values, others / 4), LIMITS.yamlValues, "keys, values or separators", { file });
  }
}

export function tooDeep(place: Place): InputError {
  return new InputError(`nested more than ${LIMITS.nesting} deep, the limit`, place);
}

/** The line of the deepest part of the path that the file has. */
function offsetOf(root: ParsedNode | null, path: Path): number {
  let node: ParsedNode | null | undefined = root;
  let offset = root?.range[0] ?? 0;
  for (const step of path) {
    if (isMap(node)) {
      const pair: { key: ParsedNode; value: ParsedNode | null } | undefined = node.items.find(
        ({ key }) => isScalar(key) && key.value === step,
      );
      offset = pair?.key.range[0] ?? offset;
      node = pair?.value;
    } else if (isSeq(node)) {
      node = node.items[Number(step)];
      offset = node?.range[0] ?? offset;
    } else break;
  }
  return offset;
}

class Converter {
  private readonly anchors = new Map<string, { value: unknown; size: number }>();
  private values = 0;

  constructor(private readonly at: (offset: number) => Place) {}

  convert(node: ParsedNode | null): unknown {
    if (node === null) return undefined;
    if (isAlias(node)) {
      const anchor = this.anchors.get(node.source);
      if (anchor === undefined) throw new InputError(`no anchor ${quoted(node.source)} above`, this.at(node.range[0]));
      this.values += anchor.size;
      if (this.values > LIMITS.yamlValues)
        checkCount(this.values, LIMITS.yamlValues, "keys and values", this.at(node.range[0]));
      return anchor.value;
    }
    const before = this.values++;
    let value: unknown;
    if (isSeq(node)) value = this.list(node.items);
    else if (isMap(node)) value = this.record(node.items);
    else value = node.type === "PLAIN" && (node.source === "" || node.source === "~") ? undefined : node.source;
    if (node.anchor) this.anchors.set(node.anchor, { value, size: this.values - before });
    return value;
  }

  private list(items: readonly ParsedNode[]): unknown[] {
    const list = items.map((item) => this.convert(item));
    for (const [index, item] of items.entries()) if (hasQuotes(item)) noteQuoted(list, index);
    return list;
  }

  private record(pairs: readonly { key: ParsedNode; value: ParsedNode | null }[]): unknown {
    const record: Record<string, unknown> = Object.create(null);
    const merged: unknown[] = [];
    for (const { key, value } of pairs) {
      const name = this.convert(key);
      if (typeof name !== "string") throw new InputError("a key must be plain text", this.at(key.range[0]));
      if (name in record) throw new InputError("this key is given twice", { ...this.at(key.range[0]), key: name });
      if (name === "<<") merged.push(this.convert(value));
      else record[name] = this.convert(value);
      if (hasQuotes(value)) noteQuoted(record, name);
    }
    if (merged.length === 0) return record;
    const sources = [record, ...merged.flat()];
    const whole = Object.assign(Object.create(null), ...sources.toReversed());
    for (const name of Object.keys(whole)) {
      const source = sources.find((each) => isRecord(each) && name in each);
      if (isRecord(source) && isQuoted(source, name)) noteQuoted(whole, name);
    }
    return whole;
  }
}
