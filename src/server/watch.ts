import type { Awaitable } from "../spec.js";
import type { Release, Slots } from "./slots.js";
import type { Watch } from "./transact.js";

export interface JobWatch extends Watch {
  abort(reason: Error): void;
  isRunning(): boolean;
}

/**
 * Gives a handler a slot and a deadline. While it waits for the server it has neither: its slot serves others, and its
 * clock stands still. `isExcused(since)` tells whether the storage has been at fault, which is not its doing either.
 */
export function makeWatch(slots: Slots, deadlineMs: number, isExcused: (since: number) => boolean): JobWatch {
  const controller = new AbortController();
  const { signal } = controller;
  let leftMs = deadlineMs;
  let since = 0;
  let waits = 0;
  let timer: NodeJS.Timeout | undefined;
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
    const slot = await slots.take(priority);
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
