import type { Backend, Capacity, Change, Synced, Verdict, Write } from "./backend.js";
import { makeFiles } from "./files.js";

interface WriterOptions {
  now(): number;
  capacity(): Capacity;
  /** Starts a flush. The later it does, the more changes share one sync. */
  defer(flush: () => void): void;
  /** Runs a step that may fail. If it gives up, every waiting change is rejected. */
  retry<T>(step: () => Promise<T>): Promise<T>;
  onSynced(synced: Synced): void;
  onIdle?(): void;
}

interface Waiting {
  change: Change;
  resolve(verdict: Verdict): void;
  reject(error: unknown): void;
}

export type Writer = ReturnType<typeof makeWriter>;

/** Group commit: changes reach the backend in the order given, and those that wait together share one sync. */
export function makeWriter(backend: Backend, { now, capacity, defer, retry, onSynced, onIdle }: WriterOptions) {
  const files = makeFiles({ durable: backend.durable, retry, writeNext });
  let waiting: Waiting[] = [];
  let wanted = false;
  let busy = false;

  function syncBackend(changes: Change[]): Promise<Synced> {
    const batch = { now: now(), changes, capacity: capacity() };
    return retry(() => backend.sync(batch));
  }

  async function write(items: Waiting[]): Promise<void> {
    const changes = items.map(({ change }) => change);
    const synced = await files.sync(changes, syncBackend);
    for (const [index, verdict] of synced.verdicts.entries()) {
      if (verdict instanceof Error) items[index]?.reject(verdict);
      else items[index]?.resolve(verdict);
    }
    if (backend.lock) {
      // A job that was taken from us and is ours again starts afresh: its earlier run must not land on it.
      const claimed = new Set(synced.claimed.map(({ id }) => id));
      waiting = waiting.filter(({ change, resolve }) => !change.job || !claimed.has(change.job.id) || resolve("lost"));
    }
    onSynced(synced);
  }

  async function flush(): Promise<void> {
    const taken = waiting;
    waiting = [];
    wanted = false;
    try {
      await write(taken);
    } catch (error) {
      // Later changes may rest on these, so they fail too.
      for (const { reject } of [...taken, ...waiting.splice(0)]) reject(error);
    }
    busy = false;
    if (wanted) wake();
    else onIdle?.();
  }

  function wake(): void {
    wanted = true;
    if (busy) return;
    busy = true;
    defer(flush);
  }

  function writeNext(write: Write): void {
    waiting.unshift({ change: { writes: [write] }, resolve() {}, reject() {} });
    wake();
  }

  function submit(change: Change): Promise<Verdict> {
    return new Promise((resolve, reject) => {
      waiting.push({ change, resolve, reject });
      wake();
    });
  }

  return { files, submit, wake, isIdle: () => !busy };
}
