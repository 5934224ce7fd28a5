/** Resolves after `ms`, or rejects with the signal's reason. */
export function sleep(ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const abort = () => {
      clearTimeout(timer);
      reject(signal.reason);
    };
    const timer = setTimeout(() => resolve(signal.removeEventListener("abort", abort)), Math.max(0, ms));
    signal.addEventListener("abort", abort, { once: true });
  });
}

/** Stops waiting for `promise` when the signal aborts, and rejects with its reason. */
export function unlessAborted<T>(promise: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    promise.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

export const backoffMs = (failures: number, mostMs: number): number => Math.min(mostMs, 100 * 2 ** failures);

/** Takes up to a quarter off a wait, so that things which failed together do not return together. */
export const withJitter = (ms: number): number => ms * (0.75 + Math.random() / 4);

export type Conditions = ReturnType<typeof makeConditions>;

/** Lets code wait for a condition, which is tested again whenever `changed` is called. */
export function makeConditions() {
  const waiting = new Set<() => void>();

  /** Resolves to whether the condition came true within `withinMs`. */
  function until(condition: () => unknown, withinMs?: number): Promise<boolean> {
    if (condition()) return Promise.resolve(true);
    return new Promise((resolve) => {
      const end = (met: boolean) => {
        waiting.delete(test);
        clearTimeout(timer);
        resolve(met);
      };
      const test = () => condition() && end(true);
      const timer = withinMs === undefined ? undefined : setTimeout(end, Math.max(0, withinMs), false);
      waiting.add(test);
    });
  }

  function changed(): void {
    for (const test of waiting) test();
  }
  return { until, changed };
}

/** Resolves to what `promise` resolves to, or to nothing if it rejects or takes longer than `ms`. */
export function within<T>(ms: number, promise: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms, undefined);
    promise.then(resolve, () => resolve(undefined)).finally(() => clearTimeout(timer));
  });
}
