import assert from "node:assert/strict";
import { test } from "node:test";
import { event, makeApp, reply } from "tg-ring";
import { testBot } from "tg-ring/testing";

test("a timer survives a restart, and a failure rejects", async (t) => {
  const bot = await testBot(
    makeApp([
      ["/set", () => ({ schedule: [1, 2].map((days) => ({ name: "ring", afterMs: days * 86_400_000 })) })],
      [event("ring"), ({ update }) => reply(update, "Ring")],
      ["/boom", () => Promise.reject(new Error("boom"))],
    ]),
  );
  t.after(() => bot.stop());
  const ada = bot.user("Ada");
  await ada.send("/set");
  await bot.restart();
  await bot.advance(86_400_000);
  assert.equal(ada.messages.at(-1).text, "Ring");
  await assert.rejects(ada.send("/boom"), /boom/);
});
