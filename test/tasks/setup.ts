import { reply } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { testBot } from "tg-ring/testing";
import { onTestFinished } from "vitest";
import { tempPath } from "../serving.js";

export const [SECOND, MINUTE, HOUR, DAY] = [1_000, 60_000, 3_600_000, 86_400_000];

/** With no storage given, a test bot's memory outlives `restart()`. */
export const STORAGES = [
  ["memory", () => undefined],
  ["SQLite", () => sqliteStorage(tempPath("bot.db"))],
];

export async function start(app, options = {}) {
  const warnings = [];
  const logger = { debug() {}, info() {}, warn: (_fields, text) => warnings.push(text), error() {} };
  const bot = await testBot(app, { logger, ...options });
  onTestFinished(() => bot.stop());
  return { bot, warnings, ada: bot.user("Ada"), bob: bot.user("Bob") };
}

export const said = (chat) => chat.messages.filter(({ from }) => from?.is_bot).map(({ text }) => text);

/** Routes that tell the chat how each run of the task ended. */
export const tellOutcomes = (work) => [
  [work.done, ({ update, match }) => reply(update, `done ${match.data}: ${match.result}`)],
  [work.failed, ({ update, match }) => reply(update, `failed ${match.data}: ${match.error.message}`)],
  [work.cancelled, ({ update, match }) => reply(update, `cancelled ${match.data}`)],
];

/** A task's `run` that ends when the test says so, or with the reason of its signal unless it is `deaf`. */
export function heldRuns({ deaf = false } = {}) {
  const runs = [];
  const run = (data, context) =>
    new Promise((resolve, reject) => {
      runs.push({ data, context, resolve, reject });
      if (!deaf) context.signal.addEventListener("abort", () => reject(context.signal.reason));
    });
  return { runs, run, begun: () => runs.map(({ data }) => data) };
}

/** What has been reported while `promise` settled, which a test bot throws. */
export const reportedBy = (promise) =>
  promise.then(
    () => "",
    (error) => error.message,
  );
