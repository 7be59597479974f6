// What names the program that makes a run.
import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const BUILT = fileURLToPath(new URL("../..", import.meta.url));
const KEY_CHARACTERS = 24;

/** Of the cores and of the simulator's code. */
export function simulatorDigest(): string {
  const scripts = ["common", "sim-host"].flatMap((folder) =>
    readdirSync(join(BUILT, folder), { recursive: true, encoding: "utf8" })
      .filter((file) => file.endsWith(".js"))
      .map((file) => join(folder, file)),
  );
  const cores = readdirSync(BUILT).filter((file) => file.endsWith(".wasm"));
  const digestOfFile = (file: string): string => digestOf(readFileSync(join(BUILT, file)));
  return digestOf([...cores, ...scripts].map(digestOfFile).sort().join());
}

export function digestOf(content: string | Uint8Array): string {
  return createHash("sha256").update(content).digest("hex").slice(0, KEY_CHARACTERS);
}
