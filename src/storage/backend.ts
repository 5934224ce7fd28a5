// The interface between a server and where it keeps things. Users see only the opaque `Storage`.
import type { Logger } from "../spec.js";

/** Update ids are remembered for this long. Telegram repeats one for a day at most, and reuses one after a week. */
export const SEEN_FOR_MS = 48 * 3_600_000;
/** Only this many parked calls are kept, the newest. Parked updates are kept until they are retried or dropped. */
export const MAX_PARKED_CALLS = 1_000;
/** A sync fires this many timers at most. */
export const MOST_FIRED = 1_000;

/** A state value. `version` is a stamp that the writer draws, unique and up to 2^53; it is not a count. */
export interface Entry {
  /** Sealed: see values.ts. */
  value: unknown;
  version: number;
  /** From this time on the entry may be pruned. The server, not the backend, hides it until then. */
  expiresAt?: number;
}

export interface Write {
  key: string;
  /** The version that the key must have, 0 for none; without it the write is unconditional. */
  expect?: number;
  /** Without it the key is deleted. */
  entry?: Entry;
}

/** An update or event to handle, and then its calls to send. The jobs of one lane run one at a time, oldest first. */
export interface NewJob {
  lane: string;
  /** Expiring queries: each is alone in its lane, and is claimed from its own room. */
  urgent?: boolean;
  body: string;
  /** Set on a job that needs no handling, only sending. */
  calls?: string;
  /** The key of the timer that it was. */
  key?: string;
}

export interface Job extends NewJob {
  /** Rises in the order that a lane's jobs were added, and is never reused while the backend is open. */
  id: number;
  /** The `now` of the batch that added it; for a timer, of the batch that fired it. */
  at: number;
  /** How many of `calls` are done. Until it has calls, how often it has been run alone as a suspect. */
  sent: number;
  /** The next call may have been sent already, and must not be repeated. */
  risked: boolean;
  /** How often it has been claimed and not released, this claim included: above 1, a process died holding it. */
  tries: number;
}

export type JobStep =
  /** Stores the fields that are given. */
  | { id: number; set: Partial<Pick<Job, "calls" | "sent" | "risked" | "tries">> }
  /** Deletes the job, so that its lane's next can be claimed. */
  | { id: number; finish: true };

export type TimerChange =
  /** With a key, it replaces the lane's timer of that key. */
  | { lane: string; key?: string; at: number; body: string }
  | { lane: string; cancel: string }
  /** Moves a lane's timers to another, where one with the same key wins. */
  | { lane: string; moveTo: string };

/** The keys in one lane that these changes cancel or replace. */
export function keysDropped(changes: TimerChange[] = [], inLane: string): string[] {
  return changes.flatMap((change) => {
    if (change.lane !== inLane || "moveTo" in change) return [];
    return ("cancel" in change ? change.cancel : change.key) ?? [];
  });
}

/** Work that was given up on, kept for a person to look at. */
export interface Parked {
  id: number;
  kind: "update" | "calls";
  at: number;
  lane: string;
  body: string;
  calls?: string;
  reason: string;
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
  /** In `job`'s lane, to cancel or replace a key also deletes a timer that has fired and waits behind `job`. */
  timers?: TimerChange[];
  /** Deletes parked work. The change is a "conflict" if there is none with this id. */
  unpark?: number;
  park?: Omit<Parked, "id" | "at">;
  add?: NewJob[];
  /** A short text that every other process gets through `hooks.hear`. Backends that are not shared ignore it. */
  tell?: string;
}

export type Verdict = "ok" | "repeated" | "lost" | "conflict";

export interface Batch {
  /** The server's clock, which tests move. Timers, expiry and `at` go by it. */
  now: number;
  changes: Change[];
  /** The most jobs to claim, of each sort, and the most timers to fire, which is `MOST_FIRED` by default. */
  room: { lanes: number; urgent: number; timers?: number };
}

export interface Counts {
  /** Jobs, claimed or not. */
  backlog: number;
  timers: number;
  parked: number;
}

export interface Synced {
  /** One for each change. */
  verdicts: Verdict[];
  /** Each is the oldest job of its lane, and no one else holds it. The longest waiting come first. */
  claimed: Job[];
  /** When the next timer is due, which may be past. */
  wakeAt?: number;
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
  /** It may answer with `known` itself, if that version is still current. */
  read(key: string, known?: Entry): Promise<Entry | undefined>;
  /** State under a prefix, from the key after `after`, in the order of the keys' UTF-8 bytes. */
  scan(prefix: string, after: string, limit: number): Promise<[key: string, entry: Entry][]>;
  /** A lane's jobs, oldest first, claimed or not. */
  lane(lane: string, limit: number): Promise<Job[]>;
  /** Parked work with ids above `after`, oldest first. */
  parked(after: number, limit: number): Promise<Parked[]>;
  /**
   * Present only if several processes share the backend. Waits for the lock of that name, through any outage, or
   * rejects when `signal` aborts. A process asks for one name once at a time. A dead or frozen holder loses it.
   */
  lock?(name: string, signal: AbortSignal): Promise<Lock>;
  /** Gives up its claims, taking one off the `tries` of each. Safe to call twice, and after a fault. */
  close(): Promise<void>;
}

export interface Hooks {
  logger: Logger;
  /** Asks for a sync, because another process has added work or timers, or died. */
  wake(): void;
  hear(told: string): void;
  /** A lock cannot be asked for, because of `error`. With no error, it can again. */
  lockFault?(name: string, error?: unknown): void;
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
