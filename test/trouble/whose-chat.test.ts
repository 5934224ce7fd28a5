// Updates that share a chat id need not share a chat, and the parts of an album need not be alike.
import { and, event, hasEntity, makeApp, on, reply } from "tg-ring";
import { describe, expect, test } from "vitest";
import { message } from "../serving.js";
import { STORAGES, setStage } from "./stage.js";

const CHANNEL = -1e12 - 7;
const fromReader = (id) => ({
  chat: { id: CHANNEL, type: "supergroup", is_direct_messages: true },
  from: { id, is_bot: false, first_name: "Reader" },
  direct_messages_topic: { topic_id: id },
});

const notebook = (seen = []) =>
  makeApp(
    [
      [
        event("ring"),
        ({ update, session }) => seen.push({ ...update.event, note: session.note }) && { setSession: { note: "rung" } },
      ],
      [
        () => true,
        ({ update, session }) => {
          const { text } = update.message ?? update.guest_message;
          seen.push({ text, note: session.note });
          return { setSession: { note: text }, schedule: [{ name: "ring", key: "k", afterMs: 5_000 }] };
        },
      ],
    ],
    { session: { initial: { note: "none" } } },
  );

describe.each(STORAGES)("on %s", (where) => {
  test("each reader of a channel's direct messages has a session and timers of their own", async () => {
    const { start, say, pass } = setStage(where);
    const seen = [];
    const server = await start(notebook(seen));
    for (const reader of [11, 22]) {
      say(CHANNEL, `address ${reader}`, fromReader(reader));
      await pass(1_000);
    }
    await pass(5_000);
    expect(seen).toMatchObject([
      { text: "address 11", note: "none" },
      { text: "address 22", note: "none" },
      { chat_id: CHANNEL, direct_messages_topic_id: 11, note: "address 11" },
      { chat_id: CHANNEL, direct_messages_topic_id: 22, note: "address 22" },
    ]);
    expect(await server.readSession(`direct:${CHANNEL}:11`)).toEqual({ note: "rung" });
  });

  test("a guest message's events stay out of its sender's private chat and session", async () => {
    const { start, telegram, say, pass } = setStage(where);
    const seen = [];
    const server = await start(notebook(seen));
    telegram.push({ guest_message: { ...message(-5, "as a guest").message, guest_query_id: "g" } });
    await pass(1_000);
    say(7, "in private");
    await pass(4_500);
    expect(seen.at(-1)).toMatchObject({ name: "ring", user_id: 7, note: "as a guest" });
    expect([seen.at(-1).chat_id, await server.readSession(7)]).toEqual([undefined, { note: "in private" }]);
    expect(await server.readSession(-5)).toBeUndefined();
  });
});

test("a session and a timer that are stored under the bare id of direct messages stay readable, and fire", async () => {
  const { start, say, pass, outwait, editFile } = setStage("SQLite");
  const first = await start(notebook());
  say(CHANNEL, "shared", fromReader(11));
  await pass();
  await outwait(first.stop());
  editFile(
    `update state set key = 'session:${CHANNEL}' where key like 'session:%'; update timers set lane = '${CHANNEL}'`,
  );

  const seen = [];
  const server = await start(notebook(seen));
  await pass(6_000);
  expect(seen).toMatchObject([{ name: "ring", direct_messages_topic_id: 11, note: "none" }]);
  expect(await server.readSession(CHANNEL)).toEqual({ note: "shared" });
});

describe("a gathered album", () => {
  const LINK = { caption: "a.example", caption_entities: [{ type: "url", offset: 0, length: 9 }] };
  const PARTS = [{ video: {} }, { video: {}, caption: "first" }, { photo: [{}] }, { video: {}, ...LINK }];
  const say =
    (name) =>
    ({ update, album }) =>
      reply(update, `${name} ${update.message.message_id} of ${album.length}`);

  async function route(routes) {
    const stage = setStage("SQLite");
    const server = await stage.start(makeApp(routes), { albumWaitMs: 200 });
    for (const [index, part] of PARTS.entries())
      stage.say(1, undefined, { ...part, message_id: index + 1, media_group_id: "a" });
    await stage.pass(1_000);
    return { ...stage, server };
  }

  test.each([
    ["its captioned part first", [[on("video"), say("video")]], "video 2 of 4"],
    [
      "a later part's kind",
      [
        [on("photo"), say("photo")],
        [on("video"), say("video")],
      ],
      "photo 3 of 4",
    ],
    ["a second caption", [[hasEntity("url"), say("link")]], "link 4 of 4"],
    [
      "one part for the whole of `and`",
      [
        [and(on("photo"), hasEntity("url")), say("both")],
        [() => true, say("any")],
      ],
      "any 2 of 4",
    ],
    [
      "a part that its parent matched",
      [
        [
          on("video"),
          [
            [on("photo"), say("photo")],
            [hasEntity("url"), say("link")],
          ],
        ],
      ],
      "link 4 of 4",
    ],
    [
      "any part after a parent that led nowhere",
      [
        [on("photo"), [[on("video"), say("no")]]],
        [on("video"), say("video")],
      ],
      "video 2 of 4",
    ],
  ])("is routed by %s", async (_, routes, text) => {
    expect((await route(routes)).texts()).toEqual([text]);
  });

  test("whose handler throws is kept whole", async () => {
    let handler = () => Promise.reject(new Error("boom"));
    const { server, outwait, pass, texts } = await route([[on("photo"), (request) => handler(request)]]);
    handler = say("photo");
    await outwait(server.retryParked((await server.failed())[0].id));
    await pass(1_000);
    expect(texts()).toEqual(["photo 3 of 4"]);
  });
});
