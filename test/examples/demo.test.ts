import { expect, test } from "vitest";
import { app } from "../../examples/demo.js";
import { said, start } from "../testing/kit/setup.js";

test("/start brings formatted text, a reply keyboard and the command menu", async () => {
  const { bot, ada } = await start(app);
  await ada.send("/start");
  expect(ada.messages.at(-1).entities.map(({ type }) => type)).toEqual([
    "bold",
    "italic",
    "text_link",
    "code",
    "spoiler",
  ]);
  expect(ada.commands.map(({ command }) => command)).toEqual(["help", "count", "photo", "notes", "remind", "tip"]);
  await ada.press("/photo");
  const { bytes } = bot.emulator.file(ada.messages.at(-1).photo.at(-1).file_id);
  expect(Buffer.from(bytes).toString("latin1", 1, 4)).toBe("PNG");
});

test("notes come back as a file", async () => {
  const { bot, ada } = await start(app);
  for (const text of ["milk", "/nope", "/wave", "eggs", "/notes"]) await ada.send(text);
  expect(said(ada)[1]).toBe("That is no command here. /help lists them.");
  const { name, bytes } = bot.emulator.file(ada.messages.at(-1).document.file_id);
  expect([name, Buffer.from(bytes).toString()]).toEqual(["notes.txt", "milk\neggs"]);
});

test("a reminder comes after a minute, and a tip is thanked for", async () => {
  const { bot, ada } = await start(app);
  await ada.send("/remind tea");
  await bot.advance(60_000);
  expect(said(ada).at(-1)).toBe("Reminder: tea");
  await ada.send("/tip");
  await ada.pay();
  expect(said(ada).at(-1)).toBe("Thank you for the coffee!");
});

test("a group is greeted, and shares one counter, which is edited in place", async () => {
  const { bot, ada, bob } = await start(app);
  const club = bot.group("Club", { members: [ada] });
  await bob.join(club);
  for (const text of ["/wave", "no note", "/count"]) await ada.in(club).send(text);
  for (const [user, label] of [
    [ada, "+1"],
    [bob, "+1"],
    [bob, "+1"],
    [ada, "-1"],
  ])
    await user.in(club).press(label);
  expect(said(club)).toEqual(["Welcome! Try /wave, or share a /count.", "Ada waves to everyone.", "Count: 2"]);
});

test("a group is not asked for notes, which are kept in private", async () => {
  const { bot, ada } = await start(app);
  const club = bot.group("Club", { members: [ada] });
  for (const text of ["/start", "/notes"]) await ada.in(club).send(text);
  expect(said(club)).toEqual(Array(2).fill(expect.stringContaining("private chat only")));
  expect(ada.in(club).commands.map(({ command }) => command)).toContain("wave");
});
