import { expect, test } from "vitest";
import { setupWithClock } from "./setup.js";

test("joining and leaving reach the bot, and only members write", async () => {
  const { tg, ada, updates } = await setupWithClock();
  const club = tg.group("Club");
  await expect(ada.in(club).send("hi")).rejects.toThrow(/not a member/);
  await ada.join(club);
  await ada.in(club).send("hi");
  await ada.leave(club);
  expect((await updates()).map(({ message }) => message)).toMatchObject([
    { new_chat_members: [{ id: ada.id }] },
    { text: "hi", chat: { id: club.id, type: "group" } },
    { left_chat_member: { id: ada.id } },
  ]);
});

test("an upgrade moves the group to a new id", async () => {
  const { tg, ada, answer, updates } = await setupWithClock();
  const club = tg.group("Club", { admins: [ada] });
  const [oldId, inClub] = [club.id, ada.in(club)];
  await club.upgrade();
  await inClub.send("hi");
  expect(await answer("sendMessage", { chat_id: oldId, text: "a" })).toMatchObject({
    parameters: { migrate_to_chat_id: club.id },
  });
  expect((await updates()).map(({ message }) => message)).toMatchObject([
    { migrate_to_chat_id: club.id },
    { migrate_from_chat_id: oldId },
    { chat: { id: club.id, type: "supergroup" } },
  ]);
});

test("moderating takes rights, and a restriction runs out", async () => {
  const { tg, ada, call, send, advance } = await setupWithClock();
  const bob = tg.user("Bob");
  const club = tg.group("Club", { admins: [ada], members: [bob], supergroup: true });
  const { date } = await bob.in(club).send("spam");
  const target = { chat_id: club.id, user_id: bob.id };
  expect(await call("banChatMember", target)).toMatch(/not enough rights/);
  await club.setBot("administrator");
  await call("restrictChatMember", { ...target, permissions: {}, until_date: date + 60 });
  await expect(bob.in(club).send("spam")).rejects.toThrow(/restricted/);
  advance(60_000);
  expect(await call("getChatMember", target)).toMatchObject({ status: "member" });
  await call("banChatMember", target);
  await expect(bob.join(club)).rejects.toThrow(/banned/);
  expect(await call("getChatAdministrators", target)).toMatchObject([
    { status: "creator" },
    { user: { id: tg.me.id } },
  ]);
  await club.setBot("kicked");
  expect(await send("a", target)).toBe("Forbidden: bot was kicked from the supergroup chat");
});

test("a join request lets the bot write first for five minutes", async () => {
  const { tg, call, send, advance } = await setupWithClock();
  const [bob, club] = [tg.user("Bob"), tg.group("Club", { bot: "administrator" })];
  await bob.askToJoin(club);
  expect(await send("Who?", { chat_id: bob.id })).toMatchObject({ text: "Who?" });
  advance(301_000);
  expect(await send("Who?", { chat_id: bob.id })).toMatch(/can't initiate/);
  await call("approveChatJoinRequest", { chat_id: club.id, user_id: bob.id });
  expect(await call("getChatMemberCount", { chat_id: club.id })).toBe(2);
});

test("topics keep their messages apart, and a reply thread is no topic", async () => {
  const { tg, ada, send } = await setupWithClock();
  const forum = tg.group("Forum", { forum: true, members: [ada] });
  const help = forum.topic("Help");
  expect(await ada.in(help).send("q")).toMatchObject({ message_thread_id: help.id, is_topic_message: true });
  await send("a", { chat_id: forum.id, message_thread_id: help.id });
  const general = await send("general", { chat_id: forum.id });
  expect(help.messages.map(({ text }) => text)).toEqual([undefined, "q", "a"]);
  expect(ada.in(forum).messages).toEqual([general]);
  const { message_thread_id, is_topic_message } = await ada.in(forum).send("re", { replyTo: general });
  expect([message_thread_id, is_topic_message]).toEqual([general.message_id, undefined]);
  for (const id of [1, message_thread_id]) {
    expect(await send("a", { chat_id: forum.id, message_thread_id: id })).toBe("Bad Request: message thread not found");
  }
});

test("in privacy mode the bot hears only commands and replies meant for it", async () => {
  const { tg, ada, send, updates } = await setupWithClock({ me: { can_read_all_group_messages: false } });
  const club = tg.group("Club", { members: [ada] });
  for (const text of ["chatter", "/a@other_bot", "/b"]) await ada.in(club).send(text);
  await send("Name?", { chat_id: club.id, reply_markup: { force_reply: true } });
  await ada.in(club).send("Ada");
  expect((await updates()).map(({ message }) => message.text)).toEqual(["/b", "Ada"]);
});

test("channels and anonymous admins write in the chat's name", async () => {
  const { tg, ada, send, updates } = await setupWithClock();
  const [news, club] = [tg.channel("News", { username: "news" }), tg.group("Club", { admins: [ada] })];
  await news.post("first");
  await ada.in(club, { anonymous: true }).send("who");
  expect(await send("second", { chat_id: "@news" })).not.toHaveProperty("from");
  expect(await updates()).toMatchObject([
    { channel_post: { sender_chat: { id: news.id } } },
    { message: { from: { id: 1087968824 }, sender_chat: { id: club.id } } },
  ]);
});

test("a business chat is apart from the bot's own chat with the same id", async () => {
  const { tg, ada, send, updates } = await setupWithClock();
  const shop = await tg.user("Bob").connectBusiness();
  await ada.in(shop).send("Open?");
  await send("Yes", { business_connection_id: shop.id });
  expect((await updates())[1].business_message).toMatchObject({
    business_connection_id: shop.id,
    chat: { id: ada.id },
  });
  expect(ada.in(shop).messages[1]).toMatchObject({
    from: { first_name: "Bob" },
    sender_business_bot: { id: tg.me.id },
  });
  expect(ada.messages).toEqual([]);
});

test("the bot hears of its own pins and topics", async () => {
  const { tg, ada, call, send, updates } = await setupWithClock();
  const forum = tg.group("Forum", { forum: true, members: [ada], bot: "administrator" });
  const topic = { chat_id: forum.id, ...(await call("createForumTopic", { chat_id: forum.id, name: "News" })) };
  await call("pinChatMessage", { ...topic, message_id: (await send("Rules", topic)).message_id });
  await call("closeForumTopic", topic);
  await expect(ada.in(forum.topic("News")).send("hi")).rejects.toThrow(/closed/);
  expect(await call("getChat", topic)).toMatchObject({ pinned_message: { text: "Rules" } });
  expect((await updates()).map(({ message }) => message)).toMatchObject([
    { forum_topic_created: { name: "News" } },
    { pinned_message: { text: "Rules" } },
    { forum_topic_closed: {} },
  ]);
});
