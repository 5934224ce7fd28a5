// The plainest backend, and the model that the others are tested against.
import {
  type Backend,
  type Batch,
  type Change,
  type Entry,
  MOST_FIRED,
  SEEN_FOR_MS,
  type Synced,
  type Verdict,
  type Write,
} from "../backend.js";
import { addId, blockOf, emptyBlock, hasId } from "../seen.js";
import { makeJobs } from "./jobs.js";
import { makeParked } from "./parked.js";
import { makeTimers } from "./timers.js";

const PRUNE_EVERY_MS = 60_000;

export type MemoryBackend = Backend & {
  /** Forgets every claim and keeps their tries, as a killed process does. */
  abandon(): void;
  /** Ends the wait of a task that is to be tried again. */
  hurry(jobId: number): void;
};

/** A test can call it `durable`, and hand it to one server after another. */
export function memoryBackend(durable = false): MemoryBackend {
  const state = new Map<string, Entry>();
  const seen = new Map<number, { bits: Uint8Array; at: number }>();
  const jobs = makeJobs();
  const timers = makeTimers();
  const parked = makeParked();
  let prunedAt = 0;
  let dropped = 0;

  function blockFor(updateId: number, now: number) {
    const block = seen.get(blockOf(updateId));
    return block && block.at + SEEN_FOR_MS > now ? block.bits : emptyBlock();
  }

  const isStale = ({ key, expect }: Write) => expect !== undefined && expect !== (state.get(key)?.version ?? 0);

  function apply(change: Change, now: number): Verdict {
    if (change.seen !== undefined && hasId(blockFor(change.seen, now), change.seen)) return "repeated";
    if (change.job && !jobs.holds(change.job.id)) return "lost";
    if (change.writes?.some(isStale) || (change.unpark !== undefined && !parked.has(change.unpark))) return "conflict";

    if (change.seen !== undefined) {
      const bits = blockFor(change.seen, now);
      addId(bits, change.seen);
      seen.set(blockOf(change.seen), { bits, at: now });
    }
    if (change.job) jobs.step(change.job, change);
    for (const { key, entry } of change.writes ?? []) entry ? state.set(key, entry) : state.delete(key);
    for (const timer of change.timers ?? []) timers.apply(timer);
    if (change.unpark !== undefined) parked.remove(change.unpark);
    if (change.park) dropped += parked.add(change.park, now);
    for (const cancel of change.cancel ?? []) jobs.cancel(cancel);
    for (const job of change.add ?? []) jobs.add(job, now);
    return "ok";
  }

  function prune(now: number): void {
    prunedAt = now;
    for (const [key, { expiresAt = Infinity }] of state) if (expiresAt <= now) state.delete(key);
    for (const [block, { at }] of seen) if (at + SEEN_FOR_MS <= now) seen.delete(block);
  }

  async function sync({ now, changes, capacity }: Batch): Promise<Synced> {
    dropped = 0;
    const verdicts = changes.map((change) => apply(change, now));
    for (const { lane, key, body } of timers.takeDue(now, capacity.timers ?? MOST_FIRED)) {
      jobs.add({ lane, key, body }, now);
    }
    if (Math.abs(now - prunedAt) >= PRUNE_EVERY_MS) prune(now);
    const claimed = jobs.claim(now, capacity);
    const cancelled = jobs.cancelledClaims();
    const wakeAt = Math.min(timers.nextAt() ?? Infinity, jobs.nextRetryAt() ?? Infinity);
    const pauseEnd = jobs.nextPauseEnd();
    return {
      verdicts,
      claimed,
      cancelled: cancelled.length > 0 ? cancelled : undefined,
      wakeAt: wakeAt < Infinity ? wakeAt : undefined,
      wakeInMs: pauseEnd === undefined ? undefined : pauseEnd - performance.now(),
      dropped: dropped || undefined,
      counts: Object.assign({ timers: timers.count() }, jobs.counts, parked.counts),
    };
  }

  const byBytes = (a: string, b: string) => Buffer.compare(Buffer.from(a), Buffer.from(b));

  return {
    durable,
    sync,
    abandon: () => jobs.releaseAll(0),
    hurry: jobs.hurry,
    read: async (key) => state.get(key),
    scan: async (prefix, after, limit) =>
      [...state]
        .filter(([key]) => key.startsWith(prefix) && byBytes(key, after) > 0)
        .sort(([a], [b]) => byBytes(a, b))
        .slice(0, limit),
    lane: async (lane, limit) => jobs.lane(lane, limit),
    begunTasks: async (conversation) => jobs.begun(conversation),
    parked: async (after, limit, kinds) => parked.list(after, limit, kinds),
    close: async () => jobs.releaseAll(1),
  };
}
