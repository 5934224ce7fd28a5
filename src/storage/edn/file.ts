// The store's file: read once, then replaced whole on every save.

import { randomBytes } from "node:crypto";
import { readFileSync, renameSync, type Stats } from "node:fs";
import { rm, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { digestOf } from "../../codec.js";
import type { Logger } from "../../spec.js";
import { createSynced, ignoreMissing, locate, syncFolder } from "./disk.js";
import { type Lock, lockFile } from "./lock.js";
import { printEdn } from "./print.js";
import { parseWithLosses } from "./read.js";
import { decodeText } from "./source.js";

export interface EdnFile {
  /** What the file held when it was opened: undefined if there was none. */
  value: unknown;
  /** The comments of tg-ring's own that it held. */
  notes: string[];
  /** Resolves once `value` is on the disk, with `comments` after it. Saves happen in the order of the calls. */
  save(value: unknown, comments?: string): Promise<void>;
  /** Edits the text that is on the disk now, whoever wrote it. Resolves to false if there is no file. */
  amend(edit: (text: string) => string): Promise<boolean>;
  /** Identifies the content that was last read or saved. */
  digest(): string;
  /** Writes a new file beside this one, and warns of it. `reason` ends a sentence that starts with the file's name. */
  keepAside(value: unknown, comments: string, reason: string): Promise<void>;
}

/** The file as this app last saw it, and what in it a save would not bring back. */
interface Seen {
  bytes?: Buffer;
  losses: string[];
  digest?: string;
}

export function openEdnFile(path: string, logger: Logger): EdnFile {
  const { file, value, notes, ...opened } = load(path);
  let seen: Seen = opened;
  let lastSave: Promise<unknown> = Promise.resolve();

  function digest(): string {
    seen.digest ??= digestOf(seen.bytes ?? "");
    return seen.digest;
  }

  /** The file's content, if replacing it now would lose something. */
  function atRisk(): Buffer | undefined {
    const bytes = readIfPresent(file);
    return bytes && seen.bytes?.equals(bytes) && seen.losses.length === 0 ? undefined : bytes;
  }

  async function copyOf(bytes: Buffer, stats?: Stats): Promise<string> {
    const time = new Date().toISOString().replace(/[-:]|\.\d+/g, "");
    const copy = `${file}.${time}-${randomBytes(3).toString("hex")}.bak`;
    await createSynced(copy, bytes, stats);
    await syncFolder(dirname(file));
    return copy;
  }

  async function keepAside(other: unknown, comments: string, reason: string): Promise<void> {
    const copy = await copyOf(Buffer.from(printEdn(other) + comments), await stat(file).catch(ignoreMissing));
    logger.warn({ path, copy }, `"${path}" ${reason}. What was saved is kept as "${copy}".`);
  }

  async function keep(bytes: Buffer, stats?: Stats): Promise<void> {
    const copy = await copyOf(bytes, stats);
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

  async function amend(edit: (text: string) => string): Promise<boolean> {
    const bytes = readIfPresent(file);
    if (!bytes) return false;
    const before = seen;
    const amended = Buffer.from(edit(decodeText(bytes, path)));
    // Nothing is lost yet, but whatever a save would have put at risk, it still will.
    seen = { bytes, losses: [] };
    try {
      await replace(amended);
    } finally {
      seen = before.bytes?.equals(bytes) ? { bytes: seen.bytes, losses: before.losses } : before;
    }
    return true;
  }

  async function save(next: unknown, comments = ""): Promise<void> {
    const bytes = Buffer.from(printEdn(next) + comments);
    return inOrder(() => replace(bytes));
  }

  async function inOrder<T>(write: () => Promise<T>): Promise<T> {
    const saving = lastSave.then(write);
    lastSave = saving.catch(() => {});
    try {
      return await saving;
    } catch (cause) {
      const { code, message } = cause as NodeJS.ErrnoException;
      const remedy = code === "EBUSY" ? " In a container, mount the file's folder rather than the file." : "";
      throw new Error(`Cannot save "${path}": ${message}.${remedy}`, { cause });
    }
  }

  return { value, notes, save, amend: (edit) => inOrder(() => amend(edit)), digest, keepAside };
}

function load(path: string): Seen & { file: string; value: unknown; notes: string[] } {
  let lock: Lock | undefined;
  try {
    const file = locate(path);
    lock = lockFile(file);
    const bytes = readIfPresent(file);
    const notes: string[] = [];
    const content = bytes ? parseWithLosses(decodeText(bytes, path), path, notes) : { value: undefined, losses: [] };
    return { file, bytes, notes, ...content };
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
