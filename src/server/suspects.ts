// Many updates are in hand when a process dies, and at most one is to blame. Running suspects alone tells which.
import type { Job } from "../storage/backend.js";
import { makeConditions } from "../waiting.js";

const DEATHS_TO_SUSPECT = 2;
const DEATHS_ALONE_TO_CONVICT = 2;

export const isSuspect = (job: Job): boolean => job.tries > DEATHS_TO_SUSPECT;

export const isConvicted = (job: Job): boolean => job.sent >= DEATHS_ALONE_TO_CONVICT;

export type Quarantine = ReturnType<typeof makeQuarantine>;

/** Handlers run together, except for a suspect's, which waits for the rest to end and holds new ones back. */
export function makeQuarantine() {
  const { until, changed } = makeConditions();
  let running = 0;
  let suspects: Promise<unknown> | undefined;

  async function together<T>(work: () => Promise<T>): Promise<T> {
    while (suspects) await suspects;
    running++;
    try {
      return await work();
    } finally {
      if (--running === 0) changed();
    }
  }

  function alone<T>(work: () => Promise<T>): Promise<T> {
    const result = (suspects ?? until(() => running === 0)).then(work);
    const end = () => {
      if (suspects === ended) suspects = undefined;
    };
    const ended: Promise<void> = result.then(end, end);
    suspects = ended;
    return result;
  }

  return { together, alone };
}
