import assert from "node:assert/strict";
import { test } from "node:test";
import { testBot } from "tg-ring/testing";
import { app } from "./bot.js";

test("the reminder survives a restart", async (t) => {
  const bot = await testBot(app);
  t.after(() => bot.stop());
  const ada = bot.user("Ada");

  await ada.send("milk");
  await ada.send("/later");
  await bot.restart();
  await bot.advance(3_600_000);

  assert.equal(ada.messages.at(-1)?.text, "To buy: milk");
});
