import { Bot, webhookHandler } from "gramio";
import { apiUrl, listen, ready, secretToken, sessionStore, token, useWebhook } from "./setting.js";

const sessions = await sessionStore();
const bot = new Bot(token, { api: { baseURL: `${apiUrl}/bot` } }).on("message", async (context) => {
  const key = `${context.chatId}`;
  const count = ((await sessions.read(key))?.count ?? 0) + 1;
  await sessions.write(key, { count });
  await context.send(`${context.text}:${count}`);
});

await bot.start({ webhook: useWebhook });
if (useWebhook) listen(webhookHandler(bot, "http", secretToken));
else ready();
