import { expect, test } from "vitest";
import { buttons, setup, setupWithClock } from "./setup.js";

const go = buttons({ text: "Go", callback_data: "go" });

test("a bot may write only to users who wrote first and have not blocked it", async () => {
  const { tg, send, updates } = await setupWithClock();
  const bob = tg.user("Bob");
  const write = () => send("hi", { chat_id: bob.id });
  expect(await send("hi", { chat_id: 5 })).toBe("Bad Request: chat not found");
  expect(await write()).toBe("Forbidden: bot can't initiate conversation with a user");
  await bob.block();
  expect(await write()).toBe("Forbidden: bot was blocked by the user");
  await bob.unblock();
  expect(await write()).toMatchObject({ text: "hi" });
  bob.deleteAccount();
  expect(await write()).toBe("Forbidden: user is deactivated");
  expect((await updates()).map((update) => update.my_chat_member.new_chat_member.status)).toEqual(["kicked", "member"]);
});

test("edits follow Telegram's rules", async () => {
  const { ada, send, call } = await setup();
  const edit = ({ message_id }, params, method = "editMessageText") =>
    call(method, { chat_id: ada.id, message_id, ...params });
  const message = await send("a", go);
  expect(await edit(message, { text: "a", ...go })).toMatch(/message is not modified/);
  expect(await edit(message, { text: "b" })).not.toHaveProperty("reply_markup");
  expect(ada.messages).toMatchObject([{ text: "b", edit_date: expect.any(Number) }]);
  expect(await edit(message, { caption: "b" }, "editMessageCaption")).toMatch(
    /there is no caption in the message to edit/,
  );
  expect(await edit({ message_id: 99 }, { text: "b" })).toBe("Bad Request: message to edit not found");
  expect(await edit(await ada.send("mine"), { text: "b" })).toBe("Bad Request: message can't be edited");
  const media = { type: "photo", media: "https://files.invalid/a.jpg", caption: "<b>c</b>", parse_mode: "HTML" };
  expect(await edit(message, { media }, "editMessageMedia")).toMatchObject({ caption: "c", photo: [{}] });
  expect(await edit(message, { text: "b" })).toBe("Bad Request: there is no text in the message to edit");
});

test("a message can be deleted for 48 hours, and replied to while it exists", async () => {
  const { ada, send, call, advance } = await setupWithClock();
  const [first, second] = [await send("a"), await send("b")];
  expect(await call("deleteMessages", { chat_id: ada.id, message_ids: [first.message_id, 99] })).toBe(true);
  expect(await send("c", { reply_parameters: first })).toBe("Bad Request: message to be replied not found");
  expect(await send("c", { reply_parameters: second })).toMatchObject({ reply_to_message: { text: "b" } });
  advance(48 * 3_600_000);
  expect(await call("deleteMessage", { chat_id: ada.id, message_id: second.message_id })).toMatch(/can't be deleted/);
  expect(ada.messages.map(({ text }) => text)).toEqual(["b", "c"]);
});

test("a forward names its origin and a copy does not", async () => {
  const { ada, call } = await setup();
  const { message_id, photo } = await ada.sendPhoto("pixels", { caption: "mine" });
  const params = { chat_id: ada.id, from_chat_id: ada.id, message_id };
  expect(await call("forwardMessage", params)).toMatchObject({
    photo,
    forward_origin: { sender_user: { id: ada.id } },
  });
  expect(await call("copyMessage", { ...params, caption: "new" })).toEqual({ message_id: 3 });
  expect(ada.messages[2]).toMatchObject({ photo, caption: "new" });
  expect(ada.messages[2]).not.toHaveProperty("forward_origin");
  expect(await call("copyMessages", { ...params, message_ids: [1, 99] })).toEqual([{ message_id: 4 }]);
});

test("files and albums have their limits", async () => {
  const { ada, call } = await setup();
  const { document } = await ada.sendDocument(new Uint8Array(20 * 2 ** 20 + 1));
  const album = (...types) =>
    call("sendMediaGroup", {
      chat_id: ada.id,
      media: types.map((type) => ({ type, media: "https://files.invalid/a" })),
    });
  expect(await call("getFile", document)).toBe("Bad Request: file is too big");
  expect(await call("sendPhoto", { chat_id: ada.id, photo: "attach://a" })).toMatch(/there is no photo in the request/);
  expect(await call("sendPhoto", { chat_id: ada.id, photo: document.file_id })).toMatch(/type Document as Photo/);
  expect(await album()).toMatch(/there are no messages to send/);
  expect(await album(...Array(11).fill("photo"))).toMatch(/too many messages/);
  expect(await album("photo", "document")).toMatch(/can't be mixed/);
  const [photo, video] = await album("photo", "video");
  expect(video).toMatchObject({ video: {}, media_group_id: photo.media_group_id });
});

test("buttons are checked", async () => {
  const { send } = await setup();
  expect(await send("a", buttons({ text: "b", callback_data: "é".repeat(33) }))).toBe(
    "Bad Request: BUTTON_DATA_INVALID",
  );
  expect(await send("a", buttons({ text: "b" }))).toMatch(/Text buttons are unallowed/);
});

test("a press can be answered for 15 seconds, and a deleted message is inaccessible", async () => {
  const { ada, send, call, updates, advance } = await setupWithClock();
  const message = await send("a", go);
  await ada.press("Go");
  await ada.delete(message);
  await ada.press("Go", { message });
  const [first, second] = (await updates()).map((update) => update.callback_query);
  expect(second.message).toEqual({ message_id: message.message_id, chat: message.chat, date: 0 });
  await call("answerCallbackQuery", { callback_query_id: first.id, text: "Gone" });
  expect(ada.toasts).toEqual([{ text: "Gone" }]);
  advance(15_000);
  expect(await call("answerCallbackQuery", { callback_query_id: second.id })).toMatch(/query is too old/);
});

test("reply buttons send what they stand for, and a missing button prints the chat", async () => {
  const { ada, send } = await setup({ answerTimeout: 0 });
  await send("Pick", { reply_markup: { keyboard: [["Tea", { text: "Phone", request_contact: true }]] } });
  await send("Or read", buttons({ text: "Site", url: "https://example.com/" }));
  await ada.press("Tea");
  await ada.press("Phone");
  expect(await ada.press("Site")).toEqual({ url: "https://example.com/" });
  await expect(ada.press("Coffee")).rejects.toThrow(
    'There is no button "Coffee". Ada sees:\n  Test Bot: Pick\n  Test Bot: Or read\n    [Site]\n' +
      "  Ada: Tea\n  Ada: (contact)\n  Reply keyboard:\n    [Tea] [Phone]",
  );
  await send("Bye", { reply_markup: { remove_keyboard: true } });
  expect(ada.keyboard).toBeUndefined();
});

test("the command menu follows scope and language", async () => {
  const { tg, ada, call } = await setup();
  const set = (command, params?) => call("setMyCommands", { commands: [{ command, description: "d" }], ...params });
  await set("/help");
  await set("hilfe", { language_code: "de" });
  await set("rules", { scope: { type: "all_group_chats" } });
  const menus = [ada, tg.user("Uwe", { language_code: "de" }), ada.in(tg.group("Club"))];
  expect(menus.map(({ commands }) => commands[0].command)).toEqual(["help", "hilfe", "rules"]);
  expect(await set("Help")).toBe("Bad Request: BOT_COMMAND_INVALID");
});

test("votes are counted and reported", async () => {
  const { ada, call, updates } = await setup();
  await ada.vote(
    await call("sendPoll", { chat_id: ada.id, question: "?", options: ["a", "b"], is_anonymous: false }),
    "b",
  );
  expect(await updates()).toMatchObject([
    { poll_answer: { option_ids: [1] } },
    { poll: { options: [{ voter_count: 0 }, { voter_count: 1 }] } },
  ]);
});

test("a pushed update can be answered", async () => {
  const { tg, send } = await setup();
  tg.push({ message: { message_id: 40, date: 1, chat: { id: 7, type: "private" }, text: "raw" } });
  expect(await send("a", { chat_id: 7, reply_parameters: { message_id: 40 } })).toMatchObject({ message_id: 41 });
});

test("an action waits for the settle hook, which gets the ids that it queued", async () => {
  const settled = [];
  const { ada, call, subscribe } = await setupWithClock(
    {},
    {
      settle: async (ids) => settled.push([ids, await call("getUpdates")]),
    },
  );
  const seen = [];
  subscribe(() => seen.push(ada.messages.length));
  await ada.sendAlbum([{ data: "a" }, { data: "b" }]);
  const [[ids, updates]] = settled;
  expect(ids).toEqual([updates[0].update_id, updates[1].update_id]);
  expect(seen[0]).toBe(2);
  await expect(ada.inline("cats")).rejects.toThrow(/did not answer the inline_query.*answerInlineQuery/);
});

test("press and pay wait for a button or an invoice that the bot has yet to send", async () => {
  const { ada, call, send, updates } = await setupWithClock({ answerTimeout: 3_600_000 });
  const pressed = ada.press("Yes");
  await send("Tea?", buttons({ text: "Yes", callback_data: "yes" }));
  await pressed;
  expect(await updates()).toMatchObject([{ callback_query: { data: "yes" } }]);

  const paid = ada.pay();
  const prices = [{ label: "Tea", amount: 1 }];
  await call("sendInvoice", {
    chat_id: ada.id,
    title: "Tea",
    description: "Hot",
    payload: "p",
    currency: "XTR",
    prices,
  });
  const [{ pre_checkout_query }] = await updates();
  await call("answerPreCheckoutQuery", { pre_checkout_query_id: pre_checkout_query.id, ok: true });
  expect((await paid).ok).toBe(true);
});

test("initData is signed as Telegram signs it", async () => {
  const { ada } = await setupWithClock();
  const initData = ada.initData({
    auth_date: "1700000000",
    query_id: "AAtest",
    signature: "j_ppsQvWt9gvbSp27hhUfMNBlMvvVLkgcGnO8kXFV-B9XnYPboeeC61ASjAR1bPQhsglH-M6soiN-1mIhI8RDQ",
    user: String.raw`{"id":42,"first_name":"Zoë A+B","photo_url":"https:\/\/example.com\/a.svg"}`,
  });
  expect(new URLSearchParams(initData).get("hash")).toBe(
    "ed6f4d73d128069c3cc865fe95b00d7c28a63bf67cf3c47b6affe920a3cd43d7",
  );
});

test("a user's edit reaches the bot, and the bot's action shows until its next message", async () => {
  const { ada, call, send, updates } = await setupWithClock();
  await ada.edit(await ada.send("tpyo"), "/typo");
  expect((await updates())[1].edited_message).toMatchObject({ text: "/typo", entities: [{ type: "bot_command" }] });
  await call("sendChatAction", { chat_id: ada.id, action: "typing" });
  expect(ada.action).toBe("typing");
  await expect(ada.edit(await send("a"), "b")).rejects.toThrow(/only their own/);
  expect(ada.action).toBeUndefined();
});
