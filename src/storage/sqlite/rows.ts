// The file's rows, and what the storage contract makes of them.
import { decodeValue } from "../../codec.js";
import { messageOfError } from "../../logger.js";
import { DamagedError, type Entry, type Job, LARGE_JOB, type Parked } from "../backend.js";

/** Which capacity a job is claimed under. */
export type Sort = "lanes" | "urgent" | "large" | "cancelled" | `task:${string}`;

/** A lane is in the order of these places, and then of ids. A head is `held` once a `next` job stands behind it. */
export const PLACE = { held: -2, next: -1, usual: 0 };

/** A value is read as bytes: given text that is not UTF-8, libsql aborts the process and other drivers alter it. */
export const STATE_COLUMNS = "state.key, version, expires_at, CAST(state.value AS BLOB) AS value";

const utf8 = new TextDecoder("utf-8", { fatal: true });

export interface StateRow {
  key: string;
  version: number;
  expires_at: number | null;
  steps?: number | null;
  value: Uint8Array | ArrayBuffer;
}

export interface JobRow extends Pick<Job, "id" | "lane" | "at" | "tries" | "sent" | "attempts" | "body"> {
  sort: Sort;
  urgent: number;
  risked: number;
  calls: string | null;
  key: string | null;
  task: string | null;
  conversation: string | null;
  blocks: string | null;
}

export type ParkedRow = Omit<Parked, "calls" | "pinned"> & { calls: string | null; pinned: number };

export const isTask = (sort: Sort): boolean => sort === "cancelled" || sort.startsWith("task:");

/** The sort of a job that is no task, by the length of its body and calls. */
export function sortBySize(length: number, urgent?: boolean): Sort {
  if (length > LARGE_JOB) return "large";
  return urgent ? "urgent" : "lanes";
}

export function toEntry({ key, value, version, expires_at, steps }: StateRow): Entry {
  try {
    const entry: Entry = { value: decodeValue(utf8.decode(value)), version, expiresAt: expires_at ?? undefined };
    if (steps) entry.steps = steps;
    return entry;
  } catch (cause) {
    throw new DamagedError(
      `The value stored under the key ${JSON.stringify(key)} cannot be read. Repair or delete its row in the ` +
        `SQLite table "state", or restore a backup. The cause: ${messageOfError(cause)}`,
      { cause },
    );
  }
}

export function toJob(row: JobRow): Job {
  const { id, lane, at, tries, sent, attempts, body } = row;
  const [urgent, inFlight] = [row.urgent === 1, row.risked === 1];
  const [calls, key] = [row.calls ?? undefined, row.key ?? undefined];
  const job: Job = { id, lane, urgent, at, tries, sent, inFlight, attempts, body, calls, key };
  if (row.task !== null) Object.assign(job, { task: row.task, conversation: row.conversation ?? undefined });
  if (row.blocks !== null) job.blocks = row.blocks;
  if (row.sort === "cancelled") job.cancelled = true;
  return job;
}

export function toParked({ id, kind, at, lane, reason, body, calls, pinned }: ParkedRow): Parked {
  return { id, kind, at, lane, reason, body, calls: calls ?? undefined, pinned: pinned ? true : undefined };
}
