// Finding an update that crashes the process. Many are in hand when it dies, and running each alone tells which it was.
import type { Job } from "../storage/backend.js";
import { makeConditions } from "../waiting.js";
import type { Claim } from "./queue.js";

const DEATHS_BEFORE_TRIAL = 2;
const TRIALS = 2;

// Until it has calls, a job's `sent` counts its trials.
export const isPoison = (job: Job): boolean => job.sent >= TRIALS;

/** Handlers run together, except for one on trial, which waits for the rest to end and holds new ones back. */
export function makePoisonTrials() {
  const { until, changed } = makeConditions();
  let running = 0;
  let trials: Promise<unknown> | undefined;

  async function together<T>(work: () => Promise<T>): Promise<T> {
    while (trials) await trials;
    running++;
    try {
      return await work();
    } finally {
      if (--running === 0) changed();
    }
  }

  function alone<T>(work: () => Promise<T>): Promise<T> {
    const result = (trials ?? until(() => running === 0)).then(work);
    const end = () => {
      if (trials === ended) trials = undefined;
    };
    const ended: Promise<void> = result.then(end, end);
    trials = ended;
    return result;
  }

  return <T>({ job, record }: Claim, work: () => Promise<T>): Promise<T | undefined> =>
    job.tries > DEATHS_BEFORE_TRIAL
      ? alone(async () => ((await record({ job: { id: job.id, set: { sent: job.sent + 1 } } })) ? work() : undefined))
      : together(work);
}
