import type { InlineKeyboardButton, InlineKeyboardMarkup, Message, ReplyKeyboardMarkup } from "@grammyjs/types";
import { normalUrl } from "../../ops/entities/url.js";
import { isFields, nested, type Params } from "./params.js";
import { badRequest } from "./refusal.js";
import type { Room, World } from "./world.js";

// Telegram does not publish its threshold. This is about where bots meet it.
const MAX_MARKUP_BYTES = 10_000;

const ACTIONS = ["url", "callback_data", "web_app", "login_url", "copy_text", "callback_game", "pay", "disabled"];

export interface Markup {
  inline?: InlineKeyboardMarkup;
  keyboard?: ReplyKeyboardMarkup;
  remove?: boolean;
  forceReply?: boolean;
  selective?: boolean;
}

function inlineButton(value: unknown): InlineKeyboardButton {
  const button = nested(value, "inline keyboard button");
  button.required("text", "String");
  button.optional("pay", "Boolean");
  const data = button.optional("callback_data", "String");
  const url = button.optional("url", "String");
  const switches = Object.keys(button.fields).some((key) => key.startsWith("switch_inline_query"));
  if (!switches && !ACTIONS.some((action) => button.fields[action])) {
    throw button.fail("Text buttons are unallowed in the inline keyboard");
  }
  if (data && Buffer.byteLength(data) > 64) throw badRequest("BUTTON_DATA_INVALID");
  if (url && !normalUrl(url)) throw badRequest(`inline keyboard button URL '${url}' is invalid: Wrong HTTP URL`);
  return { ...button.fields, ...(data && { callback_data: data }) } as InlineKeyboardButton;
}

function replyButton(value: unknown) {
  if (typeof value === "string") return { text: value };
  const button = nested(value, "keyboard button");
  return { ...button.fields, text: button.required("text", "String") };
}

function rowsOf<Button>(rows: unknown, field: string, read: (value: unknown) => Button): Button[][] {
  if (!Array.isArray(rows) || !rows.every(Array.isArray)) throw badRequest(`field ${field} must be an Array of Arrays`);
  const buttons = rows.map((row) => row.map(read)).filter((row) => row.length > 0);
  const values = buttons.flat().flatMap((button) => Object.values(button as object));
  if (Buffer.byteLength(JSON.stringify(values)) > MAX_MARKUP_BYTES) throw badRequest("reply markup is too long");
  return buttons;
}

export function readMarkup(params: Params): Markup {
  const value = params.json("reply_markup", "reply keyboard markup");
  if (value === undefined) return {};
  if (!isFields(value)) throw badRequest("object expected as reply markup");
  const markup = nested(value, "reply markup");
  if (value.inline_keyboard !== undefined) {
    const rows = rowsOf(value.inline_keyboard, '"inline_keyboard" of the InlineKeyboardMarkup', inlineButton);
    return rows.length > 0 ? { inline: { inline_keyboard: rows } } : {};
  }
  for (const flag of ["resize_keyboard", "one_time_keyboard", "is_persistent"]) markup.optional(flag, "Boolean");
  const rows = rowsOf(value.keyboard ?? [], '"keyboard" of the ReplyKeyboardMarkup', replyButton);
  return {
    keyboard: rows.length > 0 ? { ...value, keyboard: rows } : undefined,
    remove: markup.optional("remove_keyboard", "Boolean"),
    forceReply: markup.optional("force_reply", "Boolean"),
    selective: markup.optional("selective", "Boolean"),
  };
}

export const isReplyMarkup = ({ keyboard, remove, forceReply }: Markup) => Boolean(keyboard || remove || forceReply);

/** For the places where only an inline keyboard is allowed. */
export function readInlineMarkup(params: Params): InlineKeyboardMarkup | undefined {
  const markup = readMarkup(params);
  if (isReplyMarkup(markup)) throw badRequest("inline keyboard expected");
  return markup.inline;
}

/** Changes what the people in a chat see under their input field. */
export function showMarkup(world: World, room: Room, message: Message, markup: Markup): void {
  if (!isReplyMarkup(markup)) return;
  room.frozen.add(message.message_id);
  const words = (message.text ?? message.caption ?? "").toLowerCase().split(/[^\w@]+/);
  const isTarget = (id: number) =>
    message.reply_to_message?.from?.id === id || words.includes(`@${world.users.get(id)?.username?.toLowerCase()}`);
  const audience =
    room.chat.type === "private"
      ? [room.chat.id]
      : [...room.members.keys()].filter((id) => !markup.selective || isTarget(id));
  for (const id of audience) {
    if (markup.forceReply) room.prompts.set(id, message.message_id);
    else if (markup.keyboard) room.keyboards.set(id, markup.keyboard);
    else room.keyboards.delete(id);
  }
}
