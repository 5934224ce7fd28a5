import { expect, test } from "vitest";
import { start } from "../../examples/poll-or-webhook.js";
import { freePort, setUp, tempPath } from "../serving.js";

test("the count goes on from polling to a webhook and back, with nothing lost between", async () => {
  const { client, say, texts } = await setUp();
  const PORT = `${await freePort()}`;
  const polling = { DATABASE: tempPath("bot.db") };
  const posting = { ...polling, PORT, HOST: "127.0.0.1", WEBHOOK_URL: `http://127.0.0.1:${PORT}/` };

  for (const [index, env] of [polling, posting, polling].entries()) {
    say(1, "sent while it is down");
    const server = await start(client, env);
    await expect.poll(texts).toHaveLength(index + 1);
    await server.stop();
  }

  expect(texts()).toEqual(["Message 1", "Message 2", "Message 3"]);
});
