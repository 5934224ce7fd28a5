import type { Message } from "@grammyjs/types";
import type { Op, Update } from "../api.js";
import { call, defined, destination, type Extra } from "./call.js";
import { messageOf } from "./inspect.js";
import { placeOf } from "./place.js";
import { type Text, visibleTextParams } from "./text.js";

export const TEXT_LIMIT = 4096;

type ReplyExtra = Extra<"sendMessage", "text">;

/** An update that is known to be a guest message has the one answer that Telegram allows it. */
type Reply<U> = U extends { guest_message: Message } ? Op<"answerGuestQuery"> : Op<"sendMessage">;

/** Writes to the update's chat, in its topic or business chat. `wrapCalls` sends a long text in parts. */
export function reply<U extends Update>(update: U, text: Text, extra?: ReplyExtra): Reply<U> {
  return say("reply", update, text, extra) as Reply<U>;
}

/** As `reply`, and shown as a reply to the update's message, if there is one and it still exists. */
export function replyTo<U extends Update>(update: U, text: Text, extra?: ReplyExtra): Reply<U> {
  const message_id = messageOf(update)?.message_id;
  const elsewhere = extra?.chat_id !== undefined && extra.chat_id !== placeOf(update)?.chat_id;
  if (!message_id || update.guest_message) return say("replyTo", update, text, extra) as Reply<U>;
  const reply_parameters = {
    message_id,
    ...(elsewhere ? { chat_id: placeOf(update)?.chat_id } : { allow_sending_without_reply: true }),
    ...extra?.reply_parameters,
  };
  return say("replyTo", update, text, { ...extra, reply_parameters }) as Reply<U>;
}

function say(builder: string, update: Update, text: Text, extra?: ReplyExtra) {
  if (update?.guest_message && extra?.chat_id === undefined)
    return sayAsGuest(builder, update.guest_message, text, extra);
  const content = visibleTextParams(`${builder}: text`, text, { parse_mode: extra?.parse_mode });
  return call("sendMessage", { ...destination(builder, update, extra), ...content }, extra);
}

/** A guest has one message to answer with, so its text cannot go in parts. */
function sayAsGuest(builder: string, { guest_query_id }: Message, text: Text, extra?: ReplyExtra) {
  const { parse_mode, link_preview_options, reply_markup, onResult, onFailure } = extra ?? {};
  const content = visibleTextParams(`${builder}: text for a guest message`, text, { parse_mode, max: TEXT_LIMIT });
  const entities = extra?.entities ?? content.entities;
  const input_message_content = defined({ message_text: content.text, entities, parse_mode, link_preview_options });
  const result = defined({ type: "article", id: "reply", title: "Reply", input_message_content, reply_markup });
  return call("answerGuestQuery", { guest_query_id, result }, { onResult, onFailure });
}
