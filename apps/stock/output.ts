import { mesh, now, Output, Switch, Timer } from "heatmesh/app";
import { Field, Flag } from "../../common/stock/format";
import { Entry } from "./entry";
import { Source } from "./source";

/** Reports that test the mesh within `safeAfter`, so that one or two may fail. */
const PROBES: i32 = 4;
const NEVER: i64 = i64.MAX_VALUE;

const outputs: GuardedOutput[] = [];

class Guard extends Timer {
  fire(): void {
    let nextMs = NEVER;
    for (let index = 0; index < outputs.length; index++) nextMs = min(nextMs, outputs[index].check());
    if (nextMs === NEVER) this.stop();
    else this.start(nextMs);
  }
}

/** One for all outputs, to save memory. */
const guard: Guard = new Guard();

/** An output that goes back to its safe state when it has been on for too long, or the mesh is gone. */
export class GuardedOutput extends Switch implements Source {
  private readonly pin: Output;
  /** Below 0 while it is in its safe state. */
  private leftSafeAtMs: i64 = -1;
  private commandedAtMs: i64 = 0;
  private readonly safeAfterMs: i32;
  private readonly longestOnMs: i32;
  private readonly safe: bool;

  constructor(entry: Entry) {
    super(entry.name, entry.entityOptions());
    this.pin = new Output(entry.pin, { inverted: entry.has(Flag.Inverted), safe: entry.has(Flag.SafeOn) });
    this.safe = entry.has(Flag.SafeOn);
    this.safeAfterMs = entry.whole(Field.SafeAfterMs);
    this.longestOnMs = entry.whole(Field.LongestOnMs);
    outputs.push(this);
    // A switch starts as off, and that may be sent before the first sample.
    this.sample(true);
  }

  /** A second "on" does not make the longest time on start again. */
  commanded(on: bool): void {
    this.commandedAtMs = now();
    this.write(on);
    guard.fire();
  }

  sample(isDue: bool): void {
    const on = this.pin.read();
    if (isDue || on !== this.value) this.report(on);
  }

  /** Returns in how many milliseconds to check again. */
  check(): i64 {
    if (this.leftSafeAtMs < 0) return NEVER;
    // A route can look sound while nothing arrives, so only a command or a confirmed report counts as the mesh.
    const silentMs = now() - max(this.commandedAtMs, mesh.confirmedAtMs);
    let leftMs = this.longestOnMs > 0 ? this.leftSafeAtMs + this.longestOnMs - now() : NEVER;
    if (this.safeAfterMs > 0) leftMs = min(leftMs, this.safeAfterMs - silentMs);
    if (leftMs <= 0) {
      this.write(this.safe);
      return NEVER;
    }
    const probeMs = i64(this.safeAfterMs / PROBES);
    if (probeMs <= 0) return leftMs;
    if (silentMs >= probeMs) this.sample(true);
    return min(leftMs, probeMs - (silentMs % probeMs));
  }

  private write(on: bool): void {
    this.pin.write(on);
    this.sample(true);
    if (on === this.safe) this.leftSafeAtMs = -1;
    else if (this.leftSafeAtMs < 0) this.leftSafeAtMs = now();
  }
}
