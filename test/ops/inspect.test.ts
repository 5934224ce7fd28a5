import fc from "fast-check";
import { chatOf, isPlaceholder, kindOf, mentions, messageOf, placeOf, textOf, userOf } from "tg-ring";
import { expect, test } from "vitest";
import { UPDATE_KINDS } from "../../src/api.js";
import {
  ada,
  business,
  group,
  guest,
  inaccessible,
  inline,
  inTopic,
  message,
  plain,
  pressed,
  sent,
} from "./updates.js";

const chat = group;
const both = { chat, from: ada };
const KINDS = {
  message: [both, chat.id, 7],
  edited_message: [both, chat.id, 7],
  channel_post: [{ chat }, chat.id],
  edited_channel_post: [{ chat }, chat.id],
  business_connection: [{ user: ada, user_chat_id: 7 }, 7, 7],
  business_message: [both, chat.id, 7],
  edited_business_message: [both, chat.id, 7],
  deleted_business_messages: [{ chat }, chat.id],
  guest_message: [both, chat.id, 7],
  stopped_message_generation: [{ chat }, chat.id],
  message_reaction: [{ chat, user: ada }, chat.id, 7],
  message_reaction_count: [{ chat }, chat.id],
  inline_query: [{ from: ada }, undefined, 7],
  chosen_inline_result: [{ from: ada }, undefined, 7],
  callback_query: [{ from: ada, message: { chat, from: { id: 99 } } }, chat.id, 7],
  shipping_query: [{ from: ada }, undefined, 7],
  pre_checkout_query: [{ from: ada }, undefined, 7],
  purchased_paid_media: [{ from: ada }, undefined, 7],
  poll: [{ id: "p" }],
  poll_answer: [{ user: ada }, undefined, 7],
  my_chat_member: [both, chat.id, 7],
  chat_member: [{ ...both, new_chat_member: { user: { id: 99 } } }, chat.id, 7],
  chat_join_request: [both, chat.id, 7],
  chat_boost: [{ chat, boost: { source: { user: ada } } }, chat.id, 7],
  removed_chat_boost: [{ chat, source: { user: ada } }, chat.id, 7],
  managed_bot: [{ user: ada, bot: { id: 99 } }, undefined, 7],
  subscription: [{ user: ada }, undefined, 7],
  kind_of_the_future: [both, chat.id, 7],
};

test.each([...UPDATE_KINDS, "kind_of_the_future"])("%s gives its kind, chat and user", (kind) => {
  const [payload, chatId, userId] = KINDS[kind];
  const update = { update_id: 1, [kind]: payload };
  expect([kindOf(update), chatOf(update)?.id, userOf(update)?.id]).toEqual([kind, chatId, userId]);
});

test("an event has the chat and user of its origin only while the ids agree", () => {
  const event_origin = { chat: group, user: ada };
  const same = { update_id: 0, event_origin, event: { name: "e", chat_id: group.id, user_id: 7 } };
  const other = { update_id: 0, event_origin, event: { name: "e", chat_id: 8, user_id: 8 } };
  const nowhere = { update_id: 0, event_origin, event: { name: "e" } };
  expect([kindOf(same), chatOf(same), userOf(same)]).toEqual(["event", group, ada]);
  expect([chatOf(other), userOf(other)]).toMatchObject([{ id: 8, type: "private" }, { id: 8 }]);
  expect([chatOf(nowhere), userOf(nowhere), placeOf(nowhere)]).toEqual([undefined, undefined, undefined]);
});

test("the text is what the user wrote, never the bot's message under a button", () => {
  const press = pressed({ message: message() });
  const query = { inline_query: { query: "cats" } };
  const updates = [plain, sent({ text: undefined, caption: "cap" }), query, press];
  expect(updates.map(textOf)).toEqual(["hi", "cap", "cats", undefined]);
  expect([messageOf(press), messageOf(inaccessible)]).toEqual([message(), undefined]);
});

test("mentions come by username or by user", () => {
  const entities = [
    { type: "mention", offset: 3, length: 4 },
    { type: "bold", offset: 0, length: 2 },
    { type: "text_mention", offset: 8, length: 3, user: ada },
  ];
  expect(mentions(sent({ text: undefined, caption: "😀 @bob Ada", caption_entities: entities }))).toEqual([
    { text: "@bob", username: "bob" },
    { text: "Ada", user: ada },
  ]);
});

const placed = { chat_id: 7, message_thread_id: 2, business_connection_id: "b" };

test.each([
  ["a topic", inTopic, { chat_id: group.id, message_thread_id: 9 }],
  ["a thread of replies", sent({ message_thread_id: 9 }), { chat_id: 7 }],
  ["direct messages", sent({ direct_messages_topic: { topic_id: 4 } }), { chat_id: 7, direct_messages_topic_id: 4 }],
  ["a business chat", business, { chat_id: 7, business_connection_id: "b" }],
  ["a press in a topic", pressed({ message: inTopic.message }), { chat_id: group.id, message_thread_id: 9 }],
  ["an inaccessible message", inaccessible, { chat_id: group.id }],
  ["an inline message", inline, { chat_id: 7 }],
  ["an event", { event: { name: "e", ...placed } }, placed],
  ["a guest message", guest, undefined],
  ["a channel's vote", { poll_answer: { user: { id: 136817688 } } }, undefined],
])("the place of %s", (_, update, place) => {
  expect(placeOf(update)).toStrictEqual(place);
});

test("placeholders are told from people", () => {
  expect([1087968824, 777000, 136817688, 7].map(isPlaceholder)).toEqual([true, true, true, false]);
});

test("no malformed update makes a reader throw", () => {
  const fields = ["chat", "from", "user", "id", "message", "text", "entities", "boost", "source", "chat_id", "type"];
  const payload = fc
    .jsonValue({ maxDepth: 1 })
    .chain((leaf) =>
      fc.dictionary(fc.constantFrom(...fields), fc.oneof(fc.constant(leaf), fc.jsonValue({ maxDepth: 2 }))),
    );
  const kind = fc.constantFrom(...UPDATE_KINDS, "event", "event_origin");
  const update = fc.oneof(fc.jsonValue(), fc.dictionary(kind, fc.oneof(payload, fc.jsonValue()), { maxKeys: 2 }));
  const readAll = (value) => [kindOf, messageOf, chatOf, userOf, textOf, mentions, placeOf].map((read) => read(value));
  fc.assert(
    fc.property(update, (value) => void expect(() => readAll(value)).not.toThrow()),
    { seed: 1, numRuns: 1000 },
  );
});
