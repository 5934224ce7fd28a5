// The limits on a running handler: one of `concurrency` slots, and a deadline.
import PQueue from "p-queue";
import type { Awaitable } from "../spec.js";
import type { Supervision } from "../transaction/transact.js";
import type { Release } from "../transaction/turn.js";
import type { Monitor } from "./monitor.js";

export interface Supervisor extends Supervision {
  abort(reason: Error): void;
  isRunning(): boolean;
}

type TakeSlot = (priority: number) => Awaitable<Release>;

/** A semaphore. A handler gives its slot back while it waits, so `queue.add(handler)` would not do. */
function makeSlots(concurrency: number): TakeSlot {
  /** Those that found no slot free. The first in line is given the next. */
  const line = new PQueue({ concurrency: 1 });
  let free = concurrency;
  let onFree: (() => void) | undefined;

  function take(): Release {
    free--;
    return release;
  }

  function release(): void {
    free++;
    onFree?.();
  }

  async function waitForSlot(): Promise<Release> {
    if (free === 0) await new Promise<void>((resolve) => (onFree = resolve));
    onFree = undefined;
    return take();
  }

  return (priority) => (free > 0 && line.pending + line.size === 0 ? take() : line.add(waitForSlot, { priority }));
}

/** Returns a maker of one supervisor for each job. Urgent jobs have slots of their own. */
export function makeSupervisors(
  { concurrency, deadlineMs }: { concurrency: number; deadlineMs: number },
  monitor: Monitor,
) {
  const [slots, urgentSlots] = [makeSlots(concurrency), makeSlots(concurrency)];
  const isExcused = (since: number) => monitor.faults.storage.size > 0 || monitor.last.storageFaultAt > since;
  return (urgent?: boolean) => makeSupervisor(urgent ? urgentSlots : slots, deadlineMs, isExcused);
}

/**
 * While a handler waits for the server, its slot serves others and its clock stands still. `isExcused(since)` tells
 * whether the storage has been at fault, which is not the handler's doing either.
 */
function makeSupervisor(takeSlot: TakeSlot, deadlineMs: number, isExcused: (since: number) => boolean): Supervisor {
  const controller = new AbortController();
  const { signal } = controller;
  let leftMs = deadlineMs;
  let since = 0;
  let waits = 0;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let release: Release | undefined;
  let failRun: ((reason: unknown) => void) | undefined;

  function abort(reason: Error): void {
    controller.abort(reason);
    failRun?.(reason);
  }

  function startClock(): void {
    since = performance.now();
    timer = setTimeout(
      () => {
        if (isExcused(since)) return startClock();
        const remedy = "Raise deadlineMs, or pass request.signal to its slow work.";
        abort(new Error(`A handler ran past its deadline of ${deadlineMs} ms, so its response is dropped. ${remedy}`));
      },
      Math.max(0, leftMs),
    );
  }

  async function resume(priority: number): Promise<void> {
    const slot = await takeSlot(priority);
    if (!failRun || waits > 0 || release) slot();
    else {
      release = slot;
      startClock();
    }
    signal.throwIfAborted();
  }

  function pause(): void {
    if (!release) return;
    clearTimeout(timer);
    leftMs -= performance.now() - since;
    release();
    release = undefined;
  }

  async function run<T>(handler: () => Awaitable<T>): Promise<T> {
    signal.throwIfAborted();
    leftMs = deadlineMs;
    try {
      return await new Promise<T>((resolve, reject) => {
        failRun = reject;
        resume(0).then(handler).then(resolve, reject);
      });
    } finally {
      failRun = undefined;
      pause();
    }
  }

  async function wait<T>(promise: Promise<T>): Promise<T> {
    waits++;
    pause();
    try {
      return await promise;
    } finally {
      // It may hold the store's turn now, so it goes ahead of handlers that have yet to begin.
      if (--waits === 0 && failRun) await resume(1);
    }
  }

  return { signal, run, wait, abort, isRunning: () => failRun !== undefined };
}
