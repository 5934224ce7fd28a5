// A bot that stores one of everything. It wrote the fixtures of format 1, so it must keep working as it stands.
import {
  action,
  event,
  inlineKeyboard,
  makeApp,
  on,
  reply,
  replyDocument,
  upload,
  wrapAdmin,
  wrapUsers,
} from "tg-ring";
import { wrapPayments } from "tg-ring/payments";
import { ask, enterScene, scene, screen, showScreen, wrapScenes, wrapScreens } from "tg-ring/scenes";
import { z } from "zod";

export const VALUES = {
  json: { text: 'Привет "🌍"\n', list: [1, 2.5, true, null], "a key": {}, 7: "seven", $: ["date", 0] },
  date: new Date("2026-01-02T03:04:05.678Z"),
  set: new Set([1, "two"]),
  map: new Map([[{ id: 1 }, new Map([["a", 1]])]]),
  big: 2n ** 70n,
  odd: [Number.NaN, Infinity, -Infinity],
};

export const LONG_NOTE = "long ".repeat(20);

const note = action("note");
const search = screen("search");
const signup = scene("signup", {
  steps: [ask("name", z.string(), "Name?"), ask("age", z.coerce.number(), "Age?")],
  done: ({ update, scene }) => reply(update, `${scene.state.name}, ${scene.state.age}, from ${scene.params.from}`),
  timeoutMs: 86_400_000,
});

export const routes = [
  ["/values", () => ({ setStore: VALUES, setSession: VALUES })],
  ["/remind", () => ({ schedule: [{ name: "ring", data: VALUES, afterMs: 3_600_000, key: "alarm" }] })],
  ["/forget", () => ({ cancel: ["alarm"] })],
  [event("ring"), ({ update }) => ({ ...reply(update, "rang"), setSession: update.event.data })],
  [
    "/file",
    ({ update }) => ({
      ...reply(update, "before"),
      ops: [
        {
          ...replyDocument(update, upload({ data: Buffer.from("the bytes"), name: "a.txt" })),
          onResult: { name: "ring", data: VALUES },
        },
        reply(update, "after"),
      ],
    }),
  ],
  ["/gift", () => ({ op: "sendGift", request: { user_id: 1, gift_id: "rose" } })],
  ["/dice", ({ update }) => ({ op: "sendDice", request: { chat_id: update.message.chat.id } })],
  ["/news", () => ({ broadcast: { id: "news", chats: [101, 102], op: "sendSticker", request: { sticker: "s" } } })],
  [
    "/note",
    ({ update }) =>
      reply(update, "note", { reply_markup: inlineKeyboard([[note.button("Read", { text: LONG_NOTE })]]) }),
  ],
  [note.pressed, ({ update, match }) => reply(update, match.text)],
  ["/signup", () => enterScene(signup, { from: "afar" })],
  ["/search", () => showScreen(search, { query: "tea" })],
  ["/secret", { adminOnly: true, handler: ({ update }) => reply(update, "admitted") }],
  [on("successful_payment"), ({ update }) => reply(update, "credited")],
  ["/echo", ({ update, match }) => reply(update, match.args)],
];

export const middleware = [
  wrapUsers,
  wrapPayments,
  [wrapAdmin, { admins: [1] }],
  [wrapScenes, [signup]],
  [
    wrapScreens,
    [
      search.view(({ args }) => ({ text: `Looking for ${args.query}` }), {
        onInput: ({ input, args }) => showScreen(search, { query: `${input} ${args.query}` }),
      }),
    ],
  ],
];

export const makeBot = (store) => makeApp(routes, { store, middleware });
