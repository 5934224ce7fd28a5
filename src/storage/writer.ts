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
  const files = makeFiles(backend.durable);
  let waiting: Waiting[] = [];
  let wanted = false;
  let busy = false;

  function decide(items: Waiting[], verdict: Verdict, applies: (item: Waiting, index: number) => boolean): Waiting[] {
    return items.filter((item, index) => !applies(item, index) || item.resolve(verdict));
  }

  async function write(taken: Waiting[]): Promise<void> {
    let items = taken;
    let changes = taken.map(({ change }) => change);
    if (!files.isEmpty()) {
      const rest = files.forBackend(changes);
      items = decide(taken, "conflict", (_, index) => !rest[index]);
      changes = rest.filter((change) => change !== undefined);
    }
    const batch = { now: now(), changes, capacity: capacity() };
    const synced = await retry(() => backend.sync(batch));
    if (!files.isEmpty()) {
      const { saves, spent } = files.savesFor(
        items.map(({ change }) => change),
        synced.verdicts,
      );
      for (const save of saves) await retry(save);
      for (const write of spent) removeCopy(write);
    }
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

  /** It goes first, since a change behind it may make a newer copy. */
  function removeCopy(write: Write): void {
    waiting.unshift({ change: { writes: [write] }, resolve() {}, reject() {} });
    wanted = true;
  }

  function submit(change: Change): Promise<Verdict> {
    return new Promise((resolve, reject) => {
      waiting.push({ change, resolve, reject });
      wake();
    });
  }

  return { files, submit, wake, isIdle: () => !busy };
}
