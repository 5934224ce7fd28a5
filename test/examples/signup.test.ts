import { expect, test } from "vitest";
import { app } from "../../examples/signup.js";
import { last, said, sendAll, start } from "../middleware/scenes/setup.js";

test("the form corrects wrong answers, goes back, and keeps the member", async () => {
  const { ada } = await start(app);
  await sendAll(ada, "/start", "A", "Eda", "/back", "Ada", "old", "36");
  await ada.press("Pro");
  await ada.press("Share my contact");
  await ada.send("/me");
  expect(said(ada).slice(1)).toEqual([
    "That is too short for a name.",
    "How old are you, Eda?",
    said(ada)[0],
    "How old are you, Ada?",
    "Please give a number.",
    "Which plan would you like?",
    "Lastly, please share your phone number.",
    "Welcome, Ada! See your details with /me.",
    "Ada, 36, on the pro plan.",
  ]);
});

test("it can be cancelled, and gives up after ten minutes", async () => {
  const { bot, ada } = await start(app);
  await sendAll(ada, "/start", "/cancel", "/cancel", "/me");
  expect(said(ada).slice(1)).toEqual(["Cancelled.", "Nothing to cancel.", "Sign up with /start."]);
  await ada.send("/start");
  await bot.advance(600_000);
  expect(last(ada)).toBe("Let us leave it for now. Send /start to try again.");
});
