import { action, event, inlineKeyboard, type Op, type Route, reply, type Update } from "../../src/core.js";
import { removeMessage, sentIdOf } from "./calls.js";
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
    const message = update.callback_query?.message;
    // A client can send this data for any message. One that is too old to read cannot be deleted anyway.
    const buttons = message?.reply_markup?.inline_keyboard.flat() ?? [];
    const isNotice = buttons.some((button) => "callback_data" in button && button.callback_data === close.name);
    if (!message || (message.date !== 0 && !isNotice)) return undefined;
    return { ...removeMessage(update, message.message_id), cancel: [timerKeyOf(message.message_id)] };
  },
];

export const expiryRoutes: Route[] = [
  [
    event(SENT),
    ({ update }) => {
      const message_id = sentIdOf(update);
      const afterMs = Number(update.event?.data);
      return { schedule: [{ name: EXPIRED, data: message_id, afterMs, key: timerKeyOf(message_id) }] };
    },
  ],
  [
    event(EXPIRED),
    ({ update }) => {
      // A timer follows a group that becomes a supergroup, where the same id is some other message's.
      const hasMoved = update.event_origin?.chat && update.event_origin.chat.id !== update.event?.chat_id;
      return hasMoved ? undefined : removeMessage(update, Number(update.event?.data));
    },
  ],
];
