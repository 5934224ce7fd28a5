// Finding an update that crashes the process. Many are in hand when it dies, and it may have been killed from outside.
// So an update that has seen several deaths is put on trial: it runs once the process has shown that it stays up, and is
// counted before it starts. The first trial is joint, which clears them all at once if the kills came from outside.
// In the rest, each runs when no other on trial does. Other chats go on meanwhile.
import type { Job } from "../storage/backend.js";
import { sleep } from "../waiting.js";
import type { Claim } from "./queue.js";

const DEATHS_BEFORE_TRIAL = 4;
/** For each trial, how long the process must have been running. A run of quicker kills than that accuses no one. */
const UPTIMES_MS = [1_000, 500, 1_000, 2_000];

export const isPoison = (job: Job): boolean => job.attempts >= UPTIMES_MS.length;

export function makePoisonTrials(stopping: AbortSignal) {
  const startedAt = performance.now();
  let last: Promise<unknown> = Promise.resolve();

  async function onTrial<T>(claim: Claim, handle: () => Promise<T>): Promise<T | undefined> {
    const { id, attempts } = claim.job;
    claim.stepAside();
    await sleep(startedAt + (UPTIMES_MS[attempts] ?? 0) - performance.now(), stopping).catch(() => {});
    // A stop that cut a trial short would count as a death.
    const begin = async () => !stopping.aborted && claim.record({ job: { id, set: { attempts: attempts + 1 } } });
    const run = async () => ((await begin()) ? handle() : undefined);
    if (attempts === 0) return run();
    const result = last.then(run);
    last = result.catch(() => {});
    return result;
  }

  /** Runs a job's handler, on trial if it has come to that. Resolves to nothing if the job is left for the next start. */
  return <T>(claim: Claim, handle: () => Promise<T>): Promise<T | undefined> =>
    claim.job.tries > DEATHS_BEFORE_TRIAL ? onTrial(claim, handle) : handle();
}
