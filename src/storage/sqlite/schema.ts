// The file's layout. This is a stored format: a change to it needs a new version and a migration.
import { LARGE_JOB } from "../backend.js";
import type { Connection } from "./connection.js";

export const SCHEMA_VERSION = 2;
/** "tgRg", in the header field that SQLite keeps for telling whose file it is. */
export const APPLICATION_ID = 0x74675267;

const VERSION_1 = `
  CREATE TABLE file.state (
    bot INTEGER NOT NULL,
    key TEXT NOT NULL,
    version INTEGER NOT NULL,
    expires_at INTEGER,
    value TEXT NOT NULL,
    PRIMARY KEY (bot, key)
  );
  CREATE INDEX file.state_by_expiry ON state (bot, expires_at) WHERE expires_at IS NOT NULL;

  CREATE TABLE file.jobs (
    id INTEGER PRIMARY KEY,
    bot INTEGER NOT NULL,
    lane TEXT NOT NULL,
    urgent INTEGER NOT NULL,
    at INTEGER NOT NULL,
    turn INTEGER, -- its place in the queue, while it is the oldest of its lane and unclaimed
    tries INTEGER NOT NULL,
    sent INTEGER NOT NULL DEFAULT 0,
    risked INTEGER NOT NULL DEFAULT 0,
    body TEXT NOT NULL,
    calls TEXT,
    key TEXT -- of the timer that it was
  );
  CREATE INDEX file.jobs_by_lane ON jobs (bot, lane);
  CREATE INDEX file.jobs_by_key ON jobs (bot, lane, key) WHERE key IS NOT NULL;
  CREATE INDEX file.jobs_by_turn ON jobs (bot, urgent, turn) WHERE turn IS NOT NULL;

  CREATE TABLE file.timers (
    id INTEGER PRIMARY KEY,
    bot INTEGER NOT NULL,
    lane TEXT NOT NULL,
    key TEXT,
    at INTEGER NOT NULL,
    body TEXT NOT NULL,
    UNIQUE (bot, lane, key)
  );
  CREATE INDEX file.timers_by_time ON timers (bot, at);

  CREATE TABLE file.parked (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    bot INTEGER NOT NULL,
    kind TEXT NOT NULL,
    at INTEGER NOT NULL,
    lane TEXT NOT NULL,
    reason TEXT NOT NULL,
    body TEXT NOT NULL,
    calls TEXT
  );
  CREATE INDEX file.parked_by_kind ON parked (bot, kind);

  CREATE TABLE file.seen (
    bot INTEGER NOT NULL,
    block INTEGER NOT NULL,
    at INTEGER NOT NULL,
    bits BLOB NOT NULL,
    PRIMARY KEY (bot, block)
  ) WITHOUT ROWID;
`;

const TO_VERSION_2 = `
  ALTER TABLE file.state ADD steps INTEGER;
  ALTER TABLE file.timers ADD repeats INTEGER NOT NULL DEFAULT 0;

  ALTER TABLE file.parked ADD pinned INTEGER NOT NULL DEFAULT 1; -- nothing says which old work concerns money
  DROP INDEX file.parked_by_kind;
  CREATE INDEX file.parked_by_kind ON parked (bot, kind, pinned);

  ALTER TABLE file.jobs ADD sort TEXT NOT NULL DEFAULT 'lanes';
  ALTER TABLE file.jobs ADD place INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE file.jobs ADD attempts INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE file.jobs ADD task TEXT;
  ALTER TABLE file.jobs ADD conversation TEXT;
  ALTER TABLE file.jobs ADD blocks TEXT;
  ALTER TABLE file.jobs ADD retry_at INTEGER;
  ALTER TABLE file.jobs ADD paused_until REAL;
  UPDATE jobs SET attempts = sent, sent = 0 WHERE calls IS NULL AND sent > 0;
  UPDATE jobs SET sort = 'urgent' WHERE urgent;
  DROP INDEX file.jobs_by_lane;
  DROP INDEX file.jobs_by_turn;
  CREATE INDEX file.jobs_by_lane ON jobs (bot, lane, place);
  CREATE INDEX file.jobs_by_turn ON jobs (bot, sort, turn) WHERE turn IS NOT NULL;
  CREATE INDEX file.jobs_by_retry ON jobs (bot, retry_at) WHERE retry_at IS NOT NULL;
  CREATE INDEX file.jobs_by_pause ON jobs (bot, paused_until) WHERE paused_until IS NOT NULL;
  CREATE INDEX file.jobs_blocking ON jobs (bot, blocks) WHERE blocks IS NOT NULL;
  CREATE INDEX file.jobs_begun ON jobs (bot, conversation) WHERE conversation IS NOT NULL AND attempts > 0;
  CREATE INDEX file.jobs_to_cancel ON jobs (bot, conversation, task, key) WHERE task IS NOT NULL AND sort <> 'cancelled';
`;

/** SQLite counts a character outside the basic plane once and JavaScript twice, so the doubtful are measured here. */
function markLargeJobs(db: Connection): void {
  const length = "length(body) + coalesce(length(calls), 0)";
  const sql = `SELECT id, ${length} AS length FROM jobs WHERE ${length} > ${LARGE_JOB / 2}`;
  const textOf = (id: number) =>
    db.get<{ text: string }>("SELECT body || coalesce(calls, '') AS text FROM jobs WHERE id = ?", id)?.text ?? "";
  for (const job of db.all<{ id: number; length: number }>(sql)) {
    const isLarge = job.length > LARGE_JOB || textOf(job.id).length > LARGE_JOB;
    if (isLarge) db.run("UPDATE jobs SET sort = 'large' WHERE id = ?", job.id);
  }
}

/** Brings a file up from the version that it has, 0 if it is blank. The caller's transaction makes this atomic. */
export function migrate(db: Connection, version: number): void {
  if (version === SCHEMA_VERSION) return;
  if (version === 0) db.exec(VERSION_1);
  db.exec(TO_VERSION_2);
  markLargeJobs(db);
  db.exec(`PRAGMA file.application_id = ${APPLICATION_ID}; PRAGMA file.user_version = ${SCHEMA_VERSION}`);
}
