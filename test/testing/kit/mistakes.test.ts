import { makeApp, reply } from "tg-ring";
import { startEmulator } from "tg-ring/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { start } from "./setup.js";

test("a wrong argument or option is refused by name, and nothing reaches the bot", async () => {
  const heard = [];
  const { bot, ada } = await start(makeApp([], { notFound: ({ update }) => void heard.push(update) }));
  const mistakes = [
    [() => bot.user(), "a name"],
    [() => bot.user("Ivan", { language: "ru" }), /no option "language".*language_code/],
    [() => bot.user("Ivan", "ru"), "an object of options"],
    [() => bot.user("Ivan", { id: "7" }), "cannot have id"],
    [() => bot.user("Ada", { language_code: "ru" }), "Give language_code the first time"],
    [() => bot.group("Club", { members: ["Ada"] }), "a list of users"],
    [() => bot.channel("News", { forum: true }), 'no option "forum"'],
    [() => bot.channel("News").post("hi", { caption: "" }), 'no option "caption"'],
    [() => ada.in("Club"), "a group"],
    [() => ada.join("Club"), "a group"],
    [() => ada.send("hi", { reply_to_message_id: 1 }), /no option.*replyTo/],
    [() => ada.send("hi", { replyTo: 1 }), "a message"],
    [() => ada.edit(1, "hi"), "a message"],
    [() => ada.forward(), "a message"],
    [() => ada.sendPhoto({ data: "a" }), "the file's content"],
    [() => ada.sendDocument("a", { name: "a.txt" }), /no option "name".*filename/],
    [() => ada.sendFile("pdf", "a"), "one of photo"],
    [() => ada.sendAlbum(["a", "b"]), "a list of items"],
    [() => ada.sendLocation(51, 0), "a location"],
    [() => ada.sendContact("+15555550100"), "a contact"],
    [() => ada.sendWebAppData({ id: 1 }), "two strings"],
    [() => ada.press(/Yes/), "label"],
    [() => ada.inline(), "what the user typed"],
    [() => ada.pay(undefined, { phone: "" }), 'no option "phone"'],
    [() => bot.emulator.fault({ op: "sendMessage", status: 502 }), /no option "op".*method/],
    [() => bot.emulator.fault({ drop: true }), '"before" or "after"'],
    [() => startEmulator({ flood: true }), 'no option "flood"'],
  ];
  for (const [make, error] of mistakes) await expect(async () => make(), String(make)).rejects.toThrow(error);
  await bot.idle();
  expect([heard, ada.messages]).toEqual([[], []]);
});

test("naming someone again with the same options, or none, gives the same one", async () => {
  const { bot, ada } = await start(makeApp([]));
  const club = bot.group("Club", { members: [ada], forum: true });
  expect(bot.group("Club", { members: [ada] })).toBe(club);
  expect(bot.group("Club")).toBe(club);
});

test("the server's warnings are printed, so that an effect is not lost in silence", async () => {
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const { ada } = await start(({ update }) => reply(update, "lost"));
  await ada.send("hi");
  expect(warn.mock.calls[0][0]).toContain("no wrapInvoke saw");
});
