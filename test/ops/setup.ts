import { testBot } from "tg-ring/testing";
import { onTestFinished } from "vitest";

export async function start(app, options?) {
  const bot = await testBot(app, options);
  onTestFinished(bot.stop);
  return { bot, ada: bot.user("Ada"), bob: bot.user("Bob") };
}

export const fromBot = (user) => user.messages.filter(({ from }) => from.is_bot);
export const said = (user) => fromBot(user).map(({ text }) => text);
