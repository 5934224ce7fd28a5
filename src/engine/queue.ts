// The job queue, as one process sees it. No part of the engine starts a job by calling another. It submits a change to
// the writer; the sync that stores the change also claims whatever is ready; and `onSynced` below runs those claims.

import type { Update } from "../api.js";
import { ChurnMap } from "../churn-map.js";
import {
  type Backend,
  type Change,
  type Counts,
  type Job,
  LARGE_JOB,
  type Synced,
  sizeOf,
} from "../storage/backend.js";
import { makeWriter } from "../storage/writer.js";
import { type CapacityOptions, makeCapacity } from "./capacity.js";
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
  /** Commits a step of the job. Resolves to false if the claim is lost, and rejects if the storage can never hold it. */
  record(change: Change): Promise<boolean>;
  /** Whether there is memory to go on with the job, now that it has these calls. */
  mayGrow(calls: string): boolean;
  /** Whether it is large, and memory for such jobs is short. */
  isBulky(): boolean;
  /** Lets another job be claimed while this one waits in memory. */
  stepAside(): void;

  // The rest is set by whatever works on the job.
  onLost?(reason: Error): void;
  onCancelled?(): void;
  /** What the job stands for: its own update first, and then the rest of its album. */
  updates?: Update[];
  /** Its update has been handled before, so it ends with no effect. */
  isRepeat?: boolean;
}

export interface QueueOptions extends CapacityOptions {
  now(): number;
  /** Runs a function once the I/O that is ready has been seen to, as Node's setImmediate does. */
  defer(run: () => void): void;
  /** Retries a step of the storage until it works. */
  retry<T>(step: () => Promise<T>): Promise<T>;
  /** Hears how much parked work was dropped to make way for newer. */
  onDropped(count: number): void;
}

export type Queue = ReturnType<typeof makeQueue>;

export function makeQueue(backend: Backend, life: Lifecycle, options: QueueOptions) {
  const { now, defer, retry } = options;
  const claims = new ChurnMap<number, Claim>();
  const counts: Counts = { backlog: 0, timers: 0, parked: 0, failed: 0, tasks: 0, runningTasks: 0 };
  const capacity = makeCapacity(options, backend.durable);
  let run: ((claim: Claim) => Promise<unknown>) | undefined;
  let alarm: { due: number; timer: ReturnType<typeof setTimeout> } | undefined;

  function nextCapacity() {
    const takesTasks = life.phase === "running";
    // What is left in memory would be lost or repeated, so a stopping server goes on with it. The rest can wait.
    const takesJobs = run !== undefined && (takesTasks || !backend.durable);
    return capacity.next(takesJobs, takesTasks, counts.backlog);
  }

  const writer = makeWriter(backend, { now, capacity: nextCapacity, defer, retry, onSynced, onIdle: life.changed });

  function onSynced(synced: Synced): void {
    if (life.halted.aborted) return;
    const { claimed, cancelled = [], dropped } = synced;
    Object.assign(counts, synced.counts);
    // The next poll, and the webhook's answers, leave before a hundred handlers take the thread.
    // That needs two turns of the event loop, since undici spends one on checking its socket.
    const begin = claimed.length > 1 ? new Promise<void>((go) => defer(() => defer(go))) : Promise.resolve();
    for (const job of claimed) void work(job, begin);
    for (const id of cancelled) cancel(claims.get(id));
    if (dropped) options.onDropped(dropped);
    setAlarm(synced);
    life.changed();
  }

  async function work(job: Job, begin: Promise<void>): Promise<void> {
    // Its place among the claims that this process can hold.
    const share = capacity.take(job);
    const claim: Claim = {
      job,
      isLost: false,
      record: async (change) => !claim.isLost && (await writer.submit(change).catch(lostIfHalted)) === "ok",
      mayGrow: (calls) => share.resize(job.body.length + calls.length),
      isBulky: share.isBulky,
      stepAside: () => void (share.free() && writer.wake()),
    };
    lose(claims.get(job.id), "The claim on this job was lost, so it is being run afresh.");
    claims.set(job.id, claim);
    // Large jobs come one to a sync.
    if (job.task === undefined && sizeOf(job) > LARGE_JOB) writer.wake();
    await begin;
    if (!claim.isLost) await run?.(claim);
    if (claims.get(job.id) === claim) claims.delete(job.id);
    const mayOthersWait = share.free();
    if (mayOthersWait && counts.backlog + counts.tasks > claims.size) writer.wake();
    life.changed();
  }

  const lostIfHalted = (error: unknown) => (life.halted.aborted ? "lost" : Promise.reject(error));

  function lose(claim: Claim | undefined, reason: string): void {
    if (!claim) return;
    claim.isLost = true;
    claim.onLost?.(new Error(reason));
  }

  function cancel(claim: Claim | undefined): void {
    if (!claim || claim.job.cancelled) return;
    claim.job.cancelled = true;
    claim.onCancelled?.();
  }

  /** Asks for a sync when the next timer is due or the next wait ends. An alarm that is set for sooner will do. */
  function setAlarm({ wakeAt, wakeInMs = Infinity }: Synced): void {
    if (wakeAt === undefined && wakeInMs === Infinity) return;
    const timersInMs = Math.max((wakeAt ?? Infinity) - now(), capacity.isHoldingTimers() ? HELD_TIMERS_MS : 0);
    const inMs = Math.ceil(Math.max(0, Math.min(timersInMs, wakeInMs, LONGEST_NAP_MS)));
    const due = performance.now() + inMs;
    if (alarm && alarm.due <= due + 1) return;
    clearTimeout(alarm?.timer);
    const ring = () => {
      alarm = undefined;
      writer.wake();
    };
    alarm = { due, timer: setTimeout(ring, inMs).unref() };
  }

  life.halted.addEventListener("abort", () => {
    clearTimeout(alarm?.timer);
    for (const claim of claims.values()) lose(claim, "The server stopped before this handler had finished.");
  });

  return {
    writer,
    claims,
    /** As of the latest sync. */
    counts,
    /** Begins to claim jobs. engine.ts passes the runners of job.ts and tasks/run.ts, which never reject. */
    start(runJob: (claim: Claim) => Promise<unknown>): void {
      run = runJob;
      writer.wake();
    },
    isDrained: () => claims.size === 0 && writer.isIdle() && (backend.durable || counts.backlog === 0),
  };
}
