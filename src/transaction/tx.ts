import { isThenable } from "../schema.js";
import type { Awaitable, Tx } from "../spec.js";
import type { Entry, Write } from "../storage/backend.js";
import { seal } from "../values.js";
import { type Shape, writtenLater } from "./shape.js";
import { type State, visibleAt } from "./state.js";

const MAX_KEY_BYTES = 1024;
const utf8 = new TextEncoder();

interface Edit {
  next: unknown;
  ttlMs?: number;
  name: string;
  /** Set where `next` is an entry's value as it was stored, in whatever shape. */
  asStored?: Entry;
}

export type Transaction = ReturnType<typeof openTx>;

/** Refuses a key that some backend could not keep as it is. */
export function checkKey(key: unknown, what = "A state key"): asserts key is string {
  const short =
    typeof key === "string" &&
    (key.length <= 256 || (key.length <= MAX_KEY_BYTES && utf8.encode(key).length <= MAX_KEY_BYTES));
  if (short && key !== "" && !/[\0\p{Surrogate}]/u.test(key)) return;
  throw new TypeError(
    `${what} must be a well-formed string of 1 to ${MAX_KEY_BYTES} bytes with no NUL, but this one is ` +
      `${typeof key === "string" ? JSON.stringify(key.slice(0, 40)) : typeof key}. Hash or encode it first.`,
  );
}

export function checkTtl(ttlMs: unknown): void {
  if (ttlMs === undefined || (typeof ttlMs === "number" && ttlMs > 0 && ttlMs <= 8e15)) return;
  throw new RangeError(`ttlMs must be a positive number of milliseconds, not ${ttlMs}. Leave it out for no expiry.`);
}

const sealUnlessDeleted = (value: unknown, name: string) => (value === undefined ? value : seal(value, name));

const isPlainValue = ({ next }: Edit) => typeof next !== "function";

function applyEdits(old: unknown, edits: Edit[] = []): unknown {
  let value = old;
  for (const { next, name } of edits) value = typeof next === "function" ? sealUnlessDeleted(next(value), name) : next;
  return value;
}

/** One request's reads and writes. Nothing leaves it until `resolve`. */
export function openTx(state: State, now: number) {
  const reads = new Map<string, Awaitable<Entry>>();
  const edits = new Map<string, Edit[]>();
  /** The key of each edit, in order. */
  const log: string[] = [];
  let shapes: Map<string, Shape> | undefined;
  let open = true;

  const shapeOf = (key: string) => shapes?.get(key) ?? state.shapeOf(key);

  /** The entry as it was stored, without this request's writes. */
  function readEntry(key: string): Awaitable<Entry> {
    const reading = reads.get(key) ?? state.read(key);
    reads.set(key, reading);
    if (!(reading instanceof Promise)) return visibleAt(now, reading);
    return reading.then((entry) => {
      if (reads.get(key) === reading) reads.set(key, entry);
      return visibleAt(now, entry);
    });
  }

  async function read<T>(key: string): Promise<T | undefined> {
    checkKey(key);
    const reading = readEntry(key);
    const shape = shapeOf(key);
    const loading = state.currentValue(key, reading instanceof Promise ? await reading : reading, shape);
    return applyEdits(shape?.checkNew ? await loading : loading, edits.get(key)) as T | undefined;
  }

  function edit(key: string, change: Edit): void {
    if (!open)
      throw new Error(`${change.name} was written after its request had ended. Await the code that writes it.`);
    log.push(key);
    if (!edits.get(key)?.push(change)) edits.set(key, [change]);
  }

  /** `name` is what errors call the value. */
  function write(key: string, next: unknown, options?: { ttlMs?: number }, name = `state[${JSON.stringify(key)}]`) {
    checkKey(key);
    checkTtl(options?.ttlMs);
    edit(key, { next: typeof next === "function" ? next : sealUnlessDeleted(next, name), ttlMs: options?.ttlMs, name });
  }

  /** Writes an entry that was read from another key, with its shape and expiry unchanged. */
  function writeEntry(key: string, entry: Entry): void {
    const ttlMs = entry.expiresAt === undefined ? undefined : entry.expiresAt - now;
    edit(key, { next: entry.value, ttlMs, name: key, asStored: entry });
  }

  /** Lets the next read see the latest value, unless a write already rests on the earlier one. */
  function refresh(key: string): void {
    if (!edits.get(key)?.some(isPlainValue)) reads.delete(key);
  }

  /** Undoes all but the first `count` writes. */
  function rollBack(count: number): void {
    for (const key of log.splice(count)) {
      const own = edits.get(key);
      own?.pop();
      if (own?.length === 0) edits.delete(key);
    }
  }

  /**
   * Turns the edits into writes against the latest entries, or names the keys that changed under a plain value.
   * `checks` are the schemas that have yet to answer.
   */
  function resolve(latest: Map<string, Entry>) {
    const [writes, conflicts, checks]: [Write[], string[], PromiseLike<unknown>[]] = [[], [], []];
    for (const [key, stored] of latest) {
      const own = edits.get(key) as Edit[];
      const current = visibleAt(now, stored);
      const seen = reads.get(key);
      const isStale = seen && !(seen instanceof Promise) && visibleAt(now, seen).version !== current.version;
      if (isStale && own.some(isPlainValue)) {
        conflicts.push(key);
        continue;
      }
      const { ttlMs, asStored, next } = own.at(-1) as Edit;
      const isNew = !asStored && next !== undefined;
      const shape = isNew ? shapeOf(key) : undefined;
      if (isNew && !shape && current.steps) throw writtenLater(key.split(":")[0] as string, current.steps, 0);
      const value = applyEdits(shape ? shape.upgrade(current) : current.value, own);
      const checking = shape?.checkNew?.(value);
      if (isThenable(checking)) checks.push(checking);
      const expiresAt = ttlMs === undefined ? undefined : Math.ceil(now + ttlMs);
      const steps = (shape ?? asStored)?.steps;
      // A lone process has checked already, and its backend may have pruned what is about to expire.
      const isUnchecked = stored === DAMAGED || (!state.shared && stored.expiresAt !== undefined);
      const entry = value === undefined ? undefined : { value, version: state.newVersion(), expiresAt, steps };
      writes.push({ key, expect: isUnchecked ? undefined : stored.version, entry });
    }
    return { writes, conflicts, checks };
  }

  const tx: Tx = { now, read, write: (key, next, options) => write(key, next, options) };
  return {
    tx,
    write,
    readEntry,
    writeEntry,
    refresh,
    rollBack,
    resolve,
    writeCount: () => log.length,
    writtenKeys: () => [...edits.keys()],
    /** The stored value that this request has read, if it has. */
    valueRead: (key: string) => (reads.get(key) as Partial<Entry> | undefined)?.value,
    /** Whether a key's new value does not depend on its old one. */
    replaces: (key: string) => !!edits.get(key)?.some(isPlainValue),
    /** For an app whose shape for this key may not be the one that the state knows. */
    useShape(key: string, shape: Shape): void {
      if (shapeOf(key) !== shape) shapes = (shapes ?? new Map()).set(key, shape);
    },
    close() {
      open = false;
    },
  };
}

/** Stands for a value that cannot be read, which a write may still replace. */
export const DAMAGED: Entry = { value: undefined, version: -1 };
