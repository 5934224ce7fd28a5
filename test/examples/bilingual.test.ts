import { makeClient, poll } from "tg-ring";
import { startEmulator } from "tg-ring/testing";
import { expect, onTestFinished, test } from "vitest";
import { app } from "../../examples/bilingual.js";

async function start() {
  const tg = await startEmulator();
  const server = await poll(makeClient({ token: tg.token, baseUrl: tg.url }), app);
  onTestFinished(async () => {
    await server.stop();
    await tg.stop();
  });
  return tg;
}

const expectAnswer = (user, text) => expect.poll(() => user.messages.at(-1).text).toBe(text);

test("each user is answered in their own language, and a name stays text", async () => {
  const tg = await start();
  const ada = tg.user("<b>{name}", { language_code: "de" });
  const ivan = tg.user("Иван", { language_code: "ru" });

  await ada.send("/start");
  await expectAnswer(ada, "Hello, <b>{name}! Send /apples 3, or /language to switch.");
  expect(ada.messages.at(-1).entities).toContainEqual({ type: "bold", offset: 7, length: 9 });

  await ivan.send("/apples 22");
  await expectAnswer(ivan, "У вас 22 яблока.");
  await ivan.send("/apples many");
  await expectAnswer(ivan, "Укажите число яблок, например /apples 3.");
});

test("a chosen language outlasts the message that chose it", async () => {
  const ada = (await start()).user("Ada", { language_code: "en" });
  await ada.send("/language");
  await expectAnswer(ada, "Which language?");
  await ada.press("Русский");
  await expectAnswer(ada, "Буду говорить по-русски.");
  await ada.send("/apples 5");
  await expectAnswer(ada, "У вас 5 яблок.");
});
