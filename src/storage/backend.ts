// The contract between a server and where it keeps things. Users see only the opaque `Storage`.
import type { Logger } from "../spec.js";

/** Update ids are remembered for this long. Telegram repeats one for a day at most, and reuses one after a week. */
export const SEEN_FOR_MS = 48 * 3_600_000;
/** Of each kind of parked work, this many are kept, the newest. What is `pinned` is kept besides. */
export const MOST_PARKED = 1_000;
/** A sync fires this many timers at most. */
export const MOST_FIRED = 1_000;
/** A job is large if its body and calls are longer than this together. */
export const LARGE_JOB = 64_000;
export const sizeOf = ({ body, calls }: Pick<Job, "body" | "calls">): number => body.length + (calls?.length ?? 0);
/** The time of a repeating timer that has fired, until it is given its next. It is later than any `Date`. */
export const NEVER = 9e15;

/** Something stored cannot be read. Unlike an outage this will not pass, so only the job that needs it fails. */
export class DamagedError extends Error {
  override readonly name = "DamagedError";
}

/** A state value. `version` is a stamp that the writer draws, unique and up to 2^53; it is not a count. */
export interface Entry {
  /** Checked and deeply frozen, by values.ts. */
  value: unknown;
  version: number;
  /** From this time on the entry may be pruned. The server, not the backend, hides it until then. */
  expiresAt?: number;
  /** How many steps of its `migrate` list the value has been through. Absent for none. */
  steps?: number;
}

export interface Write {
  key: string;
  /** The version that the key must have, 0 for none; without it the write is unconditional. */
  expect?: number;
  /** Without it the key is deleted. */
  entry?: Entry;
}

/**
 * An update or event to handle and then its calls to send, or a task to run. Jobs stand in lanes, oldest first, and only
 * a lane's head can be claimed. A head stays the head until it is finished or moved.
 */
export interface NewJob {
  lane: string;
  /** A query that expires in seconds. These have a capacity of their own, so that busy chats cannot keep them waiting. */
  urgent?: boolean;
  body: string;
  /** Set once its handler's response is committed. A task keeps its checkpoint here. */
  calls?: string;
  /** The key of the timer that it was, or the key that a task was started with. */
  key?: string;
  /** Goes ahead of the lane's other jobs, except earlier `next` ones and the head that the lane had before this batch. */
  next?: boolean;
  /** Makes it a task of this name. A lane holds either only tasks or none. */
  task?: string;
  /** The conversation that a task belongs to. */
  conversation?: string;
  /** On a task's outcome, the lane of that task's queue, whose head cannot be claimed until this job is finished. */
  blocks?: string;
}

export interface Job extends Omit<NewJob, "next"> {
  /** Rises in the order that a lane's jobs were added, and is never reused while the backend is open. */
  id: number;
  /** The `now` of the batch that added it; for a timer, of the batch that fired it. */
  at: number;
  /** How many of `calls` are done. */
  sent: number;
  /** A call that must not be repeated, or a task's attempt, has begun, and its end is not recorded. */
  inFlight: boolean;
  /** How often it has been claimed and not released, this claim included: above 1, a process died holding it. */
  tries: number;
  /** Attempts at the job's present step: running the task, trying a handler suspected of crashes, or sending the next call. */
  attempts: number;
  /** Present on a task that is to be cancelled. */
  cancelled?: true;
}

/** A new `lane` must be empty. The job heads it, still claimed, and the next job heads the old one. */
export type Progress = Partial<Pick<Job, "calls" | "sent" | "inFlight" | "tries" | "attempts" | "lane">>;

export type JobStep =
  | {
      id: number;
      /** Stores the fields that are given. */
      set: Progress;
      /**
       * Then releases the claim, taking one off `tries`, and keeps the job from being claimed for this long. The wait
       * goes by a clock of the backend's own that tests do not move, and a restart may end it early.
       */
      waitMs?: number;
      /** The same for a task, but until a batch's `now` reaches this, through any restart. A cancelled one does not wait. */
      until?: number;
    }
  /** Deletes the job, so that its lane's next can be claimed. */
  | { id: number; finish: true };

export type TimerChange =
  /** With a key, it replaces the lane's timer of that key. One that `repeats` has a key, and firing moves it to `NEVER`. */
  | { lane: string; key?: string; at: number; body: string; repeats?: boolean }
  | { lane: string; cancel: string }
  /** Gives the timer with this key its next time, but only if it is at `NEVER`: not if it was cancelled or replaced. */
  | { lane: string; resume: string; at: number }
  /** Moves a lane's timers to another, where one with the same key wins. */
  | { lane: string; moveTo: string };

/** The keys in one lane that these changes cancel or replace. */
export function keysDropped(changes: TimerChange[] = [], inLane: string): string[] {
  return changes.flatMap((change) => {
    if (change.lane !== inLane) return [];
    return ("cancel" in change ? change.cancel : "body" in change ? change.key : undefined) ?? [];
  });
}

/**
 * Marks a conversation's tasks of one name as `cancelled`: all, or those with the `key` or the `id`. One that is waiting
 * `until` a time stops waiting, and one that is not its lane's head moves to a lane of its own, `<lane>#<id>`.
 */
export interface Cancel {
  task: string;
  conversation: string;
  key?: string;
  id?: number;
}

/** "update" crashed the process or is damaged, "calls" were refused, "handler" threw, and "task" failed. */
export type ParkedKind = "update" | "calls" | "handler" | "task";

export const PARKED_KINDS: readonly ParkedKind[] = ["update", "calls"];
export const FAILED_KINDS: readonly ParkedKind[] = ["handler", "task"];

/** Work that was given up on, kept for a person to look at. */
export interface Parked {
  id: number;
  kind: ParkedKind;
  at: number;
  lane: string;
  body: string;
  calls?: string;
  reason: string;
  /** Present if it is never dropped to make way for newer work, as when it concerns money. */
  pinned?: true;
}

/** Applied whole or not at all, its fields in the order listed. */
export interface Change {
  /** An update's id. The change is "repeated" if the id is remembered; otherwise it now is. */
  seen?: number;
  /** The change is "lost" unless this process still holds its claim on the job. */
  job?: JobStep;
  /** Ids of later jobs in `job`'s lane to delete: the rest of its album. */
  absorb?: number[];
  /** The change is a "conflict" unless each `expect` holds, after the batch's earlier changes. One write a key. */
  writes?: Write[];
  /** In `job`'s lane, to cancel or replace a key also deletes that timer's event, if it has fired but is not yet handled. */
  timers?: TimerChange[];
  /** Deletes parked work. The change is a "conflict" if there is none with this id. */
  unpark?: number;
  park?: Omit<Parked, "id" | "at">;
  /** Reaches the tasks that the batch's earlier changes added, too. */
  cancel?: Cancel[];
  add?: NewJob[];
  /** A short text that every other process gets through `hooks.onNotice`. Backends that are not shared ignore it. */
  notice?: string;
}

export type Verdict = "ok" | "repeated" | "lost" | "conflict";

/** The most jobs to claim, of each sort. A sort that is left out gets none. */
export interface Capacity {
  lanes: number;
  urgent: number;
  /** Jobs over `LARGE_JOB`, except tasks, are claimed under this alone, so that the server can bound their bytes. */
  large?: number;
  /** Tasks that are not cancelled, by name. */
  tasks?: ReadonlyMap<string, number>;
  /** Tasks that are cancelled, or whose name `tasks` lacks. */
  otherTasks?: number;
  /** The most timers to fire: `MOST_FIRED` by default. */
  timers?: number;
}

export interface Batch {
  /** The server's clock, which tests move. Timers, expiry, `until` and `at` go by it. */
  now: number;
  changes: Change[];
  capacity: Capacity;
}

export interface Counts {
  /** Jobs that are not tasks, claimed or not. */
  backlog: number;
  timers: number;
  /** Parked work of the `PARKED_KINDS`, and of the `FAILED_KINDS`. */
  parked: number;
  failed: number;
  /** All tasks, and those of them that are claimed. */
  tasks: number;
  runningTasks: number;
}

export interface Synced {
  /** One for each change. Only a shared backend may give an error, for a change that it could never store. */
  verdicts: (Verdict | Error)[];
  /** Each heads its lane, and no one else holds it. Of each sort, the longest waiting come first. */
  claimed: Job[];
  /** The ids of all cancelled tasks that this process holds. Absent if there are none. */
  cancelled?: number[];
  /** When the next timer is due, which may be past, or the next `until` comes. */
  wakeAt?: number;
  /** How long until the next `waitMs` ends. */
  wakeInMs?: number;
  /** How much parked work this sync dropped to stay within `MOST_PARKED`. Absent for none. */
  dropped?: number;
  /** A shared backend's may be a second old. */
  counts: Counts;
}

export interface Lock {
  /** Aborts if the lock is taken away, as when the database restarts. */
  lost: AbortSignal;
  release(): void;
}

/** One bot's share of a storage, open in one process. Keys and lanes are short, well-formed, and free of NUL. */
export interface Backend {
  /** Whether it outlives the process. */
  readonly durable: boolean;
  /**
   * The only way to write. In one transaction, with one sync, it applies the changes in order, turns timers that
   * are due into jobs (soonest first), prunes a little, and claims jobs.
   * Calls never overlap. After a rejection the server passes the same batch again, and it takes effect once.
   */
  sync(batch: Batch): Promise<Synced>;
  /** It may answer with `known` itself, if that version is still current. Rejects with a `DamagedError` for a bad value. */
  read(key: string, known?: Entry): Promise<Entry | undefined>;
  /** State under a prefix, from the key after `after`, in the order of the keys' UTF-8 bytes. */
  scan(prefix: string, after: string, limit: number): Promise<[key: string, entry: Entry][]>;
  /** A lane's jobs, in order, claimed or not. */
  lane(lane: string, limit: number): Promise<Job[]>;
  /** A conversation's tasks that have had an attempt, oldest first. */
  begunTasks(conversation: string): Promise<Job[]>;
  /** Parked work with ids above `after`, oldest first, of any kind by default. */
  parked(after: number, limit: number, kinds?: readonly ParkedKind[]): Promise<Parked[]>;
  /**
   * Present only if several processes share the backend. Waits for the lock of that name, through any outage, or
   * rejects when `signal` aborts. A process asks for one name once at a time. A dead or frozen holder loses it.
   */
  lock?(name: string, signal: AbortSignal): Promise<Lock>;
  /** Gives up its claims, taking one off the `tries` of each. Safe to call twice, and after a fault. */
  close(): Promise<void>;
}

/** The name under which `onFault` hears that the storage as a whole does not answer. */
export const WHOLE_STORAGE = "storage";

export interface Hooks {
  logger: Logger;
  /** Asks for a sync, because another process has added work or timers, cancelled a task, or died. */
  wake(): void;
  onNotice(notice: string): void;
  /** What is named, such as a lock, cannot be reached because of `error`. With no error, it can again. */
  onFault?(name: string, error?: unknown): void;
  /** Commits a change through the server, for a backend that another program has asked for one. */
  submit?(change: Change): Promise<Verdict>;
}

export type OpenBackend = (botId: number, hooks: Hooks) => Promise<Backend>;

const OPEN = Symbol.for("tg-ring.storage");
declare const opaque: unique symbol;

/** Where a server keeps updates, state, calls and timers: see `sqliteStorage` and `postgresStorage`. */
export interface Storage {
  readonly [opaque]: "storage";
}

export function makeStorage(open: OpenBackend): Storage {
  return { [OPEN]: open } as unknown as Storage;
}

export function openerOf(storage: Storage): OpenBackend {
  const open = (storage as unknown as { [OPEN]?: OpenBackend } | null)?.[OPEN];
  if (open) return open;
  throw new TypeError(
    'The storage option is not a storage. Pass sqliteStorage(path) from "tg-ring/sqlite" or postgresStorage(url) ' +
      'from "tg-ring/postgres", or leave it out to use memory.',
  );
}
