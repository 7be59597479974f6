import loadWabt from "wabt";

const wabt = await loadWabt();

/** One instruction or declaration to a line, with names in place of indexes. */
export function linesOf(wasm: Uint8Array): string[] {
  const module = wabt.readWasm(wasm, {});
  module.generateNames();
  module.applyNames();
  return module.toText({}).trim().slice(0, -1).split("\n").slice(1);
}

export function assemble(declarations: readonly string[]): Uint8Array<ArrayBuffer> {
  return new Uint8Array(wabt.parseWat("generated.wat", `(module ${declarations.join("\n")})`).toBinary({}).buffer);
}
