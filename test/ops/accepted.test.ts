// Under testBot an action rejects if the emulator refuses a call, so each builder here is also shown to be accepted.
import * as tg from "tg-ring";
import { expect, test } from "vitest";
import { fromBot, said, start } from "./setup.js";

const { bold, inlineKeyboard, makeApp, on, reply } = tg;
const file = tg.upload({ data: "bytes", name: "a.bin" });
const photo = { type: "photo", media: file };
const point = { latitude: 1, longitude: 2 };
const reply_markup = inlineKeyboard([{ text: "Go", callback_data: "go" }]);

const everyMessage = (update) => [
  ["text", tg.replyTo(update, "hi")],
  ["photo", tg.replyPhoto(update, file, { caption: bold("😀".repeat(1024)) })],
  ["video", tg.replyVideo(update, file)],
  ["animation", tg.replyAnimation(update, file)],
  ["audio", tg.replyAudio(update, file)],
  ["document", tg.replyDocument(update, file)],
  ["voice", tg.replyVoice(update, file)],
  ["video_note", tg.replyVideoNote(update, file)],
  ["sticker", tg.replySticker(update, file)],
  ["location", tg.replyLocation(update, point)],
  ["venue", tg.replyVenue(update, { ...point, title: "Pier", address: "1 Quay" })],
  ["contact", tg.replyContact(update, { phone_number: "+1555", first_name: "Bob" })],
  ["poll", tg.replyPoll(update, "?", ["a", "b"], { type: "quiz", correct_option_ids: [1], explanation: bold("b") })],
  ["dice", tg.replyDice(update, "🎯")],
  ["media_group_id", tg.replyAlbum(update, [{ ...photo, caption: bold("One") }, photo])],
];

test.each([
  ["a private chat", ({ ada }) => ada],
  ["a topic", ({ bot, ada }) => ada.in(bot.group("Club", { forum: true, members: [ada] }).topic("News"))],
  ["a business chat", async ({ ada, bob }) => ada.in(await bob.connectBusiness())],
])("every kind of message arrives in %s", async (_, seatOf) => {
  let fields;
  function sayAll({ update }) {
    const all = everyMessage(update);
    fields = all.map(([field]) => field);
    return { ...tg.chatAction(update), ops: all.map(([, op]) => op) };
  }
  const seat = await seatOf(await start(makeApp([[tg.hears("go", { on: ["message", "business_message"] }), sayAll]])));

  await seat.send("go");

  expect(seat.messages.slice(-16).map(Object.keys)).toEqual(
    [...fields, "media_group_id"].map((field) => expect.arrayContaining([field])),
  );
});

test("every entity arrives on its own text", async () => {
  const { ada } = await start(
    makeApp([
      [
        "/all",
        ({ update }) =>
          reply(
            update,
            tg.joinText([
              bold`😀 ${tg.italic(tg.underline("<b>*"))}`,
              ...[tg.strikethrough, tg.spoiler, tg.code, tg.pre, tg.blockquote].map((style) => style("x")),
              tg.link("site", "https://example.com/"),
              tg.expandableBlockquote("more"),
              tg.mention("you", update.message.from.id),
              tg.customEmoji("👍", "5"),
              tg.dateTime("then", new Date(5000), "r"),
            ]),
          ),
      ],
    ]),
  );

  await ada.send("/all");

  const { text, entities } = ada.messages.at(-1);
  const styled = {};
  for (const { type, offset, length } of entities) styled[type] = (styled[type] ?? "") + text.substr(offset, length);
  expect(styled).toEqual({
    ...{ bold: "😀 <b>*", italic: "<b>*", underline: "<b>*" },
    ...{ strikethrough: "x", spoiler: "x", code: "x", pre: "x", blockquote: "x", expandable_blockquote: "more" },
    ...{ text_link: "site", text_mention: "you", custom_emoji: "👍", date_time: "then" },
  });
});

test.each([
  ["editText", (update) => tg.editText(update, bold("new")), { text: "new", entities: [{ type: "bold" }] }],
  ["editText, unchanged", (update) => tg.editText(update, "old", { reply_markup }), { text: "old", reply_markup }],
  ["editCaption", (update) => tg.editCaption(update, "new"), { caption: "new" }, "/photo"],
  ["editMedia", (update) => tg.editMedia(update, { type: "video", media: file }), { video: {} }, "/photo"],
  ["editKeyboard", (update) => tg.editKeyboard(update), expect.not.objectContaining({ reply_markup })],
  ["deleteMessage", (update) => tg.deleteMessage(update), { text: "/text" }],
])("%s acts on the pressed message", async (_, build, shown, command = "/text") => {
  const { ada } = await start(
    makeApp([
      ["/text", ({ update }) => reply(update, "old", { reply_markup })],
      ["/photo", ({ update }) => tg.replyPhoto(update, file, { caption: "old", reply_markup })],
      [on("callback_query"), ({ update }) => ({ ops: [build(update), tg.answerCallback(update, "Done")] })],
    ]),
  );
  await ada.send(command);

  expect(await ada.press("Go")).toMatchObject({ text: "Done" });
  expect([ada.messages.at(-1)]).toMatchObject([shown]);
});

test("an inline result is sent, and edited by its button", async () => {
  const results = [tg.article("1", "Title", bold("old"), { reply_markup })];
  const { ada } = await start(
    makeApp([
      [on("inline_query"), ({ update }) => tg.answerInline(update, results)],
      [on("callback_query"), ({ update }) => tg.editText(update, "new")],
    ]),
  );

  expect(await ada.choose((await ada.inline("x"))[0])).toMatchObject({ text: "old", entities: [{ type: "bold" }] });
  await ada.press("Go");
  expect(ada.messages.at(-1).text).toBe("new");
});

test("a message that was sent is edited from its outcome", async () => {
  const { ada } = await start(
    makeApp([
      ["/work", ({ update }) => reply(update, "Working", { onResult: { name: "shown" } })],
      [tg.event("shown"), ({ update }) => tg.editText(update, "Done")],
    ]),
  );
  await ada.send("/work");
  expect(said(ada)).toEqual(["Done"]);
});

test("a message is reacted to, forwarded and copied", async () => {
  const passOn = ({ update }) => ({
    ops: [tg.react(update, "❤️"), tg.forwardTo(update, bob.id), tg.copyTo(update, bob.id)],
  });
  const { ada, bob } = await start(makeApp([[/news/, passOn]]));
  await bob.send("/start");

  await ada.send("news");

  expect(fromBot(bob).map(({ text, forward_origin }) => [text, forward_origin?.sender_user.id])).toEqual([
    ["news", ada.id],
    ["news", undefined],
  ]);
});

test("join requests are approved and declined", async () => {
  const screen = ({ update }) => (tg.userOf(update).first_name === "Ada" ? tg.approveJoin : tg.declineJoin)(update);
  const { bot, ada, bob } = await start(makeApp([[on("chat_join_request"), screen]]));
  const club = bot.group("Club", { supergroup: true, bot: "administrator" });
  const client = tg.makeClient({ token: bot.emulator.token, baseUrl: bot.emulator.url });
  const memberOf = ({ id }) => client.invoke({ op: "getChatMember", request: { chat_id: club.id, user_id: id } });

  await ada.askToJoin(club);
  await bob.askToJoin(club);

  expect([await memberOf(ada), await memberOf(bob)]).toMatchObject([{ status: "member" }, { status: "left" }]);
});

test("a reply keyboard is shown, pressed and removed", async () => {
  const { ada } = await start(
    makeApp([
      ["/start", ({ update }) => reply(update, "Pick", { reply_markup: tg.replyKeyboard([["Tea", "Coffee"]]) })],
      [/Tea/, ({ update }) => reply(update, "Coming", { reply_markup: tg.removeKeyboard() })],
      [/name/, ({ update }) => reply(update, "Name?", { reply_markup: tg.forceReply() })],
    ]),
  );
  await ada.send("/start");
  expect(ada.keyboard.keyboard).toEqual([[{ text: "Tea" }, { text: "Coffee" }]]);

  await ada.press("Tea");
  await ada.send("name");

  expect(ada.keyboard).toBeUndefined();
  expect(said(ada)).toEqual(["Pick", "Coming", "Name?"]);
});

test("a long text arrives whole and styled, with the keyboard on its last part", async () => {
  const text = "👨‍👩‍👧 word ".repeat(1000).trim();
  const { ada } = await start(makeApp([["/long", ({ update }) => reply(update, bold(text), { reply_markup })]]));

  await ada.send("/long");

  const parts = fromBot(ada);
  expect(said(ada).join(" ")).toBe(text);
  expect(parts.map((part) => part.reply_markup)).toEqual([undefined, undefined, undefined, reply_markup]);
  for (const part of parts) expect(part.entities).toEqual([{ type: "bold", offset: 0, length: part.text.length }]);
});

test("bad input commits nothing", async () => {
  const tooLong = ({ update, tx }) => {
    tx.write("seen", true);
    return { ...reply(update, "first"), ops: [tg.replyPhoto(update, file, { caption: "x".repeat(1025) })] };
  };
  const { bot, ada } = await start(makeApp([["/go", tooLong]]));

  await expect(ada.send("/go")).rejects.toThrow("replyPhoto: caption must have at most 1024 characters, but has 1025.");

  expect(said(ada)).toEqual([]);
  expect(await bot.read("seen")).toBeUndefined();
});
