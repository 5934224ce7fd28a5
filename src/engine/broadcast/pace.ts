import { TelegramError } from "../../client/errors.js";
import { sleep } from "../../waiting.js";

// Timers run late. Making up for this much keeps a high rate true, and is too little to be a burst.
const CATCH_UP_MS = 4;
const SLOWEST = 1 / 16;

/** Spaces sends evenly. A 429 pauses them and halves the rate, which then creeps back. */
export function makePace(signal: AbortSignal) {
  let nextAt = 0;
  let pausedUntil = 0;
  let share = 1;

  async function nextSlot(perSecond: number): Promise<void> {
    for (let waitMs = 1; waitMs > 0; ) {
      waitMs = Math.max(nextAt, pausedUntil) - performance.now();
      if (waitMs > 0) await sleep(waitMs, signal);
    }
    nextAt = Math.max(nextAt, performance.now() - CATCH_UP_MS) + 1000 / (perSecond * share);
    share = Math.min(1, share + 0.05 / perSecond);
  }

  function onRetry(error: Error): void {
    if (!(error instanceof TelegramError) || error.code !== 429) return;
    // The calls that were in flight together are refused together, and count as one refusal.
    if (performance.now() >= pausedUntil) share = Math.max(SLOWEST, share / 2);
    pausedUntil = Math.max(pausedUntil, performance.now() + 1000 * (error.parameters?.retry_after ?? 1));
  }

  return { nextSlot, onRetry };
}
