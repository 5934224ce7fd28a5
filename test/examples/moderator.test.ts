import { expect, test } from "vitest";
import { app } from "../../examples/moderator.js";
import { ada, anonymous, bob, direct, group, message, press } from "../router/predicates/updates.js";

async function moderated() {
  const bot = await direct(app);
  bot.tg.answer("getChatMember", ({ user_id }) => ({ status: user_id === ada.id ? "creator" : "member" }));
  for (const method of ["deleteMessage", "banChatMember", "unbanChatMember", "editMessageText"])
    bot.tg.answer(method, true);
  return bot;
}

test("a member's link is deleted, even when edited in, and an admin's stays", async () => {
  const { send } = await moderated();
  const link = { chat: group, entities: [{ type: "url", offset: 0, length: 11 }] };
  const isDeleted = async (fields) =>
    (await send(message("example.com", { ...link, ...fields }))).some(({ method }) => method === "deleteMessage");
  expect(await isDeleted({ from: bob })).toBe(true);
  expect(await isDeleted({ from: bob, kind: "edited_message" })).toBe(true);
  expect(await isDeleted({ from: ada })).toBe(false);
  expect(await isDeleted({ from: anonymous, sender_chat: group })).toBe(false);
  expect(await isDeleted({ from: { id: 777000 }, is_automatic_forward: true })).toBe(false);
});

test("only an admin bans, and only an admin undoes it", async () => {
  const { texts, paramsOf } = await moderated();
  const ban = (from, target) => texts(message("/ban", { chat: group, from, reply_to_message: { from: target } }));
  expect(await ban(bob, ada)).toEqual(["Only this group's admins can ban."]);
  expect(await ban(ada, bob)).toEqual(["Bob is banned."]);
  expect(paramsOf("banChatMember")).toEqual([{ chat_id: group.id, user_id: bob.id }]);

  const undo = paramsOf("sendMessage").at(-1).reply_markup.inline_keyboard[0][0].callback_data;
  expect(await texts(press(undo, { chat: group, from: bob }))).toEqual(["Only this group's admins can undo a ban."]);
  expect(await texts(press(undo, { chat: group, from: ada }))).toEqual(["The ban is lifted."]);
  expect(paramsOf("unbanChatMember")).toEqual([{ chat_id: group.id, user_id: bob.id, only_if_banned: true }]);
});

test("people are greeted, and bots are not", async () => {
  const { texts } = await moderated();
  const join = (...new_chat_members) => texts(message(undefined, { chat: group, new_chat_members }));
  expect(await join(ada, anonymous, bob)).toEqual(["Welcome, Ada, Bob! No links here, please."]);
  expect(await join(anonymous)).toEqual([]);
});
