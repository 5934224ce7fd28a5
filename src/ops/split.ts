import type { Message, ReplyParameters } from "@grammyjs/types";
import type { Op, Params } from "../api.js";
import { defined } from "./call.js";
import { countBytes } from "./check.js";
import { cutText, fitsOneMessage, MAX_RAW_BYTES } from "./cut.js";
import { isSendable } from "./entities/sendable.js";
import { parseMarkup } from "./markup/index.js";
import type { Formatted } from "./text.js";

/** Markup this short is within every limit, even once Telegram has cut its styles. */
const SURELY_SHORT = 40;

/**
 * A call as Telegram will take it: without the links and dates that it would refuse, and a `sendMessage` that is too
 * much for one message as several. A call that needs neither comes back alone and as it was.
 * `answered` is the message of the update that led to the call.
 */
export function splitCall(given: Op, answered?: Message): Op[] {
  const op = withoutRefused(withoutRefused(given, "entities"), "caption_entities");
  if (op.op !== "sendMessage" || typeof op.request?.text !== "string") return [op];
  const whole = overflowOf(op.request);
  if (!whole) return [op];
  const parts = fitsOneMessage(whole) ? [whole] : cutText(whole);
  if (parts.length === 0) return [op];
  const thread = threadReplyOf(op.request, answered);
  return parts.map((part, index) => callFor(op, part, index === 0, index === parts.length - 1, thread));
}

function withoutRefused(op: Op, field: string): Op {
  const entities = Object(op.request)[field];
  if (!Array.isArray(entities) || entities.every(isSendable)) return op;
  return { ...op, request: { ...op.request, [field]: entities.filter(isSendable) } } as Op;
}

/**
 * The text and its entities, if they do not fit. Markup is turned into entities, which can be cut anywhere;
 * markup that does not parse is left for Telegram, whose error says where the fault is.
 */
function overflowOf({ text, entities, parse_mode }: Params<"sendMessage">): Formatted | undefined {
  const mode = String(parse_mode || "none").toLowerCase();
  if (mode === "none") {
    const plain = { text, entities: Array.isArray(entities) ? entities : undefined };
    return fitsOneMessage(plain) ? undefined : plain;
  }
  const parsed = text.length > SURELY_SHORT ? parseMarkup(text, mode) : undefined;
  if (!parsed) return undefined;
  const sendable = { text: parsed.text, entities: parsed.entities.filter(isSendable) };
  const isWhole = sendable.entities.length === parsed.entities.length;
  return isWhole && fitsOneMessage(parsed) && countBytes(text) <= MAX_RAW_BYTES ? undefined : sendable;
}

/** Only a reply lands among a channel post's comments, so there every part has to be one. */
function threadReplyOf(request: Params<"sendMessage">, answered?: Message): ReplyParameters | undefined {
  const isInThread = answered?.is_automatic_forward || (answered?.message_thread_id && !answered.is_topic_message);
  const message_id = request.reply_parameters?.message_id ?? request.reply_to_message_id;
  if (!isInThread || request.chat_id !== answered.chat.id) return undefined;
  const repliesToThread = [answered.message_id, answered.message_thread_id].includes(message_id);
  return message_id && repliesToThread ? { message_id, allow_sending_without_reply: true } : undefined;
}

function callFor(op: Op<"sendMessage">, part: Formatted, first: boolean, last: boolean, thread?: ReplyParameters) {
  const request = { ...op.request, parse_mode: undefined, text: part.text };
  request.entities = part.entities?.length ? [...part.entities] : undefined;
  if (!last) request.reply_markup = undefined;
  if (!first) {
    const ephemeral = request.ephemeral_message_parameters;
    request.ephemeral_message_parameters =
      ephemeral && defined({ ...ephemeral, replace_callback_query_message: undefined });
    // Every ephemeral part has to name the message that it answers.
    if (request.reply_parameters?.ephemeral_message_id === undefined) request.reply_parameters = thread;
    request.reply_to_message_id = undefined;
    request.message_effect_id = undefined;
  }
  return defined({ ...op, request: defined(request), onResult: last ? op.onResult : undefined });
}
