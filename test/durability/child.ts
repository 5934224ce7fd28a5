// Serves the bot until it is killed. Its settings are its one argument, in JSON.
import { makeClient, poll, webhook } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { makeBot } from "./app.js";

const { baseUrl, token, dbPath, ednPath, secretToken, diesOnError, clockOffsetMs = 0 } = JSON.parse(process.argv[2]);

const realNow = Date.now;
Date.now = () => realNow() + clockOffsetMs;
process.on("disconnect", () => process.exit(2));
process.channel.unref();

const die = () => process.kill(process.pid, "SIGKILL");

const client = makeClient({ baseUrl, token });
const app = makeBot({ ednPath, onPoison: die });
const options = { storage: dbPath && sqliteStorage(dbPath), onError: diesOnError && die };

// Marks the start of this process among the calls that Telegram records.
await client.invoke({ op: "getMyCommands" });

if (secretToken) {
  const { port } = await webhook(client, app, { ...options, secretToken, port: 0, host: "127.0.0.1" });
  await client.invoke({ op: "setWebhook", request: { url: `http://127.0.0.1:${port}/`, secret_token: secretToken } });
} else await poll(client, app, options);
