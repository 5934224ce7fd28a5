// An emulator that others wrote, so that tg-ring is not checked only against its own idea of Telegram.
import TelegramServer from "telegram-test-api";
import { makeApp, makeClient, poll, readEdn, reply } from "tg-ring";
import { expect, onTestFinished, test } from "vitest";
import { freePort, tempPath } from "./serving.js";

test("the first program answers through telegram-test-api", async () => {
  const [token, path] = ["123:abc", tempPath("bot.edn")];
  const telegram = new TelegramServer({ host: "127.0.0.1", port: await freePort() });
  await telegram.start();
  const app = makeApp(
    [
      ["/hello", ({ update }) => ({ op: "sendMessage", request: { chat_id: update.message.chat.id, text: "Hi!" } })],
      ["/count", ({ update, store }) => ({ ...reply(update, `${store.n + 1}`), setStore: { n: store.n + 1 } })],
    ],
    { store: { path, initial: { n: 0 } } },
  );
  const server = await poll(makeClient({ token, baseUrl: telegram.config.apiURL }), app);
  onTestFinished(() => server.stop().then(() => telegram.stop()));
  const user = telegram.getClient(token);

  for (const text of ["/hello", "/count", "/count"]) await user.sendCommand(user.makeCommand(text));

  await expect.poll(() => telegram.storage.botMessages.map(({ message }) => message.text)).toEqual(["Hi!", "1", "2"]);
  expect(readEdn(path)).toEqual({ n: 2 });
});
