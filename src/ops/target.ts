import type { Message } from "@grammyjs/types";
import type { Update } from "../api.js";
import { defined, lacks, requirePlace } from "./call.js";
import { refuse } from "./check.js";
import { incomingMessage, userOf } from "./inspect.js";
import { placeOf } from "./place.js";

/** Names a message other than the update's own. */
export interface Elsewhere {
  chat_id?: number | string;
  message_id?: number;
  inline_message_id?: string;
}

export interface ChatTarget {
  chat_id: number | string;
  message_id: number;
  business_connection_id?: string;
}

type Target =
  | ChatTarget
  | { inline_message_id: string }
  | { chat_id: number; receiver_user_id: number | undefined; ephemeral_message_id: number };

/** The message to act on: the one `extra` names, the one the update is about, or the one an `onResult` event reports. */
export function targetOf(builder: string, update: Update, extra?: Elsewhere): Target {
  if (extra?.inline_message_id !== undefined) return { inline_message_id: extra.inline_message_id };
  // An id that turned out undefined must not fall back on the update's own message, which would then be deleted.
  if (extra && ("message_id" in Object(extra) || extra.chat_id !== undefined)) return named(builder, update, extra);
  if (update?.guest_message)
    throw new TypeError(`${builder} cannot act on a guest message: the bot is not in its chat.`);

  // A call that answers only `true` leaves its own target for its outcome.
  const sent = (update?.event_origin?.target ?? update?.event?.result) as (Message & Elsewhere) | undefined;
  const inline_message_id = (update?.callback_query ?? update?.chosen_inline_result ?? sent)?.inline_message_id;
  if (inline_message_id) return { inline_message_id };

  // An inaccessible message still has its chat and id.
  const message: Partial<Message> | undefined =
    incomingMessage(update) ?? update?.callback_query?.message ?? update?.message_reaction ?? sent;
  const { chat, message_id, ephemeral_message_id, business_connection_id } = message ?? {};
  if (chat && ephemeral_message_id !== undefined) {
    return { chat_id: chat.id, receiver_user_id: (message?.receiver_user ?? userOf(update))?.id, ephemeral_message_id };
  }
  if (!chat || !message_id) return lacks(builder, "a message, or a message_id in its last argument", update);
  return defined({ chat_id: chat.id, message_id, business_connection_id });
}

/** As `targetOf`, for a method that reaches neither inline nor ephemeral messages. */
export function chatTargetOf(builder: string, update: Update, extra?: Elsewhere): ChatTarget {
  const target = targetOf(builder, update, extra);
  if ("message_id" in target) return target;
  throw new TypeError(`${builder} cannot act on an ${"chat_id" in target ? "ephemeral" : "inline"} message.`);
}

function named(builder: string, update: Update, { chat_id, message_id }: Elsewhere): ChatTarget {
  if (typeof message_id !== "number") {
    refuse(`${builder}: ${chat_id === undefined ? "" : "beside chat_id, "}message_id`, "a number", message_id);
  }
  if (chat_id !== undefined && chat_id !== placeOf(update)?.chat_id) return { chat_id, message_id };
  const place = requirePlace(builder, update);
  return defined({ chat_id: place.chat_id, message_id, business_connection_id: place.business_connection_id });
}
