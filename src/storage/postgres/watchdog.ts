/** How long the database may take over an ordinary request before it counts as out of reach. */
const PATIENCE_MS = 3_000;
const TICK_MS = 500;

/** Passes `answer` on. A large request is allowed `extraMs`. */
export type Watch = <T>(answer: Promise<T>, extraMs?: number) => Promise<T>;

/**
 * A frozen database gives no error until a timeout ends the session, long after. This reports the silence early,
 * and with no error once it is over. It counts ticks and not time, so that a blocked event loop is not taken for one.
 */
export function makeWatchdog(report: (error?: Error) => void, closed: AbortSignal) {
  const waits = new Set<{ leftMs: number }>();
  const watchdog = { watch, isSilent: false };

  function judge(): void {
    if (watchdog.isSilent === [...waits].some(({ leftMs }) => leftMs < 0) || closed.aborted) return;
    watchdog.isSilent = !watchdog.isSilent;
    report(watchdog.isSilent ? new Error(`PostgreSQL has given no answer for ${PATIENCE_MS / 1000} s.`) : undefined);
  }

  function watch<T>(answer: Promise<T>, extraMs = 0): Promise<T> {
    const wait = { leftMs: PATIENCE_MS + extraMs };
    waits.add(wait);
    return answer.finally(() => waits.delete(wait) && watchdog.isSilent && judge());
  }

  const ticking = setInterval(() => {
    for (const wait of waits) wait.leftMs -= TICK_MS;
    judge();
  }, TICK_MS);
  closed.addEventListener("abort", () => clearInterval(ticking));
  return watchdog;
}
