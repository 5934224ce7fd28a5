// What the user gives. No error here quotes a URL, since it may hold a password. No type here comes from `pg`,
// so that users need no @types/pg.

/** A `Pool` from the `pg` package. */
export interface PostgresPool {
  connect(): Promise<unknown>;
  options: object;
}

export type Database = string | PostgresPool;

const EXAMPLE = '"postgres://user:password@host:5432/database"';

export const isPostgresUrl = (text: string): boolean => /^postgres(ql)?:\/\//i.test(text);

export function checkDatabase(database: unknown): asserts database is Database {
  const pool = database as Partial<PostgresPool> | null | undefined;
  if (typeof pool?.connect === "function" && typeof pool.options === "object") return;
  if (typeof database !== "string" || !isPostgresUrl(database)) {
    const given = database ? `another ${typeof database}` : "nothing. Is its environment variable set?";
    throw new TypeError(`postgresStorage needs a pg.Pool or a URL such as ${EXAMPLE}, but got ${given}`);
  }
  // Such a password ends the host early, and its pieces would then be shown as the port and the database.
  const cutShort = /^[^/]+\/\/[^/?#]*[/?#].*@/s.test(database);
  if (cutShort || !URL.canParse(database.replace("@/", "@socket/"))) {
    throw new TypeError(
      `The PostgreSQL URL is malformed. Write it as ${EXAMPLE}, and pass each part through encodeURIComponent.`,
    );
  }
}
