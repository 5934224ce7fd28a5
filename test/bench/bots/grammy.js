import { run, sequentialize } from "@grammyjs/runner";
import { Bot, session, webhookCallback } from "grammy";
import { apiUrl, listen, ready, secretToken, sessionStore, token, useWebhook } from "./setting.js";

const bot = new Bot(token, { client: { apiRoot: apiUrl } });
bot.use(sequentialize((context) => context.chatId?.toString()));
bot.use(session({ initial: () => ({ count: 0 }), storage: await sessionStore() }));
bot.on("message:text", (context) => context.reply(`${context.message.text}:${++context.session.count}`));

await bot.init();
if (useWebhook) listen(webhookCallback(bot, "http", { secretToken }));
else {
  run(bot);
  ready();
}
