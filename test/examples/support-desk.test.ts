import { expect, test } from "vitest";
import { makeSupportDesk } from "../../examples/support-desk.js";
import { said, start } from "../testing/kit/setup.js";

const DESK = -1_000_000_000_777;

async function startDesk() {
  const { bot, ada, bob } = await start(makeSupportDesk(DESK));
  const sam = bot.user("Sam");
  const desk = bot.group("Desk", { id: DESK, admins: [sam], bot: "administrator", supergroup: true, forum: true });
  const topics = () =>
    bot.calls.filter(({ method, result }) => method === "createForumTopic" && result).map(({ result }) => result);
  const textsIn = ({ message_thread_id }) =>
    desk.messages
      .filter((message) => message.message_thread_id === message_thread_id)
      .flatMap(({ text }) => text ?? []);
  return { bot, ada, bob, sam, desk, topics, textsIn };
}

test("quick messages share one topic, in order, and each user has their own", async () => {
  const { ada, bob, topics, textsIn } = await startDesk();
  await Promise.all(["one", "two", "three"].map((text) => ada.send(text)));
  await bob.send("four");
  expect(topics().map(textsIn)).toEqual([["one", "two", "three"], ["four"]]);
});

test("an answer in a topic reaches its user alone, also after a restart", async () => {
  const { bot, ada, bob, sam, desk, topics } = await startDesk();
  await ada.send("Help");
  await bob.send("Me too");
  await bot.restart();
  await sam.in(desk.topic(topics()[0].name)).send("On it");
  await sam.in(desk).send("Lunch?");
  await sam.in(desk.topic("Rota")).send("Monday");
  expect([said(ada), said(bob)]).toEqual([["On it"], []]);
});

test("the staff hear when an answer cannot be delivered", async () => {
  const { ada, sam, desk, topics, textsIn } = await startDesk();
  await ada.send("Help");
  await ada.block();
  await sam.in(desk.topic(topics()[0].name)).send("On it");
  expect(textsIn(topics()[0]).at(-1)).toMatch(/^Not delivered.*blocked/);
});

test("a deleted topic is opened again, and a user hears if none can be", async () => {
  const { bot, ada, topics, textsIn } = await startDesk();
  bot.emulator.fault({ method: "createForumTopic", status: 400, times: 1 });
  await ada.send("one");
  expect(said(ada)).toEqual([expect.stringContaining("did not reach us")]);
  await ada.send("two");
  bot.emulator.fault({
    method: "copyMessage",
    status: 400,
    description: "Bad Request: message thread not found",
    times: 1,
  });
  await Promise.all(["three", "four"].map((text) => ada.send(text)));
  expect(topics().map(textsIn)).toEqual([["two"], ["three", "four"]]);
});
