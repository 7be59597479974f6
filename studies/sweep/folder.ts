// The folder of a sweep: its plan, and journals that gain a line for each finished run and never lose one.
import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { z } from "zod";
import { InputError } from "../../common/input/input-error.js";
import type { Shard } from "./flags.js";
import type { Plan } from "./plan.js";

const PLAN_FILE = "sweep.json";
const JOURNAL = /^journal(-\d+-of-\d+)?\.jsonl$/;

const repeatSchema = z.object({
  version: z.string(),
  core: z.string(),
  scenario: z.string().nullable(),
  seed: z.number(),
  command: z.string(),
});
const planSchema = z.object({
  version: z.literal(1),
  title: z.string(),
  columns: z.array(z.string()),
  runs: z.array(
    z.object({ key: z.string(), labels: z.array(z.string()), seed: z.number(), repeat: repeatSchema.optional() }),
  ),
  size: z.object({ full: z.boolean(), seconds: z.number().optional(), map: z.string().optional() }).optional(),
});
const entrySchema = z.object({
  key: z.string(),
  digest: z.string(),
  figures: z.record(z.string(), z.number().nullable()),
  // Release 0.1.0 stored neither of these.
  expectations: z
    .array(z.object({ key: z.string(), comparison: z.string(), actual: z.unknown(), held: z.boolean() }))
    .optional(),
  origin: z
    .object({ recipe: z.string(), seed: z.number(), version: z.string(), core: z.string(), simulator: z.string() })
    .optional(),
});

export type Entry = z.output<typeof entrySchema>;

export class Folder {
  constructor(readonly path: string) {}

  /** Refuses a folder with other people's files in it, since the reports would overwrite those of the same name. */
  begin({ title, columns, runs, size }: Plan): void {
    this.guarded(() => {
      mkdirSync(this.path, { recursive: true });
      const files = readdirSync(this.path).filter((file) => !file.startsWith("."));
      if (files.length > 0 && !existsSync(join(this.path, PLAN_FILE))) {
        throw new InputError("holds files, but no sweep; choose a new or empty folder", { file: this.path });
      }
    });
    const bare = runs.map(({ key, labels, seed, repeat }) => ({ key, labels, seed, repeat }));
    this.write(PLAN_FILE, `${JSON.stringify({ version: 1, title, columns, runs: bare, size })}\n`);
  }

  plan(): Plan {
    const file = join(this.path, PLAN_FILE);
    if (!existsSync(file)) throw new InputError(`not the folder of a sweep: no ${PLAN_FILE}`, { file: this.path });
    const text = this.guarded(() => readFileSync(file, "utf8"));
    const plan = parsed(planSchema, text);
    if (plan === undefined) throw new InputError("damaged, or from another version of heatmesh", { file });
    return plan;
  }

  /** By key. A line that a crash cut short is passed over, so its run is done again. */
  entries(): Map<string, Entry> {
    const lines = this.guarded(() =>
      readdirSync(this.path)
        .filter((file) => JOURNAL.test(file))
        .flatMap((file) => readFileSync(join(this.path, file), "utf8").split("\n")),
    );
    return new Map(lines.flatMap((line) => parsed(entrySchema, line) ?? []).map((entry) => [entry.key, entry]));
  }

  /** Each shard has its own journal, because appending from two machines is not safe on a network file system. */
  record(entry: Entry, shard?: Shard): void {
    const file = join(this.path, shard ? `journal-${shard.index}-of-${shard.count}.jsonl` : "journal.jsonl");
    // The break comes first, to close a line that was cut short.
    this.guarded(() => appendFileSync(file, `\n${JSON.stringify(entry)}`));
  }

  /** Whole or not at all, also while other shards write the same file. */
  write(name: string, content: string): void {
    const draft = join(this.path, `.${name}.${hostname()}.${process.pid}`);
    this.guarded(() => {
      writeFileSync(draft, content);
      renameSync(draft, join(this.path, name));
    });
  }

  private guarded<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof Error && "syscall" in error)) throw error;
      throw new InputError(`cannot use this folder: ${error.message}`, { file: this.path });
    }
  }
}

function parsed<T>(schema: z.ZodType<T>, text: string): T | undefined {
  try {
    return schema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}
