// Builders refuse what could never work. The emulator refuses the rest of what the types forbid.
import { readFileSync } from "node:fs";
import * as tg from "tg-ring";
import { invoiceLink } from "tg-ring/payments";
import { expect, test } from "vitest";
import { buttons, setup } from "../testing/emulator/setup.js";
import { plain } from "./updates.js";

const long = (length) => "x".repeat(length);
const point = { latitude: 1, longitude: 2 };
const poll = (extra) => tg.replyPoll(plain, "?", ["a", "b", "c"], extra);
const query = { update_id: 1, inline_query: { id: "1" } };
const users = (request_id, more?) => ({ text: "a", request_users: { request_id, ...more } });
const goods = { title: "a", description: "b", payload: "c" };

test.each([
  [() => poll({ type: "quiz", correct_option_ids: [2, 0] }), /correct_option_ids must be in increasing order/],
  [() => poll({ type: "quiz", correct_option_ids: [1, 1] }), /increasing/],
  [() => poll({ type: "quiz", correct_option_ids: [0.5] }), /whole number/],
  [() => poll({ explanation: "a\nb\nc\nd" }), /explanation.*3 lines/],
  [() => poll({ open_period: 5, close_date: 9 }), /not both/],
  [() => poll({ country_codes: ["Germany"] }), /country_codes/],
  [() => tg.replyLocation(plain, point, { heading: 361 }), /heading/],
  [() => tg.editLocation(plain, point, { proximity_alert_radius: 100_001 }), /proximity_alert_radius/],
  [() => tg.replyContact(plain, { phone_number: "1", first_name: "a", vcard: long(2049) }), /vcard/],
  [() => tg.replyPaidMedia(plain, 1, [{ type: "photo", media: "id" }], { payload: long(129) }), /payload/],
  [() => tg.replyDice(plain, "dice"), /emoji must be one of/],
  [() => tg.react(plain, { type: "paid" }), /paid/],
  [() => tg.answerInline(query, [], { button: { text: "a", start_parameter: "a b" } }), /start_parameter/],
  [() => tg.inlineKeyboard([{ text: "a", web_app: { url: "ftp://a.co" } }]), /web_app.url.*HTTPS/],
  [() => tg.inlineKeyboard([{ text: "a", login_url: { url: "tg://a" } }]), /login_url.url/],
  [
    () =>
      tg.inlineKeyboard([
        { text: "a", url: "a.co" },
        { text: "b", pay: true },
      ]),
    /first/,
  ],
  [() => tg.replyKeyboard([{ text: "a", web_app: { url: "a.co" } }]), /web_app.url/],
  [() => tg.replyKeyboard([users(1), users(1)]), /request_id 1/],
  [() => tg.replyKeyboard([users(1, { max_quantity: 11 })]), /max_quantity/],
  [() => tg.customEmoji("👍", "0"), /customEmoji: id/],
])("a builder refuses what could never work (%#)", (build, error) => {
  expect(build).toThrow(error);
});

test.each([
  [
    "a Mini App on http",
    tg.reply(plain, "a", { reply_markup: tg.inlineKeyboard([{ text: "a", web_app: { url: "http://a.co" } }]) }),
    /Only HTTPS/,
    true,
  ],
  [
    "a short subscription",
    invoiceLink({ ...goods, stars: 1 }, { subscription_period: 60 }),
    /SUBSCRIPTION_PERIOD_INVALID/,
    true,
  ],
  ["a reaction off the list", tg.react(plain, "🦖", { message_id: 1 }), /REACTION_INVALID/, false],
  ["a dice off the list", tg.replyDice(plain, "🦖"), /invalid dice/, false],
])("%s is built, and is the emulator's to refuse", async (_, { op, request }, error, worksInTests) => {
  const { tg: telegram, ada, call } = await setup();
  await ada.send("hi");
  expect(await call(op, { ...request, chat_id: ada.id })).toMatch(error);
  expect(error.test(await call(`test/${op}`, { ...request, chat_id: ada.id }))).toBe(!worksInTests);
  expect(Boolean(telegram.calls.at(-1).error)).toBe(!worksInTests);
});

const quiz = { question: "?", options: ["a", "b", "c"], type: "quiz", correct_option_ids: [0] };
const invoice = {
  ...goods,
  currency: "EUR",
  provider_token: "t",
  prices: [{ label: "a", amount: 500 }],
  max_tip_amount: 9,
};
const keyboard = (...row) => ({ reply_markup: { keyboard: [row] } });
const text = { text: "a" };
const sticker = (more) => ({ sticker: { sticker: "id", format: "static", emoji_list: ["👍"], ...more } });

test.each([
  ["sendPoll", quiz, { correct_option_ids: [0, 2] }, { correct_option_ids: [2, 0] }],
  ["sendPoll", quiz, { correct_option_ids: [2] }, { correct_option_ids: [3] }],
  ["sendPoll", quiz, {}, { correct_option_ids: undefined }],
  ["sendPoll", quiz, {}, { options: ["a", " "] }],
  [
    "sendPoll",
    { ...quiz, explanation_parse_mode: "HTML" },
    { explanation: `<b>${long(200)}</b>` },
    { explanation: long(201) },
  ],
  ["sendPoll", quiz, { explanation: "a\nb\nc" }, { explanation: "a\nb\nc\nd" }],
  ["sendPoll", quiz, { open_period: 5 }, { open_period: 4 }],
  ["sendPoll", quiz, { close_date: Math.floor(Date.now() / 1000) + 86_400 }, { close_date: 5 }],
  ["sendLocation", point, { live_period: 0x7fffffff, heading: 0 }, { live_period: 59 }],
  ["sendContact", { phone_number: "1", first_name: "a" }, { vcard: long(2048) }, { vcard: long(2049) }],
  ["sendInvoice", invoice, { suggested_tip_amounts: [1, 9] }, { suggested_tip_amounts: [1, 10] }],
  [
    "sendMessage",
    text,
    buttons({ ...text, url: "a.co", style: "danger" }),
    buttons({ ...text, url: "a.co", style: "red" }),
  ],
  ["sendMessage", text, buttons({ ...text, url: "tg://settings" }), buttons({ ...text, url: "tel:1" })],
  [
    "sendMessage",
    text,
    buttons({ ...text, copy_text: { text: long(256) } }),
    buttons({ ...text, copy_text: { text: long(257) } }),
  ],
  ["sendMessage", text, {}, buttons({ ...text, pay: true })],
  ["sendMessage", text, keyboard(users(1), users(2)), keyboard(users(1), users(1))],
  [
    "sendMessage",
    text,
    { reply_parameters: { message_id: 1, quote: "ell" } },
    { reply_parameters: { message_id: 1, quote: "bye" } },
  ],
  [
    "setChatMenuButton",
    {},
    { menu_button: { type: "commands" } },
    { menu_button: { type: "web_app", ...text, web_app: { url: "http://a.co" } } },
  ],
  ["createChatInviteLink", {}, { member_limit: 99_999 }, { member_limit: 100_000 }],
  ["setChatMemberTag", {}, { tag: "5" }, { tag: "👍" }],
  ["postStory", {}, { active_period: 86_400 }, { active_period: 60 }],
  ["addStickerToSet", {}, sticker({ keywords: [long(64)] }), sticker({ keywords: [long(64), "x"] })],
  ["giftPremiumSubscription", { month_count: 6 }, { star_count: 1500 }, { star_count: 1000 }],
])("%s is taken within a limit and refused past it (%#)", async (method, base, within, past) => {
  const { tg: telegram, ada, answer } = await setup();
  if (!/^send|Menu/.test(method)) telegram.answer(method, true);
  await ada.send("hello");
  expect(await answer(method, { chat_id: ada.id, ...base, ...within })).toMatchObject({ ok: true });
  expect(await answer(method, { chat_id: ada.id, ...base, ...past })).toMatchObject({ error_code: 400 });
});

test("buttons for private chats are refused in a group", async () => {
  const { tg: telegram, ada, send } = await setup();
  const chat_id = telegram.group("Club", { members: [ada] }).id;
  const webApp = buttons({ ...text, web_app: { url: "https://a.co" } });
  expect(await send("a", webApp)).toMatchObject(text);
  expect(await send("a", { chat_id, ...webApp })).toBe("Bad Request: BUTTON_TYPE_INVALID");
  expect(await send("a", { chat_id, ...keyboard({ ...text, request_contact: true }) })).toMatch(/private chat/);
});

test("every reaction in the types is taken", async () => {
  const { ada, call } = await setup();
  const { message_id } = await ada.send("hi");
  const types = readFileSync("node_modules/@grammyjs/types/message.d.ts", "utf8");
  const listed = JSON.parse(`[${/^ +emoji: ("👍".*);/m.exec(types)[1].replaceAll("|", ",")}]`);
  for (const emoji of listed) {
    expect(await call("setMessageReaction", { ...tg.react(plain, emoji).request, chat_id: ada.id, message_id })).toBe(
      true,
    );
  }
});
