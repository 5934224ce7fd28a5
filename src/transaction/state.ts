import { ChurnMap } from "../churn-map.js";
import { sizeOfValue } from "../codec.js";
import type { Logger } from "../spec.js";
import type { Backend, Change, Entry, Verdict } from "../storage/backend.js";
import type { StateFile } from "../storage/files.js";
import type { Writer } from "../storage/writer.js";
import type { Manifest, StoreSpec } from "./manifest.js";
import type { Shape } from "./shape.js";

/** The cache has two generations, each of this many entries or characters at most. */
const CACHE_ENTRIES = 2_000;
const CACHE_CHARS = 16_000_000;

export const SESSION_PREFIX = "session:";

export const ABSENT: Entry = { value: undefined, version: 0 };

export const visibleAt = (now: number, entry: Entry): Entry => ((entry.expiresAt ?? Infinity) <= now ? ABSENT : entry);

function randomStamp(): number {
  const [high = 0, low = 0] = crypto.getRandomValues(new Uint32Array(2));
  return (high >>> 12) * 2 ** 32 + low + 1;
}

export type State = ReturnType<typeof makeState>;

/** Keyed state as this process sees it: writes that are staged but not yet synced, over a cache, over the backend. */
export function makeState(backend: Backend, writer: Writer, logger: Logger) {
  const shared = backend.lock !== undefined;
  const staged = new ChurnMap<string, { entry: Entry; settled: Promise<unknown> }>();
  const { files } = writer;
  /** The latest of each that an app has shown. */
  const specs: Pick<Manifest, "store" | "session" | "storePayloads"> = {};
  const stores = new Map<string, StoreSpec>();
  /** By key. A file is read only once any save that a kill cut short is finished. */
  const opening = new Map<string, Promise<void>>();
  let recentChars = 0;
  /** Each hears of its key's value whenever one is committed here, or read from the backend. */
  const listeners = new Map<string, (value: unknown) => void>();
  let [recent, older] = [new Map<string, Entry>(), new Map<string, Entry>()];
  // A random start keeps the stamps of different processes apart.
  let lastVersion = randomStamp();

  function remember(key: string, entry: Entry): Entry {
    if (recent.size >= CACHE_ENTRIES || recentChars >= CACHE_CHARS)
      [recent, older, recentChars] = [new Map(), recent, 0];
    recentChars += sizeOfValue(entry.value);
    recent.set(key, entry);
    return entry;
  }

  function cached(key: string): Entry | undefined {
    if (opening.size > 0 && opening.has(key)) return undefined;
    const entry = files.get(key)?.entry ?? recent.get(key);
    if (entry) return entry;
    const old = older.get(key);
    return old && remember(key, old);
  }

  const shapeOf = (key: string): Shape | undefined =>
    (key.startsWith(SESSION_PREFIX) ? specs.session : stores.get(key))?.shape;

  /** An entry's value as an app should see it. It is a promise only if the key has a schema. */
  const currentValue = (key: string, entry: Entry, shape = shapeOf(key)): unknown =>
    shape && entry.value !== undefined ? shape.load(entry, files.get(key)?.path ?? key, logger) : entry.value;

  function announce(key: string, entry: Entry): void {
    try {
      listeners.get(key)?.(shapeOf(key)?.upgrade(entry) ?? entry.value);
    } catch {
      // A value that cannot be brought up to date is reported to whoever reads it.
    }
  }

  /** The latest that is known without asking the backend. */
  const peek = (key: string): Entry | undefined => staged.get(key)?.entry ?? cached(key);

  async function load(key: string): Promise<Entry> {
    if (opening.has(key)) await opening.get(key);
    const known = cached(key);
    if (known && (!shared || files.get(key))) return known;
    const entry = (await backend.read(key, known?.version ? known : undefined)) ?? ABSENT;
    // A commit of ours that landed meanwhile is newer than what was read.
    const meanwhile = cached(key);
    if (meanwhile && meanwhile !== known) return meanwhile;
    if (entry.version) announce(key, entry);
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
        if (entry) announce(key, entry);
      }
    }
    return verdict;
  }

  /** Keeps a key in a file. `onOpen` runs before the key is first read. */
  function useFile(key: string, file: StateFile, onOpen?: () => void): void {
    if (files.get(key) === file || opening.has(key)) return;
    const opened = files.open(key, file, backend.read).then(() => {
      onOpen?.();
      opening.delete(key);
      if (file.entry.value !== undefined) announce(key, file.entry);
    });
    // If it cannot be opened, every read of the key fails with the reason.
    opened.catch(() => {});
    opening.set(key, opened);
  }

  function learn(manifest: Manifest, onFileOpen?: (store: StoreSpec) => void): void {
    const { store, session = specs.session } = manifest;
    specs.storePayloads ??= manifest.storePayloads;
    // An app around another, with no options of its own, must not hide the inner one's.
    if (session?.shape || !specs.session) specs.session = session;
    if (!store || (!store.shape && stores.has(store.key))) return;
    specs.store = store;
    if (stores.get(store.key) === store) return;
    stores.set(store.key, store);
    store.useLogger(logger);
    listeners.set(store.key, store.onValue);
    if (store.file) useFile(store.key, store.file, () => onFileOpen?.(store));
  }

  return {
    shared,
    files,
    specs,
    listeners,
    learn,
    useFile,
    shapeOf,
    currentValue,
    peek,
    load,
    read,
    readCommitted,
    commit,
    newVersion: () => ++lastVersion,
  };
}
