// Statements on the jobs table, each for a whole set of rows.
import type { Cancel, Job, Progress } from "../backend.js";
import { type Connection, LIST } from "./connection.js";
import type { Param } from "./drivers.js";
import { type JobRow, PLACE, type Sort, toJob } from "./rows.js";

export type Head = { id: number; lane: string; sort: Sort; isBlocked?: boolean };
export type Added = Job & { sort: Sort; place: number };
export type Edit = Progress & { sort?: Sort };
/** The columns that keep a job waiting: until a time on the server's clock, or on this process's monotonic one. */
export type Clock = "retry_at" | "paused_until";

const JOB =
  "jobs.id, lane, sort, urgent, at, tries, sent, risked, attempts, body, calls, jobs.key, task, conversation, blocks";
const MOST_WOKEN = 1000;

const headOf = (lane: string) =>
  `(SELECT id FROM jobs AS head WHERE bot = ?1 AND head.lane = ${lane} ORDER BY place, id LIMIT 1)`;
const IS_BLOCKED = `
  (task IS NOT NULL AND EXISTS (SELECT 1 FROM jobs AS blocker WHERE bot = ?1 AND blocks = jobs.lane))`;

export function releaseClaims(db: Connection, ids: number[]): void {
  if (ids.length > 0) db.run(`UPDATE jobs SET tries = max(tries - 1, 0) WHERE id IN ${LIST}`, JSON.stringify(ids));
}

/** Gives a turn back to the jobs that were claimed, or paused by its clock, when the last server ended. */
export function restoreTurns(db: Connection, bot: number): void {
  const heads = `SELECT ${headOf("lanes.lane")} FROM (SELECT DISTINCT lane FROM jobs WHERE bot = ?1) AS lanes`;
  const isFree = `turn IS NULL AND retry_at IS NULL AND NOT ${IS_BLOCKED}`;
  db.run(`UPDATE jobs SET turn = id, paused_until = NULL WHERE id IN (${heads}) AND ${isFree}`, bot);
}

export function countBySort(db: Connection, bot: number) {
  const sql = "SELECT sort, count(*) AS jobs, count(turn) AS ready FROM jobs WHERE bot = ? GROUP BY sort";
  return db.all<{ sort: Sort; jobs: number; ready: number }>(sql, bot);
}

export function listLane(db: Connection, bot: number, lane: string, limit: number): Job[] {
  const sql = `SELECT ${JOB} FROM jobs WHERE bot = ? AND lane = ? ORDER BY place, id LIMIT ?`;
  return db.all<JobRow>(sql, bot, lane, limit).map(toJob);
}

export function listBegun(db: Connection, bot: number, conversation: string): Job[] {
  const sql = `SELECT ${JOB} FROM jobs WHERE bot = ? AND conversation = ? AND attempts > 0 ORDER BY id`;
  return db.all<JobRow>(sql, bot, conversation).map(toJob);
}

export function readHeads(db: Connection, bot: number, lanes: string[]): Head[] {
  if (lanes.length === 0) return [];
  const sql = `
    SELECT json_group_array(json_array(jobs.id, lane, sort, CASE WHEN ${IS_BLOCKED} THEN 1 ELSE 0 END)) AS heads
    FROM json_each(?2) AS wanted CROSS JOIN jobs ON jobs.id = ${headOf("wanted.value")}`;
  const heads: [number, string, Sort, number][] = JSON.parse(
    db.get<{ heads: string }>(sql, bot, JSON.stringify(lanes))?.heads ?? "[]",
  );
  return heads.map(([id, lane, sort, blocked]) => ({ id, lane, sort, isBlocked: blocked === 1 }));
}

export function holdHeads(db: Connection, ids: number[]): void {
  if (ids.length > 0) db.run(`UPDATE jobs SET place = ${PLACE.held} WHERE id IN ${LIST}`, JSON.stringify(ids));
}

export function readQueue(db: Connection, bot: number, sort: Sort, limit: number): number[] {
  if (limit <= 0) return [];
  const sql = "SELECT id FROM jobs WHERE bot = ? AND sort = ? AND turn IS NOT NULL ORDER BY turn LIMIT ?";
  return db.all<{ id: number }>(sql, bot, sort, limit).map(({ id }) => id);
}

export function claimStored(db: Connection, ids: number[]): Job[] {
  if (ids.length === 0) return [];
  const list = JSON.stringify(ids);
  db.run(`UPDATE jobs SET tries = tries + 1, turn = NULL WHERE id IN ${LIST}`, list);
  const sql = `SELECT ${JOB} FROM json_each(?) AS wanted CROSS JOIN jobs ON jobs.id = wanted.value`;
  return db.all<JobRow>(sql, list).map(toJob);
}

export function saveEdits(db: Connection, edits: Map<number, Edit>): void {
  // To name an indexed column at all makes SQLite rewrite the index entry, so those have a statement of their own.
  const [progress, indexed]: [Param[][], Param[][]] = [[], []];
  for (const [id, { calls = null, sent = null, inFlight, tries = null, attempts, lane, sort }] of edits) {
    progress.push([id, calls, sent, inFlight === undefined ? null : Number(inFlight), tries]);
    if ((attempts ?? lane ?? sort) !== undefined) indexed.push([id, attempts ?? null, lane ?? null, sort ?? null]);
  }
  db.runRows(
    `UPDATE jobs SET calls = coalesce(column2, calls), sent = coalesce(column3, sent),
       risked = coalesce(column4, risked), tries = coalesce(column5, tries)
     FROM (VALUES ?) WHERE id = column1`,
    progress,
  );
  db.runRows(
    `UPDATE jobs SET attempts = coalesce(column2, attempts), lane = coalesce(column3, lane), sort = coalesce(column4, sort)
     FROM (VALUES ?) WHERE id = column1`,
    indexed,
  );
}

export type Release = [id: number, retryAt: number | null, pausedUntil: number | null];

export function saveReleases(db: Connection, releases: Release[]): void {
  db.runRows(
    `UPDATE jobs SET tries = max(tries - 1, 0), retry_at = column2, paused_until = column3
     FROM (VALUES ?) WHERE id = column1`,
    releases,
  );
}

export function firstWaitEnd(db: Connection, bot: number, clock: Clock): number {
  const sql = `SELECT ${clock} AS at FROM jobs WHERE bot = ? AND ${clock} IS NOT NULL ORDER BY ${clock} LIMIT 1`;
  return db.get<{ at: number }>(sql, bot)?.at ?? Infinity;
}

/** Ends the first of the waits that are over. While more are, the next sync is due at once. */
export function endWaits(db: Connection, bot: number, clock: Clock, now: number): Head[] {
  const due = `FROM jobs WHERE bot = ? AND ${clock} <= ? ORDER BY ${clock}, id LIMIT ${MOST_WOKEN}`;
  const heads = db.all<Head>(`SELECT id, lane, sort ${due}`, bot, now);
  db.run(`UPDATE jobs SET ${clock} = NULL WHERE id IN (SELECT id ${due})`, bot, now);
  return heads;
}

type Found = Omit<Head, "isBlocked"> & { turn: number | null; retry_at: number | null; isHead: number };

/** Marks the tasks, and moves those that are not heads to lanes of their own. Returns them as they were. */
export function cancelTasks(db: Connection, bot: number, { task, conversation, key, id }: Cancel): Found[] {
  const sql = `
    SELECT id, lane, sort, turn, retry_at, id = ${headOf("jobs.lane")} AS isHead
    FROM jobs ${id === undefined ? "INDEXED BY jobs_to_cancel" : "NOT INDEXED"}
    WHERE bot = ?1 AND conversation = ?2 AND task = ?3 AND sort <> 'cancelled'
      AND ${key === undefined ? "?4 IS NULL" : "key = ?4"} AND ${id === undefined ? "?5 IS NULL" : "id = ?5"}`;
  const found = db.all<Found>(sql, bot, conversation, task, key ?? null, id ?? null).sort((a, b) => a.id - b.id);
  for (const job of found) if (!job.isHead) job.lane = `${job.lane}#${job.id}`;
  db.runRows(
    "UPDATE jobs SET sort = 'cancelled', retry_at = NULL, lane = column2 FROM (VALUES ?) WHERE id = column1",
    found.map((job) => [job.id, job.lane]),
  );
  return found;
}

export function saveTurns(db: Connection, heads: Head[], turns: Map<number, number>): void {
  db.runRows(
    "UPDATE jobs SET turn = column2 FROM (VALUES ?) WHERE id = column1",
    heads.filter(({ id }) => turns.has(id)).map(({ id }) => [id, turns.get(id) ?? null]),
  );
}

/** Each value costs time to pass, so the columns that most jobs leave empty are written only if `inFull`. */
export function insertJobs(db: Connection, bot: number, jobs: Added[], turns: Map<number, number>, inFull: boolean) {
  const insert = "INSERT INTO jobs (id, bot, lane, sort, urgent, at, turn, tries, body, calls, key";
  db.runRows(
    inFull ? `${insert}, place, task, conversation, blocks) VALUES ?` : `${insert}) VALUES ?`,
    jobs.map((job) => {
      const { id, lane, sort, urgent, at, tries, body, calls = null, key = null } = job;
      const row = [id, bot, lane, sort, Number(urgent), at, turns.get(id) ?? null, tries, body, calls, key];
      if (inFull) row.push(job.place, job.task ?? null, job.conversation ?? null, job.blocks ?? null);
      return row;
    }),
  );
}

export function deleteJobs(db: Connection, ids: number[]): void {
  if (ids.length > 0) db.run(`DELETE FROM jobs WHERE id IN ${LIST}`, JSON.stringify(ids));
}

/** Deletes the jobs behind `head` whose id or key is listed, and returns how many there were. */
export function deleteBehind(db: Connection, bot: number, head: Head, column: "id" | "key", list: unknown[]): number {
  if (list.length === 0) return 0;
  // Left to choose, SQLite may walk the whole lane.
  const table = column === "id" ? "jobs NOT INDEXED" : "jobs INDEXED BY jobs_by_key";
  const sql = `DELETE FROM ${table} WHERE ${column} IN ${LIST} AND bot = ? AND lane = ? AND id <> ?`;
  return db.run(sql, JSON.stringify(list), bot, head.lane, head.id);
}
