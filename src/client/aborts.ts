import { ChurnMap } from "../churn-map.js";

export interface Aborts {
  /** Calls `onAbort` when a signal that has not yet aborted does. Returns the way to stop watching. */
  watch(signal: AbortSignal | undefined, onAbort: (reason: unknown) => void): () => void;
  /** Settles as `promise` does, or rejects with the signal's reason if that comes first. */
  race<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T>;
  sleep(ms: number, signal: AbortSignal | undefined): Promise<void>;
}

/** A longer delay makes `setTimeout` fire at once. */
export const MAX_DELAY_MS = 2 ** 31 - 1;

const ignore = () => {};

/** Thousands of calls may share a signal, and an EventTarget scans its listeners, so each signal gets only one. */
export function makeAborts(): Aborts {
  const watchers = new WeakMap<AbortSignal, ChurnMap<number, (reason: unknown) => void>>();
  let lastId = 0;

  function notify(this: AbortSignal) {
    for (const onAbort of watchers.get(this)?.values() ?? []) onAbort(this.reason);
  }

  const watch: Aborts["watch"] = (signal, onAbort) => {
    if (!signal) return ignore;
    const watching = watchers.get(signal) ?? new ChurnMap();
    if (watching.size === 0) {
      watchers.set(signal, watching);
      signal.addEventListener("abort", notify);
    }
    const id = ++lastId;
    watching.set(id, onAbort);
    return () => {
      if (watching.delete(id) && watching.size === 0) signal.removeEventListener("abort", notify);
    };
  };

  const race: Aborts["race"] = (promise, signal) =>
    new Promise((resolve, reject) => {
      if (signal?.aborted) reject(signal.reason);
      promise.finally(watch(signal, reject)).then(resolve, reject);
    });

  const sleep: Aborts["sleep"] = (ms, signal) =>
    new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const timer = setTimeout(
        () => {
          unwatch();
          resolve();
        },
        Math.min(ms, MAX_DELAY_MS),
      );
      const unwatch = watch(signal, (reason) => {
        unwatch();
        clearTimeout(timer);
        reject(reason);
      });
    });

  return { watch, race, sleep };
}
