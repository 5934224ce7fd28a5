// One bot, two ways in. With WEBHOOK_URL it takes posts on PORT, and without it polls. Both use the same storage.
import { argv, env } from "node:process";
import { pathToFileURL } from "node:url";
import { type Client, makeApp, makeClient, on, poll, reply, stopOnSignals, webhook } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";

export const app = makeApp(
  [
    [
      on("text"),
      ({ update, session }) => ({ ...reply(update, `Message ${session.n + 1}`), setSession: { n: session.n + 1 } }),
    ],
  ],
  { session: { initial: { n: 0 } } },
);

export function start(client: Client, { WEBHOOK_URL, HOST, PORT = "8080", DATABASE = "bot.db" }: typeof env) {
  const storage = sqliteStorage(DATABASE);
  if (WEBHOOK_URL) return webhook(client, app, { storage, url: WEBHOOK_URL, host: HOST, port: Number(PORT) });
  return poll(client, app, { storage, deleteWebhook: true });
}

if (import.meta.url === pathToFileURL(argv[1] ?? "").href) stopOnSignals(await start(makeClient(), env));
