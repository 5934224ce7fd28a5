import { testBot } from "tg-ring/testing";
import { onTestFinished } from "vitest";

/** A test bot whose warnings and errors are gathered. Ada has the id 1, and Bob 2. */
export async function startLogged(app) {
  const [warnings, errors] = [[], []];
  const logger = {
    debug() {},
    info() {},
    warn: (_, text) => warnings.push(text),
    error: (_, text) => errors.push(text),
  };
  const bot = await testBot(app, { logger });
  onTestFinished(() => bot.stop());
  return { bot, ada: bot.user("Ada", { id: 1 }), bob: bot.user("Bob", { id: 2 }), warnings, errors };
}
