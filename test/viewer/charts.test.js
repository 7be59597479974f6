import { readFileSync } from "node:fs";
import test from "ava";
import { parse } from "csv-parse/sync";
import { contentOf, recorded } from "./recording.js";

const GATEWAYS = ["0", "15"];
const NODES = 16;
const DURATION_S = 101;

/** It ends with messages that wait, in a part of a bucket, and has a time in which nothing is sent. */
const faulty = (seed) => ({
  seed,
  duration: DURATION_S,
  topology: { grid: { columns: 4, rows: 4, spacing: 100 } },
  gateways: GATEWAYS,
  radio: { model: "two-ray", range: 130, faults: { noMemory: 0.02, lostCallback: 0.01 } },
  traffic: [
    { from: "all", to: "gateway", every: 2, stop: 50 },
    { from: "all", to: "gateway", every: 2, start: 62, stop: DURATION_S, confirm: seed % 2 === 0 },
    { from: [3], to: [12], every: 3, confirm: true, bytes: 600, stop: 50 },
    { from: "gateway", to: [6], every: 3, start: 62, stop: DURATION_S },
    { from: [5], to: "broadcast", every: 7, stop: 50 },
  ],
  events: [
    { at: 30, kill: [0] },
    { at: 35.5, reboot: [10, 11] },
    { at: 40, cut: { share: 0.4 } },
    { at: 70, start: [0] },
    { at: 90, uplinkDown: [15] },
    { at: 93, kill: [1, 4] },
  ],
});

const sum = (values) => values.reduce((total, value) => total + value, 0);

for (const seed of [1, 2, 3]) {
  test(`every point of every chart follows from the list of messages, with seed ${seed}`, async (t) => {
    const { report, messages, result } = await recorded(t, faulty(seed), "report", "messages");
    const { charts, frames, causes } = contentOf(report);
    const rows = parse(readFileSync(messages), { bom: true, columns: true });
    const stepS = 2 * charts.times[0];
    const spans = charts.times.map((_, index) => [index * stepS, Math.min(DURATION_S, (index + 1) * stepS)]);
    t.is(spans.at(-1)[1], DURATION_S);
    const within = (column) =>
      spans.map(([from, until]) => rows.filter((row) => row[column] >= from && row[column] < until));
    const dueOf = ({ to, sent_s }) =>
      to === "broadcast" ? sum(frames.findLast(({ time }) => time <= sent_s).state.map((state) => state & 1)) - 1 : 1;
    const missing = (some) => sum(some.map((row) => Number(row.missing)));
    const share = (some, count) => (some.length === 0 ? null : (100 * count) / sum(some.map(dueOf)));
    const percentile = (percent) => (some) => {
      const sorted = some.flatMap((row) => (row.latency_ms === "" ? [] : Number(row.latency_ms))).sort((a, b) => a - b);
      return sorted[Math.ceil((sorted.length * percent) / 100) - 1] ?? null;
    };
    const load = (gateway) => (some, index) =>
      some.filter((row) => row.fate === "delivered" && row.ended_at === gateway).length /
      (spans[index][1] - spans[index][0]);
    const sent = within("sent_s");
    const expected = {
      "Delivery delivered": sent.map((some) => share(some, sum(some.map(dueOf)) - missing(some))),
      "Delivery still on the way": sent.map(
        (some) => share(some, missing(some.filter((row) => row.fate === "inFlight"))) || null,
      ),
      "Latency median": sent.map(percentile(50)),
      "Latency 95%": sent.map(percentile(95)),
      ...Object.fromEntries(GATEWAYS.map((id) => [`Gateway load at ${id}`, within("ended_s").map(load(id))])),
    };
    const lines = Object.fromEntries(
      charts.plots.flatMap(({ title, lines }) => lines.map(({ label, values }) => [`${title} ${label}`, values])),
    );
    const { "Overhead control": control, "Overhead data": data, ...ofMessages } = lines;
    // Points have four digits, and percentiles are rounded up by less than 0.1%.
    const isNear = (value, wanted) => value !== null && wanted !== null && Math.abs(value - wanted) <= 0.002 * wanted;
    const snapped = Object.entries(ofMessages).map(([name, values]) => [
      name,
      values.map((value, index) => (isNear(value, expected[name]?.[index]) ? expected[name][index] : value)),
    ]);
    t.deepEqual(Object.fromEntries(snapped), expected);

    // Frames are not in the list, so these add up to the result, which counts control frames after the warmup.
    const framesOf = (values, since) =>
      sum(spans.map(([from, until], index) => (from >= since ? NODES * (until - from) * values[index] : 0)));
    t.true(isNear(framesOf(data, 0), result.data.frames));
    t.true(isNear(framesOf(control, 20), result.control.framesPerNodePerSecond * NODES * (DURATION_S - 20)));

    const counts = Object.fromEntries(causes.map(({ key, places }) => [key, sum(places.map(([, count]) => count))]));
    t.deepEqual({ refused: 0, ...counts }, { ...result.dropped, inFlight: result.inFlight });
    t.true(result.inFlight > 0 && causes.length >= 3 && sent.slice(12).some((some) => some.length === 0));
  });
}
