import { testBot } from "tg-ring/testing";
import { onTestFinished } from "vitest";

export async function start(app, options?) {
  const bot = await testBot(app, options);
  onTestFinished(bot.stop);
  return { bot, ada: bot.user("Ada"), bob: bot.user("Bob") };
}

export const said = (user) => user.messages.filter(({ from }) => from.is_bot).map(({ text }) => text);

/** Holds a handler until the test lets it go. */
export function gate() {
  let [open, arrive] = [() => {}, () => {}];
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  const reached = new Promise<void>((resolve) => {
    arrive = resolve;
  });
  function pass() {
    arrive();
    return opened;
  }
  return { open, reached, pass };
}
