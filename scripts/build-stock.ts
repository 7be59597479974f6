// A step of `npm run build`: compiles the stock app, unless nothing that it is made from has changed.
import { existsSync, writeFileSync } from "node:fs";
import { buildIfChanged } from "./if-changed.js";

const [SOURCE, OUTPUT] = ["apps/stock/index.ts", "dist/stock.wasm"];

if (existsSync(SOURCE)) {
  await buildIfChanged(OUTPUT, ["apps", "firmware/abi", "common/cbor", "common/stock"], async () => {
    const { compileApp } = await import("../apps/compiler/compile.js");
    writeFileSync(OUTPUT, (await compileApp(SOURCE, { name: "stock" })).bytes);
  });
}
