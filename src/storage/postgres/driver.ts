import type { Client, ClientConfig } from "pg";
import { importPeer } from "../../peer.js";
import type { Database } from "./database.js";

type PoolInside = { Client?: typeof Client; options: ClientConfig & { onConnect?(client: Client): unknown } };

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
