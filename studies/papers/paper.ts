// A paper as data: its experiments, and its claims about them.
import type { ProbeName } from "../../sim-host/probes/probes.js";
import type { Judge, Margin } from "./decision.js";

export type { Judge, Margin };

/** The titles of the two columns. */
export const CONDITIONS = { paper: "Under its own conditions", esp32: "On an ESP32's" };
export type Conditions = keyof typeof CONDITIONS;

export interface Size {
  /** The paper's own size. Otherwise one that takes minutes. */
  full: boolean;
  /** Of traffic, in place of the size's. */
  seconds?: number;
  /** An OpenStreetMap file, in place of a grid of streets. */
  map?: string;
  conditions: Conditions;
}

/** A label, and what it changes in the scenario, each as for --set. */
export type Variant = [label: string, ...set: string[]];

export interface Experiment {
  name: string;
  title: string;
  /** In sim-host/scenarios/papers/. */
  scenario: string;
  set: string[];
  probe?: ProbeName;
  xTitle: string;
  xs: Variant[];
  /** With AUTO, if that is to be set against the others. */
  modes: Variant[];
  /** Titles by name. */
  figures: Record<string, string>;
  /** Where they are not the paper's. */
  seeds?: number;
  size?: string;
  /** The docs show a plot of its first figure. */
  plotted?: boolean;
}

/** The runs and the figure that a judge gets. */
export interface Evidence {
  experiment: string;
  figure: string;
  /** More figures of the same runs, which the judge gets after the first. */
  against?: string[];
  modes: string[];
  /** Indexes of the x values, negative from the end. All unless given. */
  at?: number[];
  /** The other column, if the runs are there. */
  conditions?: Conditions;
}

/** The claim's own judge must fail with the cause on, and hold with it off. Both say where they depart from the claim. */
export interface Cause {
  is: string;
  on?: Partial<Evidence>;
  off: Partial<Evidence>;
}

export interface Claim extends Evidence {
  /**
   * In our words, with the paper's numbers. Where the paper gives none, the test is in brackets. It names the claim in
   * both columns and at every size.
   */
  published: string;
  holds?: Judge;
  /** In place of a judge: what the text leaves open, so that it cannot be judged. */
  open?: string;
  /** How we read the text. With runs of its own, it is tried only if the claim's do not hold. */
  reading?: { is: string } & Partial<Evidence>;
  cause?: Cause;
}

/** At one size, under one of the conditions. */
export interface Paper {
  title: string;
  /** The size, in a sentence. */
  size: string;
  seeds: number;
  usesStreets?: boolean;
  takesSeconds?: boolean;
  experiments: Experiment[];
  claims: Claim[];
}

export const DELIVERY = { deliveryRatio: "Delivery" };
export const HOPS = { "hops.mean": "Hops" };

export function mode(routing: string, ...set: string[]): Variant {
  return [routing, `routing=${routing}`, ...set];
}

export const AUTO = mode("auto");

export function variants(values: readonly number[], setOf: (value: number) => string[]): Variant[] {
  return values.map((value) => [String(value), ...setOf(value)]);
}

export function above(value: number, bound: number): Margin {
  return { by: value - bound, isStrict: true };
}

export function notBelow(value: number, bound: number): Margin {
  return { by: value - bound };
}

export function within(value: number, target: number, tolerance: number): Margin[] {
  return [notBelow(value, target - tolerance), notBelow(target + tolerance, value)];
}

export function atLeast(bound: number): Judge {
  return (...means: number[][]): Margin[] => means.flat().map((mean) => notBelow(mean, bound));
}

/** Within a quarter of a published figure. */
export function near(published: number): Judge {
  return (...means: number[][]): Margin[] => means.flat().flatMap((mean) => within(mean, published, published / 4));
}

/** A count that is zero in every run. */
export function never(...means: number[][]): Margin[] {
  return means.flat().map((mean) => ({ by: -mean, isAbsolute: true }));
}

/** At every x, the first mode is above all others. */
export function highest(first: number[], ...others: number[][]): Margin[] {
  return others.flatMap((other) => other.map((mean, x) => above(first[x], mean)));
}

/** At every x, the first mode is below all others. */
export function lowest(first: number[], ...others: number[][]): Margin[] {
  return others.flatMap((other) => highest(other, first));
}

/** From mode to mode and, within one, from x to x. */
export function rising(...means: number[][]): Margin[] {
  const all = means.flat();
  return all.slice(1).map((mean, index) => above(mean, all[index]));
}

/** For each pair of means, in both orders. */
export function pairwise(means: number[], marginOf: (one: number, other: number) => Margin): Margin[] {
  return means.flatMap((one, index) => means.toSpliced(index, 1).map((other) => marginOf(one, other)));
}
