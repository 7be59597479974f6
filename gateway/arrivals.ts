// Hands each message from a board, and each sign of a node's life, to the parts of the bridge that want it.
import { addressBytes } from "../common/console/address.js";
import type { Message } from "../common/console/reports.js";
import { AppPort } from "../firmware/abi/app-wire.js";
import { Verdict } from "../firmware/abi/host.js";
import { ManagePort } from "../firmware/abi/manage.js";
import type { Board } from "./attachment.js";
import { type Backbone, Note } from "./backbone.js";
import type { Downward } from "./commands/downward.js";
import type { Guests } from "./guests.js";
import type { Health } from "./health/health.js";
import type { Home } from "./home/home.js";
import type { Keys } from "./keys.js";
import type { PeersHost } from "./peers.js";
import { FIRST_RESERVED_PORT } from "./topics.js";
import type { Upward } from "./upward.js";

interface Takers {
  backbone: Backbone;
  home: Home;
  health: Health;
  keys: Keys;
  guests: Guests;
  upward: Upward;
  downward: Downward;
}

export class Arrivals implements PeersHost {
  constructor(private readonly takers: Takers) {}

  serve(board: Board): void {
    const { backbone, guests } = this.takers;
    board.client.on("message", (message) => void this.#take(board, message));
    board.client.on("heard", (node, isLeaf) => {
      if (isLeaf) this.heardLeaf(node);
      this.heard(node, board.address, true);
      if (isLeaf) backbone.gather(Note.Leaves, addressBytes(node));
      backbone.gather(Note.Heard, addressBytes(node), board.address);
      guests.of(board)?.heard(node);
    });
  }

  /** `isOwn` if the gateway is this bridge's. */
  heard(node: string, gateway: string, isOwn = false): void {
    const { home, downward, health } = this.takers;
    home.presence.heard(node, gateway, isOwn);
    downward.heard(node);
    health.heard(node);
  }

  heardLeaf(node: string): void {
    this.takers.downward.heardLeaf(node);
    this.takers.health.heard(node, true);
  }

  async #take(board: Board, message: Message): Promise<void> {
    const { home, guests, upward, downward } = this.takers;
    home.presence.heard(message.origin, board.address, true);
    const isReserved = message.port >= FIRST_RESERVED_PORT;
    const own = isReserved ? await this.#takeOwn(board, message) : undefined;
    if (own !== undefined) return void board.client.answer(message, own).catch((): void => {});
    const verdict = await (isReserved ? guests.of(board)?.judge(message) : upward.judge(message, board.address));
    const keptAwake = message.confirm ? downward.keepAwake(message.origin) : undefined;
    if (keptAwake !== undefined) await keptAwake;
    // Without an answer the node tries again, and that is then a repeat.
    await board.client.answer(message, verdict ?? Verdict.Refuse).catch((): void => {});
  }

  /** For the mesh's own ports. What gets no verdict here goes to a guest on the shared console. */
  async #takeOwn(board: Board, message: Message): Promise<Verdict | undefined> {
    const { home, health, keys, guests } = this.takers;
    switch (message.port) {
      case ManagePort.Reply:
        return health.takeReply(message, board.address);
      case ManagePort.Health:
        return health.take(message, board.address);
      case AppPort.Control:
        return home.noticed(message, guests.of(board));
      case ManagePort.Grant:
        return (await keys.answer(message)) ? Verdict.Accept : undefined;
      default:
        return undefined;
    }
  }
}
