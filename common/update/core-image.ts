import { ImageKind } from "../../firmware/abi/image.js";
import { bundledBytes, type CoreExports } from "../core/module.js";
import { InputError } from "../input/input-error.js";
import type { Image } from "./manifest.js";

/** A Wasm file as an image. It is asked which host interface it needs. */
export function coreImage(bytes: Uint8Array, file: string): Image {
  try {
    const module = new WebAssembly.Module(Uint8Array.from(bytes));
    const host = Object.fromEntries(WebAssembly.Module.imports(module).map(({ name }) => [name, (): number => 0]));
    const core = new WebAssembly.Instance(module, { host }).exports as unknown as Partial<CoreExports>;
    if (typeof core.interfaceVersion !== "function") throw new Error("it does not export interfaceVersion");
    if (core.setQueue !== undefined) throw new Error("it is the simulator's large build, which fits no board");
    return { kind: ImageKind.Core, hostInterface: core.interfaceVersion(), chip: 0, bytes };
  } catch (error) {
    throw new InputError(`this is no heatmesh core: ${(error as Error).message}`, { file });
  }
}

let bundled: Image | undefined;

export function bundledImage(): Image {
  bundled ??= coreImage(bundledBytes(), "heatmesh.wasm");
  return bundled;
}
