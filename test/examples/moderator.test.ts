import { messageUpdate } from "tg-ring/testing";
import { expect, test } from "vitest";
import { app } from "../../examples/moderator.js";
import { said, start } from "../testing/kit/setup.js";

async function moderated() {
  const { bot, ada, bob } = await start(app);
  const club = bot.group("Club", { admins: [ada], members: [bob], bot: "administrator", supergroup: true });
  return { bot, club, ada, bob };
}

test("a member's link is deleted, even when edited in, and an admin's stays", async () => {
  const { bot, club, ada, bob } = await moderated();
  await bob.in(club).send("spam.com");
  await bob.in(club).edit(await bob.in(club).send("harmless"), "edited.com");
  await ada.in(club).send("admin.com");
  await ada.in(club, { anonymous: true }).send("anonymous.com");
  const forward = { message_id: 99, chat: club.chat, from: { id: 777000 }, is_automatic_forward: true };
  await bot.push(messageUpdate("channel.com", forward));
  expect(club.messages.map(({ text }) => text)).toEqual(["admin.com", "anonymous.com", "channel.com"]);
});

test("only an admin bans, and only an admin undoes it", async () => {
  const { bot, club, ada, bob } = await moderated();
  const eve = bot.user("Eve");
  await eve.join(club);
  const replyTo = await eve.in(club).send("rude");
  await bob.in(club).send("/ban", { replyTo });
  await ada.in(club).send("/ban", { replyTo });
  expect(said(club).filter(Boolean).slice(1)).toEqual(["Only this group's admins can ban.", "Eve is banned."]);

  expect(await bob.in(club).press("Undo")).toMatchObject({ text: "Only this group's admins can undo a ban." });
  await expect(eve.join(club)).rejects.toThrow("banned");
  await ada.in(club).press("Undo");
  await eve.join(club);
  expect(said(club).slice(-2)).toEqual(["The ban is lifted.", "Welcome, Eve! No links here, please."]);
});

test("people are greeted, and bots are not", async () => {
  const { bot, club, ada, bob } = await moderated();
  const join = (...new_chat_members) => bot.push(messageUpdate({ chat: club.chat, new_chat_members }));
  await join(bot.emulator.me);
  await join(ada.profile, bot.emulator.me, bob.profile);
  expect(said(club)).toEqual(["Welcome, Ada, Bob! No links here, please."]);
});
