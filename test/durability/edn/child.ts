// Serves the counter until it is killed. Its settings are its one argument, in JSON.
import { makeClient, poll, webhook } from "tg-ring";
import { postgresStorage } from "tg-ring/postgres";
import { sqliteStorage } from "tg-ring/sqlite";
import { makeCounter } from "./counter.js";

const { baseUrl, token, dbPath, pgUrl, byWebhook, options, ...settings } = JSON.parse(process.argv[2]);

process.on("disconnect", () => process.exit(2));
process.channel.unref();

const client = makeClient({ baseUrl, token });
const app = makeCounter({ ...settings, hangs: true });
const storage = pgUrl ? postgresStorage(pgUrl) : dbPath && sqliteStorage(dbPath);

if (byWebhook) {
  const { port } = await webhook(client, app, { ...options, storage, secretToken: "s", port: 0, host: "127.0.0.1" });
  await client.invoke({ op: "setWebhook", request: { url: `http://127.0.0.1:${port}/`, secret_token: "s" } });
} else await poll(client, app, { ...options, storage });
