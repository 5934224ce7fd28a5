import { randomUUID } from "node:crypto";
import type { BotEvent } from "../../api.js";
import { decodeBody } from "../../engine/job-codec.js";
import { isScheduleLane } from "../../engine/timers/schedule.js";
import {
  type Batch,
  type Change,
  makeStorage,
  NEVER,
  type OpenBackend,
  openerOf,
  type Storage,
  type Synced,
} from "../../storage/backend.js";
import { type MemoryBackend, memoryBackend } from "../../storage/memory/index.js";
import { makeTimers } from "../../storage/memory/timers.js";
import { followTasks } from "./tasks.js";
import type { TestBot } from "./types.js";

const UNKEYED = "tg-ring/testing:";

/** A memory that one server after another can open, each finding it as a killed one would have left it. */
function lasting(memory: MemoryBackend): OpenBackend {
  return async () => ({ ...memory, close: async () => memory.abandon() });
}

/** Only a timer with a key can be replaced, which is how one is fired early. */
function withKeyedTimers(change: Change): Change {
  const timers = change.timers?.map((timer) =>
    "body" in timer ? { ...timer, key: timer.key ?? UNKEYED + randomUUID() } : timer,
  );
  return timers?.length ? { ...change, timers } : change;
}

export type WatchedStorage = ReturnType<typeof watchStorage>;

/** Notes what passes into a storage, of whatever kind: which updates it has taken, and which timers and tasks wait in it. */
export function watchStorage(given: Storage | undefined, onTasks: () => void) {
  const memory = memoryBackend(true);
  const open = given ? openerOf(given) : lasting(memory);
  const tasks = followTasks(onTasks);
  const waiting = makeTimers();
  const taken = new Set<number>();
  const lanes = new Map<number, string>();
  /** The lanes whose job has gone back to wait, as after a 429. That takes real time, and an action waits for it. */
  const throttled = new Set<string>();
  let wakeAt: number | undefined;

  function note({ now, changes }: Batch, synced: Synced): void {
    for (const [index, { seen, job, timers = [] }] of changes.entries()) {
      if (seen !== undefined) taken.add(seen);
      if (job && "set" in job && job.waitMs !== undefined) throttled.add(lanes.get(job.id) as string);
      if (job && "finish" in job) lanes.delete(job.id);
      if (synced.verdicts[index] === "ok") for (const timer of timers) waiting.apply(timer);
    }
    for (const { id, lane } of synced.claimed) {
      lanes.set(id, lane);
      throttled.delete(lane);
    }
    waiting.takeDue(now, Infinity);
    wakeAt = synced.wakeAt;
  }

  const storage = makeStorage(async (botId, hooks) => {
    const backend = await open(botId, hooks);
    // A backend knows a batch that is tried again by its identity.
    const keyed = new WeakMap<Batch, Batch>();
    async function sync(original: Batch): Promise<Synced> {
      const batch = keyed.get(original) ?? { ...original, changes: original.changes.map(withKeyedTimers) };
      keyed.set(original, batch);
      const synced = await backend.sync(batch);
      note(batch, synced);
      tasks.note(batch, synced);
      return synced;
    }
    return { ...backend, sync, close: () => backend.close().finally(tasks.release) };
  });

  /** `id` lasts for as long as the timer waits. One that repeats is left out while its event is being handled. */
  const timers = () =>
    waiting.list().flatMap((stored) => {
      if (stored.at === NEVER) return [];
      const { update, repeat } = decodeBody(stored.body);
      const { name, data, chat_id } = update.event as BotEvent;
      const period = repeat && ("cron" in repeat ? repeat : { everyMs: repeat.everyMs });
      const key = stored.key?.startsWith(UNKEYED) ? undefined : stored.key;
      const timer: TestBot["timers"][number] = { name, data, key, chat_id, at: stored.at, ...period };
      return { id: `${stored.lane} ${stored.key}`, timer, stored };
    });

  return {
    storage,
    taken,
    throttledLanes: () => [...throttled].filter((lane) => !isScheduleLane(lane)),
    timers,
    tasks: tasks.list,
    /** Ends a task's wait for its next attempt, which only the kit's own memory can do. */
    hurry: given ? undefined : memory.hurry,
    nextTimerAt: () => wakeAt ?? Infinity,
  };
}
