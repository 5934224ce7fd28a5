import {
  answerCallback,
  answerInline,
  article,
  callbackData,
  combine,
  deleteMessage,
  editText,
  event,
  inlineKeyboard,
  inlineQuery,
  makeApp,
  on,
  removeKeyboard,
  reply,
  replyKeyboard,
} from "tg-ring";
import { terminalChat } from "tg-ring/testing";

const buttons = inlineKeyboard([
  [
    { text: "Edit", callback_data: "edit" },
    { text: "Drop", callback_data: "drop" },
  ],
]);

const app = makeApp([
  ["/buttons", ({ update }) => reply(update, "Pick", { reply_markup: buttons })],
  [callbackData("edit"), ({ update }) => combine(editText(update, "Picked"), answerCallback(update, "Done"))],
  [callbackData("drop"), ({ update }) => deleteMessage(update)],
  ["/keys", ({ update }) => reply(update, "Keys", { reply_markup: replyKeyboard(["Close"]) })],
  [/^Close$/, ({ update }) => reply(update, "Closed", { reply_markup: removeKeyboard() })],
  [inlineQuery(), ({ update }) => answerInline(update, [article("1", `About ${update.inline_query.query}`, "text")])],
  [on("document"), ({ update: { message }, update }) => reply(update, `${message.document.file_size} bytes`)],
  ["/soon", () => ({ schedule: [{ name: "ring", afterMs: 50 }] })],
  ["/never", () => ({ schedule: [{ name: "ring", afterMs: 86_400_000 }] })],
  [event("ring"), ({ update }) => reply(update, "Ring")],
  ["/draft", { op: "sendMessageDraft", request: { chat_id: 1001, draft_id: 1, text: "Once", can_stop: true } }],
  [on("stopped_message_generation"), ({ update }) => reply(update, "Stopped")],
  ["/boom", () => Promise.reject(new Error("boom"))],
  [on("text"), ({ update }) => reply(update, update.message.text)],
]);

await terminalChat(app);
