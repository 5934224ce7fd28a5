import type { Backend, Change, Entry, Verdict } from "../storage/backend.js";
import type { StateFile } from "../storage/files.js";
import type { Writer } from "../storage/writer.js";
import type { StoreSpec } from "./manifest.js";

const CACHE_GENERATION = 2_000;

export const ABSENT: Entry = { value: undefined, version: 0 };

export const visibleAt = (now: number, entry: Entry): Entry => ((entry.expiresAt ?? Infinity) <= now ? ABSENT : entry);

function randomStamp(): number {
  const [high = 0, low = 0] = crypto.getRandomValues(new Uint32Array(2));
  return (high >>> 12) * 2 ** 32 + low + 1;
}

export type State = ReturnType<typeof makeState>;

/** Keyed state as this process sees it: writes that are staged but not yet synced, over a cache, over the backend. */
export function makeState(backend: Backend, writer: Writer) {
  const shared = backend.lock !== undefined;
  const staged = new Map<string, { entry: Entry; settled: Promise<unknown> }>();
  const stores = new Map<string, StoreSpec>();
  /** Each hears of its key's value whenever one is committed here, or read from the backend. */
  const listeners = new Map<string, (value: unknown) => void>();
  let [recent, older] = [new Map<string, Entry>(), new Map<string, Entry>()];
  // A random start keeps the stamps of different processes apart.
  let lastVersion = randomStamp();

  function remember(key: string, entry: Entry): Entry {
    if (recent.size >= CACHE_GENERATION) [recent, older] = [new Map(), recent];
    recent.set(key, entry);
    return entry;
  }

  function cached(key: string): Entry | undefined {
    const entry = writer.files.get(key)?.entry ?? recent.get(key);
    if (entry) return entry;
    const old = older.get(key);
    return old && remember(key, old);
  }

  /** The latest that is known without asking the backend. */
  const peek = (key: string): Entry | undefined => staged.get(key)?.entry ?? cached(key);

  async function load(key: string): Promise<Entry> {
    const known = cached(key);
    if (known && (!shared || writer.files.has(key))) return known;
    const entry = (await backend.read(key, known?.version ? known : undefined)) ?? ABSENT;
    // A commit of ours that landed meanwhile is newer than what was read.
    const meanwhile = cached(key);
    if (meanwhile && meanwhile !== known) return meanwhile;
    if (entry.version) listeners.get(key)?.(entry.value);
    return remember(key, entry);
  }

  /** Waits until this process has nothing staged under the key. */
  async function readCommitted(key: string): Promise<Entry> {
    await staged.get(key)?.settled;
    return load(key);
  }

  /** A lone process's staged writes are sure to land, so they can be read. Among several they may yet conflict. */
  function read(key: string): Entry | Promise<Entry> {
    return shared ? readCommitted(key) : (peek(key) ?? load(key).then((entry) => peek(key) ?? entry));
  }

  /** Stages the change's writes at once, and resolves when it has been synced. */
  function commit(change: Change): Promise<Verdict> {
    const verdict = writer.submit(change);
    if (!change.writes?.length) return verdict;
    const settled = verdict.then(
      (outcome) => settle(change, outcome === "ok"),
      () => settle(change, false),
    );
    for (const write of change.writes) {
      staged.set(write.key, { entry: write.entry ?? ABSENT, settled });
    }

    function settle({ writes = [] }: Change, landed: boolean): void {
      for (const { key, entry } of writes) {
        // Whatever was staged on top of a refused write is doomed too, and must not be built on.
        if (!landed || staged.get(key)?.settled === settled) staged.delete(key);
        older.delete(key);
        recent.delete(key);
        if (!landed) continue;
        remember(key, entry ?? ABSENT);
        if (entry) listeners.get(key)?.(entry.value);
      }
    }
    return verdict;
  }

  const keepInFile = (key: string, file: StateFile): void => void writer.files.set(key, file);

  function useStore(store: StoreSpec): void {
    stores.set(store.key, store);
    listeners.set(store.key, store.onValue);
    if (store.file) keepInFile(store.key, store.file);
  }

  return {
    shared,
    stores,
    listeners,
    useStore,
    keepInFile,
    peek,
    load,
    read,
    readCommitted,
    commit,
    newVersion: () => ++lastVersion,
  };
}
