import { TelegramError } from "../client/errors.js";
import { messageOfError, warnOnce } from "../logger.js";
import { kindOf } from "../ops/inspect.js";
import type { BotRequest, Logger } from "../spec.js";

export const LATENCY_BOUNDS_MS = [5, 10, 25, 50, 100, 250, 500, 1_000, 2_500, 5_000, 10_000, 30_000, 60_000];

const HELD_UP = "A fault is holding up work. Retrying until it passes.";

export type OnError = (error: unknown, request: BotRequest) => unknown;
export type Monitor = ReturnType<typeof makeMonitor>;

/** Counts what a server does, and knows what is wrong with it now. */
export function makeMonitor(logger: Logger, onError?: OnError) {
  const totals = {
    updates: 0,
    events: 0,
    handlerErrors: 0,
    calls: 0,
    failedCalls: 0,
    rateLimited: 0,
    setAside: 0,
    retriedTasks: 0,
    failedTasks: 0,
    dropped: 0,
  };
  const latency = { buckets: LATENCY_BOUNDS_MS.map(() => 0), count: 0, sumMs: 0 };
  /** Each fault that has not passed, by whatever is retrying it. */
  const faults = { storage: new Set(), locks: new Set(), intake: new Set(), calls: new Set() };
  const last: { pollAt?: Date; error?: { message: string; at: Date }; storageFaultAt: number } = { storageFaultAt: -1 };

  function noteError(error: unknown): void {
    last.error = { message: messageOfError(error), at: new Date() };
  }

  /** Returns true for a 429, which is Telegram at work and no fault. */
  function noteRetry(error: unknown): boolean {
    noteError(error);
    const limited = error instanceof TelegramError && error.code === 429;
    if (limited) totals.rateLimited++;
    return limited;
  }

  function fault(part: keyof typeof faults, retrier: unknown, error: unknown): void {
    const isNews = faults[part].size === 0 || (part === "intake" && last.error?.message !== messageOfError(error));
    if (noteRetry(error) && part === "calls") return;
    const fields = { part, error: messageOfError(error) };
    // Where one call in a hundred fails, this fault comes and goes all day.
    if (isNews && part === "calls") warnOnce(logger, fields, HELD_UP);
    else if (isNews) logger.warn(fields, HELD_UP);
    if (part === "storage") last.storageFaultAt = performance.now();
    faults[part].add(retrier);
  }

  function recovered(part: keyof typeof faults, retrier: unknown): void {
    if (!faults[part].delete(retrier) || faults[part].size > 0) return;
    logger[part === "calls" ? "debug" : "info"]({ part }, "The fault has passed.");
  }

  function observeLatency(ms: number): void {
    latency.count++;
    latency.sumMs += ms;
    const index = LATENCY_BOUNDS_MS.findIndex((bound) => ms <= bound);
    if (index >= 0) latency.buckets[index] = (latency.buckets[index] ?? 0) + 1;
  }

  function noteRetriedTask(task: string, attempt: number, error: unknown): void {
    totals.retriedTasks++;
    noteError(error);
    const fields = { task, attempt, error: messageOfError(error) };
    warnOnce(logger, fields, `An attempt of the task "${task}" failed, and it will be tried again.`);
  }

  function noteDropped(count: number): void {
    totals.dropped += count;
    warnOnce(
      logger,
      { dropped: count },
      "The oldest parked or failed work is dropped to make way. Retry or drop the rest.",
    );
  }

  function logError(error: unknown, message: string): void {
    noteError(error);
    logger.error({ error: messageOfError(error) }, message);
  }

  /** Tells `onError`, or else the log. */
  function report(error: unknown, request: BotRequest, summary: string): void {
    const { update } = request;
    const log = (thrown: unknown, message: string) => {
      const text = thrown instanceof Error ? (thrown.stack ?? thrown.message) : messageOfError(thrown);
      logger.error({ update_id: update.update_id, kind: kindOf(update), error: text }, message);
    };
    noteError(error);
    const notify = async () => (onError ? onError(error, request) : log(error, summary));
    notify().catch((failure) => {
      log(error, summary);
      log(failure, "onError failed too.");
    });
  }

  return {
    logger,
    report,
    logError,
    noteRetriedTask,
    noteDropped,
    totals,
    latency,
    faults,
    last,
    noteError,
    noteRetry,
    fault,
    recovered,
    observeLatency,
  };
}
