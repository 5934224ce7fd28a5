import { and, chatType, command, commandMenus, help, makeApp, wrapAdmin } from "tg-ring";
import { expect, test } from "vitest";
import { ada, bob, connect, direct, group, message } from "../router/predicates/updates.js";

const handler = () => {};
const routes = [
  ["/help", { doc: { default: "Help", pt: "Ajuda" }, handler: help }],
  [and(chatType("private"), command("Buy")), { doc: "Buy", scope: "all_private_chats", handler }],
  [chatType("supergroup"), { scope: "all_chat_administrators", routes: [["/ban", { doc: "Ban", handler }]] }],
  ["/stats", { doc: "Stats", adminOnly: true, handler }],
  ["/hidden", handler],
];

test("/help lists what is open to the sender, in their language", async () => {
  const { tg, texts } = await direct(makeApp(routes, { middleware: [[wrapAdmin, { admins: [ada.id] }]] }));
  tg.answer("getChatMember", ({ user_id }) => ({ status: user_id === bob.id ? "creator" : "member" }));
  const asked = async (fields) => (await texts(message("/help", fields)))[0];

  expect(await asked({ from: ada })).toBe("/help - Help\n/buy - Buy\n/stats - Stats");
  expect(await asked({ from: { ...bob, language_code: "pt-BR" } })).toBe("/help - Ajuda\n/buy - Buy");
  expect(await asked({ from: bob, chat: group })).toBe("/help - Help\n/ban - Ban");
  expect(await asked({ from: { id: 9, language_code: "constructor" }, chat: group })).toBe("/help - Help");
});

const summary = ({ request: { scope, language_code = "any", commands } }) =>
  `${scope.type} ${language_code}: ${commands.map(({ description }) => description)}`;

test("each menu repeats the wider ones, in each language, and Telegram takes them", async () => {
  expect(commandMenus(routes).map(summary)).toEqual([
    "default any: Help",
    "default pt: Ajuda",
    "all_private_chats any: Help,Buy",
    "all_private_chats pt: Ajuda,Buy",
    "all_chat_administrators any: Help,Ban",
    "all_chat_administrators pt: Ajuda,Ban",
  ]);
  const { client } = await connect();
  for (const call of commandMenus(routes)) await client.invoke(call);
  const menu = await client.invoke({ op: "getMyCommands", request: { language_code: "pt" } });
  expect(menu).toEqual([{ command: "help", description: "Ajuda" }]);
});

test("a group's own menu does not hide the administrators' commands", () => {
  const menus = commandMenus({
    "/ban": { doc: "Ban", scope: "all_chat_administrators", handler },
    "/rules": { doc: "Rules", scope: { type: "chat", chat_id: group.id }, handler },
  });
  expect(menus.map(summary).slice(2)).toEqual(["chat any: Rules", "chat_administrators any: Ban,Rules"]);
});

test.each([
  [{ "/a": { doc: "x".repeat(257), handler } }, /route 1 \("\/a"\).*256/],
  [{ [`/${"a".repeat(33)}`]: { doc: "A", handler } }, /over 32/],
  [{ "/a": { doc: { de: "A" }, handler } }, /default/],
  [{ "/a": { doc: "A", scope: "private", handler } }, /all_private_chats/],
  [{ "/a": { doc: "A", scope: "chat", handler } }, /chat_id/],
  [Array.from({ length: 101 }, (_, n) => [`/c${n}`, { doc: "A", handler }]), /100 commands/],
])("what Telegram would refuse is refused first: %#", (bad, error) => {
  expect(() => commandMenus(bad)).toThrow(error);
});

test("a doc's language may be spelt in any case", async () => {
  const { texts } = await direct(makeApp([["/help", { doc: { default: "Help", "pt-BR": "Ajuda" }, handler: help }]]));
  expect(await texts(message("/help", { from: { ...ada, language_code: "pt-br" } }))).toEqual(["/help - Ajuda"]);
});

test.each([
  ["zh-hant", { "zh-cn": "简", "zh-tw": "繁" }, "繁"],
  ["zh-hans", { "zh-tw": "繁", "zh-cn": "简" }, "简"],
  ["zh-hk", { zh: "简", "zh-hant": "繁" }, "繁"],
  ["zh", { "zh-tw": "繁", "zh-cn": "简" }, "简"],
  ["zh-hant", { zh: "简" }, "简"],
  ["sr-latn", { sr: "Помоћ", "sr-me": "Pomoć" }, "Pomoć"],
  ["pt-br", { "pt-pt": "Portugal", pt: "Ajuda" }, "Ajuda"],
  ["zh-!", { "zh-?": "?", zh: "简" }, "简"],
])("/help gives %s the text in its own script", async (language_code, docs, text) => {
  const { texts } = await direct(makeApp([["/help", { doc: { default: "Help", ...docs }, handler: help }]]));
  expect(await texts(message("/help", { from: { ...ada, language_code } }))).toEqual([`/help - ${text}`]);
});
