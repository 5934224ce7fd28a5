// State keys that are kept in files of their own, whatever the backend. A file and a backend cannot be written in one
// step, so a batch is committed only when both have it. A durable backend goes first, and holds a copy of the file's new
// value until the file has it too. From that copy, `open` finishes a save that a kill cut short.
import { encodeValue } from "../codec.js";
import type { Change, Entry, Synced, Write } from "./backend.js";

/** What each bot has recorded beside a file's value, by its id: see engine/journal.ts. */
export type Journals = ReadonlyMap<number, unknown>;

export interface StateFile {
  path: string;
  /** As last saved. Its value is undefined while there is no file. */
  entry: Entry;
  journals: Journals;
  /** Identifies the file's content as it was last read or written. */
  digest(): string;
  /** Replaces the file in one step. By default the journals stay as they are. */
  save(entry: Entry, journals?: Journals): Promise<void>;
  /** Replaces the journals alone, so that a person's comments and edits stay. Resolves to false if there is no file. */
  saveJournals(journals: Journals): Promise<boolean>;
  /** Writes a value and the journals to a new file beside this one, and warns of it with `reason`. */
  keepAside(entry: Entry, reason: string): Promise<void>;
}

/** Does a file's saves, so as to add a record to them. */
export interface Recorder {
  file: StateFile;
  /** Hears of each batch that the backend has taken, with the new value of each file that it has written. */
  save(changes: Change[], written: ReadonlyMap<StateFile, Entry>): Promise<void>;
}

interface Copy {
  value: unknown;
  replaces: string;
}

interface FilesOptions {
  durable: boolean;
  retry<T>(step: () => Promise<T>): Promise<T>;
  /** Has the backend make this write ahead of the changes that wait, one of which may make a newer copy. */
  writeNext(write: Write): void;
}

const copyKey = ({ path }: StateFile) => `~unsaved:${path}`;

/** The last batch in line for each file. One app, and so one file, can have several servers and direct callers. */
const lastInLine = new WeakMap<StateFile, Promise<unknown>>();

export function makeFiles({ durable, retry, writeNext }: FilesOptions) {
  const files = new Map<string, StateFile>();
  let recorder: Recorder | undefined;

  /** Runs `work` once no one else in the process is saving these files. */
  function inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = Promise.all(Array.from(files.values(), (file) => lastInLine.get(file))).then(work);
    const over = done.catch(() => {});
    for (const file of files.values()) lastInLine.set(file, over);
    return done;
  }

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
      return { key: copyKey(file), expect, entry: { ...entry, value: copy } };
    }

    return changes.map((change) => {
      if (!change.writes?.length) return change;
      return change.writes.some(isStale) ? undefined : { ...change, writes: change.writes.flatMap(redirect) };
    });
  }

  function latestIn(changes: Change[]): Map<StateFile, Entry> {
    const latest = new Map<StateFile, Entry>();
    for (const { key, entry } of changes.flatMap(({ writes = [] }) => writes)) {
      const file = files.get(key);
      if (file && entry) latest.set(file, entry);
    }
    return latest;
  }

  async function saveUnrecorded(latest: Map<StateFile, Entry>): Promise<void> {
    for (const [file, entry] of latest) if (file !== recorder?.file) await retry(() => file.save(entry));
  }

  async function sync(changes: Change[], syncBackend: (changes: Change[]) => Promise<Synced>): Promise<Synced> {
    const rest = forBackend(changes);
    // Memory cannot fail and a file can, so there the file goes first.
    if (!durable) await saveUnrecorded(latestIn(changes.filter((_, index) => rest[index])));
    const synced = await syncBackend(rest.filter((change) => change !== undefined));
    let next = 0;
    const verdicts = rest.map((change) => (change && synced.verdicts[next++]) || "conflict");
    const landed = changes.filter((_, index) => verdicts[index] === "ok");
    const latest = latestIn(landed);
    if (durable) await saveUnrecorded(latest);
    // A journal says that an update is applied, so it is written after all else that the update wrote.
    await recorder?.save(landed, latest);
    if (durable) for (const [file, { version }] of latest) writeNext({ key: copyKey(file), expect: version });
    return { ...synced, verdicts };
  }

  /** Takes a file in, having finished any save that a kill cut short. */
  async function open(key: string, file: StateFile, read: (key: string) => Promise<Entry | undefined>): Promise<void> {
    const stored = durable ? await read(copyKey(file)) : undefined;
    if (stored) {
      const { value, replaces } = stored.value as Copy;
      const entry = { ...stored, value };
      if (replaces === file.digest()) await retry(() => file.save(entry));
      else if (encodeValue(value) !== encodeValue(file.entry.value ?? null)) {
        await retry(() => file.keepAside(entry, "was changed after the bot was killed in the middle of saving it"));
      }
      writeNext({ key: copyKey(file), expect: stored.version });
    }
    files.set(key, file);
  }

  return {
    /** Syncs a batch to the files and, by `syncBackend`, to the backend. */
    sync: (changes: Change[], syncBackend: (changes: Change[]) => Promise<Synced>) =>
      files.size === 0 ? syncBackend(changes) : inTurn(() => sync(changes, syncBackend)),
    inTurn,
    retry,
    open,
    get: (key: string) => files.get(key),
    recordWith(given: Recorder): void {
      recorder = given;
    },
  };
}
