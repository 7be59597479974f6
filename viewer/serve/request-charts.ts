// The charts of a bridge's page. Who answers, and how soon, is known from the page's own requests.
import { ratio } from "../../common/statistics.js";
import { CHART_POINTS, type Charts } from "../model.js";

export const BUCKET_S = 5;
/** A small mesh is asked in bursts, so a point of latency takes in so many buckets, which is more than a round. */
const POOLED = 4;

class Bucket {
  time = 0;
  /** By the bridge's gateways since they started. Not known while it has none. */
  framesSent: number | undefined;
  /** At its end. Not known while no node is asked. */
  percentAnswering: number | null = null;
  messages = 0;
  answered = 0;
  /** Their sum. */
  roundTripsMs = 0;
}

export class RequestCharts {
  private buckets: Bucket[] = [];
  private bucket = new Bucket();

  noteAnswer(roundTripMs: number): void {
    this.bucket.answered++;
    this.bucket.roundTripsMs += roundTripMs;
  }

  noteMessage(): void {
    this.bucket.messages++;
  }

  closeBucket(time: number, framesSent: number | undefined, percentAnswering: number | null): void {
    Object.assign(this.bucket, { time, framesSent, percentAnswering });
    this.buckets = [...this.buckets, this.bucket].slice(-CHART_POINTS);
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
    const latency: Figure = (_, index) => {
      const recent = buckets.slice(Math.max(0, index + 1 - POOLED), index + 1);
      const pool = recent.slice(recent.findLastIndex(({ percentAnswering }) => percentAnswering === null) + 1);
      const sum = (key: "roundTripsMs" | "answered"): number => pool.reduce((all, bucket) => all + bucket[key], 0);
      return ratio(sum("roundTripsMs"), sum("answered"));
    };
    return {
      times: buckets.map(({ time }) => time),
      plots: [
        plot("Nodes that answer", "%", "of those that are asked", ({ percentAnswering }) => percentAnswering),
        plot("Latency", "ms", "round trip of a request, over 20 s", latency),
        plot("Radio", "frames per second", "sent by this bridge's gateways", frameRate),
        plot("Gateway load", "messages per second", "at this bridge", ({ messages }) => messages / BUCKET_S),
      ],
    };
  }
}
