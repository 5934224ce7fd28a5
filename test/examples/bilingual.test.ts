import { expect, test } from "vitest";
import { app } from "../../examples/bilingual.js";
import { said, start } from "../testing/kit/setup.js";

test("each user is answered in their own language, and a name stays text", async () => {
  const { bot } = await start(app);
  const ada = bot.user("<b>{name}", { language_code: "de" });
  const ivan = bot.user("Иван", { language_code: "ru" });

  await ada.send("/start");
  expect(said(ada).at(-1)).toBe("Hello, <b>{name}! Send /apples 3, or /language to switch.");
  expect(ada.messages.at(-1).entities).toContainEqual({ type: "bold", offset: 7, length: 9 });

  await ivan.send("/apples 22");
  expect(said(ivan).at(-1)).toBe("У вас 22 яблока.");
  await ivan.send("/apples many");
  expect(said(ivan).at(-1)).toBe("Укажите число яблок, например /apples 3.");
});

test("a chosen language outlasts the message that chose it", async () => {
  const eve = (await start(app)).bot.user("Eve", { language_code: "en" });
  await eve.send("/language");
  expect(said(eve).at(-1)).toBe("Which language?");
  await eve.press("Русский");
  expect(said(eve).at(-1)).toBe("Буду говорить по-русски.");
  await eve.send("/apples 5");
  expect(said(eve).at(-1)).toBe("У вас 5 яблок.");
});
