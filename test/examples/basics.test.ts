import { expect, test } from "vitest";
import { makeNewsletter } from "../../examples/broadcast.js";
import { app as customMiddleware } from "../../examples/custom-middleware.js";
import { app as noDefaults } from "../../examples/no-defaults.js";
import { app as reminders } from "../../examples/reminders.js";
import { app as simple } from "../../examples/simple.js";
import { app as useStore } from "../../examples/use-store.js";
import { said, start } from "../testing/kit/setup.js";

test.each([
  ["simple", simple, ["/hello", "echo"], ["Hi!", "echo"]],
  ["no-defaults", noDefaults, ["/whoami", "other"], ["I am @test_bot"]],
  [
    "custom-middleware",
    customMiddleware,
    ["/visit", "other", "/visit"],
    ["Visit 1", "Visit 3", "That makes 3. Well done!"],
  ],
])("%s answers", async (_name, app, sent, heard) => {
  const { ada } = await start(app);
  for (const text of sent) await ada.send(text);
  expect(said(ada)).toEqual(heard);
});

test("use-store counts for each chat and for all", async () => {
  const { bot } = await start(useStore);
  for (const name of ["Ada", "Bob", "Ada"]) await bot.user(name).send("/count");
  expect(said(bot.user("Ada"))).toEqual(["1 here, 1 in all", "2 here, 3 in all"]);
});

test("a reminder comes after a restart, unless it was forgotten", async () => {
  const { bot } = await start(reminders);
  const ada = bot.user("Ada");
  for (const text of ["/remind soon", "/remind 90d dentist", "/remind 10m tea", "/forget tea"]) await ada.send(text);

  await bot.restart();
  await bot.advance(90 * 86_400_000);

  expect(said(ada)).toEqual([
    expect.stringMatching(/^Say when/),
    "I will.",
    "I will.",
    "Forgotten.",
    "Reminder: dentist",
  ]);
});

test("an announcement reaches the subscribers, fills its progress bar, and forgets who has blocked the bot", async () => {
  const { bot } = await start(makeNewsletter([1001]));
  const [ada, bob, eve] = [bot.user("Ada"), bot.user("Bob"), bot.user("Eve")];
  for (const user of [bob, eve]) await user.send("/start");
  await eve.block();

  await bob.send("/announce Not an admin");
  await ada.send("/announce We have moved.");

  await bot.idle();
  expect(said(ada)).toEqual(["██████████ 1 of 2 sent, 1 blocked (done)"]);
  expect(said(bob)).toEqual(["Subscribed.", expect.stringMatching(/admins/), "We have moved."]);
  await ada.send("/announce Again.");
  await bot.idle();
  expect(said(ada).at(-1)).toBe("██████████ 1 of 1 sent, 0 blocked (done)");
});
