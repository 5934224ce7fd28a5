// The job queue, as one process sees it. No part of the engine starts a job by calling another. It submits a change to
// the writer; the sync that stores the change also claims whatever is ready; and `onSynced` below runs those claims.
import type { Backend, Change, Counts, Job, Synced } from "../storage/backend.js";
import { makeWriter } from "../storage/writer.js";
import { makeCapacity } from "./capacity.js";
import type { Lifecycle } from "./lifecycle.js";

// Timers that are due but held back are fired as jobs end, so this is only a fallback.
const HELD_TIMERS_MS = 100;
// Looking again now and then copes with a clock that jumps, and with timers beyond setTimeout's 24 days.
const LONGEST_NAP_MS = 30_000;

/** This process's right to work on a job. */
export interface Claim {
  job: Job;
  /** The server has halted, or another process has taken the job: it must be left as it stands. */
  isLost: boolean;
  /** Set by whatever works on the job, to hear at once that it is lost. */
  onLost?(reason: Error): void;
  /** Commits a step of the job. Resolves to false if the claim is lost. */
  record(change: Change): Promise<boolean>;
}

export interface QueueOptions {
  concurrency: number;
  maxBacklog: number;
  now(): number;
  /** Runs a function once the I/O that is ready has been seen to, as Node's setImmediate does. */
  defer(run: () => void): void;
  /** Retries a step of the storage until it works. */
  retry<T>(step: () => Promise<T>): Promise<T>;
}

export type Queue = ReturnType<typeof makeQueue>;

export function makeQueue(backend: Backend, life: Lifecycle, options: QueueOptions) {
  const { now, defer, retry } = options;
  const claims = new Map<number, Claim>();
  const counts: Counts = { backlog: 0, timers: 0, parked: 0, failed: 0, tasks: 0, runningTasks: 0 };
  const capacity = makeCapacity(options);
  let run: ((claim: Claim) => Promise<void>) | undefined;
  let alarm: { at: number; leastMs: number; timer: ReturnType<typeof setTimeout> } | undefined;

  // What is left in memory would be lost or repeated, so a stopping server goes on with it. The rest can wait.
  const isClaiming = () => run !== undefined && (life.phase === "running" || !backend.durable);

  const writer = makeWriter(backend, {
    now,
    capacity: () => capacity.next(isClaiming(), counts.backlog),
    defer,
    retry,
    onSynced,
    onIdle: life.changed,
  });

  function onSynced(synced: Synced): void {
    if (life.halted.aborted) return;
    const { claimed, wakeAt } = synced;
    Object.assign(counts, synced.counts);
    // The next poll, and the webhook's answers, leave before a hundred handlers take the thread.
    // That needs two turns of the event loop, since undici spends one on checking its socket.
    const begin = claimed.length > 1 ? new Promise<void>((go) => defer(() => defer(go))) : Promise.resolve();
    for (const job of claimed) void work(job, begin);
    setAlarm(wakeAt, capacity.isHoldingTimers() ? HELD_TIMERS_MS : 0);
    life.changed();
  }

  async function work(job: Job, begin: Promise<void>): Promise<void> {
    const claim: Claim = {
      job,
      isLost: false,
      record: async (change) => !claim.isLost && (await writer.submit(change).catch(() => "lost")) === "ok",
    };
    lose(claims.get(job.id), "The claim on this update was lost, so it is being handled afresh.");
    claims.set(job.id, claim);
    capacity.take(job);
    await begin;
    if (!claim.isLost) await run?.(claim);
    if (claims.get(job.id) === claim) claims.delete(job.id);
    if (capacity.free(job) && counts.backlog > claims.size) writer.wake();
    life.changed();
  }

  function lose(claim: Claim | undefined, reason: string): void {
    if (!claim) return;
    claim.isLost = true;
    claim.onLost?.(new Error(reason));
  }

  /** Asks for a sync at a time, but no sooner than `leastMs` from now. With no time, it asks for none. */
  function setAlarm(at: number | undefined, leastMs = 0): void {
    if (at === alarm?.at && leastMs === alarm?.leastMs) return;
    clearTimeout(alarm?.timer);
    alarm = undefined;
    if (at === undefined) return;
    const ring = () => {
      alarm = undefined;
      writer.wake();
    };
    alarm = { at, leastMs, timer: setTimeout(ring, Math.max(leastMs, Math.min(at - now(), LONGEST_NAP_MS))).unref() };
  }

  life.halted.addEventListener("abort", () => {
    setAlarm(undefined);
    for (const claim of claims.values()) lose(claim, "The server stopped before this handler had finished.");
  });

  return {
    writer,
    claims,
    /** As of the latest sync. */
    counts,
    /** Begins to claim jobs. `runJob` never rejects. */
    start(runJob: (claim: Claim) => Promise<void>): void {
      run = runJob;
      writer.wake();
    },
    isDrained: () => claims.size === 0 && writer.isIdle() && (backend.durable || counts.backlog === 0),
  };
}
