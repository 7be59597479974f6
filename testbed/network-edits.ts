// Changes to a network file. Its comments stay, and a power cut leaves the old file or the new one.
import { randomBytes } from "node:crypto";
import { open, realpath, rename, rm, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { type Document, isMap, type Pair, parseDocument, Scalar } from "yaml";
import { InputError } from "../common/input/input-error.js";
import { readText } from "../common/input/text.js";
import { withoutPasteMarks } from "../common/input/yaml.js";
import { messageOf } from "../common/line/line.js";

const OWNER_ONLY = 0o600;
/** An edit takes milliseconds, so a lock that lasts this long was left by a command that was killed. */
const LOCK_TRIES = 100;
const LOCK_RETRY_MS = 30;

async function syncFolder(file: string): Promise<void> {
  // Windows cannot open a folder.
  if (process.platform === "win32") return;
  const folder = await open(dirname(file), "r");
  await folder.sync().finally(() => folder.close());
}

/**
 * A file that exists is whole: it gets its name last. `mode` is for a new one. An old one keeps its mode, and its owner
 * if this user may give it away, so that an edit with `sudo` does not shut a service out.
 */
export async function writeDurably(file: string, text: string, mode: number = OWNER_ONLY): Promise<void> {
  const draft = `${file}.${randomBytes(4).toString("hex")}`;
  try {
    const old = await stat(file).catch((): undefined => undefined);
    const handle = await open(draft, "wx", mode);
    try {
      await handle.writeFile(text);
      // Some file systems have neither owners nor modes.
      if (old !== undefined) await Promise.allSettled([handle.chown(old.uid, old.gid), handle.chmod(old.mode & 0o777)]);
      await handle.sync();
    } finally {
      await handle.close();
    }
    await rename(draft, file);
    await syncFolder(file);
  } catch (error) {
    await rm(draft, { force: true }).catch((): void => {});
    throw new InputError(`cannot be written: ${messageOf(error)}`, { file });
  }
}

export interface Edit {
  set(path: readonly string[], value: string): void;
  /** Takes a board out of `boards` or `removed`, however its address is spelled there. */
  drop(list: string, address: string): void;
}

function editOf(document: Document): Edit {
  const quoted = (text: string): Scalar => Object.assign(new Scalar(text), { type: Scalar.QUOTE_DOUBLE });
  return {
    set(path, value): void {
      if (path.length > 1 && !isMap(document.get(path[0]))) document.set(path[0], document.createNode({}));
      document.setIn(path, quoted(value));
    },
    drop(list, address): void {
      const map = document.get(list);
      if (isMap(map)) map.items = map.items.filter(({ key }) => String(key).trim().toLowerCase() !== address);
    },
  };
}

/** The file has been read with `readNetworkFile`, so it is sound. */
export function editedText(file: string, change: (edit: Edit) => void): string {
  const document = parseDocument(withoutPasteMarks(readText(file).text), { schema: "failsafe" });
  change(editOf(document));
  // The settings stay last, so that a line which is appended to the file is still one of them.
  const isSettings = ({ key }: Pair): number => Number(String(key) === "settings");
  if (isMap(document.contents)) document.contents.items.sort((one, other) => isSettings(one) - isSettings(other));
  return document.toString({ lineWidth: 0 });
}

export async function editNetworkFile(networkFile: string, change: (edit: Edit) => void): Promise<void> {
  const file = await realpath(networkFile);
  await whileLocked(file, () => writeDurably(file, editedText(file, change)));
}

/** Boards are often provisioned several at a time, and no edit may undo another. */
export async function whileLocked(file: string, work: () => Promise<void>): Promise<void> {
  const lock = `${file}.lock`;
  const isHeld = (): Promise<boolean> =>
    open(lock, "wx").then(
      (handle) => handle.close().then(() => false),
      ({ code }: NodeJS.ErrnoException) => code === "EEXIST",
    );
  for (let tries = 0; tries < LOCK_TRIES && (await isHeld()); tries++)
    await new Promise((resolve) => setTimeout(resolve, LOCK_RETRY_MS));
  try {
    await work();
  } finally {
    await rm(lock, { force: true }).catch((): void => {});
  }
}
