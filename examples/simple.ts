// The smallest bot: each handler takes a request and returns a description of what should happen.
import { makeApp, on, reply } from "tg-ring";
import { runExample } from "./run.js";

export const app = makeApp([
  ["/hello", ({ update }) => ({ op: "sendMessage", request: { chat_id: update.message.chat.id, text: "Hi!" } })],
  [on("text"), ({ update }) => reply(update, update.message.text)],
]);

await runExample(import.meta.url, app);
