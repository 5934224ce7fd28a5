import { makeApp, makeClient, on, poll, reply, webhook } from "tg-ring";
import { apiUrl, commands, edn, folder, ready, secretToken, token, undici, useWebhook } from "./setting.js";

const count = ({ update, session }) => ({
  ...reply(update, `${update.message.text}:${session.count + 1}`),
  setSession: { count: session.count + 1 },
});
const unused = Array.from({ length: commands }, (_, index) => [`/command${index}`, count]);

/** As the README's first program does it: one value in a file, and no storage. */
function countInStore({ update, store }) {
  const { chat, text } = update.message;
  const next = (store[chat.id] ?? 0) + 1;
  return { ...reply(update, `${text}:${next}`), setStore: { ...store, [chat.id]: next } };
}

const app = edn
  ? makeApp([[on("text"), countInStore]], { store: { path: `${folder}/bot.edn` } })
  : makeApp([...unused, [on("text"), count]], { session: { initial: { count: 0 } } });

const transport = undici ? (await import("tg-ring/undici")).undiciTransport() : undefined;
const storage = folder && !edn ? (await import("tg-ring/sqlite")).sqliteStorage(`${folder}/bot.db`) : undefined;
const client = makeClient({ token, baseUrl: apiUrl, transport });
const server = useWebhook
  ? await webhook(client, app, { storage, secretToken, port: 0, host: "127.0.0.1" })
  : await poll(client, app, { storage });
ready(server.port);
