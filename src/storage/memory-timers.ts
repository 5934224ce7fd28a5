import type { TimerChange } from "./backend.js";

type Waiting = Extract<TimerChange, { body: string }>;

/** Timers in memory: sorted by when they are due, then by when they were set. */
export function makeTimers() {
  let sorted: Waiting[] = [];
  const keyed = new Map<string, Waiting>();
  const slotOf = (lane: string, key: string) => `${lane}\0${key}`;

  function indexAfter(at: number): number {
    let [low, high] = [0, sorted.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((sorted[middle] as Waiting).at <= at) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  function cancel(lane: string, key: string): void {
    const timer = keyed.get(slotOf(lane, key));
    if (!timer) return;
    keyed.delete(slotOf(lane, key));
    sorted.splice(sorted.lastIndexOf(timer, indexAfter(timer.at) - 1), 1);
  }

  function set(timer: Waiting): void {
    if (timer.key !== undefined) {
      cancel(timer.lane, timer.key);
      keyed.set(slotOf(timer.lane, timer.key), timer);
    }
    sorted.splice(indexAfter(timer.at), 0, timer);
  }

  function move(from: string, to: string): void {
    const moved = sorted.filter(({ lane }) => lane === from);
    sorted = sorted.filter(({ lane }) => lane !== from);
    for (const timer of moved) {
      if (timer.key !== undefined) keyed.delete(slotOf(from, timer.key));
      if (timer.key === undefined || !keyed.has(slotOf(to, timer.key))) set({ ...timer, lane: to });
    }
  }

  return {
    apply(change: TimerChange): void {
      if ("cancel" in change) cancel(change.lane, change.cancel);
      else if ("moveTo" in change) move(change.lane, change.moveTo);
      else set(change);
    },
    takeDue(now: number, limit: number): Waiting[] {
      const due = sorted.splice(0, Math.min(limit, indexAfter(now)));
      for (const { lane, key } of due) if (key !== undefined) keyed.delete(slotOf(lane, key));
      return due;
    },
    nextAt: (): number | undefined => sorted[0]?.at,
    count: () => sorted.length,
    list: (): readonly Waiting[] => sorted,
  };
}
