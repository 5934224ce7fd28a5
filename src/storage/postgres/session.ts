// One connection. Claims and locks last as long as the session that took them, so its life is what counts.
import type { CustomTypesConfig } from "pg";
import { unlessAborted } from "../../waiting.js";
import { adviceFor, NO_GREETING } from "./advice.js";
import type { Database } from "./database.js";
import { makeClient } from "./driver.js";
import { backendOf, sharesSessions } from "./pooler.js";

/** PostgreSQL ends a session that has been silent for this long, which is how a frozen process loses what it holds. */
export const SILENCE_MS = 6_000;
export const BEAT_MS = 1_000;
export const ANSWER_MS = 30_000;
const FIRST_ANSWER_MS = 10_000;
const READ_ONLY = "25006";
const NOT_ALLOWED = "42501";

const RIGHTS_REMEDY =
  "Have the database's owner run: CREATE SCHEMA tg_ring AUTHORIZATION <the bot's user>. If that schema exists: " +
  "GRANT USAGE, CREATE ON SCHEMA tg_ring TO <the bot's user>; " +
  "GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA tg_ring TO <the bot's user>";

// Queue tables swing between empty and huge, so statistics mislead the planner: every statement here has its index.
const SETTINGS = `
  set idle_session_timeout = ${SILENCE_MS};
  set idle_in_transaction_session_timeout = ${SILENCE_MS};
  set statement_timeout = 0;
  set lock_timeout = 0;
  set default_transaction_isolation = 'read committed';
  set extra_float_digits = 1;
  set enable_seqscan = off;
  set enable_bitmapscan = off;
  set plan_cache_mode = force_generic_plan;
  set jit = off;
  select set_config('synchronous_commit', 'on', false) where current_setting('synchronous_commit') = 'off';
  do $$ begin
    -- Takes a process that has gone out of the queue for a lock. Servers on Windows lack it.
    set client_connection_check_interval = ${BEAT_MS};
  exception when invalid_parameter_value then null;
  end $$`;

const [BOOL, INT8, INT4, JSON_TYPE, FLOAT8] = [16, 20, 23, 114, 701];

/** Our own, because an app can change the driver's parsers for the whole process. */
function parserOf(type: number): (text: string) => unknown {
  if (type === BOOL) return (text) => text === "t";
  if (type === JSON_TYPE) return JSON.parse;
  return type === INT8 || type === INT4 || type === FLOAT8 ? Number : String;
}
const types = { getTypeParser: parserOf } as CustomTypesConfig;

/** Keeps only the words and the code of the driver's error, which can refer to its client and so to the password. */
export class PostgresError extends Error {
  override name = "PostgresError";
  readonly code: string | undefined;

  constructor(error: unknown, explain: (reason: string) => string) {
    const { message, code } = error as { message?: string; code?: string };
    super(explain(message || code || String(error)));
    this.code = code;
  }
}

export interface Session {
  /** Queries run one at a time, in order. One with no answer in `timeoutMs` ends the session. */
  query<Row>(text: string, values?: unknown[], timeoutMs?: number): Promise<Row[]>;
  onNotification(listener: (payload: string) => void): void;
  ended: AbortSignal;
  end(): Promise<void>;
}

interface SessionOptions {
  /** Whether to look for a pooler in transaction mode. Behind any pooler, that takes a second connection for a moment. */
  probe?: boolean;
  /** Gives up connecting. */
  signal?: AbortSignal;
}

/** `name` shows as the `application_name` in pg_stat_activity. */
export async function openSession(database: Database, name: string, options: SessionOptions = {}): Promise<Session> {
  const { probe = true, signal } = options;
  const { client, prepare } = await makeClient(database);
  const place = `PostgreSQL at ${client.host}:${client.port}/${client.database}`;
  const life = new AbortController();
  let last: Promise<unknown> = Promise.resolve();
  let queued = 0;
  let beating: NodeJS.Timeout | undefined;
  let ending: Promise<void> | undefined;

  function end(why: unknown = "it was closed"): Promise<void> {
    clearInterval(beating);
    if (!ending) {
      // A server that has gone silent never answers a goodbye.
      const cut = setTimeout(() => client.connection.stream.destroy(), BEAT_MS);
      ending = client.end().finally(() => clearTimeout(cut));
      life.abort(new PostgresError(why, (reason) => `The connection to ${place} ended: ${reason}`));
    }
    return ending;
  }

  async function run(text: string, values: unknown[] | undefined, timeoutMs: number) {
    life.signal.throwIfAborted();
    const alarm = timeoutMs < Infinity ? setTimeout(end, timeoutMs, `no answer in ${timeoutMs / 1000} s`) : undefined;
    try {
      return (await client.query({ text, values, types })).rows;
    } catch (error) {
      life.signal.throwIfAborted();
      const { code } = error as { code?: string };
      // After a failover, a new connection may find the new primary.
      if (code === READ_ONLY) void end(error);
      const remedy = code === NOT_ALLOWED ? `. ${RIGHTS_REMEDY}` : "";
      throw new PostgresError(error, (reason) => `${place} reported: ${reason}${remedy}`);
    } finally {
      clearTimeout(alarm);
    }
  }

  function query<Row>(text: string, values?: unknown[], timeoutMs = ANSWER_MS): Promise<Row[]> {
    queued++;
    const rows = last.then(() => run(text, values, timeoutMs)).finally(() => queued--);
    last = rows.catch(() => {});
    return rows;
  }

  client.on("error", end);
  let pooled = false;
  let alarm: NodeJS.Timeout | undefined;
  const opening = new AbortController();
  const giveUp = () => opening.abort(signal?.reason);
  signal?.addEventListener("abort", giveUp);
  try {
    signal?.throwIfAborted();
    await unlessAborted(client.connect(), opening.signal);
    alarm = setTimeout(() => opening.abort(new Error(NO_GREETING)), FIRST_ANSWER_MS);
    // Before any setting is made, since a pooler would pass it on to other programs.
    if (probe) pooled = await unlessAborted(sharesSessions(client, database, opening.signal), opening.signal);
    else await unlessAborted(backendOf(client), opening.signal);
    if (!pooled) await unlessAborted(Promise.resolve(prepare()), opening.signal);
  } catch (error) {
    void end(error);
    throw new PostgresError(error, (reason) => `Cannot connect to ${place}: ${reason}. ${adviceFor(error)}`);
  } finally {
    clearTimeout(alarm);
    signal?.removeEventListener("abort", giveUp);
  }
  if (pooled) {
    void end();
    throw new Error(
      `${place} is a pooler in transaction mode, which cannot keep a worker's locks. Use the database's direct URL.`,
    );
  }
  try {
    await query(`${SETTINGS}; set application_name = ${client.escapeLiteral(name)}`);
  } catch (error) {
    void end(error);
    const tooOld = (error as PostgresError).code === "42704";
    throw tooOld ? new Error(`${place} is too old. Upgrade it to version 14 or later.`) : error;
  }
  beating = setInterval(() => queued === 0 && query("", undefined, SILENCE_MS - BEAT_MS).catch(() => {}), BEAT_MS);

  return {
    query,
    onNotification: (listener) => void client.on("notification", ({ payload = "" }) => listener(payload)),
    ended: life.signal,
    end: () => end(),
  };
}
