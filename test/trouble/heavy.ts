// Serves one heavy load from a SQLite file, and exits with 0 if its heap was enough. Arguments: file, load, chats.
import { setTimeout as sleep } from "node:timers/promises";
import { event, makeApp, poll, upload } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { makeTelegram, range, throttle } from "./telegram.js";

const [path, load, chats] = process.argv.slice(2);
const telegram = makeTelegram();
const uploads = () => telegram.calls.filter(({ method }) => method === "sendDocument").length;

function sendFile({ update }) {
  const document = upload({ data: new Uint8Array(2e6), name: "a" });
  return { op: "sendDocument", request: { chat_id: update.event.chat_id, document } };
}
const remember = ({ update }) => ({ setSession: { text: Buffer.alloc(1e6, `${update.event.chat_id}`).toString() } });
const app = makeApp([
  [event("throttled"), sendFile],
  [event("sessions"), remember],
]);
if (load === "throttled") telegram.script = (method) => (method === "sendDocument" ? throttle(600) : undefined);

const server = await poll(telegram.client(), app, { storage: sqliteStorage(path) });
const names = load === "restart" ? [] : range(Number(chats), 1);
await Promise.all(names.map((chat_id) => server.emit({ name: load, chat_id })));
const isOver = () => (load === "sessions" ? server.health().totals.events : uploads()) >= Number(chats);
while (!isOver()) await sleep(20);
await server.stop();
process.exit(0);
