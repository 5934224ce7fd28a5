// How much work a server asks of its storage in each sync.
import { type Capacity, type Job, MOST_FIRED } from "../storage/backend.js";

// A job that is sending holds no handler's slot, so more are claimed than can run.
const LEAST_CLAIMS = 1_000;

export function makeCapacity({ concurrency, maxBacklog }: { concurrency: number; maxBacklog: number }) {
  const most = Math.max(LEAST_CLAIMS, 2 * concurrency);
  const held = { lanes: 0, urgent: 0 };
  const wasFull = { lanes: false, urgent: false };
  const sortOf = (job: Job) => (job.urgent ? "urgent" : "lanes");
  let ended = 0;
  let timers = 0;

  /**
   * A flood of due timers gets half of the claims and of the backlog, which leaves the rest to new updates.
   * When updates fill both, one timer still fires for every two jobs that end.
   */
  function timersToFire(backlog: number): number {
    const earned = ended >> 1;
    ended &= 1;
    const spare = Math.ceil(Math.min(most / 2 - held.lanes, maxBacklog / 2 - backlog));
    return Math.min(MOST_FIRED, Math.max(spare, earned));
  }

  return {
    next(isClaiming: boolean, backlog: number): Capacity {
      const free = (count: number) => (isClaiming ? Math.max(0, most - count) : 0);
      timers = timersToFire(backlog);
      const capacity = { lanes: free(held.lanes), urgent: free(held.urgent), large: free(held.lanes), timers };
      wasFull.lanes = capacity.lanes === 0;
      wasFull.urgent = capacity.urgent === 0;
      return capacity;
    },
    take(job: Job): void {
      const sort = sortOf(job);
      if (++held[sort] >= most) wasFull[sort] = true;
    },
    /** Returns whether other jobs may be waiting for the place that this one frees. */
    free(job: Job): boolean {
      held[sortOf(job)]--;
      ended++;
      return wasFull[sortOf(job)];
    },
    isHoldingTimers: () => timers === 0,
  };
}
