import { Random } from "#dist/sim-host/engine/random.js";
import { Scheduler } from "#dist/sim-host/engine/scheduler.js";
import { LinkTable } from "#dist/sim-host/radio/link-table.js";
import { Medium } from "#dist/sim-host/radio/medium.js";
import { phyAt } from "#dist/sim-host/radio/phy.js";
import { RtsMedium } from "#dist/sim-host/radio/rts-medium.js";

export const SECOND = 1_000_000;
export const SLOW = phyAt(1000);

export function both(from, to, extra) {
  return [
    { from, to, delivery: 1, ...extra },
    { from: to, to: from, delivery: 1, ...extra },
  ];
}

export function room(count) {
  const nodes = Array.from({ length: count }, (_, node) => node);
  return nodes.flatMap((one) => nodes.slice(0, one).flatMap((other) => both(one, other)));
}

/** Radios with no core above them. */
export function radios(count, links, { onFinished = () => {}, onReceived = () => {}, ...given } = {}) {
  const scheduler = new Scheduler();
  const options = { driver: "dcf", attempts: 6, sensitivityDbm: -97, stations: 0, warmupUs: 0, ...given };
  const log = { attempts: [], received: [], finished: [] };
  const table = new LinkTable(count, links, options.sensitivityDbm, new Random(1, "links"));
  const medium = new (options.rts ? RtsMedium : Medium)(scheduler, table, options, new Random(1), {
    transmitting: (sender, attempt) => log.attempts.push({ sender, attempt, atUs: scheduler.nowUs }),
    received(node, sender, rssi) {
      log.received.push({ node, sender, rssi });
      onReceived(node, sender);
    },
    finished(sender, acknowledged) {
      log.finished.push({ sender, acknowledged });
      onFinished(sender);
    },
  });
  for (let node = 0; node < count; node++) medium.setRadio(node, true);
  return { scheduler, medium, log, table };
}
