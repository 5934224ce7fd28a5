import { makeApp, reply } from "tg-ring";
import { ask, enterScene, exitScene, scene, wrapScenes } from "tg-ring/scenes";
import { testBot } from "tg-ring/testing";
import { onTestFinished } from "vitest";
import { z } from "zod";

export async function start(app, options?) {
  const bot = await testBot(app, options);
  onTestFinished(() => bot.stop());
  return { bot, ada: bot.user("Ada"), bob: bot.user("Bob") };
}

export const fromBot = (chat) => chat.messages.filter(({ from }) => from.is_bot);
export const said = (chat) => fromBot(chat).map(({ text, caption }) => text ?? caption);
export const last = (chat) => said(chat).at(-1);

export async function sendAll(user, ...texts) {
  for (const text of texts) await user.send(text);
}

export const tellState = ({ update, scene }) => reply(update, JSON.stringify(scene.state));
export const askName = ask("name", z.string(), "Name?");
export const askAge = ask("age", z.coerce.number("A number, please."), "Age?");
export const form = (options = {}) => scene("form", { steps: [askName, askAge], done: tellState, ...options });

/** /start enters the first of the scenes. */
export function appOf(scenes, routes = [], { words, after = [], ...options } = {}) {
  const own = [
    ["/start", () => enterScene(scenes[0])],
    ["/cancel", ({ update }) => ({ ...reply(update, "Cancelled"), ...exitScene() })],
  ];
  return makeApp([...routes, ...own], { middleware: [[wrapScenes, scenes, words], ...after], ...options });
}
