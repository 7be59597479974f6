// A transform for asc, which by itself inlines only short functions. One with a single caller is smaller inline at any
// length. This is JavaScript because the core is built before the TypeScript.
import { Transform } from "assemblyscript/transform";

export default class InlineSingleCallers extends Transform {
  /**
   * @param {import("assemblyscript/binaryen").default.Module} module
   * @returns {void}
   */
  afterCompile(module) {
    this.binaryen.setOneCallerInlineMaxSize(1_000_000);
    module.runPasses(["remove-unused-module-elements", "inlining"]);
  }
}
