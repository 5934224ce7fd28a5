// From what the user gave to a driver's client. No error here quotes a URL, since it may hold a password.
import type { Client, ClientConfig } from "pg";
import { importPeer } from "../../peer.js";

/** A `Pool` from the `pg` package. */
export interface PostgresPool {
  connect(): Promise<unknown>;
  options: object;
}

export type Database = string | PostgresPool;

type PoolInside = { Client?: typeof Client; options: ClientConfig & { onConnect?(client: Client): unknown } };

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

/** A client that is not yet connected, and the step that a pool would run once it is. */
export async function makeClient(database: Database): Promise<{ client: Client; prepare(): unknown }> {
  const pool: PoolInside = typeof database === "string" ? { options: { connectionString: database } } : database;
  const Driver = pool.Client ?? (await importPeer("pg", () => import("pg"))).default.Client;
  const { options } = pool;
  const client = new Driver({
    ...options,
    // A pool hides this from spreading.
    password: options.password,
    // A wait for a lock can last for minutes, with nothing else on the wire.
    query_timeout: undefined,
    keepAlive: true,
    keepAliveInitialDelayMillis: 5_000,
    connectionTimeoutMillis: options.connectionTimeoutMillis || 10_000,
  });
  return { client, prepare: () => options.onConnect?.(client) };
}
