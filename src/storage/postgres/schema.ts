import type { Session } from "./session.js";
import { CHANGES } from "./sql/changes.js";
import { SYNC } from "./sql/sync.js";
import { TABLES } from "./sql/tables.js";
import { WORKERS } from "./sql/workers.js";

/** Covers the routines as well as the tables: a change to either needs a new version. */
const VERSION = 1;

// The schema is only made if it is missing, since an administrator may have made it for a user who cannot.
const CREATE = `
  select pg_advisory_xact_lock(hashtextextended('tg-ring schema', 0));
  do $create$ begin
    if exists (select from pg_tables where schemaname = 'tg_ring' and tablename = 'version') then return; end if;
    if not exists (select from pg_namespace where nspname = 'tg_ring') then create schema tg_ring; end if;
    create table tg_ring.version as select ${VERSION} as version;
    ${TABLES} ${WORKERS} ${CHANGES} ${SYNC}
  end $create$`;

/** Tells whether the database has the schema, and refuses one that is newer. */
export async function hasSchema(session: Session): Promise<boolean> {
  const tables = await session.query("select from pg_tables where schemaname = 'tg_ring' and tablename = 'version'");
  if (tables.length === 0) return false;
  const [row] = await session.query<{ version: number }>("select version from tg_ring.version");
  if (row?.version === VERSION) return true;
  throw new Error(
    `The tg_ring schema in this database has version ${row?.version}, and this tg-ring knows only version ${VERSION}. ` +
      "It was written by a newer one: upgrade tg-ring.",
  );
}

export async function ensureSchema(session: Session): Promise<void> {
  if (await hasSchema(session)) return;
  const [row] = await session.query<{ server_encoding: string }>("show server_encoding");
  if (row?.server_encoding !== "UTF8" && row?.server_encoding !== "SQL_ASCII") {
    throw new Error(
      `The database's encoding is ${row?.server_encoding}, which cannot hold what people write in Telegram. ` +
        "Use a database created with ENCODING 'UTF8'.",
    );
  }
  await session.query(CREATE);
  await hasSchema(session);
}
