import { counted } from "../../common/input/wording.js";
import type { Simulation } from "../../sim-host/engine/simulation.js";
import { linkKey } from "../../sim-host/import/topology.js";
import type { Cut, Downtime, Span, Update } from "../model.js";
import { missedEvents, type Snapshots, timeOf } from "./snapshots.js";

/** Of spans that have ended. Later ones are left out, and the report says so. */
const MOST_CUTS = 50_000;
const MOST_DOWNTIMES = 2000;

/** Spans of one kind, of which each subject has at most one open. */
class Spans<Kind extends Span> {
  leftOut = 0;
  private readonly open = new Map<number, Kind>();
  private readonly ended: Kind[] = [];

  constructor(private readonly mostEnded: number) {}

  get all(): Kind[] {
    return [...this.ended, ...this.open.values()];
  }

  begin(subject: number, span: Kind): void {
    if (!this.open.has(subject)) this.open.set(subject, span);
  }

  end(subject: number, until: number): void {
    const span = this.open.get(subject);
    if (span === undefined) return;
    this.open.delete(subject);
    if (this.ended.length < this.mostEnded) this.ended.push({ ...span, until });
    else this.leftOut++;
  }
}

/** When links were cut, and when nodes were off and in what state they went. */
export class Outages {
  private readonly cuts: Spans<Cut>;
  private readonly downtimes: Spans<Downtime>;

  constructor(simulation: Simulation, snapshots: Snapshots, { keepsPast }: { keepsPast: boolean }) {
    const cuts = new Spans<Cut>(keepsPast ? MOST_CUTS : 0);
    const downtimes = new Spans<Downtime>(keepsPast ? MOST_DOWNTIMES : 0);
    [this.cuts, this.downtimes] = [cuts, downtimes];
    const noteCut = (one: number, other: number, isCut: boolean, time: number = timeOf(simulation)): void => {
      const ends: Cut["ends"] = one < other ? [one, other] : [other, one];
      if (isCut) cuts.begin(linkKey(...ends), { ends, from: time });
      else cuts.end(linkKey(...ends), time);
    };
    for (const event of missedEvents(simulation)) {
      if ("links" in event) for (const ends of event.links) noteCut(...ends, event.kind === "cut", event.at);
    }
    simulation.observers.push({
      cut: noteCut,
      dying: (node) => downtimes.begin(node, { node, from: timeOf(simulation), last: snapshots.stateOf(node) }),
      powered: (node, on) => {
        if (on) downtimes.end(node, timeOf(simulation));
        else downtimes.begin(node, { node, from: timeOf(simulation) });
      },
    });
  }

  spans(): Pick<Update, "cuts" | "downtimes"> {
    return { cuts: this.cuts.all, downtimes: this.downtimes.all };
  }

  notes(): string[] {
    const { cuts, downtimes } = this;
    return [
      ...(cuts.leftOut > 0 ? [`without the last ${counted(cuts.leftOut, "cut")} that were mended`] : []),
      ...(downtimes.leftOut > 0 ? [`without the state before the last ${counted(downtimes.leftOut, "restart")}`] : []),
    ];
  }
}
