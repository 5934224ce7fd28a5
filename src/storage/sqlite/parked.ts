import { type Change, MOST_PARKED, type Parked } from "../backend.js";
import type { Connection } from "./connection.js";
import { type ParkedRow, toParked } from "./schema.js";

/** Returns by how much the number of parked items rose. */
export function park(db: Connection, bot: number, now: number, work: NonNullable<Change["park"]>): number {
  // A reason quotes an error, which may quote a user, and libsql reads text only as far as a NUL.
  const reason = work.reason.replaceAll("\0", "\ufffd");
  const row = [bot, work.kind, now, work.lane, reason, work.body, work.calls ?? null];
  db.runRows("INSERT INTO parked (bot, kind, at, lane, reason, body, calls) VALUES ?", [row]);
  if (work.kind !== "calls") return 1;
  const surplus = `
    SELECT id FROM parked WHERE bot = ? AND kind = 'calls' ORDER BY id DESC LIMIT -1 OFFSET ${MOST_PARKED}`;
  return 1 - db.run(`DELETE FROM parked WHERE id IN (${surplus})`, bot);
}

/** Returns whether there was such work. */
export function unpark(db: Connection, bot: number, id: number): boolean {
  return db.run("DELETE FROM parked WHERE id = ? AND bot = ?", id, bot) > 0;
}

export function listParked(db: Connection, bot: number, after: number, limit: number): Parked[] {
  const sql = "SELECT * FROM parked NOT INDEXED WHERE bot = ? AND id > ? ORDER BY id LIMIT ?";
  return db.all<ParkedRow>(sql, bot, after, limit).map(toParked);
}
