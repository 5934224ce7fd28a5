import {
  answerCallback,
  bold,
  deleteMessage,
  editText,
  fmt,
  groupLink,
  inlineKeyboard,
  makeApp,
  type Op,
  on,
  react,
  reply,
  replyAlbum,
  replyKeyboard,
  replyPhoto,
  replySticker,
  type Update,
  upload,
} from "tg-ring";
import { invoiceLink, replyInvoice, wrapPayments } from "tg-ring/payments";
import type { Method, Params } from "../../src/api.js";
import type { PARAMETERS } from "../../src/ops/camel-case.js";

declare const update: Update;

reply(update, "hi") satisfies Op<"sendMessage">;
replyPhoto(update, upload({ path: "cat.jpg" }), {
  caption: bold("Cat"),
  onResult: { name: "sent" },
}) satisfies Op<"sendPhoto">;
replyAlbum(update, [
  { type: "photo", media: "a", caption: bold("One") },
  { type: "video", media: "b" },
]) satisfies Op<"sendMediaGroup">;
({ op: "sendMessage", request: { chat_id: 1, ...fmt`Hi ${bold("you")}` } }) satisfies Op;
groupLink("some_bot", "x", { admin: ["delete_messages"] });

makeApp(
  [
    ["/count", ({ update, store }) => ({ ...reply(update, "hi"), setStore: { n: store.n + 1 } })],
    [
      on("callback_query"),
      ({ update }) => ({ ...editText(update, "done"), ops: [answerCallback(update), deleteMessage(update)] }),
    ],
    [on("guest_message"), ({ update }) => reply(update, "hi") satisfies Op<"answerGuestQuery">],
    [
      on("successful_payment"),
      ({ update, store }) => ({ setStore: { n: store.n + update.message.successful_payment.total_amount } }),
    ],
  ],
  { store: { initial: { n: 0 } }, middleware: [wrapPayments] },
);

// @ts-expect-error a number is no text
reply(update, 7);
// @ts-expect-error no such parameter
reply(update, "hi", { parseMode: "HTML" });
// @ts-expect-error a sticker has no caption
replySticker(update, "id", { caption: "hi" });
// @ts-expect-error an edit takes only an inline keyboard
editText(update, "hi", { reply_markup: replyKeyboard(["a"]) });
// @ts-expect-error an inline button needs an action
inlineKeyboard([{ text: "a" }]);
// @ts-expect-error not one of Telegram's reactions
react(update, "🦀");
// @ts-expect-error an object is not text
fmt`${{ id: 1 }}`;
// @ts-expect-error no such right
groupLink("some_bot", "x", { admin: ["fly"] });
// @ts-expect-error an invoice needs a price
replyInvoice(update, { title: "a", description: "b", payload: "c" });
// @ts-expect-error Stars or a currency, not both
invoiceLink({ title: "a", description: "b", payload: "c", stars: 1, currency: "EUR", prices: [] });

// A parameter that is new in the Bot API's types is named here until it is added to PARAMETERS.
type Parameter = { [M in Method]: string extends keyof Params<M> ? never : keyof Params<M> }[Method];
type Gap = " " | "\n";
type Unlisted<Name> = Name extends `${string}_${string}`
  ? typeof PARAMETERS extends `${string}${Gap}${Name}${Gap}${string}`
    ? never
    : Name
  : never;
export const unlisted: Record<Unlisted<Parameter>, true> = {};
