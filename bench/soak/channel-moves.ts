import { Setting } from "../../firmware/abi/settings.js";
import type { Random } from "../../sim-host/engine/random.js";
import { microseconds } from "../../sim-host/engine/scheduler.js";
import type { Mesh } from "./mesh.js";

/** Nodes that have searched for 40 s need about 10 s for a round, and an answer can get lost. */
const SEARCH_S = 30;
/** A rotation that the faults began has taken effect by then. */
const ROTATED_S = 10;
const AGAIN_S = 0.5;

/** Among the faults, gateways are held on other channels. At the end all are on one, to which the mesh has to come. */
export class ChannelMoves {
  private channel: number | undefined;

  constructor(
    private readonly mesh: Mesh,
    private readonly random: Random,
    private readonly log: (line: string) => void,
  ) {}

  begin(withinS: number): void {
    const { mesh, random } = this;
    const { scheduler } = mesh.network.simulation;
    // Plain HEAT takes minutes to notice that its last gateway is gone.
    for (let moves = mesh.mode === "auto" ? random.pick([0, 0, 0, 0, 1, 4]) : 0; moves > 0; moves--) {
      scheduler.at(scheduler.nowUs + microseconds(random.between(0, withinS)), () => {
        const [id, channel] = [random.pick(mesh.gateways), 1 + random.below(11)];
        this.channel = channel;
        this.log(`${id} is held on channel ${channel}`);
        mesh.network.board(id).call((core, nowMs) => core.holdChannel(nowMs, channel));
      });
    }
  }

  /** Returns the seconds that the mesh gets for following. */
  stop(): number {
    const { channel, mesh } = this;
    if (channel === undefined) return 0;
    this.log(`all gateways go to channel ${channel}`);
    for (const id of mesh.gateways) this.setChannel(id, channel);
    const { scheduler } = mesh.network.simulation;
    scheduler.at(scheduler.nowUs + microseconds(ROTATED_S), () => this.helpGatewaysWithOldKeys(channel));
    return SEARCH_S;
  }

  /** A board that is restarting takes no setting, so it is told again. */
  private setChannel(id: string, channel: number): void {
    const { network } = this.mesh;
    const { scheduler } = network.simulation;
    network.board(id).call((core, nowMs) => core.holdChannel(nowMs, 0));
    if (network.setSetting(id, Setting.Channel, channel) !== undefined) return;
    scheduler.at(scheduler.nowUs + microseconds(AGAIN_S), () => this.setChannel(id, channel));
  }

  /** A gateway that has missed a change of key cannot read a visitor's call. docs/channels.md names that limit. */
  private helpGatewaysWithOldKeys(channel: number): void {
    const { network, gateways } = this.mesh;
    const generationOf = (id: string): number | undefined => network.board(id).status?.keyGeneration;
    const newest = Math.max(...network.ids.map((id) => generationOf(id) ?? 0));
    if (gateways.every((id) => (generationOf(id) ?? newest) === newest)) return;
    this.log(`a gateway has the old key, so all nodes are set to channel ${channel}`);
    for (const id of network.ids) network.setSetting(id, Setting.Channel, channel);
  }
}
