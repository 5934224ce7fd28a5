// The bot that check.js runs on each runtime. It ends only when nothing is left to hold its process open.
import process from "node:process";
import { event, makeApp, makeClient, on, poll, reply, stopOnSignals, upload } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { undiciTransport } from "tg-ring/undici";

const { BASE_URL, DATABASE, TRANSPORT } = process.env;

const gift = { op: "sendGift", request: { user_id: 1, gift_id: "rose" }, onFailure: { name: "lost" } };

async function echoFile({ update, client }) {
  const data = await client.download(update.message.document.file_id);
  return { op: "sendDocument", request: { chat_id: update.message.chat.id, document: upload({ data, name: "copy" }) } };
}

const app = makeApp(
  [
    ["/count", ({ update, store }) => ({ ...reply(update, `Count ${store.n + 1}`), setStore: { n: store.n + 1 } })],
    // The reply leaves a kept connection for the gift, and that is where runtimes repeat a request by themselves.
    ["/gift", ({ update }) => ({ ops: [reply(update, "Sending"), gift] })],
    [event("lost"), ({ update }) => reply(update, "Fate unknown")],
    [on("document"), echoFile],
  ],
  { store: { initial: { n: 0 } } },
);

const client = makeClient({ baseUrl: BASE_URL, transport: TRANSPORT === "undici" ? undiciTransport() : undefined });
stopOnSignals(await poll(client, app, { storage: sqliteStorage(DATABASE) }));
