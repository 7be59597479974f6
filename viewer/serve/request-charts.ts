// The charts of a bridge's page. Delivery and latency are those of the page's own requests.
import { Mean, ratio } from "../../common/statistics.js";
import { CHART_POINTS, type Charts } from "../model.js";

export const BUCKET_S = 5;

class Bucket {
  time = 0;
  /** By the bridge's gateways since they started. Not known while it has none. */
  framesSent: number | undefined;
  asked = 0;
  messages = 0;
  readonly roundTripsMs = new Mean();
}

export class RequestCharts {
  private buckets: Bucket[] = [];
  private bucket = new Bucket();

  /** With nothing, no answer came. */
  noteRequest(roundTripMs?: number): void {
    this.bucket.asked++;
    if (roundTripMs !== undefined) this.bucket.roundTripsMs.add(roundTripMs);
  }

  noteMessage(): void {
    this.bucket.messages++;
  }

  closeBucket(time: number, framesSent: number | undefined): void {
    this.buckets = [...this.buckets, Object.assign(this.bucket, { time, framesSent })].slice(-CHART_POINTS);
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
    return {
      times: buckets.map(({ time }) => time),
      plots: [
        plot("Delivery", "%", "requests answered", ({ asked, roundTripsMs }) => ratio(100 * roundTripsMs.count, asked)),
        plot("Latency", "ms", "round trip of a request", ({ roundTripsMs }) => roundTripsMs.mean),
        plot("Radio", "frames per second", "sent by this bridge's gateways", frameRate),
        plot("Gateway load", "messages per second", "at this bridge", ({ messages }) => messages / BUCKET_S),
      ],
    };
  }
}
