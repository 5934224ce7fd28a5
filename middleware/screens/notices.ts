import type { Message } from "@grammyjs/types";
import { action, event, inlineKeyboard, type Op, type Route, reply, type Update } from "../../src/index.js";
import { removeMessage } from "./calls.js";
import type { Notice } from "./effects.js";

const SENT = "tg-ring:screen-notice-sent";
const EXPIRED = "tg-ring:screen-notice-expired";

const close = action("~close");
const timerKeyOf = (messageId: number) => `${EXPIRED}:${messageId}`;

export function noticeCall(update: Update, { text, buttons = [], closeText = "Close", expireMs }: Notice): Op {
  const onResult = expireMs === undefined ? undefined : { name: SENT, data: expireMs };
  return reply(update, text, { reply_markup: inlineKeyboard([...buttons, close.button(closeText)]), onResult });
}

export const isClosing = (update: Update): boolean => update.callback_query?.data === close.name;

export const closeRoute: Route = [
  close.pressed,
  ({ update }) => {
    const messageId = update.callback_query?.message?.message_id;
    return messageId ? { ...removeMessage(update, messageId), cancel: [timerKeyOf(messageId)] } : undefined;
  },
];

export const expiryRoutes: Route[] = [
  [
    event(SENT),
    ({ update }) => {
      const { message_id } = update.event?.result as Message;
      const afterMs = Number(update.event?.data);
      return { schedule: [{ name: EXPIRED, data: message_id, afterMs, key: timerKeyOf(message_id) }] };
    },
  ],
  [event(EXPIRED), ({ update }) => removeMessage(update, Number(update.event?.data))],
];
