// How much work a server asks of its storage in each sync.
import { type Capacity, type Job, LARGE_JOB, MOST_FIRED, sizeOf } from "../storage/backend.js";

// A job that is sending holds no handler's slot, so more are claimed than can run.
const LEAST_CLAIMS = 1_000;
/** Large jobs are claimed only while those in hand come to fewer characters than this. */
const MOST_LARGE_CHARS = 32_000_000;
/** No job counts for more, so that one chat's huge upload does not keep every other large job waiting. */
const MOST_CHARS_OF_ONE = 11_000_000;
/** Tasks that are only to be ended: the cancelled, and those whose name the app does not know. */
const MOST_OTHER_TASKS = 100;

export interface CapacityOptions {
  concurrency: number;
  maxBacklog: number;
  /** How many of each task may run at once, by name. Nothing while the app's tasks are not known. */
  taskLimits(): ReadonlyMap<string, { concurrency: number }> | undefined;
}

/** What one claim takes up. */
export interface Share {
  /** Counts the job at a new size, and returns false if it is large and there is no place for it. */
  resize(chars: number): boolean;
  isBulky(): boolean;
  /** Safe to repeat. Returns whether other jobs may be waiting for the place. */
  free(): boolean;
}

export function makeCapacity({ concurrency, maxBacklog, taskLimits }: CapacityOptions, durable: boolean) {
  const most = Math.max(LEAST_CLAIMS, 2 * concurrency);
  const held = { lanes: 0, urgent: 0, largeChars: 0, otherTasks: 0 };
  const heldTasks = new Map<string, number>();
  const wasFull = { lanes: false, urgent: false };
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

  function next(isClaiming: boolean, isRunning: boolean, backlog: number): Capacity {
    const free = (count: number) => (isClaiming ? Math.max(0, most - count) : 0);
    const [lanes, urgent] = [free(held.lanes), free(held.urgent)];
    // A job's size is known only once it is claimed, so large ones come one to a sync.
    const large = durable ? Math.min(lanes, Number(held.largeChars < MOST_LARGE_CHARS)) : lanes;
    [wasFull.lanes, wasFull.urgent, timers] = [lanes === 0, urgent === 0, timersToFire(backlog)];
    const capacity: Capacity = { lanes, urgent, large, timers };
    const limits = isClaiming && isRunning ? taskLimits() : undefined;
    if (!limits) return capacity;
    capacity.otherTasks = MOST_OTHER_TASKS - held.otherTasks;
    if (limits.size === 0) return capacity;
    const left = Array.from(limits, ([name, task]) => [name, task.concurrency - (heldTasks.get(name) ?? 0)] as const);
    capacity.tasks = new Map(left);
    return capacity;
  }

  function takeTask(name: string, isCancelled: boolean): Share {
    const isOther = isCancelled || !taskLimits()?.has(name);
    function count(change: number): true {
      if (isOther) held.otherTasks += change;
      else heldTasks.set(name, (heldTasks.get(name) ?? 0) + change);
      return true;
    }
    count(1);
    return { resize: () => true, isBulky: () => false, free: () => count(-1) };
  }

  function take(job: Job): Share {
    if (job.task !== undefined) return takeTask(job.task, job.cancelled === true);
    const sort = job.urgent ? "urgent" : "lanes";
    let isHeld = true;
    let largeChars = 0;
    if (++held[sort] >= most) wasFull[sort] = true;

    function resize(chars: number): boolean {
      const others = held.largeChars - largeChars;
      largeChars = durable && chars > LARGE_JOB ? Math.min(chars, MOST_CHARS_OF_ONE) : 0;
      held.largeChars = others + largeChars;
      return largeChars === 0 || others < MOST_LARGE_CHARS;
    }

    function free(): boolean {
      const wasLarge = largeChars > 0;
      resize(0);
      if (isHeld) [held[sort], ended, isHeld] = [held[sort] - 1, ended + 1, false];
      return wasFull[sort] || wasLarge;
    }
    resize(sizeOf(job));
    return { resize, free, isBulky: () => largeChars > 0 && held.largeChars > MOST_LARGE_CHARS / 2 };
  }

  return { next, take, isHoldingTimers: () => timers === 0 };
}
