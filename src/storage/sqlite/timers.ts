import { NEVER, type NewJob, type TimerChange } from "../backend.js";
import { type Connection, LIST } from "./connection.js";

/** Returns by how much the number of timers rose. */
export function changeTimers(db: Connection, bot: number, change: TimerChange): number {
  const { lane } = change;
  const cancel = (key: string) => db.run("DELETE FROM timers WHERE bot = ? AND lane = ? AND key = ?", bot, lane, key);
  if ("cancel" in change) return -cancel(change.cancel);
  if ("resume" in change) {
    const sql = `UPDATE timers SET at = ? WHERE bot = ? AND lane = ? AND key = ? AND +at = ${NEVER}`;
    db.run(sql, change.at, bot, lane, change.resume);
    return 0;
  }
  if ("moveTo" in change) {
    if (change.moveTo === lane) return 0;
    db.run("UPDATE OR IGNORE timers SET lane = ? WHERE bot = ? AND lane = ?", change.moveTo, bot, lane);
    return -db.run("DELETE FROM timers WHERE bot = ? AND lane = ?", bot, lane);
  }
  const { key = null, at, body } = change;
  const replaced = key === null ? 0 : cancel(key);
  db.runRows("INSERT INTO timers (bot, lane, key, at, body, repeats) VALUES ?", [
    [bot, lane, key, at, body, change.repeats ? 1 : 0],
  ]);
  return 1 - replaced;
}

/** Returns the jobs that they become, and how many timers are gone: those that repeat stay. */
export function takeDueTimers(db: Connection, bot: number, now: number, limit: number): [due: NewJob[], gone: number] {
  type Row = { id: number; lane: string; key: string | null; body: string; repeats: number };
  const sql = "SELECT id, lane, key, body, repeats FROM timers WHERE bot = ? AND at <= ? ORDER BY at, id LIMIT ?";
  const rows = db.all<Row>(sql, bot, now, limit);
  const ids = JSON.stringify(rows.map(({ id }) => id));
  const gone = db.run(`DELETE FROM timers WHERE id IN ${LIST} AND NOT repeats`, ids);
  if (gone < rows.length) db.run(`UPDATE timers SET at = ${NEVER} WHERE id IN ${LIST}`, ids);
  return [rows.map(({ lane, key, body }) => ({ lane, key: key ?? undefined, body })), gone];
}

export function nextTimerAt(db: Connection, bot: number): number | undefined {
  return db.get<{ at: number }>("SELECT at FROM timers WHERE bot = ? ORDER BY at LIMIT 1", bot)?.at;
}
