import { makeApp, reply } from "tg-ring";
import { expect, onTestFinished, test } from "vitest";
import { createKit } from "../../../src/testing/kit/index.js";
import { makeTraces } from "../../../src/testing/playground/traces.js";

test("calls that go on after a 429 are shown under their own update", async () => {
  const ignore = () => {};
  const traces = makeTraces(ignore, ignore);
  const app = makeApp([["/two", ({ update }) => ({ ops: ["a", "b"].map((text) => reply(update, text)) })]]);
  const { bot, onTrace, onCallTrace } = await createKit(traces.observe(app));
  onTestFinished(bot.stop);
  onTrace(traces.onTrace);
  onCallTrace(traces.onCallTrace);
  bot.emulator.fault({ method: "sendMessage", retryAfter: 1, times: 1 });

  await bot.user("Ada").send("/two");

  expect(traces.list()).toMatchObject([{ title: "/two", calls: [{ fate: "sent" }, { fate: "sent" }] }]);
});
