// The store's file: read once, then replaced whole on every save.
import { randomBytes } from "node:crypto";
import { readFileSync, renameSync, type Stats } from "node:fs";
import { rm, stat } from "node:fs/promises";
import { dirname } from "node:path";
import type { Logger } from "../../spec.js";
import { createSynced, ignoreMissing, locate, syncFolder } from "./disk.js";
import { type Lock, lockFile } from "./lock.js";
import { printEdn } from "./print.js";
import { parseWithLosses } from "./read.js";
import { decodeText } from "./source.js";

export interface EdnFile {
  /** What the file held when it was opened: undefined if there was none. */
  value: unknown;
  /** Resolves once `value` is on the disk. Saves happen in the order of the calls. */
  save(value: unknown): Promise<void>;
}

/** The file as this app last saw it, and what in it a save would not bring back. */
interface Seen {
  bytes?: Buffer;
  losses: string[];
}

export function openEdnFile(path: string, logger: Logger): EdnFile {
  const { file, value, ...opened } = load(path);
  let seen: Seen = opened;
  let lastSave: Promise<unknown> = Promise.resolve();

  /** The file's content, if replacing it now would lose something. */
  function atRisk(): Buffer | undefined {
    const bytes = readIfPresent(file);
    return bytes && seen.bytes?.equals(bytes) && seen.losses.length === 0 ? undefined : bytes;
  }

  async function keep(bytes: Buffer, stats?: Stats): Promise<void> {
    const time = new Date().toISOString().replace(/[-:]|\.\d+/g, "");
    const copy = `${file}.${time}-${randomBytes(3).toString("hex")}.bak`;
    await createSynced(copy, bytes, stats);
    await syncFolder(dirname(file));
    const reason = seen.bytes?.equals(bytes)
      ? `Saving "${path}" changes or drops ${seen.losses.join(", ")}. The original is kept as "${copy}".`
      : `"${path}" was changed by someone else while the bot ran. Their version is kept as "${copy}". ` +
        "Stop the bot before editing the file.";
    seen = { bytes, losses: [] };
    logger.warn({ path, copy }, reason);
  }

  async function replace(bytes: Buffer): Promise<void> {
    // Locking again costs little, and notices a lock that was removed or taken over.
    const draft = lockFile(file).draftPath();
    const stats = await stat(file).catch(ignoreMissing);
    await createSynced(draft, bytes, stats);
    try {
      for (let theirs = atRisk(); theirs; theirs = atRisk()) await keep(theirs, stats);
      // Synchronous, so that another app in this process cannot save between the check and the rename.
      renameSync(draft, file);
    } catch (error) {
      await rm(draft, { force: true });
      throw error;
    }
    seen = { bytes, losses: [] };
    await syncFolder(dirname(file));
  }

  async function save(next: unknown): Promise<void> {
    const bytes = Buffer.from(printEdn(next));
    const saving = lastSave.then(() => replace(bytes));
    lastSave = saving.catch(() => {});
    try {
      await saving;
    } catch (cause) {
      const { code, message } = cause as NodeJS.ErrnoException;
      const remedy = code === "EBUSY" ? " In a container, mount the file's folder rather than the file." : "";
      throw new Error(`Cannot save "${path}": ${message}.${remedy}`, { cause });
    }
  }

  return { value, save };
}

function load(path: string): Seen & { file: string; value: unknown } {
  let lock: Lock | undefined;
  try {
    const file = locate(path);
    lock = lockFile(file);
    const bytes = readIfPresent(file);
    const content = bytes ? parseWithLosses(decodeText(bytes, path), path) : { value: undefined, losses: [] };
    return { file, bytes, ...content };
  } catch (cause) {
    lock?.undo();
    const { message } = cause as Error;
    if (!(cause instanceof SyntaxError)) throw new Error(`Cannot open "${path}": ${message}.`, { cause });
    throw new SyntaxError(`${message} The file is untouched: repair it, or move it aside to start afresh.`);
  }
}

function readIfPresent(file: string): Buffer | undefined {
  try {
    return readFileSync(file);
  } catch (error) {
    return ignoreMissing(error);
  }
}
