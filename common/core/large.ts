// The core's source, built with room for the papers' queues and frames. It is for the simulator alone.
import { requireFresh } from "./derived.js";
import { builtModule } from "./module.js";

export enum LargeLimit {
  QueuedMessages = 2000,
  /** The longest payload of an 802.11 frame. */
  FrameBytes = 2304,
}

let module: WebAssembly.Module | undefined;

export function largeCore(): WebAssembly.Module {
  if (module === undefined) requireFresh("large.wasm");
  module ??= builtModule("large.wasm");
  return module;
}
