// Reads a whole storage file out, for the commands that copy and export it.
import { resolve } from "node:path";
import type { Entry, Job, Parked } from "../backend.js";
import { loadDriver } from "./connection.js";
import { openToRead } from "./file.js";
import { type JobRow, type ParkedRow, type StateRow, toEntry, toJob, toParked } from "./schema.js";

const PAGE = 100;

export interface DumpedTimer {
  lane: string;
  key?: string;
  at: number;
  body: string;
}

/** A bitmap of update ids, as in seen.ts, last added to at `at`. */
export interface SeenBlock {
  block: number;
  at: number;
  bits: Uint8Array;
}

/** One moment of a file. Each list is read a page at a time, so any size fits in memory. */
export interface Dump {
  /** The ids of the bots that have anything stored. */
  bots: number[];
  /** In the order of the keys' UTF-8 bytes, with entries that have expired but are not yet pruned. */
  state(bot: number): Iterable<[key: string, entry: Entry]>;
  /** Oldest first, as are timers and parked work. */
  jobs(bot: number): Iterable<Job>;
  timers(bot: number): Iterable<DumpedTimer>;
  parked(bot: number): Iterable<Parked>;
  seen(bot: number): Iterable<SeenBlock>;
  close(): void;
}

/** Works beside a running server, unless `exclusive`: that is refused if one is running, and keeps one from starting. */
export async function openDump(path: string, { exclusive = false } = {}): Promise<Dump> {
  const db = openToRead(await loadDriver(), resolve(path), exclusive);

  function list<Row, Item>(table: string, order: keyof Row & string, toItem: (row: Row) => Item) {
    // The plus keeps SQLite from choosing an index on bot, and sorting all of its rows for every page.
    const owner = order === "id" ? "+bot" : "bot";
    const sql = `SELECT * FROM ${table} WHERE ${owner} = ? AND ${order} > ? ORDER BY ${order} LIMIT ${PAGE}`;
    return function* (bot: number): Iterable<Item> {
      let after: string | number | undefined = order === "key" ? "" : -Number.MAX_VALUE;
      while (after !== undefined) {
        const rows: Row[] = db.all<Row>(sql, bot, after);
        for (const row of rows) yield toItem(row);
        after = rows[PAGE - 1]?.[order] as string | number | undefined;
      }
    };
  }

  type TimerRow = Omit<DumpedTimer, "key"> & { id: number; key: string | null };
  type SeenRow = Omit<SeenBlock, "bits"> & { bits: ArrayBuffer };
  const owners = ["state", "jobs", "timers", "parked", "seen"].map((table) => `SELECT bot FROM ${table}`);
  try {
    return {
      bots: db.all<{ bot: number }>(`${owners.join(" UNION ")} ORDER BY bot`).map(({ bot }) => bot),
      state: list("state", "key", (row: StateRow): [string, Entry] => [row.key, toEntry(row)]),
      jobs: list<JobRow, Job>("jobs", "id", toJob),
      timers: list("timers", "id", ({ lane, key, at, body }: TimerRow) => ({ lane, key: key ?? undefined, at, body })),
      parked: list<ParkedRow, Parked>("parked", "id", toParked),
      seen: list("seen", "block", ({ block, at, bits }: SeenRow) => ({ block, at, bits: new Uint8Array(bits) })),
      close: db.close,
    };
  } catch (error) {
    db.close();
    throw error;
  }
}
