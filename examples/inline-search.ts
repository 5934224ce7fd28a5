// Type "@your_bot teapot" in any chat to look up an HTTP status. Turn on inline mode with BotFather's /setinline.
import { STATUS_CODES } from "node:http";
import { answerInline, article, bold, fmt, inlineKeyboard, inlineQuery, makeApp, reply } from "tg-ring";
import { runExample } from "./run.js";

const PAGE_SIZE = 20;

const statuses = Object.entries(STATUS_CODES).map(([code, phrase]) => ({ code, title: `${code} ${phrase}` }));

export const app = makeApp([
  [
    inlineQuery(),
    ({ update }) => {
      const { query, offset } = update.inline_query;
      const found = statuses.filter(({ title }) => title.toLowerCase().includes(query.trim().toLowerCase()));
      // Telegram sends `next_offset` back as `offset` when the user scrolls to the end of the list.
      const start = Number(offset) || 0;
      const end = start + PAGE_SIZE;
      const page = found.slice(start, end).map(({ code, title }) => article(code, title, fmt`HTTP ${bold(title)}`));
      return answerInline(update, page, { next_offset: end < found.length ? `${end}` : "" });
    },
  ],
  [
    "/start",
    ({ update, me }) =>
      reply(update, `Type @${me.username} and a code or a word, in any chat.`, {
        reply_markup: inlineKeyboard([{ text: "Try it", switch_inline_query_current_chat: "teapot" }]),
      }),
  ],
]);

await runExample(import.meta.url, app);
