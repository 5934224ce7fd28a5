import type { NewJob, TimerChange } from "../backend.js";
import type { Connection } from "./connection.js";

/** Returns by how much the number of timers rose. */
export function changeTimers(db: Connection, bot: number, change: TimerChange): number {
  const { lane } = change;
  const cancel = (key: string) => db.run("DELETE FROM timers WHERE bot = ? AND lane = ? AND key = ?", bot, lane, key);
  if ("cancel" in change) return -cancel(change.cancel);
  if ("resume" in change) throw new Error("Repeating timers need schema version 2.");
  if ("moveTo" in change) {
    if (change.moveTo === lane) return 0;
    db.run("UPDATE OR IGNORE timers SET lane = ? WHERE bot = ? AND lane = ?", change.moveTo, bot, lane);
    return -db.run("DELETE FROM timers WHERE bot = ? AND lane = ?", bot, lane);
  }
  const { key = null, at, body } = change;
  const replaced = key === null ? 0 : cancel(key);
  db.run("INSERT INTO timers (bot, lane, key, at, body) VALUES (?, ?, ?, ?, ?)", bot, lane, key, at, body);
  return 1 - replaced;
}

export function takeDueTimers(db: Connection, bot: number, now: number, limit: number): NewJob[] {
  const due = "FROM timers WHERE bot = ? AND at <= ? ORDER BY at, id LIMIT ?";
  const rows = db.all<{ lane: string; key: string | null; body: string }>(
    `SELECT lane, key, body ${due}`,
    bot,
    now,
    limit,
  );
  db.run(`DELETE FROM timers WHERE id IN (SELECT id ${due})`, bot, now, limit);
  return rows.map(({ lane, key, body }) => ({ lane, key: key ?? undefined, body }));
}

export function nextTimerAt(db: Connection, bot: number): number | undefined {
  return db.get<{ at: number }>("SELECT at FROM timers WHERE bot = ? ORDER BY at LIMIT 1", bot)?.at;
}
