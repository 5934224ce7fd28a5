import {
  type Backend,
  type Batch,
  type Change,
  type Entry,
  type Job,
  keysDropped,
  MAX_PARKED_CALLS,
  MOST_FIRED,
  type NewJob,
  type Parked,
  SEEN_FOR_MS,
  type Synced,
  type Verdict,
} from "./backend.js";
import { makeTimers } from "./memory-timers.js";
import { addId, blockOf, emptyBlock, hasId } from "./seen.js";

const PRUNE_EVERY_MS = 60_000;
// Failed uploads keep their bytes.
const MOST_PARKED_CHARS = 32_000_000;

export type MemoryBackend = Backend & {
  /** Forgets every claim and keeps their tries, as a killed process does. */
  abandon(): void;
  timers: ReturnType<typeof makeTimers>;
};

/** A test can call it `durable`, and hand it to one server after another. */
export function memoryBackend(durable = false): MemoryBackend {
  const state = new Map<string, Entry>();
  const seen = new Map<number, { bits: Uint8Array; at: number }>();
  const lanes = new Map<string, Job[]>();
  const ready = { lanes: new Set<Job>(), urgent: new Set<Job>() };
  const claims = new Map<number, Job>();
  const timers = makeTimers();
  let parked: Parked[] = [];
  let lastId = 0;
  let backlog = 0;
  let prunedAt = 0;

  const offer = (job: Job) => ready[job.urgent ? "urgent" : "lanes"].add(job);

  function add({ lane: name, urgent, body, calls, key }: NewJob, now: number): void {
    const job = { id: ++lastId, lane: name, urgent, body, calls, key, at: now, sent: 0, risked: false, tries: 0 };
    const lane = lanes.get(name);
    backlog++;
    if (lane) lane.push(job);
    else {
      lanes.set(job.lane, [job]);
      offer(job);
    }
  }

  function advance({ job: step, absorb = [], timers }: Change, job: Job): void {
    const lane = lanes.get(job.lane) ?? [];
    const keys: (string | undefined)[] = keysDropped(timers, job.lane);
    for (let index = absorb.length + keys.length > 0 ? lane.length - 1 : 0; index > 0; index--) {
      const { id, key } = lane[index] as Job;
      if (absorb.includes(id) || keys.includes(key)) backlog -= lane.splice(index, 1).length;
    }
    if (step && "set" in step) return void Object.assign(job, step.set);
    claims.delete(job.id);
    lane.shift();
    backlog--;
    if (lane[0]) offer(lane[0]);
    else lanes.delete(job.lane);
  }

  function blockFor(updateId: number, now: number) {
    const block = seen.get(blockOf(updateId));
    return block && block.at + SEEN_FOR_MS > now ? block.bits : emptyBlock();
  }

  function park(work: NonNullable<Change["park"]>, now: number): void {
    parked.push({ ...work, id: ++lastId, at: now });
    let [count, chars] = [0, 0];
    function fits({ kind, calls = "" }: Parked): boolean {
      if (kind !== "calls") return true;
      chars += calls.length;
      return ++count === 1 || (count <= MAX_PARKED_CALLS && chars <= MOST_PARKED_CHARS);
    }
    parked = parked.reverse().filter(fits).reverse();
  }

  function apply(change: Change, now: number): Verdict {
    const job = change.job && claims.get(change.job.id);
    if (change.seen !== undefined && hasId(blockFor(change.seen, now), change.seen)) return "repeated";
    if (change.job && !job) return "lost";
    const stale = change.writes?.some(
      ({ key, expect }) => expect !== undefined && expect !== (state.get(key)?.version ?? 0),
    );
    if (stale || (change.unpark !== undefined && !parked.some(({ id }) => id === change.unpark))) return "conflict";

    if (change.seen !== undefined) {
      const bits = blockFor(change.seen, now);
      addId(bits, change.seen);
      seen.set(blockOf(change.seen), { bits, at: now });
    }
    if (job) advance(change, job);
    for (const { key, entry } of change.writes ?? []) entry ? state.set(key, entry) : state.delete(key);
    for (const timer of change.timers ?? []) timers.apply(timer);
    if (change.unpark !== undefined) parked = parked.filter(({ id }) => id !== change.unpark);
    if (change.park) park(change.park, now);
    for (const newJob of change.add ?? []) add(newJob, now);
    return "ok";
  }

  function prune(now: number): void {
    prunedAt = now;
    for (const [key, { expiresAt = Infinity }] of state) if (expiresAt <= now) state.delete(key);
    for (const [block, { at }] of seen) if (at + SEEN_FOR_MS <= now) seen.delete(block);
  }

  function claim(from: Set<Job>, room: number): Job[] {
    const claimed: Job[] = [];
    for (const job of from) {
      if (claimed.length >= room) break;
      from.delete(job);
      job.tries++;
      claims.set(job.id, job);
      claimed.push({ ...job });
    }
    return claimed;
  }

  async function sync({ now, changes, room }: Batch): Promise<Synced> {
    const verdicts = changes.map((change) => apply(change, now));
    for (const { lane, key, body } of timers.takeDue(now, room.timers ?? MOST_FIRED)) add({ lane, key, body }, now);
    if (now - prunedAt >= PRUNE_EVERY_MS) prune(now);
    const claimed = [...claim(ready.urgent, room.urgent), ...claim(ready.lanes, room.lanes)];
    const counts = { backlog, timers: timers.count(), parked: parked.length };
    return { verdicts, claimed, wakeAt: timers.nextAt(), counts };
  }

  function abandon(): void {
    for (const job of claims.values()) offer(job);
    claims.clear();
  }

  const byBytes = (a: string, b: string) => Buffer.compare(Buffer.from(a), Buffer.from(b));

  return {
    durable,
    sync,
    abandon,
    timers,
    read: async (key) => state.get(key),
    scan: async (prefix, after, limit) =>
      [...state]
        .filter(([key]) => key.startsWith(prefix) && byBytes(key, after) > 0)
        .sort(([a], [b]) => byBytes(a, b))
        .slice(0, limit),
    lane: async (lane, limit) => (lanes.get(lane) ?? []).slice(0, limit).map((job) => ({ ...job })),
    parked: async (after, limit) => parked.filter(({ id }) => id > after).slice(0, limit),
    async close() {
      for (const job of claims.values()) job.tries = Math.max(0, job.tries - 1);
      abandon();
    },
  };
}
