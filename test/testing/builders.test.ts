import { action, chatOf, editText, event, makeApp, on, reply } from "tg-ring";
import { eventUpdate, inlineUpdate, messageUpdate, pressUpdate, testRequest } from "tg-ring/testing";
import { expect, test } from "vitest";
import { said, start } from "./kit/setup.js";

test("a handler is called with a request, and its whole response compared", () => {
  const add = ({ update, store, match }) => ({ ...reply(update, "Added"), setStore: [...store, match.args] });
  expect(add(testRequest(messageUpdate("/add@test_bot  milk "), { store: ["eggs"] }))).toEqual({
    op: "sendMessage",
    request: { chat_id: 1001, text: "Added" },
    setStore: ["eggs", "milk"],
  });
});

test.each(["plain", "/count@test_bot 1", "/count@other_bot", "see example.com, @ada_l and #tag /x"])(
  "the request for %j is the one that a server gives",
  async (text) => {
    let real;
    const keep = (request) => {
      real = request;
    };
    const { ada } = await start(makeApp([["/count", keep]], { notFound: keep }));
    await ada.send(text);
    const { update, match, me, store, session } = testRequest(messageUpdate(text));
    expect({ ...real.update.message, date: 0 }).toEqual({ ...update.message, date: 0 });
    expect([real.match, real.me, real.store, real.session]).toEqual([match, me, store, session]);
  },
);

test("the sender and the chat are completed from what is given", () => {
  const chatFor = (fields) => chatOf(messageUpdate("hi", fields));
  expect(chatFor({ from: { id: 7, first_name: "Bob" } })).toEqual({ id: 7, type: "private", first_name: "Bob" });
  expect(chatFor({ chat: { id: -5 } })).toEqual({ id: -5, type: "supergroup", title: "Group" });
  expect(chatFor({ chat: { type: "group" } }).id).toBeLessThan(0);
  expect(testRequest(messageUpdate({ photo: [], caption: "/tag cat" })).match).toEqual({ command: "tag", args: "cat" });
});

test("predicates and builders take presses, inline queries and events", () => {
  const vote = action("vote");
  const press = testRequest(pressUpdate(vote.button("Yes", { id: 7 }), { message: { message_id: 9 } }));
  expect(vote.pressed(press)).toEqual({ id: 7 });
  expect(editText(press.update, "Voted").request).toEqual({ chat_id: 1001, message_id: 9, text: "Voted" });
  expect(editText(pressUpdate("x", { inline_message_id: "i" }), "Hi").request).toEqual({
    inline_message_id: "i",
    text: "Hi",
  });
  expect(inlineUpdate("tea", { offset: "20" }).inline_query).toMatchObject({
    query: "tea",
    offset: "20",
    from: { id: 1001 },
  });
  const ring = testRequest(eventUpdate("ring", { data: "tea", chat_id: 5 }));
  expect(event("ring")(ring)).toEqual({ name: "ring", data: "tea", chat_id: 5, user_id: 5 });
});

test("state is frozen, tx keeps what is written, and the client calls nothing", async () => {
  const store = { items: [] };
  const request = testRequest(messageUpdate("hi"), { store });
  expect(() => request.store.items.push(1)).toThrow(TypeError);
  expect(Object.isFrozen(store)).toBe(false);
  request.tx.write("n", 1);
  request.tx.write("n", (n) => n + 1);
  expect([await request.tx.read("n"), await testRequest(request.update).tx.read("n")]).toEqual([2, undefined]);
  await expect(request.client.invoke({ op: "getMe" })).rejects.toThrow("Give it a `client`, or use testBot");
});

test("a built update can be pushed to a test bot, again and again", async () => {
  const { bot, ada } = await start(
    makeApp([[on("dice"), ({ update }) => reply(update, `${update.message.dice.value}`)]]),
  );
  for (const value of [3, 6]) await bot.push(messageUpdate({ dice: { emoji: "🎲", value } }));
  expect(said(ada)).toEqual(["3", "6"]);
});

test.each([
  [() => testRequest("/start"), "takes an update"],
  [() => messageUpdate(5), "takes a text"],
  [() => pressUpdate({ text: "Open", url: "https://example.com" }), "callback_data"],
  [() => inlineUpdate(), "what the user typed"],
  [() => eventUpdate(""), "the name of the event"],
])("bad arguments are refused: %#", (build, message) => {
  expect(build).toThrow(message);
});
