import {
  callbackData,
  chatType,
  chosenResult,
  command,
  event,
  fromAnonymousAdmin,
  fromUser,
  gameQuery,
  hasEntity,
  hears,
  inChat,
  inlineQuery,
  mentionsMe,
  on,
  reactedWith,
  startPayload,
} from "tg-ring";
import { expect, test } from "vitest";
import { z } from "zod";
import { ada, anonymous, ask, bob, group, message, press } from "./updates.js";

const photo = (kind) => message(undefined, { kind, photo: [{}] });
const asGroup = message("hi", { from: anonymous, chat: group, sender_chat: group });
const emoji = (...all) => all.map((emoji) => ({ type: "emoji", emoji }));
const reaction = (before, after) => ({ message_reaction: { old_reaction: before, new_reaction: after } });

test.each(
  [
    [on("callback_query"), press("a"), message("a")],
    [on("photo"), photo("message"), photo("channel_post")],
    [on(["video", "channel_post:photo"]), photo("channel_post"), photo("message")],
    [on("poll"), { poll: {} }, message(undefined, { poll: {} })],
    [on("message:poll"), message(undefined, { poll: {} }), { poll: {} }],
    [on("event"), { event: { name: "a" } }, message("a")],
    [callbackData(["a", /^b/]), press("bc"), press("ab")],
    [gameQuery("chess"), { callback_query: { game_short_name: "chess" } }, press("chess")],
    [inlineQuery(), { inline_query: { query: "" } }, message("")],
    [chosenResult("1"), { chosen_inline_result: { result_id: "1" } }, { chosen_inline_result: { result_id: "12" } }],
    [reactedWith("👍"), reaction([], emoji("👍")), reaction(emoji("👍"), emoji("👍", "🔥"))],
    [chatType(["group", "supergroup"]), press("a", { chat: group }), press("a")],
    [inChat(group.id), asGroup, message("a")],
    [fromUser(ada.id), press("a"), press("a", { from: bob })],
    [fromUser("@ada_l"), message("a"), message("a", { from: bob })],
    [fromUser(["@GroupAnonymousBot", 7]), message("a"), asGroup],
    [fromAnonymousAdmin(), asGroup, message("a", { chat: group, sender_chat: { id: -1002, type: "channel" } })],
  ].map((row) => [row[0].name, ...row]),
)("%s tells its updates from others", (_name, predicate, hit, miss) => {
  expect(ask(predicate, hit)).toBeTruthy();
  expect(ask(predicate, miss)).toBeFalsy();
});

test("every predicate is false at once for a kind of update that is newer than the types", () => {
  const predicates = [
    ...[command("a"), hears(/./), startPayload(), hasEntity("url"), mentionsMe(), on("text"), event("a")],
    ...[callbackData(), gameQuery(), inlineQuery(), chosenResult(), reactedWith("👍")],
    ...[chatType("private"), inChat(1), fromUser(1), fromAnonymousAdmin()],
  ];
  expect(predicates.filter((predicate) => ask(predicate, { update_id: 1, hologram: { id: 1 } }))).toEqual([]);
});

test("an event's match is the event, with its data as the schema gives it", async () => {
  const update = { event: { name: "due", data: { n: "3" }, chat_id: 7 } };
  const schema = z.object({ n: z.coerce.number() });
  expect(ask(event(["soon", "due"], schema), update)).toEqual({ name: "due", data: { n: 3 }, chat_id: 7 });
  expect(
    (
      await ask(
        event(
          "due",
          schema.refine(async () => true),
        ),
        update,
      )
    ).data,
  ).toEqual({ n: 3 });
  expect(ask(event("due"), { event: { name: "due", data: 0 } })).toBeTruthy();
  expect(ask(event("other", z.never()), update)).toBeFalsy();
  expect(() => ask(event("due", z.object({ n: z.number() })), update)).toThrow(
    /event "due" fails its schema \(data\.n: /,
  );
});

test.each([
  [() => on("mesage"), /not "mesage"/],
  [() => on("constructor"), /not "constructor"/],
  [() => on("message:photo:x"), /on takes/],
  [() => on("callback_query:data"), /on takes/],
  [() => event(""), /event takes names/],
  [() => event("a", {}), /Standard Schema/],
  [() => chatType("dm"), /private, group/],
  [() => fromUser("7"), /numeric ids/],
  [() => fromUser(anonymous.id), /real users/],
  [() => inChat("-1"), /as numbers/],
])("a bad argument is refused when the predicate is built: %#", (build, error) => {
  expect(build).toThrow(error);
});
