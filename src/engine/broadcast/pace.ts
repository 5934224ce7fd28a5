// Timers run late. Making up for this much keeps a high rate true, and is too little to be a burst.
const CATCH_UP_MS = 4;
const SLOWEST = 1 / 16;
const FIRST_PAUSE_MS = 1_000;

export type Pace = ReturnType<typeof makePace>;

/**
 * Spaces sends evenly. Each rate limits the broadcasts of that rate and all slower ones together, so a slow broadcast
 * takes its share from a fast one and no more. Times are `performance.now()`, which is never set back.
 */
export function makePace() {
  let nextAt = new Map<number, number>();
  let pausedUntil = 0;
  let pauseMs = FIRST_PAUSE_MS;
  let share = 1;

  return {
    setRates(rates: number[]): void {
      nextAt = new Map(rates.map((rate) => [rate, nextAt.get(rate) ?? 0]));
    },
    readyAt(perSecond: number): number {
      let time = pausedUntil;
      for (const [rate, at] of nextAt) if (rate >= perSecond) time = Math.max(time, at);
      return time;
    },
    take(perSecond: number): void {
      const earliest = performance.now() - CATCH_UP_MS;
      for (const [rate, at] of nextAt) {
        if (rate >= perSecond) nextAt.set(rate, Math.max(at, earliest) + 1000 / (rate * share));
      }
      share = Math.min(1, share + 0.05 / perSecond);
    },
    /**
     * Halves the rate, which then creeps back. A 429 does not say whether the chat or the whole bot must wait, so all
     * pause briefly, and for longer each time that the next chat is refused too.
     */
    onThrottled(waitMs: number): void {
      // The calls that were in flight together are refused together, and count as one refusal.
      if (performance.now() < pausedUntil) return;
      share = Math.max(SLOWEST, share / 2);
      pausedUntil = performance.now() + Math.min(waitMs, pauseMs);
      pauseMs *= 2;
    },
    onSent(): void {
      pauseMs = FIRST_PAUSE_MS;
    },
  };
}
