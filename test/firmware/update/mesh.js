// A small mesh, and the images and orders with which the tests update it.
import { readProgress } from "#dist/common/core/inspect.js";
import { Kind } from "#dist/firmware/abi/frame.js";
import { ImageKind } from "#dist/firmware/abi/image.js";
import { settled } from "../../sim-host/networks.js";
import { bytes } from "../story.js";
import { marked } from "./cores.js";

export const PROBATION_S = 20;
export const ROW = "g-a a-b b-c";
export const [first, second] = [marked(1), marked(2)];
/** Simulated boards count such an image and go on with their core, which makes it quick. */
export const FIRMWARE = { kind: ImageKind.Firmware, chip: 0, hostInterface: 0, bytes: bytes(20_000) };
export const takesFirmware = (board) => Object.assign(board.slots, { kinds: ImageKind.Firmware });
export const mesh = (words = ROW, extra = {}, prepare = undefined) =>
  settled(words, { settings: { probationS: PROBATION_S }, ...extra }, { prepare });
const indexes = (network, ids) => ids?.map((id) => network.indexOf(id));
export const offer = (network, image) => network.simulation.offers.offer(indexes(network, ["g"]), image);
export const aim = (network, ids, image) => network.simulation.offers.aim(indexes(network, ids), image);
export const rollBack = (network, ids) => network.simulation.offers.rollBack(indexes(network, ids));
export const versions = (network) => network.ids.map((id) => network.board(id).slots.running.version);
export const progressOf = (network, id) => readProgress(network.board(id).core);
export const imageFrames = (frames, step) =>
  frames.filter(({ body }) => body.kind === Kind.Image && body.step === step);
