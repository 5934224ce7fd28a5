import * as tg from "tg-ring";
import { describe, expect, test } from "vitest";
import {
  ada,
  business,
  ephemeral,
  ephemeralPress,
  group,
  guest,
  inaccessible,
  inline,
  inTopic,
  message,
  plain,
} from "./updates.js";

const { bold, reply, replyTo } = tg;
const boldAt = (length) => [{ type: "bold", offset: 0, length }];
const topic = { chat_id: group.id, message_thread_id: 9 };
const point = { latitude: 1, longitude: 2 };
const query = { update_id: 1, inline_query: { id: "q", from: ada, query: "" } };
const join = (fields) => ({ update_id: 1, chat_join_request: { chat: group, from: ada, ...fields } });
const photo = { type: "photo", media: "id" };

describe("reply", () => {
  test("is exactly one sendMessage", () => {
    expect(reply(plain, "hi")).toStrictEqual({ op: "sendMessage", request: { chat_id: 7, text: "hi" } });
  });

  test("takes formatting, parameters and outcomes", () => {
    expect(reply(inTopic, bold("hi"), { protect_content: true, onResult: { name: "sent" } })).toStrictEqual({
      op: "sendMessage",
      request: { ...topic, text: "hi", entities: boldAt(2), protect_content: true },
      onResult: { name: "sent" },
    });
  });

  test("to another chat leaves the topic and the business connection behind", () => {
    expect(reply(inTopic, "hi", { chat_id: 1 }).request).toStrictEqual({ chat_id: 1, text: "hi" });
    expect(replyTo(business, "hi", { chat_id: 1 }).request).toStrictEqual({ chat_id: 1, text: "hi" });
    expect(replyTo(inTopic, "hi", { chat_id: 1 }).request.reply_parameters).toEqual({
      chat_id: group.id,
      message_id: 5,
    });
  });

  test("replyTo quotes the message, where there is one", () => {
    expect(replyTo(plain, "hi").request.reply_parameters).toEqual({ message_id: 5, allow_sending_without_reply: true });
    expect(replyTo(inaccessible, "hi").request).toStrictEqual({ chat_id: group.id, text: "hi" });
  });

  test.each([reply, replyTo])("answers a guest through its query, and an ephemeral message in private", (say) => {
    expect(say(guest, bold("hi"))).toMatchObject({
      op: "answerGuestQuery",
      request: { guest_query_id: "g", result: { input_message_content: { message_text: "hi", entities: boldAt(2) } } },
    });
    expect(say(ephemeral, "hi").request).toStrictEqual({
      chat_id: group.id,
      text: "hi",
      ephemeral_message_parameters: { receiver_user_id: 7 },
      reply_parameters: { ephemeral_message_id: 3 },
    });
    expect(say(ephemeralPress, "hi").request.ephemeral_message_parameters).toEqual({
      receiver_user_id: 7,
      callback_query_id: "q",
    });
  });
});

const file = tg.upload({ data: "x", name: "x.txt" });
const captioned = { caption: "hi", caption_entities: boldAt(2) };

test.each([
  ["sendPhoto", tg.replyPhoto(inTopic, "id", { caption: bold("hi") }), { photo: "id", ...captioned }],
  ["sendDocument", tg.replyDocument(inTopic, file), { document: file }],
  ["sendVideo", tg.replyVideo(inTopic, "id"), { video: "id" }],
  ["sendAnimation", tg.replyAnimation(inTopic, "id"), { animation: "id" }],
  ["sendAudio", tg.replyAudio(inTopic, "id"), { audio: "id" }],
  ["sendVoice", tg.replyVoice(inTopic, "id"), { voice: "id" }],
  ["sendVideoNote", tg.replyVideoNote(inTopic, "id"), { video_note: "id" }],
  ["sendSticker", tg.replySticker(inTopic, "id"), { sticker: "id" }],
  ["sendLivePhoto", tg.replyLivePhoto(inTopic, "a", "b"), { photo: "a", live_photo: "b" }],
  ["sendPaidMedia", tg.replyPaidMedia(inTopic, 5, [photo]), { star_count: 5, media: [photo] }],
  [
    "sendMediaGroup",
    tg.replyAlbum(inTopic, [{ ...photo, caption: bold("hi") }, photo]),
    { media: [{ ...photo, ...captioned }, photo] },
  ],
  ["sendLocation", tg.replyLocation(inTopic, point), point],
  ["sendVenue", tg.replyVenue(inTopic, { ...point, title: "t", address: "a" }), { ...point, title: "t", address: "a" }],
  [
    "sendContact",
    tg.replyContact(inTopic, { phone_number: "1", first_name: "A" }),
    { phone_number: "1", first_name: "A" },
  ],
  [
    "sendPoll",
    tg.replyPoll(inTopic, "?", ["a"], { explanation: bold("hi") }),
    { question: "?", options: [{ text: "a" }], explanation: "hi", explanation_entities: boldAt(2) },
  ],
  ["sendDice", tg.replyDice(inTopic), { emoji: "🎲" }],
  ["sendGame", tg.replyGame(inTopic, "chess"), { game_short_name: "chess" }],
  ["sendChatAction", tg.chatAction(inTopic), { action: "typing" }],
])("%s lands in the topic", (op, built, params) => {
  expect(built).toStrictEqual({ op, request: { ...topic, ...params } });
});

const own = { chat_id: 7, message_id: 5 };
const secret = { chat_id: group.id, receiver_user_id: 7, ephemeral_message_id: 3 };
const outcome = { update_id: 0, event: { name: "sent", chat_id: 7, result: message() } };
const chosen = { update_id: 1, chosen_inline_result: { from: ada, inline_message_id: "i" } };

test.each([
  ["editMessageText", tg.editText(inline, "x"), { inline_message_id: "i", text: "x" }],
  ["editMessageText", tg.editText(inaccessible, "x"), { chat_id: group.id, message_id: 5, text: "x" }],
  ["editMessageText", tg.editText(outcome, "x"), { ...own, text: "x" }],
  [
    "editMessageText",
    tg.editText(business, "x", { message_id: 2 }),
    { chat_id: 7, message_id: 2, business_connection_id: "b", text: "x" },
  ],
  ["editEphemeralMessageText", tg.editText(ephemeralPress, "x"), { ...secret, text: "x" }],
  ["editMessageCaption", tg.editCaption(chosen, bold("hi")), { inline_message_id: "i", ...captioned }],
  ["editMessageMedia", tg.editMedia(plain, photo), { ...own, media: photo }],
  ["editMessageReplyMarkup", tg.editKeyboard(plain), { ...own, reply_markup: { inline_keyboard: [] } }],
  ["editMessageLiveLocation", tg.editLocation(plain, point), { ...own, ...point }],
  ["deleteMessage", tg.deleteMessage(plain), own],
  ["deleteBusinessMessages", tg.deleteMessage(business), { business_connection_id: "b", message_ids: [5] }],
  ["deleteEphemeralMessage", tg.deleteMessage(ephemeralPress), secret],
  ["setMessageReaction", tg.react(plain, "❤️"), { ...own, reaction: [{ type: "emoji", emoji: "\u2764" }] }],
  ["setMessageReaction", tg.react(plain), { ...own, reaction: [] }],
  ["forwardMessage", tg.forwardTo(plain, 1), { chat_id: 1, from_chat_id: 7, message_id: 5 }],
  ["copyMessage", tg.copyTo(plain, "@log"), { chat_id: "@log", from_chat_id: 7, message_id: 5 }],
  ["answerCallbackQuery", tg.answerCallback(inline, "ok"), { callback_query_id: "q", text: "ok" }],
  [
    "answerInlineQuery",
    tg.answerInline(query, [tg.article("1", "T", "x")]),
    {
      inline_query_id: "q",
      results: [{ type: "article", id: "1", title: "T", input_message_content: { message_text: "x" } }],
    },
  ],
  ["approveChatJoinRequest", tg.approveJoin(join()), { chat_id: group.id, user_id: 7 }],
  ["declineChatJoinRequest", tg.declineJoin(join()), { chat_id: group.id, user_id: 7 }],
  [
    "answerChatJoinRequestQuery",
    tg.declineJoin(join({ query_id: "j" })),
    { chat_join_request_query_id: "j", result: "decline" },
  ],
])("%s gets the ids of its target (%#)", (op, built, request) => {
  expect(built).toStrictEqual({ op, request });
});

test("keyboards lay out rows, lone buttons and columns, and skip what is false", () => {
  const [a, b, c] = ["a", "b", "c"].map((text) => ({ text, callback_data: text }));
  expect(tg.inlineKeyboard([[a, false, b], [], null, c])).toEqual({ inline_keyboard: [[a, b], [c]] });
  expect(tg.inlineKeyboard([a, b, c], { columns: 2 })).toEqual({ inline_keyboard: [[a, b], [c]] });
  expect(tg.replyKeyboard([["a", "b"]], { one_time_keyboard: true })).toEqual({
    keyboard: [[{ text: "a" }, { text: "b" }]],
    resize_keyboard: true,
    one_time_keyboard: true,
  });
  expect([tg.removeKeyboard(), tg.forceReply()]).toEqual([{ remove_keyboard: true }, { force_reply: true }]);
});

test.each([
  [tg.startLink({ username: "a_bot" }), ""],
  [tg.startLink("@a_bot", "ref-1"), "?start=ref-1"],
  [tg.groupLink("a_bot"), "?startgroup"],
  [
    tg.groupLink("a_bot", "x", { admin: ["pin_messages", "invite_users"] }),
    "?startgroup=x&admin=pin_messages+invite_users",
  ],
  [tg.gameLink("a_bot", "chess"), "?game=chess"],
  [tg.miniAppLink("a_bot", "x", { app: "shop" }), "/shop?startapp=x"],
])("the link %s", (link, ending) => {
  expect(link).toBe(`https://t.me/a_bot${ending}`);
});

test("a limit counts code points, and not markup", () => {
  expect(tg.replyPhoto(plain, "id", { caption: "😀".repeat(1024) }).request.caption).toHaveLength(2048);
  expect(tg.replyPhoto(plain, "id", { caption: "&lt;".repeat(1024), parse_mode: "HTML" }).request.caption).toHaveLength(
    4096,
  );
});

const long = (length) => "x".repeat(length);
const button = { text: "a", callback_data: "a" };

test.each([
  [() => reply(plain, " \n"), /reply: text.*at least 1 visible/],
  [() => reply(plain, "a😀".slice(0, 2)), /reply: text has half of a character at index 1/],
  [() => tg.replyKeyboard(["😀".slice(0, 1)]), /rows\[0\]\[0\].text has half of a character/],
  [() => reply(plain, "x", { reply_markup: [[button]] }), /reply_markup must be a keyboard.*an array/],
  [() => tg.editText(plain, `<b>${long(4097)}</b>`, { parse_mode: "HTML" }), /editText: text.*4096.*4097/],
  [() => tg.editCaption(plain, `*${long(1025)}*`, { parse_mode: "MarkdownV2" }), /caption.*1024.*1025/],
  [() => reply(plain, undefined), /reply: text must be a string or a fmt value, but is undefined/],
  [() => reply(plain, Promise.resolve("x")), /await/],
  [() => reply(plain, "x", "HTML"), /extra must be an object/],
  [() => reply(plain, bold("x"), { parse_mode: "HTML" }), /Leave parse_mode out/],
  [() => reply({ update: plain }, "x"), /first argument must be an update/],
  [() => reply(plain.message, "x"), /first argument must be an update/],
  [() => reply(undefined, "x"), /first argument must be an update/],
  [() => reply({ update_id: 1, poll: {} }, "x"), /needs a chat or a user.*poll update/],
  [() => reply(guest, long(4097)), /text for a guest message.*4096/],
  [() => tg.replyPhoto(guest, "id"), /answerGuest/],
  [() => tg.replyPhoto(plain, "./cat.jpg"), /replyPhoto: photo.*upload/],
  [() => tg.replyPhoto(plain, { path: "/etc/hosts" }), /replyPhoto: photo.*upload/],
  [() => tg.replyVideo(plain, "id", { caption: long(1025) }), /replyVideo: caption.*1024.*1025/],
  [() => tg.replyAlbum(plain, [photo]), /media must have 2 to 10/],
  [() => tg.replyAlbum(plain, [photo, { type: "audio", media: "id" }]), /media\[1\].type/],
  [() => tg.replyAlbum(plain, [photo, { ...photo, caption: long(1025) }]), /media\[1\].caption.*1024/],
  [() => tg.replyAlbum(ephemeral, [photo, photo]), /ephemeral.*chat_id/],
  [() => tg.replyLocation(plain, { latitude: 91, longitude: 0 }), /latitude.*-90 to 90/],
  [() => tg.replyPoll(plain, long(301), ["a"]), /question.*300/],
  [() => tg.replyPoll(plain, "?", ["a", long(101)]), /options\[1\].*100/],
  [() => tg.replyPoll(plain, "?", ["a"], { type: "quiz" }), /correct_option_ids/],
  [() => tg.chatAction(plain, "dancing"), /action must be one of typing/],
  [() => tg.editText(plain, long(4097)), /editText: text.*4096/],
  [() => tg.editText(query, "x"), /needs a message/],
  [() => tg.deleteMessage(inline), /inline message/],
  [() => tg.deleteMessage(guest), /guest message/],
  [() => tg.deleteMessage(plain, { chat_id: 1 }), /chat_id.*message_id/],
  [() => tg.deleteMessage(plain, { message_id: undefined }), /message_id must be a number/],
  [() => tg.react(business, "👍"), /business chat/],
  [() => tg.answerCallback(inline, long(201)), /text.*200/],
  [() => tg.answerCallback(plain), /needs a callback_query/],
  [() => tg.answerInline(query, Array(51).fill({ id: "1" })), /results.*50/],
  [() => tg.answerInline(query, [{ id: "1" }, { id: "1" }]), /results\[1\].id must be unique/],
  [() => tg.article("é".repeat(33), "t", "x"), /id.*64 bytes.*66/],
  [() => tg.inlineKeyboard([[button, { text: "b" }]]), /rows\[0\]\[1\] must have exactly 1/],
  [() => tg.inlineKeyboard([Array(9).fill(button)]), /rows\[0\].*8/],
  [() => tg.inlineKeyboard(Array(101).fill(button)), /100/],
  [() => tg.inlineKeyboard([button], { columns: 0 }), /columns.*1 to 8/],
  [() => tg.replyKeyboard([button]), /callback_data.*inlineKeyboard/],
  [() => tg.startLink("a_bot", "a&b"), /payload.*64/],
  [() => tg.startLink("a_bot", long(65)), /payload.*64/],
])("bad input is named (%#)", (build, error) => {
  expect(build).toThrow(error);
});

test("a copy or a forward to the same chat stays in the topic, and a reaction's message can be quoted", () => {
  const source = { from_chat_id: group.id, message_id: 5 };
  expect(tg.copyTo(inTopic, group.id).request).toStrictEqual({ ...topic, ...source });
  expect(tg.forwardTo(inTopic, group.id).request).toStrictEqual({ ...topic, ...source });
  expect(tg.copyTo(inTopic, 1).request).toStrictEqual({ chat_id: 1, ...source });
  const reaction = { update_id: 1, message_reaction: { chat: group, message_id: 4, user: ada } };
  expect(replyTo(reaction, "hi").request.reply_parameters.message_id).toBe(4);
});

test.each([
  [() => reply(plain, "hi", tg.replyKeyboard(["a"])), /reply_markup: keyboard/],
  [() => tg.editText(plain, "hi", tg.inlineKeyboard([])), /reply_markup: keyboard/],
  [() => reply(plain, "hi", { parseMode: "HTML" }), /Did you mean parse_mode/],
  [() => reply(plain, "hi", { onError: { name: "a" } }), /Did you mean onFailure/],
  [() => reply(plain, "hi", { parse_mode: "md" }), /parse_mode must be "HTML"/],
  [() => reply(plain, "hi", { reply_markup: { inline_keyboard: [{ text: "a", pay: true }] } }), /list of rows/],
  [() => tg.replyPhoto(plain, "id", bold("hi")), /caption: text/],
  [() => tg.replyAlbum(plain, [photo, { ...photo, text: "hi" }]), /media\[1\]\.text is not sent/],
])("a slip in the last argument is refused with its remedy (%#)", (build, remedy) => {
  expect(build).toThrow(remedy);
});
