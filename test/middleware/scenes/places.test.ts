import { makeApp, on, reply } from "tg-ring";
import { ask, enterScene, previousStep, scene, wrapScenes } from "tg-ring/scenes";
import { messageUpdate } from "tg-ring/testing";
import { expect, test } from "vitest";
import { z } from "zod";
import { startLogged } from "../logged.js";

const form = scene("form", {
  steps: [ask("name", z.string(), "Name?"), ask("city", z.string(), "City?")],
  routes: [["/back", previousStep()]],
  done: ({ update, scene }) => reply(update, `${scene.state.name} of ${scene.state.city}`),
  timeoutMs: 60_000,
});

const app = () =>
  makeApp(
    [
      ["/form", enterScene(form)],
      [on("chat_join_request"), enterScene(form)],
    ],
    { middleware: [[wrapScenes, [form]]] },
  );

async function start() {
  const { bot, ada } = await startLogged(app());
  bot.emulator.answer("sendMessage", { message_id: 1 });
  const sent = () => bot.calls.filter(({ method }) => method === "sendMessage").map(({ params }) => params);
  return { bot, ada, sent };
}

test("a question takes its answer only in the topic where it was asked", async () => {
  const { bot, sent } = await start();
  const chat = { id: -1001, type: "supergroup", is_forum: true };
  for (const [text, topic] of [
    ["/form", 10],
    ["chatter", 20],
    ["chatter"],
    ["Eda", 10],
    ["/back"],
    ["chatter", 10],
    ["Ada"],
    ["Oslo"],
  ]) {
    const { message } = messageUpdate(text, {
      chat,
      ...(topic && { message_thread_id: topic, is_topic_message: true }),
    });
    await bot.push({ message });
  }
  expect(sent().map(({ text, message_thread_id }) => [text, message_thread_id])).toEqual([
    ["Name?", 10],
    ["City?", 10],
    ["Name?", undefined],
    ["City?", undefined],
    ["Ada of Oslo", undefined],
  ]);
});

test("a scene entered on a join request asks, listens and times out in the applicant's chat", async () => {
  const { bot, ada, sent } = await start();
  const from = { id: ada.id, is_bot: false, first_name: "Ada" };
  const chat_join_request = {
    chat: { id: -1001, type: "supergroup", title: "Club" },
    from,
    user_chat_id: ada.id,
    date: 1,
  };
  await bot.push({ chat_join_request });
  for (const text of ["Ada", "Oslo"]) await ada.send(text);
  await bot.push({ chat_join_request });
  await bot.advance(60_000);
  expect(sent().map(({ text }) => text)).toEqual([
    "Name?",
    "City?",
    "Ada of Oslo",
    "Name?",
    expect.stringMatching(/too long/),
  ]);
  expect(sent().filter(({ chat_id }) => chat_id !== ada.id)).toEqual([]);
});
