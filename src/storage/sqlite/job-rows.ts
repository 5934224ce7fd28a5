// Statements on the jobs table, each for a whole set of rows.
import type { Job, JobStep } from "../backend.js";
import type { Connection } from "./connection.js";
import { type JobRow, toJob } from "./schema.js";

export type Head = Pick<Job, "id" | "lane" | "urgent">;
export type Progress = Extract<JobStep, { set: unknown }>["set"];

const LIST = "(SELECT value FROM json_each(?))";

export function releaseClaims(db: Connection, ids: number[]): void {
  db.run(`UPDATE jobs SET tries = max(tries - 1, 0) WHERE id IN ${LIST}`, JSON.stringify(ids));
}

export function listLane(db: Connection, bot: number, lane: string, limit: number): Job[] {
  const sql = `SELECT * FROM jobs WHERE bot = ? AND lane = ? ORDER BY id LIMIT ?`;
  return db.all<JobRow>(sql, bot, lane, limit).map(toJob);
}

export function readHeads(db: Connection, bot: number, lanes: string[]): Head[] {
  if (lanes.length === 0) return [];
  const sql = `
    SELECT json_group_array(json_array(jobs.id, lane, urgent)) AS heads
    FROM json_each(?) AS wanted
    CROSS JOIN jobs ON jobs.id = (SELECT min(id) FROM jobs WHERE bot = ? AND lane = wanted.value)`;
  const heads: [number, string, number][] = JSON.parse(
    db.get<{ heads: string }>(sql, JSON.stringify(lanes), bot)?.heads ?? "[]",
  );
  return heads.map(([id, lane, urgent]) => ({ id, lane, urgent: urgent === 1 }));
}

export function readQueue(db: Connection, bot: number, urgent: boolean, limit: number): number[] {
  const sql = "SELECT id FROM jobs WHERE bot = ? AND urgent = ? AND turn IS NOT NULL ORDER BY turn LIMIT ?";
  return db.all<{ id: number }>(sql, bot, Number(urgent), limit).map(({ id }) => id);
}

export function claimStored(db: Connection, ids: number[]): Job[] {
  if (ids.length === 0) return [];
  const list = JSON.stringify(ids);
  db.run(`UPDATE jobs SET tries = tries + 1, turn = NULL WHERE id IN ${LIST}`, list);
  const sql = "SELECT jobs.* FROM json_each(?) AS wanted CROSS JOIN jobs ON jobs.id = wanted.value";
  return db.all<JobRow>(sql, list).map(toJob);
}

export function saveProgress(db: Connection, progressed: Map<number, Progress>): void {
  db.runRows(
    `UPDATE jobs SET calls = coalesce(column2, calls), sent = coalesce(column3, sent),
       risked = coalesce(column4, risked), tries = coalesce(column5, tries)
     FROM (VALUES ?) WHERE id = column1`,
    Array.from(progressed, ([id, { calls = null, sent = null, inFlight, tries = null }]) => {
      return [id, calls, sent, inFlight === undefined ? null : Number(inFlight), tries];
    }),
  );
}

export function saveTurns(db: Connection, heads: Head[], turns: Map<number, number>): void {
  db.runRows(
    "UPDATE jobs SET turn = column2 FROM (VALUES ?) WHERE id = column1",
    heads.filter(({ id }) => turns.has(id)).map(({ id }) => [id, turns.get(id) ?? null]),
  );
}

export function insertJobs(db: Connection, bot: number, jobs: Job[], turns: Map<number, number>): void {
  db.runRows(
    "INSERT INTO jobs (id, bot, lane, urgent, at, turn, tries, body, calls, key) VALUES ?",
    jobs.map(({ id, lane, urgent, at, tries, body, calls = null, key = null }) => {
      return [id, bot, lane, Number(urgent), at, turns.get(id) ?? null, tries, body, calls, key];
    }),
  );
}

export function deleteJobs(db: Connection, ids: number[]): void {
  if (ids.length > 0) db.run(`DELETE FROM jobs WHERE id IN ${LIST}`, JSON.stringify(ids));
}

/** Deletes the jobs behind `head` whose id or key is listed, and returns how many there were. */
export function deleteBehind(
  db: Connection,
  bot: number,
  head: Omit<Head, "urgent">,
  column: "id" | "key",
  list: unknown[],
): number {
  if (list.length === 0) return 0;
  // The plus keeps SQLite from walking the whole lane by id.
  const sql = `DELETE FROM jobs WHERE ${column} IN ${LIST} AND bot = ? AND lane = ? AND +id > ?`;
  return db.run(sql, JSON.stringify(list), bot, head.lane, head.id);
}
