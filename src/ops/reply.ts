import type { Message, ReplyParameters } from "@grammyjs/types";
import type { Op, Update } from "../api.js";
import { withKeys } from "../with-keys.js";
import { answerGuest, article } from "./answer.js";
import { call, destination, type Extra } from "./call.js";
import { refuse } from "./check.js";
import { messageOf } from "./inspect.js";
import { placeOf } from "./place.js";
import { TEXT_LIMIT, type Text, visibleTextParams } from "./text.js";

type ReplyExtra = Extra<"sendMessage", "text">;

/** An update that is known to be a guest message has the one answer that Telegram allows it. */
type Reply<U> = U extends { guest_message: Message } ? Op<"answerGuestQuery"> : Op<"sendMessage">;

/** Writes to the update's chat, in its topic or business chat. `wrapCalls` sends a long text in parts. */
export function reply<U extends Update>(update: U, text: Text, extra?: ReplyExtra): Reply<U> {
  return say("reply", update, text, extra) as Reply<U>;
}

/** As `reply`, and shown as a reply to the update's message, if there is one and it still exists. */
export function replyTo<U extends Update>(update: U, text: Text, extra?: ReplyExtra): Reply<U> {
  const quoted = quote(update, extra);
  return say("replyTo", update, text, quoted ? { ...extra, reply_parameters: quoted } : extra) as Reply<U>;
}

function quote(update: Update, extra?: ReplyExtra): ReplyParameters | undefined {
  const message_id = (messageOf(update) ?? update?.message_reaction)?.message_id;
  const here = placeOf(update);
  if (!message_id || !here) return undefined;
  const elsewhere = extra?.chat_id !== undefined && extra.chat_id !== here.chat_id;
  // From outside a business chat, its message's id would mean some other message.
  if (elsewhere && here.business_connection_id) return undefined;
  const origin = elsewhere ? { chat_id: here.chat_id } : { allow_sending_without_reply: true };
  return { message_id, ...origin, ...extra?.reply_parameters };
}

function say(builder: string, update: Update, text: Text, extra?: ReplyExtra) {
  if (update?.guest_message && extra?.chat_id === undefined) return sayAsGuest(builder, update, text, extra);
  const content = visibleTextParams(`${builder}: text`, text, { parse_mode: extra?.parse_mode });
  return call("sendMessage", withKeys(destination(builder, update, extra), content), extra);
}

/** A guest has one message to answer with, so its text cannot go in parts. */
function sayAsGuest(builder: string, update: Update, text: Text, extra?: ReplyExtra) {
  const { parse_mode, link_preview_options, entities, reply_markup, onResult, onFailure } = extra ?? {};
  const content = visibleTextParams(`${builder}: text for a guest message`, text, { parse_mode, max: TEXT_LIMIT });
  if (reply_markup && !("inline_keyboard" in reply_markup)) {
    refuse(`${builder}: reply_markup for a guest message`, "an inline keyboard", reply_markup);
  }
  const shown = parse_mode ? content.text : { text: content.text, entities: entities ?? content.entities };
  const result = article("reply", "Reply", shown, { parse_mode, link_preview_options, reply_markup });
  return answerGuest(update, result, { onResult, onFailure });
}
