import { makeApp, on } from "tg-ring";
import { streamTask } from "tg-ring/stream";
import { expect } from "vitest";
import { start } from "../../testing/kit/setup.js";

export { gate, pause } from "../../serving.js";
export { said } from "../../testing/kit/setup.js";

export const never = new Promise(() => {});

/** A model that takes these steps: a string is written, an error is thrown, and a promise is waited for. */
export const script = (...steps) =>
  async function* () {
    for (const step of steps) {
      if (step instanceof Error) throw step;
      if (typeof step === "string") yield step;
      else await step;
    }
  };

/** A model with one script for each attempt. */
export const scripts = (...attempts) => {
  let asked = 0;
  return () => script(...attempts[asked++])();
};

export const lines = (count, word = "line") =>
  Array.from({ length: count }, (_, index) => `${word} ${index} ${"x".repeat(40)}`).join("\n");

export function assistant(options, routes = []) {
  const answer = streamTask("answer", options);
  const outcomes = [];
  const app = makeApp(
    [
      ...routes,
      ["/stop", () => answer.cancel()],
      [on("text"), ({ update }) => answer.start(update.message.text, { queue: "chat" })],
      [on("business_message"), ({ update }) => answer.start(update.business_message.text)],
      [answer.done, ({ match }) => void outcomes.push(match.result)],
      [answer.failed, ({ match }) => void outcomes.push(match.error)],
      [answer.cancelled, () => void outcomes.push("cancelled")],
    ],
    { tasks: [answer] },
  );
  return { app, outcomes };
}

const quiet = { debug() {}, info() {}, warn() {}, error() {} };

export async function startWith(options, routes?) {
  const { app, outcomes } = assistant(options, routes);
  const { bot, ada, bob } = await start(app, { logger: quiet });
  const callsOf = (method) => bot.calls.filter((call) => call.method === method);

  /** The next outcome. It moves the clock on, so that retries come. */
  async function outcome() {
    while (outcomes.length === 0) {
      await bot.idle();
      if (outcomes.length === 0) await bot.advance(5_000);
    }
    expect(bot.calls.filter(({ error }) => /not modified/.test(JSON.stringify(error ?? "")))).toEqual([]);
    return outcomes.shift();
  }
  return { bot, ada, bob, callsOf, outcome };
}

export const fromBot = (user) => user.messages.filter(({ from }) => from.is_bot);
