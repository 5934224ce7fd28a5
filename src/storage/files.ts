import type { Change, Entry, Write } from "./backend.js";

/** A state key that is kept in a file of its own, whatever the backend. */
export interface StateFile {
  entry: Entry;
  save(value: unknown): Promise<void>;
}

/** Saves the writes that belong to files, each file once. Returns the rest of each change, or nothing if it conflicts. */
export async function saveFiles(
  files: Map<string, StateFile>,
  items: { change: Change }[],
): Promise<(Change | undefined)[]> {
  const before = new Map<StateFile, Entry>();
  const isStale = ({ key, expect }: Write) =>
    files.has(key) && expect !== undefined && expect !== files.get(key)?.entry.version;

  function staysInBackend({ key, entry }: Write): boolean {
    const file = files.get(key);
    if (!file) return true;
    if (!before.has(file)) before.set(file, file.entry);
    file.entry = entry ?? file.entry;
    return false;
  }

  const rest = items.map(({ change }) =>
    change.writes?.some(isStale) ? undefined : { ...change, writes: change.writes?.filter(staysInBackend) },
  );
  try {
    for (const file of before.keys()) await file.save(file.entry.value);
    return rest;
  } catch (error) {
    for (const [file, entry] of before) file.entry = entry;
    throw error;
  }
}
