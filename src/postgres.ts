import { makeStorage, type Storage } from "./storage/backend.js";
import { openPostgres } from "./storage/postgres/backend.js";
import { checkDatabase, type PostgresPool } from "./storage/postgres/database.js";

export type { PostgresPool };

/**
 * Keeps updates, state, calls and timers in PostgreSQL 14 or later, in a schema named `tg_ring`. The same app then runs
 * in any number of processes, and several bots can share the database.
 *
 * Each process holds up to five connections for as long as it runs. Given a `pg.Pool`, it opens them with the pool's
 * settings but beside the pool, so that your queries and the bot never starve each other. The pool is never ended.
 */
export function postgresStorage(urlOrPool: string | PostgresPool): Storage {
  checkDatabase(urlOrPool);
  return makeStorage((botId, hooks) => openPostgres(urlOrPool, botId, hooks));
}
