// State keys that are kept in files of their own, whatever the backend. A file and a backend cannot be written in one
// step, so a batch goes to the backend first and the file second, and is committed only when both have it. A durable
// backend holds a copy of the file's new value between the two, from which `open` finishes what a kill cut short.
import { encodeValue } from "../codec.js";
import type { Change, Entry, Synced, Write } from "./backend.js";

export interface StateFile {
  path: string;
  /** As last saved. Its value is undefined while there is no file. */
  entry: Entry;
  /** What this bot has recorded beside the value: see engine/journal.ts. Another bot's record is set aside. */
  takeJournal(bot: number): unknown;
  /** Identifies the file's content as it was last read or written. */
  digest(): string;
  /** Replaces the file in one step. A bot's journal stays as it is unless it is given, and `undefined` removes it. */
  save(entry: Entry, journal?: [bot: number, record: unknown]): Promise<void>;
  /** Writes a value to a new file beside this one, and warns of it with `reason`. */
  keepAside(entry: Entry, reason: string): Promise<void>;
}

/** Adds a record to the write that saves a file, and can ask for that write when the value is unchanged. */
export interface Recorder {
  file: StateFile;
  /** Hears of each batch. `entry` is the file's new value, if it has one. */
  save(changes: Change[], entry: Entry | undefined): () => Promise<void>;
}

interface Copy {
  value: unknown;
  replaces: string;
}

const copyKey = (key: string) => `~unsaved:${key}`;

export type Files = ReturnType<typeof makeFiles>;

export function makeFiles(durable: boolean) {
  const files = new Map<string, StateFile>();
  const recorders = new Map<StateFile, Recorder>();

  /** Gives each change as the backend is to have it, or nothing if it conflicts. */
  function forBackend(changes: Change[]): (Change | undefined)[] {
    const versions = new Map<string, number>();
    const isStale = ({ key, expect }: Write) =>
      files.has(key) && expect !== undefined && expect !== (versions.get(key) ?? files.get(key)?.entry.version);

    function redirect(write: Write): Write | Write[] {
      const { key, entry } = write;
      const file = files.get(key);
      if (!file || !entry) return file ? [] : write;
      // Each expects the one before, so that a change which the backend refuses takes those built on it along.
      const expect = versions.get(key);
      versions.set(key, entry.version);
      if (!durable) return [];
      const copy: Copy = { value: entry.value, replaces: file.digest() };
      return { key: copyKey(key), expect, entry: { ...entry, value: copy } };
    }

    return changes.map((change) => {
      if (!change.writes?.length) return change;
      return change.writes.some(isStale) ? undefined : { ...change, writes: change.writes.flatMap(redirect) };
    });
  }

  /** Returns the saves that the changes call for, each safe to repeat, and the writes that then remove their copies. */
  function savesFor(changes: Change[], verdicts: Synced["verdicts"]) {
    const landed = changes.filter((_, index) => verdicts[index] === "ok");
    const latest = new Map<string, Entry>();
    for (const { writes = [] } of landed) {
      for (const { key, entry } of writes) if (entry && files.has(key)) latest.set(key, entry);
    }
    const saves: (() => Promise<void>)[] = [];
    for (const [key, file] of files) {
      const [entry, recorder] = [latest.get(key), recorders.get(file)];
      // A journal says that an update is applied, so it is written after all else that the update wrote.
      if (recorder) saves.push(recorder.save(landed, entry));
      else if (entry) saves.unshift(() => file.save(entry));
    }
    const spent = durable ? Array.from(latest, ([key, { version }]) => ({ key: copyKey(key), expect: version })) : [];
    return { saves, spent };
  }

  /** Takes a file in, having finished any save that a kill cut short. Resolves to the write that removes its copy. */
  async function open(key: string, file: StateFile, read: (key: string) => Promise<Entry | undefined>) {
    const stored = durable ? await read(copyKey(key)) : undefined;
    if (stored) {
      const { value, replaces } = stored.value as Copy;
      const entry = { ...stored, value };
      if (replaces === file.digest()) await file.save(entry);
      else if (encodeValue(value) !== encodeValue(file.entry.value ?? null)) {
        await file.keepAside(entry, "was changed after the bot was killed in the middle of saving it");
      }
    }
    files.set(key, file);
    return stored && { key: copyKey(key), expect: stored.version };
  }

  return {
    forBackend,
    savesFor,
    open,
    get: (key: string) => files.get(key),
    isEmpty: () => files.size === 0,
    record: (recorder: Recorder) => void recorders.set(recorder.file, recorder),
  };
}
