// With no storage, only the offset keeps an update from being handled twice.
import { makeApp, reply } from "tg-ring";
import { expect, test } from "vitest";
import { gate, setUp } from "../serving.js";
import { post, setUpWebhook } from "./webhook/posting.js";

const gift = { op: "sendGift", request: { user_id: 1, gift_id: "rose" } };

test("an update is confirmed before it spends money, once those before it have finished", async () => {
  const { tg, start, say, texts, callsOf, unconfirmed } = await setUp();
  const slow = gate();
  tg.fault({ method: "sendGift", delay: Infinity });
  say(2, "/slow");
  const giftUpdateId = say(1, "/gift");
  await start(
    makeApp([
      ["/slow", () => slow.opened],
      ["/gift", ({ update }) => ({ ...reply(update, "paying"), ops: [gift] })],
    ]),
  );
  await expect.poll(texts).toEqual(["paying"]);
  expect([await unconfirmed(), callsOf("sendGift")]).toEqual([2, []]);

  slow.open();

  await expect.poll(() => callsOf("sendGift")).toHaveLength(1);
  const before = tg.calls.slice(0, tg.calls.indexOf(callsOf("sendGift")[0]));
  expect(before).toContainEqual(
    expect.objectContaining({ params: expect.objectContaining({ offset: giftUpdateId + 1 }), result: [] }),
  );
});

test("a webhook's post is answered before its update spends money", async () => {
  const { tg, url, update, callsOf, warnings } = await setUpWebhook({}, [["/gift", () => gift]]);
  tg.fault({ method: "sendGift", delay: Infinity });

  expect((await post(url, update(1, "/gift"))).status).toBe(200);

  await expect.poll(() => callsOf("sendGift")).toHaveLength(1);
  expect(warnings).toEqual([]);
});

test("a repeated poll that is cut to one update does not move the offset back", async () => {
  const { tg, start, say, texts, callsOf } = await setUp();
  const slow = gate();
  const ids = [1, 2, 3].map((chatId) => say(chatId, "hi"));
  const server = await start(
    makeApp([[/hi/, async ({ update }) => (update.message.chat.id === 1 ? slow.opened : reply(update, "done"))]]),
  );
  await expect.poll(texts).toHaveLength(2);
  // Telegram cuts the answer to a poll that comes within half a second of the one before.
  tg.answer("getUpdates", callsOf("getUpdates")[0].result.slice(0, 1));
  await expect.poll(() => callsOf("getUpdates").at(-2)?.result).toHaveLength(1);

  const stopping = server.stop();
  slow.open();
  await stopping;

  expect(callsOf("getUpdates").at(-1).params.offset).toBe(ids.at(-1) + 1);
});
