import type { Awaitable, Tx } from "../spec.js";
import type { Entry, Write } from "../storage/backend.js";
import { seal } from "../values.js";
import { type State, visibleAt } from "./state.js";

const MAX_KEY_BYTES = 1024;
const utf8 = new TextEncoder();

interface Edit {
  key: string;
  next: unknown;
  ttlMs?: number;
  name: string;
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

function applyEdits(value: unknown, edits: Edit[]): unknown {
  return edits.reduce(
    (old, { next, name }) => (typeof next === "function" ? sealUnlessDeleted(next(old), name) : next),
    value,
  );
}

/** One request's reads and writes. Nothing leaves it until `resolve`. */
export function openTx(state: State, now: number) {
  const reads = new Map<string, Awaitable<Entry>>();
  const edits: Edit[] = [];
  let open = true;

  const editsOf = (key: string) => edits.filter((edit) => edit.key === key);

  async function read<T>(key: string): Promise<T | undefined> {
    checkKey(key);
    if (!reads.has(key)) reads.set(key, state.read(key));
    const reading = reads.get(key) as Awaitable<Entry>;
    const entry = reading instanceof Promise ? await reading : reading;
    if (reads.get(key) === reading) reads.set(key, entry);
    return applyEdits(visibleAt(now, entry).value, editsOf(key)) as T | undefined;
  }

  /** `name` is what errors call the value. */
  function write(key: string, next: unknown, options?: { ttlMs?: number }, name = `state[${JSON.stringify(key)}]`) {
    if (!open) throw new Error(`${name} was written after its request had ended. Await the code that writes it.`);
    checkKey(key);
    checkTtl(options?.ttlMs);
    const sealed = typeof next === "function" ? next : sealUnlessDeleted(next, name);
    edits.push({ key, next: sealed, ttlMs: options?.ttlMs, name });
  }

  /** Lets the next read see the latest value, unless a write already rests on the earlier one. */
  function refresh(key: string): void {
    if (editsOf(key).every(({ next }) => typeof next === "function")) reads.delete(key);
  }

  /** Returns a function that undoes the writes made from here on. */
  function savepoint(): () => void {
    const length = edits.length;
    return () => void edits.splice(length);
  }

  /** Turns the edits into writes against the latest entries, or names the keys that changed under a plain value. */
  function resolve(latest: Map<string, Entry>): { writes: Write[]; conflicts: string[] } {
    const [writes, conflicts]: [Write[], string[]] = [[], []];
    for (const [key, stored] of latest) {
      const own = editsOf(key);
      const current = visibleAt(now, stored);
      const seen = reads.get(key);
      const overwrites = own.some(({ next }) => typeof next !== "function");
      if (overwrites && seen && !(seen instanceof Promise) && visibleAt(now, seen).version !== current.version) {
        conflicts.push(key);
        continue;
      }
      const value = applyEdits(current.value, own);
      const ttlMs = own.at(-1)?.ttlMs;
      const expiresAt = ttlMs === undefined ? undefined : Math.ceil(now + ttlMs);
      // A lone process has checked already, and its backend may have pruned what is about to expire.
      const expect = !state.shared && stored.expiresAt !== undefined ? undefined : stored.version;
      const entry = value === undefined ? undefined : { value, version: state.newVersion(), expiresAt };
      writes.push({ key, expect, entry });
    }
    return { writes, conflicts };
  }

  const tx: Tx = { now, read, write: (key, next, options) => write(key, next, options) };
  const writtenKeys = () => [...new Set(edits.map(({ key }) => key))];
  const close = () => {
    open = false;
  };
  return { tx, write, refresh, savepoint, resolve, writtenKeys, close };
}
