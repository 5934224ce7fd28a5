/** Resolves after `ms`, or as soon as any signal aborts. `Infinity` waits for a signal alone. */
export function pause(ms: number, ...signals: AbortSignal[]): Promise<void> {
  if (signals.some((signal) => signal.aborted)) return Promise.resolve();
  return new Promise((resolve) => {
    const timer = setTimeout(finish, Math.min(ms, 2 ** 31 - 1));
    for (const signal of signals) signal.addEventListener("abort", finish);
    function finish() {
      clearTimeout(timer);
      for (const signal of signals) signal.removeEventListener("abort", finish);
      resolve();
    }
  });
}
