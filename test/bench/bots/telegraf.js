import { Agent } from "node:http";
import { session, Telegraf } from "telegraf";
import { message } from "telegraf/filters";
import { apiUrl, listen, ready, secretToken, sessionStore, token, useWebhook } from "./setting.js";

const sessions = await sessionStore();
const store = { get: (key) => sessions.read(key), set: (key, value) => sessions.write(key, value), delete() {} };
// Its own keep-alive agent is for HTTPS only. A reply in the webhook's response would never reach the stand-in.
const bot = new Telegraf(token, {
  telegram: { apiRoot: apiUrl, agent: new Agent({ keepAlive: true }), webhookReply: false },
});
bot.use(session({ store, getSessionKey: (context) => `${context.chat.id}`, defaultSession: () => ({ count: 0 }) }));
bot.on(message("text"), (context) => context.reply(`${context.message.text}:${++context.session.count}`));

if (useWebhook) listen(bot.webhookCallback("/", { secretToken }));
else bot.launch(() => ready());
