import { makeApp, makeClient, on, poll, reply, webhook } from "tg-ring";
import { apiUrl, commands, folder, ready, secretToken, token, undici, useWebhook } from "./setting.js";

const count = ({ update, session }) => ({
  ...reply(update, `${update.message.text}:${session.count + 1}`),
  setSession: { count: session.count + 1 },
});
const unused = Array.from({ length: commands }, (_, index) => [`/command${index}`, count]);
const app = makeApp([...unused, [on("text"), count]], { session: { initial: { count: 0 } } });

const transport = undici ? (await import("tg-ring/undici")).undiciTransport() : undefined;
const storage = folder && (await import("tg-ring/sqlite")).sqliteStorage(`${folder}/bot.db`);
const client = makeClient({ token, baseUrl: apiUrl, transport });
const server = useWebhook
  ? await webhook(client, app, { storage, secretToken, port: 0, host: "127.0.0.1" })
  : await poll(client, app, { storage });
ready(server.port);
