import assert from "node:assert/strict";
import { test } from "node:test";
import { testBot } from "tg-ring/testing";
import { app } from "./bot.js";

// With no key the stand-in model answers, so the test costs nothing.
delete process.env.OPENAI_API_KEY;

test("the second answer knows of the first", async (t) => {
  const bot = await testBot(app);
  t.after(() => bot.stop());
  const ada = bot.user("Ada");

  await ada.send("What is a ring?");
  await ada.send("And a field?");
  await bot.idle();

  assert.match(ada.messages.at(-1)?.text ?? "", /Question 2 was: And a field\?$/);
});
