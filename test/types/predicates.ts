import {
  type AppRequest,
  action,
  and,
  type BotRequest,
  callbackData,
  chatType,
  command,
  commandMenus,
  decorate,
  defineRoutes,
  derive,
  event,
  fromUser,
  type Handler,
  hasEntity,
  hears,
  help,
  inlineQuery,
  makeApp,
  memberStatus,
  not,
  on,
  or,
  reply,
  startPayload,
  wrapAdmin,
  wrapAuth,
  wrapCatch,
  wrapInvoke,
  wrapRateLimit,
  wrapTyping,
  wrapUsers,
  wrapWhen,
} from "tg-ring";
import { z } from "zod";

/** Compiles only if `value` is a `T`, and is neither `any` nor `never`. */
declare function is<T>(): <V extends T>(
  value: V,
  ...exact: 0 extends 1 & V ? [never] : [V] extends [never] ? [never] : []
) => undefined;

const vote = action("vote", z.object({ id: z.number(), note: z.string().default("") }));
const close = action("close");
vote.button("Yes", { id: 7 });
close.button("Close");
// @ts-expect-error: the id is a number
vote.button("Yes", { id: "7" });
// @ts-expect-error: the data is required
vote.button("Yes");
// @ts-expect-error: an action's data is an object
action("page", z.number());
// @ts-expect-error: there is no such kind or field
on("mesage");
// @ts-expect-error: a callback query has no message fields
on("callback_query:photo");
// @ts-expect-error: there is no such status
memberStatus("owner");

makeApp([
  [command(["a", "b"]), ({ update, match }) => is<[number, string]>()([update.message.from.id, match.args])],
  [command("a", { on: "channel_post" }), ({ update }) => is<"channel">()(update.channel_post.chat.type)],
  [hears(/a/), ({ update, match }) => is<string>()(update.message.text + match[0])],
  [on("photo"), ({ update }) => is<number>()(update.message.photo.length)],
  [on("edited_message:location"), ({ update }) => is<number>()(update.edited_message.location.latitude)],
  [on(["photo", "video"]), ({ update }) => is<number>()(update.message.message_id)],
  [on("poll"), ({ update }) => is<string>()(update.poll.question)],
  [
    event("due", z.object({ n: z.number() })),
    ({ update, match }) => is<number[]>()([update.event.data.n, match.data.n]),
  ],
  [hasEntity("text_link"), ({ match }) => is<string>()(match[0].url)],
  [callbackData(/^a/), ({ update }) => is<string>()(update.callback_query.data)],
  [inlineQuery(), ({ update }) => is<string>()(update.inline_query.query)],
  [startPayload(/^ref_(\d+)$/), ({ match }) => is<string | undefined>()(match[1])],
  [vote.pressed, ({ match }) => is<{ id: number; note: string }>()(match)],
  [chatType("private"), ({ update }) => is<string | undefined>()(update.message?.chat.first_name)],
]);

// @ts-expect-error: a caption is not a text
makeApp([[hears(/a/, { captions: true }), ({ update }) => is<string>()(update.message.text)]]);
// @ts-expect-error: it may be the edit
makeApp([[command("a", { on: ["message", "edited_message"] }), ({ update }) => is<object>()(update.message)]]);
// @ts-expect-error: it may be the video
makeApp([[or(on("photo"), on("video")), ({ update }) => is<object>()(update.message.photo)]]);

makeApp([
  [
    and(chatType("supergroup"), command("ban"), on("reply_to_message"), memberStatus("admin")),
    ({ update: { message }, match }) =>
      is<string[]>()([match.args, message.chat.title, `${message.reply_to_message.date}`]),
  ],
  [and(vote.pressed, not(fromUser(1))), ({ match }) => is<number>()(match.id)],
  [and(on("text"), ({ update }) => update.update_id > 1), ({ match }) => is<true>()(match)],
  [and(on("text"), async () => ({ level: 1 })), ({ match }) => is<number>()(match.level)],
  [
    or(command("a"), hears("a")),
    ({ update, match }) => is<number>()("args" in match ? update.message.date : match.index),
  ],
  [and(or(on("photo"), on("video")), hears(/a/, { captions: true })), ({ match }) => is<RegExpExecArray>()(match)],
]);

const isOpen = ({ store }: AppRequest & { store: { open: boolean } }) => store.open;
makeApp([[and(command("a"), isOpen), ({ match }) => is<string>()(match.args)]], { store: { initial: { open: true } } });
// @ts-expect-error: the predicate needs another store
makeApp([[and(command("a"), isOpen), () => {}]], { store: { initial: { n: 0 } } });

// Middleware that adds keys.
const lookup = async ({ update }: BotRequest) => (update.message ? { plan: "pro" } : undefined);
makeApp(
  [
    ["/a", ({ db, hour, size }) => is<[Map<string, number>, number, number | undefined]>()([db, hour, size])],
    ["/b", { requireUser: true, handler: ({ user }) => is<string | undefined>()(user?.plan) }],
    ["/c", { adminOnly: true, handler: ({ isAdmin }) => is<boolean>()(isAdmin) }],
    ["/d", { typing: "upload_photo", handler: ({ userRecord }) => is<Date | undefined>()(userRecord?.firstSeen) }],
    ["/e", ({ group }) => is<string | undefined>()(group)],
    ["/help", { doc: { default: "Help", de: "Hilfe" }, scope: "all_private_chats", handler: help }],
  ],
  {
    middleware: [
      decorate({ db: new Map<string, number>() }),
      derive(({ tx }) => ({ hour: new Date(tx.now).getHours() })),
      derive(on("photo"), async ({ update }) => ({ size: update.message.photo.length })),
      wrapAuth(lookup),
      [wrapAdmin, { admins: [1] }],
      wrapUsers,
      wrapTyping,
      wrapWhen(chatType("group"), decorate({ group: "yes" })),
      wrapWhen(not(fromUser(1)), [wrapRateLimit, { limit: 1 }]),
      wrapCatch((_error, { update }) => reply(update, "Sorry")),
    ],
  },
);
makeApp([["/a", ({ user }) => is<string | undefined>()(user?.plan)]], {
  middleware: [wrapAuth(({ me }) => ({ plan: me.username }))],
});
makeApp([["/a", ({ user }) => void user]], {
  middleware: [
    [wrapAuth, lookup],
    [wrapWhen, on("text"), wrapUsers],
  ],
});
// @ts-expect-error: under a predicate, the key may be missing
makeApp([["/a", ({ n }) => is<number>()(n)]], { middleware: [derive(on("text"), () => ({ n: 1 }))] });
// @ts-expect-error: adminOnly is a boolean
makeApp([["/a", { adminOnly: "yes", handler: () => {} }]]);
// @ts-expect-error: admins are ids
makeApp([], { middleware: [[wrapAdmin, { admins: ["ada"] }]] });

// Around a plain handler.
const greet: Handler<BotRequest & { name: string }> = ({ update, name }) => reply(update, name);
export const decorated: Handler = wrapInvoke(decorate({ name: "Ada" })(greet));
export const caught: Handler = wrapCatch(decorated, (_error, { update }) => reply(update, "Sorry"));
commandMenus(defineRoutes()([["/help", { doc: "Help", handler: help }]]));
