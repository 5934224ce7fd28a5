import type { Client } from "pg";
import { unlessAborted } from "../../waiting.js";
import type { Database } from "./database.js";
import { makeClient } from "./driver.js";

const AS_TEXT = { getTypeParser: () => String };

/** A pooler whose pool is used up greets a client, and lets its first query wait. */
export async function backendOf(client: Client): Promise<string> {
  const { rows } = await client.query({ text: "select pg_backend_pid()", rowMode: "array", types: AS_TEXT });
  return rows[0]?.[0];
}

/**
 * Tells whether a pooler lends `client` a session for only a transaction at a time. Two workers could then hold one
 * lock. Such a pooler gives two clients the same session, or one client two.
 */
export async function sharesSessions(client: Client, database: Database, ended: AbortSignal): Promise<boolean> {
  const first = await backendOf(client);
  // The id that came with the greeting is the server's own only if nothing stands between.
  if (first === String((client as Client & { processID?: number }).processID)) return false;
  const { client: other } = await makeClient(database);
  try {
    await unlessAborted(other.on("error", () => {}).connect(), ended);
    const second = await unlessAborted(backendOf(other), ended);
    // Asked in any case: had `client` gone meanwhile, any pooler could have passed its session on.
    return (await backendOf(client)) !== first || second === first;
  } finally {
    void other.end();
  }
}
