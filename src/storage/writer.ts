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
  // A store that lives in an EDN file is saved there, after the rest of its batch. With no such file this adds nothing.
  const files = makeFiles({ durable: backend.durable, retry, writeNext });
  const isShared = backend.lock !== undefined;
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
    if (isShared) refuseStaleSteps(synced);
    onSynced(synced);
  }

  /** A job that was taken from this process and is now claimed again starts afresh. Its earlier run must not land on it. */
  function refuseStaleSteps({ claimed }: Synced): void {
    const ids = new Set(claimed.map(({ id }) => id));
    const isStale = ({ change }: Waiting) => change.job !== undefined && ids.has(change.job.id);
    for (const { resolve } of waiting.filter(isStale)) resolve("lost");
    waiting = waiting.filter((item) => !isStale(item));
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

  /** Puts a write at the front of the next batch. No one waits for it. */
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
