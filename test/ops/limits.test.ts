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
  [
    "a poll with two ends",
    poll({ open_period: 5, close_date: Math.floor(Date.now() / 1000) + 86_400 }),
    /close_date/,
    false,
  ],
  ["a vague location", tg.replyLocation(plain, point, { horizontal_accuracy: 2000 }), /horizontal_accuracy/, false],
  ["a heading under one degree", tg.replyLocation(plain, point, { heading: 0.5 }), /heading/, false],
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
const many = (length, make) => Array.from({ length }, (_, index) => make(index));
const checklist = (more) => ({ checklist: { title: "a", tasks: [{ id: 1, ...text }], ...more } });
const blocks = (...list) => ({ rich_message: { blocks: list } });
const nested = (depth) => (depth ? { type: "blockquote", blocks: [nested(depth - 1)] } : { type: "divider" });
const areas = (count, type) => ({ areas: many(count, () => ({ position: { rotation_angle: 0 }, type: { type } })) });
const result = (more) => ({ result: { type: "article", id: "1", title: "a", ...more } });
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
  ["sendMessage", text, buttons({ ...text, disabled: {} }), buttons(text)],
  ["sendChecklist", {}, checklist({ title: long(255) }), checklist({ title: long(256) })],
  [
    "sendChecklist",
    {},
    ...[30, 31].map((count) => checklist({ tasks: many(count, (at) => ({ id: at + 1, ...text })) })),
  ],
  [
    "editMessageChecklist",
    {},
    ...[2, 1].map((id) =>
      checklist({
        tasks: [
          { id: 1, ...text },
          { id, ...text },
        ],
      }),
    ),
  ],
  ["editMessageChecklist", {}, ...[100, 101].map((size) => checklist({ tasks: [{ id: 1, text: long(size) }] }))],
  ["sendRichMessage", {}, { rich_message: { html: "a" } }, { rich_message: { html: "a", markdown: "a" } }],
  ["sendRichMessage", {}, ...[500, 501].map((count) => blocks(...many(count, () => nested(0))))],
  ["sendRichMessage", {}, blocks(nested(15)), blocks(nested(16))],
  [
    "sendRichMessage",
    {},
    ...[32_768, 32_769].map((size) => blocks({ type: "paragraph", text: ["a", long(size - 1)] })),
  ],
  ["sendRichMessage", {}, ...[50, 51].map((count) => blocks(...many(count, () => ({ type: "photo" }))))],
  ["sendRichMessage", {}, ...[20, 21].map((count) => blocks({ type: "table", cells: [many(count, () => text)] }))],
  ["sendRichMessage", {}, ...[6, 7].map((size) => blocks({ type: "details", blocks: [{ type: "heading", size }] }))],
  ["sendRichMessage", {}, ...[8, 9].map((count) => blocks({ type: "buttons", buttons: many(count, () => text) }))],
  ["sendRichMessage", {}, ...[2000, 2001].map((width) => blocks({ type: "map", zoom: 0, width, height: 100 }))],
  ["sendRichMessage", {}, ...["a", "a b"].map((id) => ({ rich_message: { html: "a", media: [{ id }] } }))],
  ["sendLivePhoto", {}, { caption: long(1024) }, { caption: long(1025) }],
  ["editEphemeralMessageText", {}, { text: long(4096) }, { text: long(4097) }],
  ["editEphemeralMessageMedia", {}, { media: { caption: long(1024) } }, { media: { caption: long(1025) } }],
  ["editEphemeralMessageReplyMarkup", {}, ...[64, 65].map((size) => buttons({ ...text, callback_data: long(size) }))],
  ["answerGuestQuery", {}, result({ id: long(64) }), result({ id: long(65) })],
  [
    "answerGuestQuery",
    {},
    ...[4096, 4097].map((size) => result({ input_message_content: { message_text: long(size) } })),
  ],
  ["answerWebAppQuery", {}, result({ thumbnail_mime_type: "image/gif" }), result({ thumbnail_mime_type: "image/png" })],
  ["getCustomEmojiStickers", {}, ...[200, 201].map((count) => ({ custom_emoji_ids: many(count, String) }))],
  ["setStickerSetThumbnail", {}, { format: "video" }, { format: "gif" }],
  ["postStory", {}, areas(3, "link"), areas(4, "link")],
  ["giftPremiumSubscription", { month_count: 6 }, { star_count: 1500 }, { star_count: 1000 }],
])("%s is taken within a limit and refused past it (%#)", async (method, base, within, past) => {
  const { tg: telegram, ada, answer } = await setup();
  if (!/^send(?!Rich|Checklist|Live)|Menu/.test(method)) telegram.answer(method, true);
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

const png = (width, height) =>
  Buffer.from(
    `89504e470d0a1a0a0000000d49484452${[width, height].map((n) => n.toString(16).padStart(8, "0")).join("")}`,
    "hex",
  );
const jpeg = (width, height) =>
  Buffer.from(
    `ffd8ffe000040000ffc2001108${[height, width].map((n) => n.toString(16).padStart(4, "0")).join("")}`,
    "hex",
  );

test.each([png, jpeg])("a photo is refused when it is too large or too narrow (%#)", async (image) => {
  const { tg: telegram, ada } = await setup();
  const client = tg.makeClient({ token: telegram.token, baseUrl: telegram.url });
  const send = (op, field, ...size) =>
    client.invoke({ op, request: { chat_id: ada.id, [field]: tg.upload({ data: image(...size), name: "a" }) } });
  await send("sendPhoto", "photo", 6000, 4000);
  await send("sendPhoto", "photo", 100, 2000);
  await send("sendDocument", "document", 6001, 4000);
  await expect(send("sendPhoto", "photo", 6001, 4000)).rejects.toThrow("PHOTO_INVALID_DIMENSIONS");
  await expect(send("sendPhoto", "photo", 100, 2001)).rejects.toThrow("PHOTO_INVALID_DIMENSIONS");
});
