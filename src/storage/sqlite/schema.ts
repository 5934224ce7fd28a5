// The file's layout. This is a stored format: a change to it needs a new version and a migration.

import { decodeValue } from "../../codec.js";
import type { Entry, Job, Parked } from "../backend.js";

export const SCHEMA_VERSION = 1;
/** "tgRg", in the header field that SQLite keeps for telling whose file it is. */
export const APPLICATION_ID = 0x74675267;

export const SCHEMA = `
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

  PRAGMA file.application_id = ${APPLICATION_ID};
  PRAGMA file.user_version = ${SCHEMA_VERSION};
`;

export interface StateRow {
  key: string;
  version: number;
  expires_at: number | null;
  value: string;
}

export interface JobRow extends Omit<Job, "urgent" | "inFlight" | "calls" | "key"> {
  key: string | null;
  urgent: number;
  risked: number;
  calls: string | null;
}

export type ParkedRow = Omit<Parked, "calls"> & { calls: string | null };

export function toEntry({ value, version, expires_at }: Omit<StateRow, "key">): Entry {
  return { value: decodeValue(value), version, expiresAt: expires_at ?? undefined };
}

export function toJob({ id, lane, urgent, at, tries, sent, risked, body, calls, key }: JobRow): Job {
  return {
    id,
    lane,
    urgent: urgent === 1,
    at,
    tries,
    sent,
    inFlight: risked === 1,
    attempts: 0,
    body,
    calls: calls ?? undefined,
    key: key ?? undefined,
  };
}

export function toParked({ id, kind, at, lane, reason, body, calls }: ParkedRow): Parked {
  return { id, kind, at, lane, reason, body, calls: calls ?? undefined };
}
