import { type Change, FAILED_KINDS, MOST_PARKED, PARKED_KINDS, type Parked, type ParkedKind } from "../backend.js";
import { type Connection, LIST } from "./connection.js";
import { type ParkedRow, toParked } from "./rows.js";

/** The two counts of the contract, and by kind how much work is not pinned. */
export type ParkedCounts = Record<"parked" | "failed" | ParkedKind, number>;

type Group = Pick<ParkedRow, "kind" | "pinned">;

function count(counts: ParkedCounts, { kind, pinned }: Group, more: number): void {
  counts[FAILED_KINDS.includes(kind) ? "failed" : "parked"] += more;
  if (!pinned) counts[kind] += more;
}

export function countParked(db: Connection, bot: number): ParkedCounts {
  const counts = { parked: 0, failed: 0, update: 0, calls: 0, handler: 0, task: 0 };
  const sql = "SELECT kind, pinned, count(*) AS n FROM parked WHERE bot = ? GROUP BY kind, pinned";
  for (const group of db.all<Group & { n: number }>(sql, bot)) count(counts, group, group.n);
  return counts;
}

/** Brings `counts` up to date, and returns how much older work it dropped to make way. */
export function park(
  db: Connection,
  bot: number,
  counts: ParkedCounts,
  work: NonNullable<Change["park"]>,
  now: number,
) {
  const { kind } = work;
  const pinned = work.pinned ? 1 : 0;
  // A reason quotes an error, which may quote a user, and some drivers read text only as far as a NUL.
  const reason = work.reason.replaceAll("\0", "\ufffd");
  const row = [bot, kind, pinned, now, work.lane, reason, work.body, work.calls ?? null];
  db.runRows("INSERT INTO parked (bot, kind, pinned, at, lane, reason, body, calls) VALUES ?", [row]);
  count(counts, { kind, pinned }, 1);
  if (counts[kind] <= MOST_PARKED) return 0;
  const oldest = "SELECT id FROM parked WHERE bot = ? AND kind = ? AND pinned = 0 ORDER BY id LIMIT ?";
  const dropped = db.run(`DELETE FROM parked WHERE id IN (${oldest})`, bot, kind, counts[kind] - MOST_PARKED);
  count(counts, { kind, pinned: 0 }, -dropped);
  return dropped;
}

/** Brings `counts` up to date, and returns whether there was such work. */
export function unpark(db: Connection, bot: number, counts: ParkedCounts, id: number): boolean {
  const work = db.get<Group>("SELECT kind, pinned FROM parked WHERE id = ? AND bot = ?", id, bot);
  if (work) count(counts, work, -db.run("DELETE FROM parked WHERE id = ?", id));
  return work !== undefined;
}

const ALL_KINDS: readonly ParkedKind[] = [...PARKED_KINDS, ...FAILED_KINDS];

export function listParked(db: Connection, bot: number, after: number, limit: number, kinds = ALL_KINDS): Parked[] {
  const ids = `
    SELECT id FROM parked INDEXED BY parked_by_kind
    WHERE bot = ? AND kind IN ${LIST} AND pinned IN (0, 1) AND id > ? ORDER BY id LIMIT ?`;
  const sql = `SELECT * FROM parked WHERE id IN (${ids}) ORDER BY id`;
  return db.all<ParkedRow>(sql, bot, JSON.stringify(kinds), after, limit).map(toParked);
}
