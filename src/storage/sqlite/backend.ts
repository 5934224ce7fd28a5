import {
  type Backend,
  type Batch,
  type Change,
  type Hooks,
  MOST_FIRED,
  type Synced,
  type Verdict,
} from "../backend.js";
import type { Connection } from "./connection.js";
import { listBegun, listLane, releaseClaims } from "./job-rows.js";
import { draftJobs, openQueue } from "./jobs.js";
import { countParked, listParked, park, unpark } from "./parked.js";
import { draftSeen, pruneSeen } from "./seen.js";
import { draftState, makeReader, pruneEntries, scanEntries } from "./state.js";
import { changeTimers, nextTimerAt, takeDueTimers } from "./timers.js";

const PRUNE_EVERY_MS = 60_000;
const MOST_PRUNED = 1000;

/** One bot's use of an open file. */
export interface Share {
  db: Connection;
  bot: number;
  /** Counts up across the file's bots, for the ids and turns of jobs. */
  nextId(): number;
  leave(): void;
}

export function sqliteBackend({ db, bot, nextId, leave }: Share, { logger }: Hooks): Backend {
  const queue = db.transaction(() => openQueue(db, bot));
  const timers = db.get<{ n: number }>("SELECT count(*) AS n FROM timers WHERE bot = ?", bot)?.n ?? 0;
  // Kept here so that a sync with nothing to do asks the file nothing.
  let tally = { timers, parked: countParked(db, bot), wakeAt: nextTimerAt(db, bot), prunedAt: 0 };
  let closed = false;

  /** Runs inside the transaction, and changes nothing outside it. */
  function write({ now, changes, capacity }: Batch) {
    const next = { ...tally, parked: { ...tally.parked } };
    let dropped = 0;
    const seen = draftSeen(db, bot, now);
    const state = draftState(db, bot, changes);
    const jobs = draftJobs(db, bot, queue, nextId);

    function apply(change: Change): Verdict {
      if (change.seen !== undefined && seen.has(change.seen)) return "repeated";
      if (change.job && !jobs.holds(change.job.id)) return "lost";
      if (change.writes?.some(state.isStale)) return "conflict";
      if (change.unpark !== undefined && !unpark(db, bot, next.parked, change.unpark)) return "conflict";
      if (change.seen !== undefined) seen.add(change.seen);
      if (change.job) jobs.advance(change.job, change);
      change.writes?.forEach(state.write);
      for (const timer of change.timers ?? []) next.timers += changeTimers(db, bot, timer);
      if (change.park) dropped += park(db, bot, next.parked, change.park, now);
      change.cancel?.forEach(jobs.cancel);
      for (const job of change.add ?? []) jobs.add(job, now);
      return "ok";
    }

    function fireTimers(): void {
      if (changes.some((change) => change.timers?.length)) next.wakeAt = nextTimerAt(db, bot);
      if (next.wakeAt === undefined || next.wakeAt > now) return;
      const [due, gone] = takeDueTimers(db, bot, now, capacity.timers ?? MOST_FIRED);
      for (const job of due) jobs.add(job, now);
      next.timers -= gone;
      next.wakeAt = nextTimerAt(db, bot);
    }

    function prune(): void {
      pruneSeen(db, bot, now);
      // While more has expired than one sync should delete, each sync goes on with it.
      if (pruneEntries(db, bot, now, MOST_PRUNED) < MOST_PRUNED) next.prunedAt = now;
    }

    const verdicts = changes.map(apply);
    seen.save();
    state.save();
    fireTimers();
    if (Math.abs(now - next.prunedAt) >= PRUNE_EVERY_MS) prune();
    return { verdicts, claimed: jobs.save(now, capacity), next, dropped, keepJobs: jobs.keep };
  }

  function sync(batch: Batch): Synced {
    const { verdicts, claimed, next, dropped, keepJobs } = db.transaction(() => write(batch));
    keepJobs();
    tally = next;
    const { backlog, tasks, runningTasks } = queue.counts;
    const { parked, failed } = tally.parked;
    const wakeAt = Math.min(tally.wakeAt ?? Infinity, queue.waitEnds.retry_at);
    const pauseEnd = queue.waitEnds.paused_until;
    return {
      verdicts,
      claimed,
      cancelled: queue.cancelled.size > 0 ? [...queue.cancelled] : undefined,
      wakeAt: wakeAt < Infinity ? wakeAt : undefined,
      wakeInMs: pauseEnd < Infinity ? pauseEnd - performance.now() : undefined,
      dropped: dropped || undefined,
      counts: { backlog, timers: tally.timers, parked, failed, tasks, runningTasks },
    };
  }

  async function close(): Promise<void> {
    if (closed) return;
    closed = true;
    try {
      db.transaction(() => releaseClaims(db, [...queue.claims.keys()]));
    } catch (error) {
      logger.warn(
        { error: `${error}` },
        "The storage could not record a clean stop, so unfinished updates count one more try.",
      );
    }
    leave();
  }

  function whileOpen<Args extends unknown[], Result>(action: (...args: Args) => Result | Promise<Result>) {
    return async (...args: Args): Promise<Result> => {
      if (closed) throw new Error("The SQLite storage is closed, because its server has stopped.");
      return action(...args);
    };
  }

  return {
    durable: true,
    sync: whileOpen(sync),
    read: whileOpen(makeReader(db, bot)),
    scan: whileOpen((prefix, after, limit) => scanEntries(db, bot, prefix, after, limit)),
    lane: whileOpen((lane, limit) => listLane(db, bot, lane, limit)),
    parked: whileOpen((after, limit, kinds) => listParked(db, bot, after, limit, kinds)),
    begunTasks: whileOpen((conversation) => listBegun(db, bot, conversation)),
    close,
  };
}
