// Serves one heavy load from a SQLite file, and says how much of it is left.
import { setTimeout as sleep } from "node:timers/promises";
import { event, makeApp, poll, upload } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { makeTelegram, range, throttle } from "./telegram.js";

const [path, load, count] = process.argv.slice(2);
const chats = range(Number(count), 1);
const telegram = makeTelegram();
const uploads = () => telegram.calls.filter(({ method }) => method === "sendDocument").length;

function sendFile({ update }) {
  const document = upload({ data: new Uint8Array(2e6), name: "a" });
  return { op: "sendDocument", request: { chat_id: update.event.chat_id, document } };
}
function remember({ update, session }) {
  return { setSession: { text: Buffer.alloc(1e6, `${update.event.chat_id} ${session.text?.length}`).toString() } };
}
const app = makeApp([
  [event("upload"), sendFile],
  [event("remember"), remember],
]);
if (load === "throttled") telegram.script = (method) => (method === "sendDocument" ? throttle(600) : undefined);

const server = await poll(telegram.client(), app, { storage: sqliteStorage(path), concurrency: 10 });

async function until(isOver) {
  while (!isOver()) await sleep(10);
}
const emitTo = (some, name) => Promise.all(some.map((chat_id) => server.emit({ name, chat_id })));
const handled = (events) => until(() => server.health().totals.events >= events);

if (load === "sessions") {
  // They are made a few at a time, and then all changed at once.
  for (let made = 0; made < chats.length; made += 10) {
    await emitTo(chats.slice(made, made + 10), "remember").then(() => handled(made + 10));
  }
  await emitTo(chats, "remember").then(() => handled(2 * chats.length));
} else {
  if (load === "throttled") await emitTo(chats, "upload");
  await until(() => uploads() >= chats.length);
}
await server.stop();
console.log(`${server.health().backlog} left`);
