import type { NewJob, TimerChange } from "../backend.js";
import type { Connection } from "./connection.js";

const MOST_FIRED = 1000;

/** Returns by how much the number of timers rose. */
export function changeTimers(db: Connection, bot: number, change: TimerChange): number {
  const { lane } = change;
  const cancel = (key: string) => db.run("DELETE FROM timers WHERE bot = ? AND lane = ? AND key = ?", bot, lane, key);
  if ("cancel" in change) return -cancel(change.cancel);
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

export function takeDueTimers(db: Connection, bot: number, now: number): NewJob[] {
  const due = `FROM timers WHERE bot = ? AND at <= ? ORDER BY at, id LIMIT ${MOST_FIRED}`;
  const jobs = db.all<NewJob>(`SELECT lane, body ${due}`, bot, now);
  db.run(`DELETE FROM timers WHERE id IN (SELECT id ${due})`, bot, now);
  return jobs;
}

export function nextTimerAt(db: Connection, bot: number): number | undefined {
  return db.get<{ at: number }>("SELECT at FROM timers WHERE bot = ? ORDER BY at LIMIT 1", bot)?.at;
}
