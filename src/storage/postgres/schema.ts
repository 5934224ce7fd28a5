import type { PostgresError, Session } from "./session.js";
import { CHANGES } from "./sql/changes.js";
import { CLAIMS } from "./sql/claims.js";
import { JOBS } from "./sql/jobs.js";
import { SYNC } from "./sql/sync.js";
import { STEPS, VERSION } from "./sql/tables.js";
import { WORKERS } from "./sql/workers.js";

const HAS_VERSION = "select from pg_tables where schemaname = 'tg_ring' and tablename = 'version'";
const LOCK_WAIT_S = 20;

const REFUSE_IF_RUNNING = `
  select string_agg(distinct bot::text, ', ') into _running from tg_ring.workers
  where not pg_try_advisory_xact_lock(tg_ring.lock_id(bot, 'worker ' || worker));
  if _running is not null then
    raise 'Workers of an older tg-ring are running on this database (bot %), and the tg_ring schema cannot go from '
      'version % to ${VERSION} under them. Nothing was changed. Stop them all, and then start the new ones.',
      _running, _from;
  end if;`;

// One transaction. The schema is only made if it is missing, since an administrator may have made it for a user who cannot.
const UPGRADE = `
  select pg_advisory_xact_lock(hashtextextended('tg-ring schema', 0));
  set local lock_timeout = '${LOCK_WAIT_S}s';
  set local enable_seqscan = on;
  do $upgrade$
  declare
    _from integer := 0;
    _running text;
  begin
    if exists (${HAS_VERSION}) then
      select version into _from from tg_ring.version;
      if _from >= ${VERSION} then return; end if;
      -- Once before the lock, so that a refusal holds nobody up, and once after it, when no more can enlist.
      ${REFUSE_IF_RUNNING}
      lock table tg_ring.workers;
      ${REFUSE_IF_RUNNING}
      update tg_ring.version set version = ${VERSION};
    else
      if not exists (select from pg_namespace where nspname = 'tg_ring') then create schema tg_ring; end if;
      create table tg_ring.version as select ${VERSION} as version;
    end if;
    ${STEPS.map((step, index) => `if _from <= ${index} then ${step} end if;`).join("\n")}
    ${WORKERS} ${CHANGES} ${CLAIMS} ${JOBS} ${SYNC}
  end $upgrade$`;

/** By SQLSTATE. */
const OBSTACLES: Record<string, string> = {
  "42501": "only the owner of its tables may do that. Start one worker as that user, once",
  "55P03": `another program, such as a backup, has held its tables for ${LOCK_WAIT_S} s. Start again when that is over`,
};

/** Gives 0 if the database has no schema, and refuses one that is newer. */
export async function schemaVersion(session: Session): Promise<number> {
  if ((await session.query(HAS_VERSION)).length === 0) return 0;
  const [row] = await session.query<{ version: number }>("select version from tg_ring.version");
  if (row && row.version <= VERSION) return row.version;
  throw new Error(
    `The tg_ring schema in this database has version ${row?.version}, and this tg-ring knows only up to ${VERSION}. ` +
      "It was written by a newer one: upgrade tg-ring.",
  );
}

export async function ensureSchema(session: Session): Promise<void> {
  const found = await schemaVersion(session);
  if (found === VERSION) return;
  const [row] = await session.query<{ server_encoding: string }>("show server_encoding");
  if (row?.server_encoding !== "UTF8" && row?.server_encoding !== "SQL_ASCII") {
    throw new Error(
      `The database's encoding is ${row?.server_encoding}, which cannot hold what people write in Telegram. ` +
        "Use a database created with ENCODING 'UTF8'.",
    );
  }
  try {
    await session.query(UPGRADE, undefined, Infinity);
  } catch (cause) {
    const obstacle = OBSTACLES[(cause as PostgresError).code ?? ""];
    if (found === 0 || !obstacle) throw cause;
    const what = `The tg_ring schema has to go from version ${found} to ${VERSION}`;
    throw new Error(`${what}, but ${obstacle}. Nothing was changed.`, { cause });
  }
  await schemaVersion(session);
}
