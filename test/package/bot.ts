// A new user's first program, run by .ci/check-package against the packed package, with no driver installed.
import assert from "node:assert/strict";
import { makeApp, makeClient, poll, readEdn, reply, wrapLog } from "tg-ring";
import * as i18n from "tg-ring/i18n";
import { markdown } from "tg-ring/markdown";
import * as payments from "tg-ring/payments";
import { postgresStorage } from "tg-ring/postgres";
import * as scenes from "tg-ring/scenes";
import { sqliteStorage } from "tg-ring/sqlite";
import { streamTask } from "tg-ring/stream";
import { testBot } from "tg-ring/testing";
import { undiciTransport } from "tg-ring/undici";

const app = makeApp(
  [
    ["/hello", ({ update }) => ({ op: "sendMessage", request: { chat_id: update.message.chat.id, text: "Hi!" } })],
    ["/count", ({ update, store }) => ({ ...reply(update, `${store.n + 1}`), setStore: { n: store.n + 1 } })],
  ],
  { store: { path: "bot.edn", initial: { n: 0 } }, middleware: [wrapLog] },
);

const bot = await testBot(app);
const ada = bot.user("Ada");
for (const text of ["/hello", "/count"]) await ada.send(text);
await bot.stop();
assert.deepEqual(
  ada.messages.map(({ text }) => text),
  ["/hello", "Hi!", "/count", "1"],
);
assert.deepEqual(readEdn("bot.edn"), { n: 1 });
assert.equal(markdown("**a** &amp; b").text, "a & b");
for (const part of [i18n.wrapI18n, payments.verifyInitData, scenes.wrapScenes, streamTask])
  assert.equal(typeof part, "function");

const client = makeClient({ token: "1:a", baseUrl: "http://127.0.0.1:1" });
if (!process.getBuiltinModule("node:sqlite")) {
  await assert.rejects(async () => poll(client, app, { storage: sqliteStorage("bot.db") }), /npm install libsql/);
}
await assert.rejects(
  async () => poll(client, app, { storage: postgresStorage("postgres://127.0.0.1:1/a") }),
  /npm install pg/,
);
const onUndici = makeClient({ token: "1:a", baseUrl: "http://127.0.0.1:1", transport: undiciTransport() });
await assert.rejects(onUndici.invoke({ op: "getMe" }), /npm install undici/);
