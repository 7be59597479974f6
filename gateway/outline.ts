// A bridge's state but for its nodes, gathered from its parts.
import type { Backbone } from "./backbone.js";
import type { Boards } from "./boards.js";
import type { Downward } from "./commands/downward.js";
import type { Health } from "./health/health.js";
import type { Home } from "./home/home.js";
import type { Keys } from "./keys.js";
import type { Broker } from "./mqtt/broker.js";
import type { Peers } from "./peers.js";
import type { Publisher } from "./publisher.js";
import type { SetAside } from "./set-aside.js";
import type { Spool } from "./spool.js";
import type { Outline } from "./state.js";
import type { Topics } from "./topics.js";
import type { Upward } from "./upward.js";

export interface Parts {
  topics: Topics;
  spool: Spool;
  setAside: SetAside;
  publisher: Publisher;
  broker: Broker;
  backbone: Backbone;
  peers: Peers;
  boards: Boards;
  keys: Keys;
  upward: Upward;
  downward: Downward;
  home: Home;
  health: Health;
}

export function outlineOf(parts: Parts, id: string | null, hasBroker: boolean, counts: Outline["counts"]): Outline {
  const { topics, spool, setAside, publisher, broker, backbone, peers, boards, keys, upward, downward, home, health } =
    parts;
  const { bytes, limitBytes, hasRoom, failure, damaged } = spool;
  const { url } = broker.endpoint;
  const { sent, received, unauthentic, replayed } = backbone.counts;
  const gateways = boards.states();
  const problems = [
    ...gateways.map(({ problem }) => problem),
    keys.failure,
    ...broker.problems,
    downward.intake.problem,
    publisher.failure,
    setAside.problem,
    health.problem,
    home.problem,
    failure ? `The spool cannot be written: ${failure}.` : !hasRoom && "The spool is full, so nodes are turned away.",
    damaged > 0 && "The spool had a damaged line, which was skipped.",
    unauthentic > 0 && "The backbone has had a note under another key. Do all bridges have the same network file?",
  ];
  return {
    network: topics.network,
    id,
    gateways,
    broker: { url, isUp: hasBroker },
    spool: { bytes, limitBytes, hasRoom },
    setAside: setAside.size,
    commands: { waiting: downward.waiting, isTaking: downward.intake.isTaking },
    peers: [...peers.gateways].filter((gateway) => boards.at(gateway) === undefined),
    livePeers: downward.bridges.gateways,
    problems: problems.filter((problem) => typeof problem === "string"),
    counts: {
      ...upward.counts,
      ...setAside.counts,
      published: publisher.published,
      spoolDamaged: damaged,
      backboneSent: sent,
      backboneReceived: received,
      backboneUnauthentic: unauthentic,
      backboneReplayed: replayed,
      ...counts,
    },
  };
}
