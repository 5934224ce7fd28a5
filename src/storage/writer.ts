import type { Backend, Capacity, Change, Synced, Verdict } from "./backend.js";
import { type StateFile, saveFiles } from "./files.js";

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
  const files = new Map<string, StateFile>();
  let waiting: Waiting[] = [];
  let wanted = false;
  let busy = false;

  function decide(items: Waiting[], verdict: Verdict, applies: (item: Waiting, index: number) => boolean): Waiting[] {
    return items.filter((item, index) => !applies(item, index) || item.resolve(verdict));
  }

  async function write(taken: Waiting[]): Promise<void> {
    let items = taken;
    if (files.size > 0) {
      // Files go first: a kill between the two may apply an update to the file twice, but never loses it.
      const rest = await retry(() => saveFiles(files, taken));
      items = decide(taken, "conflict", (_, index) => !rest[index]);
      for (const [index, item] of taken.entries()) item.change = rest[index] ?? item.change;
    }
    const batch = { now: now(), changes: items.map(({ change }) => change), capacity: capacity() };
    const synced = await retry(() => backend.sync(batch));
    for (const [index, verdict] of synced.verdicts.entries()) {
      if (verdict instanceof Error) items[index]?.reject(verdict);
      else items[index]?.resolve(verdict);
    }
    if (backend.lock) {
      // A job that was taken from us and is ours again starts afresh: its earlier run must not land on it.
      const claimed = new Set(synced.claimed.map(({ id }) => id));
      waiting = decide(waiting, "lost", ({ change }) => !!change.job && claimed.has(change.job.id));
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

  function submit(change: Change): Promise<Verdict> {
    return new Promise((resolve, reject) => {
      waiting.push({ change, resolve, reject });
      wake();
    });
  }

  return { files, submit, wake, isIdle: () => !busy };
}
