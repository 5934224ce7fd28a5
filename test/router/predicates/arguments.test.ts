import * as tg from "tg-ring";
import { expect, test } from "vitest";
import { ada, ask, group } from "./updates.js";

test.each([
  () => tg.on("photo", "video"),
  () => tg.chatType("group", "supergroup"),
  () => tg.inChat(1, 2),
  () => tg.fromUser(1, 2),
  () => tg.callbackData("a", "b"),
  () => tg.reactedWith("👍", "👎"),
  () => tg.not(tg.on("photo"), tg.on("video")),
  () => tg.command("a", "b"),
  () => tg.hasEntity("url", "email"),
  () => tg.memberStatus("admin", "member"),
  () => tg.hears("a", { caption: true }),
  () => tg.memberStatus("admin", { chat_id: -1 }),
  () => tg.action("a", undefined, { stale: "Gone" }),
])("an argument that would count for nothing is refused (%#)", (build) => {
  expect(build).toThrow(/takes one argument|takes an object of options|has no option/);
});

test("a builder can be given to map", () => {
  expect([1, 2].map(tg.fromUser).map(({ name }) => name)).toEqual(["fromUser(1)", "fromUser(2)"]);
  expect(tg.or(...["a", "b"].map(tg.command)).commands).toEqual(["a", "b"]);
});

test("a heart as a keyboard types it is the heart that Telegram sends", () => {
  const new_reaction = [{ type: "emoji", emoji: "\u2764" }];
  const message_reaction = { chat: group, user: ada, old_reaction: [], new_reaction };
  expect(ask(tg.reactedWith("\u2764\ufe0f"), { message_reaction })).toBe("\u2764");
});
