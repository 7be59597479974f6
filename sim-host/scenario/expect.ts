// The `expect` key: checked for sense when the scenario is read, and against the result afterward.

import { toNumber } from "../../common/input/numbers.js";
import { toBoolean } from "../../common/input/values.js";
import { quoted, suggestion } from "../../common/input/wording.js";
import type { NodeIds } from "../import/node-ids.js";
import type { Result } from "../metrics/result.js";
import type { Context } from "./context.js";
import type { Expectation, Scenario } from "./model.js";
import { stepsOf } from "./overrides.js";
import { DROP_REASONS, type Leaf, RESULT_SHAPE, type Shape } from "./result-shape.js";

export interface Outcome {
  key: string;
  comparison: string;
  /** Null where the run gave no such figure. */
  actual: unknown;
  held: boolean;
}

export function checkExpectations({ expectations }: Pick<Scenario, "expectations">, result: Result): Outcome[] {
  return expectations.map(({ key, comparison, path, holds }) => {
    const found = path.reduce<unknown>(
      (value, step) => (value && Object.hasOwn(value, step) ? Reflect.get(value as object, step) : undefined),
      result,
    );
    // A reason for dropping is listed only if it happened.
    const actual = found ?? (path[0] === "dropped" ? 0 : null);
    return { key, comparison, actual, held: holds(actual) };
  });
}

/** What a failed expectation got, rounded only so far that it does not look as if it held. */
export function failedText({ comparison, actual }: Pick<Outcome, "comparison" | "actual">): string {
  if (typeof actual !== "number" || Number.isInteger(actual)) return String(actual);
  const bounds = operandsOf(comparison).flatMap((operand) => numberIn(operand) ?? []);
  const roundings = [4, 6, 8, 12].map((digits) => Number(actual.toPrecision(digits)));
  const isFaithful = (rounded: number): boolean =>
    bounds.every((bound) => Math.sign(rounded - bound) === Math.sign(actual - bound));
  return String(roundings.find(isFaithful) ?? actual);
}

function operandsOf(comparison: string): string[] {
  const operands = comparison.replace(/^[\s=!<>\u2265\u2264]*/, "").split("..");
  return operands.map((operand) => operand.trim());
}

/** What the keys of the result's tables can be. */
export interface Subjects {
  ids: NodeIds;
  gateways: ReadonlySet<number>;
  apps: ReadonlyMap<number, unknown>;
  flowCount: number;
}

type Fail = (reason: string) => never;

export function buildExpectations(
  written: Record<string, string>,
  subjects: Subjects,
  context: Context,
): Expectation[] {
  return Object.entries(written).map(([key, comparison]) => {
    const fail: Fail = (reason) => {
      throw context.fault(["expect", key], reason);
    };
    const declared = (id: string): string => subjects.ids.names[context.node(subjects.ids, id, ["expect", key])];
    const { path, leaf: shape } = resolve(key, subjects, declared, fail);
    const leaf = shape === "any" ? leafLike(comparison) : shape;
    const operand = (text: string): unknown => {
      if (text === "null" && (leaf !== "text" || subjects.ids.find(text) === undefined)) return null;
      if (leaf === "number")
        return numberIn(text) ?? fail(`expected a comparison such as ">= 0.99" or "1 .. 2", got ${quoted(comparison)}`);
      if (leaf === "boolean") return typeof toBoolean(text) === "boolean" ? toBoolean(text) : fail("is true or false");
      const bare = text.replace(/^(["'])(.*)\1$/, "$2");
      return path.at(-1) === "nextHop" || path.at(-1) === "busiestNode" ? declared(bare) : bare;
    };
    return { key, comparison, path, holds: testOf(comparison.trim(), leaf, operand, fail) };
  });
}

/** An app's reading has whatever type it is compared with. */
function leafLike(comparison: string): Leaf {
  const [operand] = operandsOf(comparison);
  if (operand === "null" || numberIn(operand) !== undefined) return "number";
  return typeof toBoolean(operand) === "boolean" ? "boolean" : "text";
}

function numberIn(text: string): number | undefined {
  return toNumber(text.endsWith("%") ? `${text.slice(0, -1).trim()}e-2` : text);
}

function resolve(
  key: string,
  subjects: Subjects,
  declared: (id: string) => string,
  fail: Fail,
): { path: string[]; leaf: Leaf } {
  let path = stepsOf(key) ?? fail('expected a path such as latencyMs.p95 or nodes["10.0.0.1"].nextHop');
  const [table] = path;
  const gateway = (id: string): string =>
    subjects.gateways.has(subjects.ids.find(declared(id)) ?? -1) ? declared(id) : fail("that is not a gateway");
  if ((table === "nodes" || table === "gateways") && path.length > 2) {
    // Only the last step can be a field, so an id's own dots do no harm.
    path = [table, (table === "nodes" ? declared : gateway)(path.slice(1, -1).join(".")), path[path.length - 1]];
  }
  if (table === "apps" && path.length > 2) {
    const fieldAt = path.indexOf("readings", 2) < 0 ? path.length - 1 : path.indexOf("readings", 2);
    const id = declared(path.slice(1, fieldAt).join("."));
    if (!subjects.apps.has(subjects.ids.find(id) ?? -1)) fail("that node has no app");
    path = [table, id, ...path.slice(fieldAt)];
  }
  if (table === "air" && path[1] === "gateways" && path.length > 2) {
    path = [table, "gateways", gateway(path.slice(2).join("."))];
  }
  if (table === "flows" && path.length > 1 && !(/^\d+$/.test(path[1]) && Number(path[1]) < subjects.flowCount)) {
    fail(`there are ${subjects.flowCount} flows, counted from 0`);
  }
  if (table === "dropped" && path.length > 1 && !DROP_REASONS.includes(path[1])) {
    fail(`no such reason; ${suggestion(path[1], DROP_REASONS)}`);
  }
  let shape: Shape = RESULT_SHAPE;
  for (const step of path) {
    if (typeof shape === "string") return fail(`the result has nothing below this, so no ${quoted(step)}`);
    const known: string[] = Object.keys(shape);
    shape = shape[known.includes(step) ? step : "*"] ?? fail(`not in the result; ${suggestion(step, known)}`);
  }
  if (typeof shape === "string") return { path, leaf: shape };
  return fail(
    `is not a single figure; go on to ${"*" in shape ? "one of its entries" : Object.keys(shape).join(", ")}`,
  );
}

function testOf(comparison: string, leaf: Leaf, operand: (text: string) => unknown, fail: Fail): Expectation["holds"] {
  const [, operator = "==", rest] = /^(==|!=|>=|<=|>|<|=|\u2265|\u2264)?\s*(.*)$/s.exec(comparison) ?? [];
  const ends = rest.split("..").map((end) => end.trim());
  const bound = (text: string): number => {
    const value = leaf === "number" ? operand(text) : undefined;
    return typeof value === "number" ? value : fail("can only be compared with == or !=");
  };
  const within = (low: number, high: number, excluded?: number): Expectation["holds"] => {
    return (actual: unknown): boolean =>
      typeof actual === "number" && actual >= low && actual <= high && actual !== excluded;
  };
  if (leaf === "number" && rest === comparison && ends.length === 2) {
    const [low, high] = ends.map(bound);
    return low <= high ? within(low, high) : fail("the lower end comes first");
  }
  if (operator.endsWith("=") && !/^[<>]/.test(operator)) {
    const wanted = operand(rest);
    return (actual: unknown): boolean => (actual === wanted) !== (operator === "!=");
  }
  const limit = bound(rest);
  const excluded = operator === ">" || operator === "<" ? limit : undefined;
  return /^[>\u2265]/.test(operator) ? within(limit, Infinity, excluded) : within(-Infinity, limit, excluded);
}
