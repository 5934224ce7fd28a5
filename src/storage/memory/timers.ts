import { NEVER, type TimerChange } from "../backend.js";
import { makeTimeline } from "./timeline.js";

type Waiting = Extract<TimerChange, { body: string }>;

export function makeTimers() {
  const timeline = makeTimeline<Waiting>();
  const keyed = new Map<string, Waiting>();
  const slotOf = (lane: string, key: string) => `${lane}\0${key}`;

  function drop(timer: Waiting | undefined): void {
    if (!timer) return;
    timeline.remove(timer);
    if (timer.key !== undefined) keyed.delete(slotOf(timer.lane, timer.key));
  }

  function set(timer: Waiting): void {
    if (timer.key !== undefined) {
      drop(keyed.get(slotOf(timer.lane, timer.key)));
      keyed.set(slotOf(timer.lane, timer.key), timer);
    }
    timeline.add(timer);
  }

  function move(from: string, to: string): void {
    for (const timer of timeline.list().filter(({ lane }) => lane === from)) {
      drop(timer);
      if (timer.key === undefined || !keyed.has(slotOf(to, timer.key))) set({ ...timer, lane: to });
    }
  }

  return {
    apply(change: TimerChange): void {
      if ("cancel" in change) drop(keyed.get(slotOf(change.lane, change.cancel)));
      else if ("moveTo" in change) move(change.lane, change.moveTo);
      else if ("resume" in change) {
        const fired = keyed.get(slotOf(change.lane, change.resume));
        if (fired?.at === NEVER) set({ ...fired, at: change.at });
      } else set({ ...change });
    },
    takeDue(now: number, limit: number): Waiting[] {
      const due = timeline.takeDue(now, limit);
      for (const timer of due) timer.repeats ? set({ ...timer, at: NEVER }) : drop(timer);
      return due;
    },
    nextAt: timeline.nextAt,
    count: timeline.count,
    list: timeline.list,
  };
}
