// Looking again now and then copes with a clock that jumps, and with timers beyond setTimeout's 24 days.
const LONGEST_NAP_MS = 30_000;

/** Returns a way to have `ring` called at a time, no sooner than `leastMs` from now. No time turns it off. */
export function makeAlarm(now: () => number, ring: () => void) {
  let set: { at: number; leastMs: number; timer: NodeJS.Timeout } | undefined;
  return (at: number | undefined, leastMs = 0): void => {
    if (at === set?.at && leastMs === set?.leastMs) return;
    clearTimeout(set?.timer);
    set = undefined;
    if (at === undefined) return;
    const wake = () => {
      set = undefined;
      ring();
    };
    set = { at, leastMs, timer: setTimeout(wake, Math.max(leastMs, Math.min(at - now(), LONGEST_NAP_MS))).unref() };
  };
}
