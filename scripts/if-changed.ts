import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

function filesOf(source: string): string[] {
  if (source.endsWith(".ts")) return [source];
  const files = readdirSync(source, { recursive: true, encoding: "utf8" }).filter((file) => file.endsWith(".ts"));
  return files.sort().map((file) => join(source, file));
}

/** Calls `build`, unless `output` was made by this compiler from these TypeScript files and folders as they are. */
export async function buildIfChanged(output: string, sources: string[], build: () => Promise<void>): Promise<void> {
  const hash = createHash("sha256");
  for (const file of ["node_modules/assemblyscript/package.json", "asc.config.json", ...sources.flatMap(filesOf)]) {
    hash.update(file).update(readFileSync(file));
  }
  const [digest, stamp] = [hash.digest("hex"), `${output}.sources`];
  if (existsSync(output) && existsSync(stamp) && readFileSync(stamp, "utf8") === digest) return;
  await build();
  writeFileSync(stamp, digest);
}
