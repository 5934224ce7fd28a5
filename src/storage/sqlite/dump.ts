// Reads a whole storage file out, for the commands that copy and export it.
import { resolve } from "node:path";
import type { Entry, Job, Parked } from "../backend.js";
import { loadDriver } from "./drivers.js";
import { openToRead } from "./file.js";
import { type JobRow, type ParkedRow, PLACE, STATE_COLUMNS, type StateRow, toEntry, toJob, toParked } from "./rows.js";

const PAGE = 100;

export interface DumpedTimer {
  lane: string;
  key?: string;
  at: number;
  body: string;
  repeats?: true;
}

/** `next` is present if it was added so, and `until` if it is a task that waits for that time. */
export type DumpedJob = Job & { next?: true; until?: number };

type FullJobRow = JobRow & { place: number; retry_at: number | null };

/** What the migration to version 2 makes of a job's row. */
function migrateJob(row: FullJobRow): FullJobRow {
  const trials = row.calls === null ? { attempts: row.sent, sent: 0 } : { attempts: 0 };
  return { ...row, ...trials, place: PLACE.usual, task: null, conversation: null, blocks: null, retry_at: null };
}

function toDumpedJob(row: FullJobRow): DumpedJob {
  return { ...toJob(row), next: row.place === PLACE.next || undefined, until: row.retry_at ?? undefined };
}

/** A bitmap of update ids, as in seen.ts, last added to at `at`. */
export interface SeenBlock {
  block: number;
  at: number;
  bits: Uint8Array;
}

/** One moment of a file. Each list is read a page at a time, so any size fits in memory. */
export interface Dump {
  /** The file's own schema version. An older file is not changed, and reads as it would after its migration. */
  version: number;
  /** The ids of the bots that have anything stored. */
  bots: number[];
  /** In the order of the keys' UTF-8 bytes, with entries that have expired but are not yet pruned. */
  state(bot: number): Iterable<[key: string, entry: Entry]>;
  /** Each lane's in the order that they are handled, and otherwise oldest first. */
  jobs(bot: number): Iterable<DumpedJob>;
  /** Oldest first, as is parked work. */
  timers(bot: number): Iterable<DumpedTimer>;
  parked(bot: number): Iterable<Parked>;
  seen(bot: number): Iterable<SeenBlock>;
  close(): void;
}

/** Works beside a running server, unless `exclusive`: that is refused if one is running, and keeps one from starting. */
export async function openDump(path: string, { exclusive = false } = {}): Promise<Dump> {
  const db = openToRead(await loadDriver(), resolve(path), exclusive);

  function list<Row, Item>(
    table: string,
    order: keyof Row & string,
    toItem: (row: Row) => Item,
    { columns = "*", filter = "true" } = {},
  ) {
    // The plus keeps SQLite from choosing an index on bot, and sorting all of its rows for every page.
    const owner = order === "id" ? "+bot" : "bot";
    const sql = `SELECT ${columns} FROM ${table} WHERE ${owner} = ? AND ${filter} AND ${order} > ? ORDER BY ${order} LIMIT ${PAGE}`;
    return function* (bot: number): Iterable<Item> {
      let after: string | number | undefined = order === "key" ? "" : -Number.MAX_VALUE;
      while (after !== undefined) {
        const rows: Row[] = db.all<Row>(sql, bot, after);
        for (const row of rows) yield toItem(row);
        after = rows[PAGE - 1]?.[order] as string | number | undefined;
      }
    };
  }

  type TimerRow = Omit<DumpedTimer, "key" | "repeats"> & { id: number; key: string | null; repeats?: number };
  type SeenRow = Omit<SeenBlock, "bits"> & { bits: ArrayBuffer };
  const owners = ["state", "jobs", "timers", "parked", "seen"].map((table) => `SELECT bot FROM ${table}`);
  try {
    const version = db.get<{ user_version: number }>("PRAGMA file.user_version")?.user_version ?? 0;
    const jobLists =
      version === 1
        ? [list("jobs", "id", (row: FullJobRow) => toDumpedJob(migrateJob(row)))]
        : Object.values(PLACE).map((place) => list("jobs", "id", toDumpedJob, { filter: `place = ${place}` }));
    return {
      version,
      bots: db.all<{ bot: number }>(`${owners.join(" UNION ")} ORDER BY bot`).map(({ bot }) => bot),
      state: list("state", "key", (row: StateRow): [string, Entry] => [row.key, toEntry(row)], {
        columns: version === 1 ? STATE_COLUMNS : `${STATE_COLUMNS}, steps`,
      }),
      *jobs(bot) {
        for (const jobs of jobLists) yield* jobs(bot);
      },
      timers: list("timers", "id", ({ lane, key, at, body, repeats }: TimerRow) => ({
        lane,
        key: key ?? undefined,
        at,
        body,
        repeats: repeats ? (true as const) : undefined,
      })),
      parked: list("parked", "id", (row: ParkedRow) => toParked(version === 1 ? { ...row, pinned: 1 } : row)),
      seen: list("seen", "block", ({ block, at, bits }: SeenRow) => ({ block, at, bits: new Uint8Array(bits) })),
      close: db.close,
    };
  } catch (error) {
    db.close();
    throw error;
  }
}
