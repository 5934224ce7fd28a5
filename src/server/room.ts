// How much work a server asks of its storage.
import { type Capacity, type Job, MOST_FIRED } from "../storage/backend.js";
import type { Limits } from "./options.js";

// Jobs that are sending or waiting hold no handler's slot, so more are claimed than can run.
const LEAST_ROOM = 1_000;

export function makeRoom({ concurrency, maxBacklog }: Limits) {
  const most = Math.max(LEAST_ROOM, 2 * concurrency);
  const claims = { lanes: 0, urgent: 0 };
  const ranOut = { lanes: false, urgent: false };
  const sortOf = (job: Job) => (job.urgent ? "urgent" : "lanes");
  let ended = 0;
  let timers = 0;

  /**
   * A flood of due timers gets half of the claims and of the backlog, which leaves the rest to new updates.
   * When updates fill both, timers still get half of what the server gets through.
   */
  function timersToFire(backlog: number): number {
    const earned = ended >> 1;
    ended &= 1;
    const spare = Math.ceil(Math.min(most / 2 - claims.lanes, maxBacklog / 2 - backlog));
    return Math.min(MOST_FIRED, Math.max(spare, earned));
  }

  return {
    next(isClaiming: boolean, backlog: number): Capacity {
      const free = (held: number) => (isClaiming ? Math.max(0, most - held) : 0);
      const room = { lanes: free(claims.lanes), urgent: free(claims.urgent) };
      ranOut.lanes = room.lanes === 0;
      ranOut.urgent = room.urgent === 0;
      timers = timersToFire(backlog);
      return { ...room, timers };
    },
    take(job: Job): void {
      const sort = sortOf(job);
      if (++claims[sort] >= most) ranOut[sort] = true;
    },
    /** Returns whether jobs of its sort may be waiting for the room that it leaves. */
    leave(job: Job): boolean {
      claims[sortOf(job)]--;
      ended++;
      return ranOut[sortOf(job)];
    },
    isHoldingTimers: () => timers === 0,
  };
}
