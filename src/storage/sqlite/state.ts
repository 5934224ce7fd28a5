import { encodeValue } from "../../codec.js";
import type { Change, Entry, Write } from "../backend.js";
import { type Connection, LIST } from "./connection.js";
import { STATE_COLUMNS, type StateRow, toEntry } from "./rows.js";

/** Reads that are asked for together, as those of a sync's claims are, share one statement. */
export function makeReader(db: Connection, bot: number) {
  let next: { keys: string[]; rows: Promise<Map<string, StateRow>> } | undefined;

  async function readSoon(keys: string[]): Promise<Map<string, StateRow>> {
    await new Promise((resolve) => process.nextTick(resolve));
    next = undefined;
    const sql = `
      SELECT ${STATE_COLUMNS}, steps
      FROM json_each(?) AS wanted CROSS JOIN state ON bot = ? AND state.key = wanted.value`;
    return new Map(db.all<StateRow>(sql, JSON.stringify(keys), bot).map((row) => [row.key, row]));
  }

  return async (key: string): Promise<Entry | undefined> => {
    const keys = next?.keys ?? [];
    keys.push(key);
    next ??= { keys, rows: readSoon(keys) };
    const row = (await next.rows).get(key);
    return row && toEntry(row);
  };
}

export function scanEntries(db: Connection, bot: number, prefix: string, after: string, limit: number) {
  // No UTF-8 text holds the byte FF, so that bound is above every key with the prefix, and below all that follow.
  const sql = `
    SELECT ${STATE_COLUMNS}, steps FROM state
    WHERE bot = ?1 AND key >= max(?2, ?3) AND key <> ?3 AND key < ?2 || x'ff' ORDER BY key LIMIT ?4`;
  return db.all<StateRow>(sql, bot, prefix, after, limit).map((row): [string, Entry] => [row.key, toEntry(row)]);
}

export function pruneEntries(db: Connection, bot: number, now: number, limit: number): number {
  const expired = "SELECT rowid FROM state WHERE bot = ? AND expires_at <= ? LIMIT ?";
  return db.run(`DELETE FROM state WHERE rowid IN (${expired})`, bot, now, limit);
}

function readVersions(db: Connection, bot: number, changes: Change[]): Map<string, number> {
  const keys = new Set<string>();
  for (const { writes = [] } of changes) for (const { key, expect } of writes) if (expect !== undefined) keys.add(key);
  if (keys.size === 0) return new Map();
  const sql = `
    SELECT json_group_array(json_array(state.key, version)) AS pairs
    FROM json_each(?) AS wanted CROSS JOIN state ON bot = ? AND state.key = wanted.value`;
  return new Map(JSON.parse(db.get<{ pairs: string }>(sql, JSON.stringify([...keys]), bot)?.pairs ?? "[]"));
}

/** State as one batch changes it. Only the last write of each key reaches the file. */
export function draftState(db: Connection, bot: number, changes: Change[]) {
  const versions = readVersions(db, bot, changes);
  const written = new Map<string, Entry | undefined>();

  const isStale = ({ key, expect }: Write) => expect !== undefined && expect !== (versions.get(key) ?? 0);

  function write({ key, entry }: Write): void {
    versions.set(key, entry?.version ?? 0);
    written.set(key, entry);
  }

  function save(): void {
    const [kept, deleted] = [[], []] as [(string | number | null)[][], string[]];
    for (const [key, entry] of written) {
      if (entry)
        kept.push([bot, key, entry.version, entry.expiresAt ?? null, entry.steps ?? null, encodeValue(entry.value)]);
      else deleted.push(key);
    }
    db.runRows(
      `INSERT INTO state (bot, key, version, expires_at, steps, value) VALUES ?
       ON CONFLICT DO UPDATE SET
         version = excluded.version, expires_at = excluded.expires_at, steps = excluded.steps, value = excluded.value`,
      kept,
    );
    if (deleted.length === 0) return;
    db.run(`DELETE FROM state WHERE bot = ? AND key IN ${LIST}`, bot, JSON.stringify(deleted));
  }

  return { isStale, write, save };
}
