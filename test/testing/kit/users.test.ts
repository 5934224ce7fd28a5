import {
  answerInline,
  article,
  editText,
  inlineKeyboard,
  inlineQuery,
  kindOf,
  makeApp,
  on,
  reply,
  userOf,
} from "tg-ring";
import { acceptCheckout, refuseCheckout, replyInvoice } from "tg-ring/payments";
import { expect, test } from "vitest";
import { said, start } from "./setup.js";

test("each action of a user has been handled when it resolves, alone or in a group", async () => {
  const heard = [];
  const note = ({ update }) => void heard.push(`${userOf(update).language_code} ${kindOf(update)}`);
  const { bot } = await start(makeApp([[() => true, note]]));
  const ivan = bot.user("Иван", { language_code: "ru" });
  const club = bot.group("Club", { members: [ivan] });
  const actions = [
    [() => ivan.send("one"), "message"],
    [() => ivan.edit(ivan.messages[0], "two"), "edited_message"],
    [() => ivan.sendDocument("bytes"), "message"],
    [() => ivan.sendAlbum([{ data: "a" }, { data: "b" }]), "message", "message"],
    [() => ivan.react(ivan.messages[0], "👍"), "message_reaction"],
    [() => ivan.in(club).send("three"), "message"],
    [() => ivan.block(), "my_chat_member"],
  ];
  for (const [act, ...kinds] of actions) {
    await act();
    expect(heard.splice(0)).toEqual(kinds.map((kind) => `ru ${kind}`));
  }
});

test("messages shows the chat as it is now, and a copy taken earlier stays as it was", async () => {
  const reply_markup = inlineKeyboard([{ text: "Yes", callback_data: "yes" }]);
  const { ada, bob } = await start(
    makeApp([
      ["/ask", ({ update }) => reply(update, "Sure?", { reply_markup })],
      [on("callback_query"), ({ update }) => editText(update, "Done")],
    ]),
  );
  const asked = await ada.send("/ask");
  const before = ada.messages;
  await ada.press("Yes");
  await ada.delete(asked);
  const texts = [before, ada.messages, bob.messages].map((messages) => messages.map(({ text }) => text));
  expect(texts).toEqual([["/ask", "Sure?"], ["Done"], []]);
});

test("inline and pay give the bot's answer, and reject without waiting if it gave none", async () => {
  const { ada, bob } = await start(
    makeApp([
      [inlineQuery("tea"), ({ update }) => answerInline(update, [article("1", "Tea", "A cup")])],
      ["/buy", ({ update }) => replyInvoice(update, { title: "Tea", description: "A cup", payload: "tea", stars: 1 })],
      [
        on("pre_checkout_query"),
        ({ update }) => (userOf(update).id === ada.id ? acceptCheckout(update) : refuseCheckout(update, "Sold out")),
      ],
      [on("successful_payment"), ({ update }) => reply(update, "Thanks")],
    ]),
    { emulator: { answerTimeout: 3_600_000 } },
  );
  expect(await ada.inline("tea")).toMatchObject([{ title: "Tea" }]);
  await expect(ada.inline("coffee")).rejects.toThrow("did not answer the inline_query");
  for (const user of [ada, bob]) await user.send("/buy");
  expect([await ada.pay(), await bob.pay()]).toMatchObject([{ ok: true }, { ok: false, error: "Sold out" }]);
  expect(said(ada).at(-1)).toBe("Thanks");
});

test("two test bots of one app share no state", async () => {
  const count = ({ update, store }) => ({ ...reply(update, `${store.n + 1}`), setStore: { n: store.n + 1 } });
  const app = makeApp([["/count", count]], { store: { initial: { n: 0 } } });
  const [one, two] = [await start(app), await start(app)];
  for (const { ada } of [one, one, two]) await ada.send("/count");
  expect([said(one.ada), said(two.ada)]).toEqual([["1", "2"], ["1"]]);
});

test("a row and a column pick among buttons with one label", async () => {
  const board = ["a", "b"].map((row) => [1, 2].map((column) => ({ text: "·", callback_data: `${row}${column}` })));
  const { ada } = await start(
    makeApp([
      ["/play", ({ update }) => reply(update, "Move", { reply_markup: inlineKeyboard(board) })],
      [on("callback_query"), ({ update }) => reply(update, update.callback_query.data)],
    ]),
  );
  await ada.send("/play");
  for (const place of [{}, { row: 1 }, { column: 1 }, { row: 1, column: 1 }]) await ada.press("·", place);
  expect(said(ada)).toEqual(["Move", "a1", "b1", "a2", "b2"]);
  await expect(ada.press("·", { row: 2 })).rejects.toThrow("at that place");
});
