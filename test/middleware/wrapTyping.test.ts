import { setTimeout as sleep } from "node:timers/promises";
import { makeApp, reply, wrapTyping } from "tg-ring";
import { expect, test } from "vitest";
import { direct, group, message } from "../router/predicates/updates.js";

async function slowBot(data, options) {
  const statuses = () => bot.paramsOf("sendChatAction");
  const handler = async ({ update }) => {
    await expect.poll(() => statuses().length).toBeGreaterThan(1);
    return reply(update, "Done");
  };
  const bot = await direct(makeApp({ "/slow": { ...data, handler } }, { middleware: [[wrapTyping, options]] }));
  return { ...bot, statuses };
}

test("a slow handler shows its route's status in the right topic, again and again", async () => {
  const { texts, statuses } = await slowBot({ typing: "upload_photo" }, { afterMs: 0, everyMs: 50 });
  expect(await texts(message("/slow", { chat: group, is_topic_message: true, message_thread_id: 5 }))).toEqual([
    "Done",
  ]);
  expect(statuses()[0]).toEqual({ chat_id: group.id, message_thread_id: 5, action: "upload_photo" });
});

test("a status that Telegram refuses does no harm", async () => {
  const { tg, texts } = await slowBot({}, { afterMs: 0, everyMs: 50 });
  tg.fault({ method: "sendChatAction", status: 403 });
  expect(await texts(message("/slow"))).toEqual(["Done"]);
});

test("nothing shows after a handler has returned or thrown, or for a route that says no", async () => {
  const routes = {
    "/quick": () => {},
    "/fail": () => Promise.reject(new Error("broken")),
    "/quiet": { typing: false, handler: () => sleep(100) },
  };
  const { send, calls } = await direct(makeApp(routes, { middleware: [[wrapTyping, { afterMs: 1 }]] }));
  await send(message("/quick"));
  await expect(send(message("/fail"))).rejects.toThrow("broken");
  await send(message("/quiet"));
  expect(calls()).toEqual([]);
});
