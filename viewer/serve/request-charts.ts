// The charts of a bridge's page. Delivery and latency are those of the page's own requests.
import { ratio } from "../../common/statistics.js";
import { CHART_POINTS, type Charts } from "../model.js";

export const BUCKET_S = 5;
/** A small mesh is asked in bursts, so a point takes in so many buckets, which is more than a round. */
const POOLED = 4;

class Bucket {
  time = 0;
  /** By the bridge's gateways since they started. Not known while it has none. */
  framesSent: number | undefined;
  /** Whether nodes were being asked at its end. */
  wasAsking = false;
  asked = 0;
  messages = 0;
  answered = 0;
  /** Their sum. */
  roundTripsMs = 0;
}

export class RequestCharts {
  private buckets: Bucket[] = [];
  private bucket = new Bucket();

  /** With nothing, no answer came. */
  noteRequest(roundTripMs?: number): void {
    this.bucket.asked++;
    if (roundTripMs === undefined) return;
    this.bucket.answered++;
    this.bucket.roundTripsMs += roundTripMs;
  }

  noteMessage(): void {
    this.bucket.messages++;
  }

  closeBucket(time: number, framesSent: number | undefined, wasAsking: boolean): void {
    this.buckets = [...this.buckets, Object.assign(this.bucket, { time, framesSent, wasAsking })].slice(-CHART_POINTS);
    this.bucket = new Bucket();
  }

  charts(): Charts {
    const { buckets } = this;
    type Figure = (bucket: Bucket, index: number) => number | null;
    const plot = (title: string, unit: string, label: string, figure: Figure): Charts["plots"][0] => ({
      title,
      unit,
      lines: [{ label, values: buckets.map(figure).map((value) => value && Number(value.toPrecision(3))) }],
    });
    const frameRate: Figure = ({ framesSent = Number.NaN }, index) => {
      const count = framesSent - (buckets[index - 1]?.framesSent ?? Number.NaN);
      return count >= 0 ? count / BUCKET_S : null;
    };
    const pooled =
      (part: (bucket: Bucket) => number, whole: (bucket: Bucket) => number): Figure =>
      (_, index) => {
        const recent = buckets.slice(Math.max(0, index + 1 - POOLED), index + 1);
        const pool = recent.slice(recent.findLastIndex(({ wasAsking }) => !wasAsking) + 1);
        const sum = (of: typeof part): number => pool.reduce((all, bucket) => all + of(bucket), 0);
        return ratio(sum(part), sum(whole));
      };
    const delivery = pooled(
      ({ answered }) => 100 * answered,
      ({ asked }) => asked,
    );
    const latency = pooled(
      ({ roundTripsMs }) => roundTripsMs,
      ({ answered }) => answered,
    );
    return {
      times: buckets.map(({ time }) => time),
      plots: [
        plot("Delivery", "%", "requests answered, over 20 s", delivery),
        plot("Latency", "ms", "their round trip", latency),
        plot("Radio", "frames per second", "sent by this bridge's gateways", frameRate),
        plot("Gateway load", "messages per second", "at this bridge", ({ messages }) => messages / BUCKET_S),
      ],
    };
  }
}
